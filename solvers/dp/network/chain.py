"""A diagram with a front at each level, and the exact failure of a choice among their rows."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from instances import Instance
from instances.evaluation.logspace import tolerance
from instances.model.decimals import Floats, Ints
from solvers.common.diagrams import FAILS, ROOT, WORKS, Block
from solvers.dp.network.fronts import DesignFront, ExactFailure, MixesOf, exact_failure
from solvers.dp.network.kernels import DiagramArrays

SMALL_DIAGRAM = 12
"""Levels. So small a diagram is searched sooner than it is split, or than a design is grown."""


def in_series(singles: Sequence[int], blocks: Sequence[Block]) -> Block:
    """One diagram for all: where a part works, the next begins."""
    high, low = np.array([FAILS, WORKS, WORKS]), np.array([FAILS, WORKS, FAILS])
    heads = [*(Block((i,), (high,), (low,)) for i in singles), *blocks]
    last = heads.pop()
    order: list[int] = []
    highs: list[Ints] = []
    lows: list[Ints] = []
    for part in heads:
        order += part.order
        for joined, own in ((highs, part.high), (lows, part.low)):
            # A last node stands for "this part works", and leads on to the next part's root.
            waits = [*map(len, own[1:]), ROOT]
            for level, (row, wait) in enumerate(zip(own, waits, strict=True)):
                row = np.where(row == WORKS, wait, row)
                row[WORKS] = WORKS
                joined.append(np.append(row, wait) if level else row)
    return Block((*order, *last.order), (*highs, *last.high), (*lows, *last.low))


def error_of(instance: Instance, block: Block) -> float:
    """A bound on the relative error of any chance or bound that is worked out on this diagram.

    Each is a sum of products with a factor a level, and no term is negative.
    """
    return len(block.order) * (tolerance(instance) + 2.0**-50 * max(map(len, block.high)))


def diagram_arrays(
    diagram: Block, works: Sequence[Floats], fails: Sequence[Floats]
) -> DiagramArrays:
    """The diagram for the kernels, with these chances for each level's rows, and no twins."""
    first_node = np.array([0, *accumulate([*map(len, diagram.high), ROOT])])
    shift = np.repeat(first_node[1:-1], np.diff(first_node[:-1]))
    return DiagramArrays(
        first_node,
        np.concatenate(diagram.high) + shift,
        np.concatenate(diagram.low) + shift,
        np.array([0, *accumulate(map(len, fails))]),
        np.concatenate(works),
        np.concatenate(fails),
        np.zeros(len(fails), bool),
    )


class Chain:
    """`fronts` has one for each level, the most reliable row first.

    A design is a row of each level, and rows are numbered through all levels. `error` bounds the
    relative error of any chance of failure.
    """

    def __init__(self, diagram: Block, fronts: Sequence[DesignFront], error: float) -> None:
        self.diagram, self.fronts, self.error = diagram, fronts, error
        self.uses = np.concatenate([each.uses for each in fronts])
        self.optimistic = np.concatenate([each.optimistic for each in fronts])
        self.tree = diagram_arrays(
            diagram, [each.works for each in fronts], [each.fails for each in fronts]
        )
        self.tree.twin[1:] = [self._twins(level) for level in range(1, len(fronts))]

    def _twins(self, level: int) -> bool:
        """Whether the level and the one before have the same mixes, and the same part to play."""
        one, other = self.fronts[level - 1 : level + 1]
        high, low = self.diagram.high, self.diagram.low
        return (
            isinstance(one.origin, MixesOf)
            and isinstance(other.origin, MixesOf)
            and np.array_equal(one.fails, other.fails)
            and np.array_equal(one.uses, other.uses)
            and np.array_equal(low[level][high[level - 1]], high[level][low[level - 1]])
            and all(one.failure(row) == other.failure(row) for row in range(len(one)))
        )

    def counts(self, designs: Ints, order: Sequence[int]) -> Ints:
        """Those of the subsystems in this order, for one design or for rows of them."""
        found: dict[int, Ints] = {}
        for front, rows in zip(self.fronts, (designs - self.tree.first_mix[:-1]).T, strict=True):
            found |= front.counts(rows)
        return np.concatenate([found[i] for i in order], axis=-1)

    def failure(self, design: Ints) -> ExactFailure:
        rows = zip(self.fronts, (design - self.tree.first_mix[:-1]).tolist(), strict=True)
        return exact_failure(self.diagram, [front.failure(row) for front, row in rows])


def places(instance: Instance, order: Sequence[int]) -> Ints:
    """Where each component stands in counts that list the subsystems in this order."""
    return np.argsort(np.concatenate([np.arange(*instance.offsets[i : i + 2]) for i in order]))
