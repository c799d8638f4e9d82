"""A diagram with the mixes of each level, and the exact failure of a choice among them."""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.evaluation.checkpoints import checkpoint
from instances.evaluation.logspace import tolerance
from instances.model.decimals import EXACT, ONE, ZERO, Ints
from solvers.common.diagrams import FAILS, ROOT, WORKS, Block
from solvers.dp.general.mixes import MixTable
from solvers.dp.network.kernels import DiagramArrays

_SOME_CHANCE = Decimal("0.5")


class ExactFailure(NamedTuple):
    """An exact chance of failure. The least sorts first."""

    chance: Decimal
    optimistic: bool
    """Whether the true chance is above this, since a mix that matters is optimistic."""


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


class Chain:
    """`fronts` has each subsystem's mixes, the most reliable first. A design is a mix a level."""

    def __init__(self, instance: Instance, block: Block, fronts: Sequence[MixTable]) -> None:
        self.block = block
        self.fronts = fronts = [fronts[i] for i in block.order]
        self.error = error_of(instance, block)
        self.uses = np.concatenate([each.uses for each in fronts])
        self.optimistic = np.concatenate([each.optimistic for each in fronts])
        first_node = np.array([0, *accumulate([*map(len, block.high), ROOT])])
        shift = np.repeat(first_node[1:-1], np.diff(first_node[:-1]))
        works = np.concatenate([each.chances[:, -1] for each in fronts])
        fails = np.concatenate([each.chances[:, :-1].sum(axis=1) for each in fronts])
        if instance.target == 1:  # Then all that counts is which mixes can fail at all.
            fails = 0.5 * ((fails > 0) | self.optimistic)
            works = 1 - fails
        self.tree = DiagramArrays(
            first_node,
            np.concatenate(block.high) + shift,
            np.concatenate(block.low) + shift,
            np.array([0, *accumulate(len(each.uses) for each in fronts)]),
            works,
            fails,
            np.array([level > 0 and self._twins(level) for level in range(len(fronts))]),
        )
        self._mix_failure = cache(lambda level, row: fronts[level].failure(row)[0])

    def _twins(self, level: int) -> bool:
        """Whether the level and the one before have the same mixes, and the same part to play."""
        one, other = self.fronts[level - 1 : level + 1]
        high, low = self.block.high, self.block.low
        return (
            (one.types, one.required) == (other.types, other.required)
            and np.array_equal(one.counts, other.counts)
            and np.array_equal(one.uses, other.uses)
            and np.array_equal(low[level][high[level - 1]], high[level][low[level - 1]])
        )

    def counts(self, designs: Ints) -> Ints:
        """Level after level, for one design or for rows of them."""
        pairs = zip(self.fronts, (designs - self.tree.first_mix[:-1]).T, strict=True)
        return np.concatenate([mixes.counts[rows] for mixes, rows in pairs], axis=-1)

    def failure(self, design: Ints) -> ExactFailure:
        rows = (design - self.tree.first_mix[:-1]).tolist()
        chances = [self._mix_failure(level, row) for level, row in enumerate(rows)]
        least, optimistic = self._fails(chances), self.optimistic[design]
        if not optimistic.any():
            return ExactFailure(least, False)
        # Failure is monotone and linear in each chance: if one rise leaves it, so does every rise.
        raised = [_SOME_CHANCE if up else q for q, up in zip(chances, optimistic, strict=True)]
        return ExactFailure(least, self._fails(raised) > least)

    def _fails(self, chances: Sequence[Decimal]) -> Decimal:
        below = [ONE, ZERO]
        with localcontext(EXACT):
            for level, q in reversed(list(enumerate(chances))):
                checkpoint()
                high, low = self.block.high[level].tolist(), self.block.low[level].tolist()
                pairs = zip(high, low, strict=True)
                below = [below[a] + q * (below[b] - below[a]) for a, b in pairs]
        return below[ROOT]


def places(instance: Instance, order: Sequence[int]) -> Ints:
    """Where each component stands in counts that list the subsystems in this order."""
    return np.argsort(np.concatenate([np.arange(*instance.offsets[i : i + 2]) for i in order]))
