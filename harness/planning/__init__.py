"""What to solve: the instances, the solvers and their options."""
