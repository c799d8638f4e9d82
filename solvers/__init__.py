"""Solvers for redundancy allocation, behind one protocol: a function of an instance and options.

`solve` runs one solver on one instance, and `available` lists the solvers. `frontier` gives the
trade-off between cost and reliability, and `export` writes an instance as a MILP. To write a solver
of your own, see `Solver`, `Options` and `Result`.
"""

from solvers.catalogue.registry import available
from solvers.exporting import export
from solvers.frontiers import frontier
from solvers.protocol import Options, Result, Solver
from solvers.solving import solve

__all__ = ["Options", "Result", "Solver", "available", "export", "frontier", "solve"]
