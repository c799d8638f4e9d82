"""The solvers' decision diagrams of a structure. Exact evaluation has its own, as a check."""

from solvers.common.diagrams.levels import FAILS, ROOT, WORKS
from solvers.common.diagrams.splitting import Block, Layout, of

__all__ = ["FAILS", "ROOT", "WORKS", "Block", "Layout", "of"]
