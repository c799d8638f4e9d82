"""What a header, a title or a name means."""
