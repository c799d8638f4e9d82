"""A design that somebody gives: an allocation, or a bill that may have been edited."""
