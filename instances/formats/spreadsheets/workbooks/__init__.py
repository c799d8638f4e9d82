"""Workbooks: a file for each format, and what the formats share."""
