"""Reads the number in each cell.

`cells` is the entry. It has a `fields.Field` for each column, which gives a cell's number and unit.
`chances` turns a probability, a failure rate or an MTBF into a reliability or an availability.
"""
