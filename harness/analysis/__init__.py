"""A stored run as numbers."""
