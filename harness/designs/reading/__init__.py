"""Reads a design that a user gives: an allocation in JSON, or a bill that may have been edited.

files.py      the entry, `read_design`; tells JSON from a bill, and reads JSON
columns.py    finds a bill's table, and what its columns hold
counts.py     goes through the rows, and adds up the counts
matching.py   finds the one part that a row names
spellings.py  compares names that a spreadsheet or a person may have changed
given.py      the result
"""
