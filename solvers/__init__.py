"""The methods, behind one protocol: a function of an instance and options."""

from solvers.catalogue.registry import available
from solvers.exporting import export
from solvers.frontiers import frontier
from solvers.protocol import Options, Result, Solver
from solvers.solving import solve

__all__ = ["Options", "Result", "Solver", "available", "export", "frontier", "solve"]
