"""The designs of one block whose priced cost, of uses and loss together, is near the least."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.evaluation.logspace import TINY
from instances.model.decimals import Floats
from solvers.common.stopping import SolveLimits
from solvers.dp.general.dominance import undominated
from solvers.dp.general.mixes import MixTable
from solvers.dp.network.chain import Chain
from solvers.dp.network.fronts import ExactFailure
from solvers.dp.network.walk import DiagramWalk, Leaf

_CELLS_A_LEVEL = 64
_LEAF_BYTES, _LEVEL_BYTES = 400, 64


class UnitPrices(NamedTuple):
    uses: Floats
    loss: float


@dataclass(kw_only=True)
class BlockMixes(MixTable):
    """A row a design of a block, so that the merge can take it for a subsystem."""

    exact: Callable[[int], ExactFailure]

    def failure(self, row: int, required: int = 0) -> ExactFailure:
        return self.exact(row)


class Listing:
    """A growing list of one block's designs.

    It starts with the most reliable design, unless even that loses more than `most_loss`.
    """

    def __init__(
        self, chain: Chain, columns: list[int], most_loss: float, solve_limits: SolveLimits
    ) -> None:
        self.chain, self.columns = chain, columns
        self.most_loss, self.solve_limits = most_loss, solve_limits
        self.leaves: dict[bytes, Leaf] = {}
        self.steps = 0
        free = UnitPrices(np.zeros(chain.uses.shape[1]), 0.0)
        for leaf, _ in self._near(free, 0.0, None):
            self._add(leaf)

    def least(self, prices: UnitPrices) -> float:
        """The least priced cost of any design. That design joins the list."""
        amounts = self._amounts(prices)
        values = (self._value(leaf, amounts, prices) for leaf in self.leaves.values())
        least, best, top = min(values), None, math.inf
        while least < top / 2:  # The table has become too coarse.
            top = least
            for leaf, walk in self._near(prices, top, None):
                if (value := self._value(leaf, amounts, prices)) < least:
                    least, best = value, leaf
                    walk.limit(0, least)
                    if least < top / 2:
                        break
        if best is not None:
            self._add(best)
        return least

    def widen(self, prices: UnitPrices, least: float, window: float) -> None:
        """List every design within `window` of the least value, or one that dominates it."""
        amounts, most = self._amounts(prices), least + window
        for leaf, walk in self._near(prices, most, window):
            if self._value(leaf, amounts, prices) <= most:
                self._add(leaf)
            if len(self.columns) == 1 and np.count_nonzero(prices.uses) == 1:
                # A design that surely uses more of the one resource must fail less.
                unspent = (most - amounts[leaf.design].sum()) * walk.budget.weights[0]
                dearer = walk.budget.permitted_failure[: max(int(unspent) - 1, 0)]
                np.minimum(dearer, walk.relaxed(leaf.fails), out=dearer)

    def mixes(self) -> BlockMixes:
        chain, leaves = self.chain, list(self.leaves.values())
        designs = np.array([leaf.design for leaf in leaves])
        uses, loss = chain.uses[designs].sum(axis=1), np.array([leaf.loss for leaf in leaves])
        amounts = list(uses.T[self.columns])
        kept = undominated(amounts, loss, 4 * chain.error, lambda row: chain.failure(designs[row]))
        own = designs[kept]
        return BlockMixes(
            [], chain.counts(own, chain.diagram.order), uses[kept], np.empty((len(own), 0)),
            chain.optimistic[own].any(axis=1), loss[kept],
            exact=lambda row: chain.failure(own[row]),
        )  # fmt: skip

    def _near(
        self, prices: UnitPrices, most: float, window: float | None
    ) -> Iterator[tuple[Leaf, DiagramWalk]]:
        """The designs of priced cost up to `most`, and some more. With no window, ties may be
        skipped.
        """
        amounts, first = self._amounts(prices), self.chain.tree.first_mix.tolist()
        for own in np.split(amounts, first[1:-1]):
            # A more reliable mix that is cheaper by more than the window would take its place.
            cheapest = np.minimum.accumulate(own[:-1])
            out = own[1:] >= cheapest if window is None else own[1:] > cheapest + window
            own[1:][out] = 2 * most + 1
        cells = _CELLS_A_LEVEL * len(self.chain.fronts)
        walk = DiagramWalk(
            self.chain, amounts[:, None], np.array([most]), np.ones(1), cells, self.solve_limits
        )
        cells_a_loss = max(float(walk.budget.weights[0]) * prices.loss, TINY)
        loss = np.minimum(np.arange(1, walk.table.shape[1] + 1) / cells_a_loss, self.most_loss)
        walk.permit(-np.expm1(-loss))
        try:
            for leaf in walk.leaves():
                if leaf.loss <= self.most_loss:
                    yield leaf, walk
        finally:
            self.steps += walk.steps

    def _add(self, leaf: Leaf) -> None:
        self.leaves[leaf.design.tobytes()] = leaf
        self.solve_limits.check(len(self.leaves) * (_LEAF_BYTES + _LEVEL_BYTES * len(leaf.design)))

    def _amounts(self, prices: UnitPrices) -> Floats:
        return self.chain.uses.astype(np.float64) @ prices.uses

    @staticmethod
    def _value(leaf: Leaf, amounts: Floats, prices: UnitPrices) -> float:
        return float(amounts[leaf.design].sum()) + prices.loss * leaf.loss
