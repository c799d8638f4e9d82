"""A network's chance of failure as a flow over its diagram: a linear model that needs no cuts.

A chance of 1 enters at the root. At each node it takes the column of the chosen mix, which sends
the part q to the low node and the rest to the high one. What arrives at FAILS is the failure.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from instances.evaluation.checkpoints import checkpoint
from instances.model.decimals import EXACT, ONE, Floats, Ints
from solvers.common.diagrams import FAILS, ROOT, WORKS, Block, Layout
from solvers.milp.backends.model import Model
from solvers.milp.columns.mixes import ExactMix

# A smaller coefficient only upsets a solver, so it is rounded in the direction that relaxes.
_LEAST_COEFFICIENT = 1e-9
# A flow's upper bound. At exactly 1, a solver's rounding could shut out a flow that fills its
# column.
_ROOM = 1.001
# The high and low successors in the one-level diagram of a subsystem in series.
_ALONE = np.array([FAILS, WORKS, WORKS]), np.array([FAILS, WORKS, FAILS])

Inflow = list[tuple[float, Any]]
"""A chance, as a sum of columns times these."""


class _Level(NamedTuple):
    subsystem: int
    high: Ints
    low: Ints
    r: Floats
    q: Floats


class Flows:
    """Adds the flows' columns and rows to a model. Designs that fail more often than `most` may be
    cut off.

    A column runs from 0 to 1 of the most that it can carry, so that small chances keep their
    digits.
    """

    def __init__(
        self, model: Model, layout: Layout, fronts: list[list[ExactMix]], most: float
    ) -> None:
        self.model = model
        model.model.flow = pyo.VarList(bounds=(0, _ROOM))
        self.failure_at_stake = 0.0
        """The most failure that hangs on one node, and so on one row's or column's tolerance."""
        levels = list(_levels(layout, fronts))
        least, worst = _failures(levels, np.min), _failures(levels, np.max)
        arriving: dict[int, Inflow] = {ROOT: [(1.0, 1.0)]}
        most_arriving = {ROOT: 1.0}  # An upper bound on the chance of arriving at each node.
        for depth, level in enumerate(levels):
            after: dict[int, Inflow] = defaultdict(list)
            most_after: dict[int, float] = defaultdict(float)
            for node, terms in arriving.items():
                checkpoint()
                high, low = level.high.item(node), level.low.item(node)
                if high == low:
                    after[high] += terms
                    most_after[high] += most_arriving[node]
                    continue
                fails = level.r * least[depth + 1][high] + level.q * least[depth + 1][low]
                with np.errstate(divide="ignore", over="ignore"):
                    sizes = np.minimum(min(most_arriving[node], 1), most / fails)
                if not sizes.any():
                    continue
                if depth:  # At the root the flow is fixed, so its errors are relative ones.
                    self.failure_at_stake = max(
                        self.failure_at_stake, sizes.max() * worst[depth][node]
                    )
                flows = self._split(terms, level.subsystem, sizes)
                for to, chances in ((high, level.r * sizes), (low, level.q * sizes)):
                    after[to] += zip(chances.tolist(), flows, strict=True)
                    most_after[to] += chances.max()
            arriving, most_arriving = after, most_after
        self._failing = arriving.get(FAILS, [])

    def failure(self, scale: float) -> Any:
        """The chance of failure, times a scale."""
        return _sum(self._failing, scale) + 0 * self.model.columns[0]

    def _split(self, arriving: Inflow, subsystem: int, sizes: Floats) -> list[Any]:
        """A column for each mix. Together they carry all that arrives, or more, to no gain."""
        model, (start, end) = self.model.model, self.model.spans[subsystem]
        flows = [model.flow.add() for _ in sizes]
        for flow, chosen in zip(flows, self.model.columns[start:end], strict=True):
            model.rows.add(flow - _ROOM * chosen <= 0)
        shares = np.maximum(sizes / sizes.max(), _LEAST_COEFFICIENT).tolist()
        leaving = _sum(list(zip(shares, flows, strict=True)), 1)
        model.rows.add(leaving - _sum(arriving, 1 / float(sizes.max())) >= 0)
        return flows


def _sum(terms: Inflow, scale: float) -> Any:
    return pyo.quicksum(
        size * scale * flow for size, flow in terms if size * scale >= _LEAST_COEFFICIENT
    )


def _levels(layout: Layout, fronts: list[list[ExactMix]]) -> Iterator[_Level]:
    """The levels of one diagram of the whole system, in which a working block leads to the next."""
    alone = (Block((i,), _ALONE[:1], _ALONE[1:]) for i in layout.series)
    blocks = [*layout.blocks, *alone]
    for block in blocks:
        for i, high, low in zip(block.order, block.high, block.low, strict=True):
            if i == block.order[-1] and block is not blocks[-1]:
                high, low = (np.where(each == WORKS, ROOT, each) for each in (high, low))
            r = np.array([EXACT.subtract(ONE, mix.failure) for mix in fronts[i]], float)
            yield _Level(i, high, low, r, np.array([mix.failure for mix in fronts[i]], float))


def _failures(levels: list[_Level], extreme: Any) -> list[Floats]:
    """Each node's least or greatest chance of leading to FAILS."""
    found = [np.array([1.0, 0.0])]
    for level in reversed(levels):
        checkpoint()
        by_mix = np.outer(level.r, found[-1][level.high]) + np.outer(level.q, found[-1][level.low])
        found.append(extreme(by_mix, axis=0))
    return found[::-1]
