"""A design in words, and its bill as a file."""
