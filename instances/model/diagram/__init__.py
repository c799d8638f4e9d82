"""A structure's binary decision diagram, for exact evaluation. The solvers build their own."""
