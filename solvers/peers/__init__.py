"""Other projects' solvers, behind our protocol."""
