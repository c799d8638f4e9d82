"""Finds the table of parts in a file.

`finding` is the entry. `stacked` joins a header of several rows into one, and `wide` turns a row
for each subsystem into a row for each part. `remarks` warns of text that is not applied.
`declared` applies what the user says of the columns, and `advice` names those not understood.
`own_units` keeps the unit in the header of a column that the user has declared.
"""
