"""How good a given design is."""
