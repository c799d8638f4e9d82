"""The designs of a chain that fit a budget and fail seldom enough, one after another."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from instances.evaluation.logspace import TINY_MARGIN
from instances.model.decimals import Floats, Ints
from solvers.common.diagrams import FAILS, ROOT, WORKS
from solvers.common.stopping import SolveLimits
from solvers.dp.network import kernels
from solvers.dp.network.chain import Chain

_MOST_ENTRIES = 2**23  # of the table
_WORK_A_LOOK = 3_000_000  # at the clock: some milliseconds
_SLIGHT = 1e-200  # A limit with less slack gets no weight, lest that overflow.
PAD = 1 + 2.0**-32
"""A factor on limits: more than a million roundings of amounts, and of their cells."""


class Leaf(NamedTuple):
    design: Ints
    fails: float
    works: float

    @property
    def loss(self) -> float:
        if self.fails < 0.5:
            return -math.log1p(-self.fails)
        return -math.log(self.works) if self.works else math.inf


def filled_table(
    tree: kernels.DiagramArrays, sizes: Ints, cells: int, solve_limits: SolveLimits
) -> Floats:
    """The table of kernels.py, of shape (nodes, cells + 1), for rows of these whole sizes."""
    nodes = int(tree.first_node[-1])
    solve_limits.check(8 * nodes * (cells + 1))
    table = np.empty((nodes, cells + 1))
    table[nodes - ROOT + FAILS], table[nodes - ROOT + WORKS] = 1.0, 0.0
    for level in reversed(range(len(tree.twin))):
        solve_limits.check()
        kernels.fill(tree, sizes, table, level)
    return table


class DiagramWalk:
    """`uses` has a row a mix. The limits, as shares of themselves, are weighed into one budget.

    Every rounding relaxes, so no design is missed; the caller checks those that it is given.
    """

    def __init__(
        self,
        chain: Chain,
        uses: Floats,
        limits: Floats,
        shares: Floats,
        cells: int,
        solve_limits: SolveLimits,
    ) -> None:
        self.chain, self.solve_limits, tree = chain, solve_limits, chain.tree
        least = np.minimum.reduceat(uses, tree.first_mix[:-1])
        self._least = least.sum(axis=0)
        uses = uses - np.repeat(least, np.diff(tree.first_mix), axis=0)
        nodes, slack = int(tree.first_node[-1]), limits * PAD - self._least
        cells = max(1, min(cells, _MOST_ENTRIES // nodes))
        weights = cells * shares / np.where(slack > _SLIGHT, slack, math.inf)
        if len(slack) == 1 and weights[0] >= 1 and (uses == np.floor(uses)).all():
            weights[0], cells = 1.0, int(slack[0])  # Nothing need be rounded.
        self.budget = kernels.Budget(uses, slack, weights, np.ones(1))
        sizes = np.minimum(uses @ weights, cells + 1).astype(np.int64)
        self.table = filled_table(tree, sizes, cells, solve_limits)
        self.steps, self.ended = 0, False

    @property
    def lower_bound(self) -> float:
        """No design within the first limits fails less often."""
        return max(float(self.table[ROOT, -1]) * (1 - self.chain.error) - TINY_MARGIN, 0.0)

    def limit(self, column: int, most: float) -> None:
        self.budget.limits[column] = most * PAD - self._least[column]

    def permit(self, failure: float | Floats) -> None:
        """The most failure, or that of a design which leaves 0, 1, … whole cells unspent."""
        self.budget = self.budget._replace(permitted_failure=self.relaxed(failure))

    def relaxed(self, failure: float | Floats) -> Floats:
        return np.atleast_1d(failure) * (1 + 2 * self.chain.error) + TINY_MARGIN

    def leaves(self, most_steps: float = math.inf) -> Iterator[Leaf]:
        """`limit` and `permit` may be called on the way. Sets `ended` unless the steps run out."""
        tree, depth, level = self.chain.tree, len(self.chain.fronts), -1
        trail = kernels.WalkPosition(
            np.zeros(depth, np.int64),
            np.zeros((depth + 1, len(self._least))),
            np.zeros(len(self.table)),
            np.empty(len(tree.works)),
        )
        trail.chances[ROOT], ends = 1.0, trail.chances[-ROOT:]
        work = int((np.diff(tree.first_mix) * np.diff(tree.first_node[:-1])).max())
        steps = 1 + _WORK_A_LOOK // (work * len(self.budget.permitted_failure))
        while not self.ended and self.steps < most_steps:
            self.solve_limits.check()
            level, taken = kernels.advance(tree, self.budget, self.table, trail, level, steps)
            self.steps, self.ended = self.steps + taken, level < 0
            if level == depth:
                yield Leaf(trail.picks.copy(), float(ends[FAILS]), float(ends[WORKS]))
