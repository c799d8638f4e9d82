"""Text and tables, for people and for their files."""
