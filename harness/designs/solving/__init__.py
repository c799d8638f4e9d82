"""Solving one instance for `bench solve`, and cross-checking the answers."""
