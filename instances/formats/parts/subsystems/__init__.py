"""Turns rows of parts into subsystems.

`entries` picks out the parts, with `totals`. Either `alternatives` or `series` groups them.
`standby` reads the `spare_columns`, and `warnings` asks whether the grouping was the one meant.
"""
