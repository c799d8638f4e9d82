"""The number in each cell."""
