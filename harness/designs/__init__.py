"""Single designs: solving for one, reading and checking a given one, and writing its bill."""
