"""Showing a run: in a few words, and as an HTML page with its plots and tables."""
