"""`dp` for networks: a bound by dynamic programming on the diagram, and a search under it."""
