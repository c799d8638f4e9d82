"""Networks in a long series. Each block counts as one subsystem, whose mixes are its designs.

With prices on the limits, a system's objective is at least a lower bound L plus its parts' reduced
costs. So only a block's designs whose reduced cost is within a gap threshold are listed. The
threshold grows until the best system that they give is no worse than L + threshold.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.evaluation.logspace import TINY_MARGIN
from instances.model.decimals import Floats
from solvers.common.diagrams import Layout
from solvers.common.stopping import SolveLimits, Stopped
from solvers.dp.general.merging import Designs
from solvers.dp.general.mixes import MixTable
from solvers.dp.general.multipliers import best_prices
from solvers.dp.general.search import MOST_LOSS, GeneralSearch, RelaxedOptimum
from solvers.dp.network.block_designs import Listing, UnitPrices
from solvers.dp.network.chain import SMALL_DIAGRAM, Chain, error_of, in_series, places
from solvers.dp.network.first_design import FirstDesign, first_design
from solvers.dp.network.fronts import of_subsystem
from solvers.dp.network.mixes import subsystem_fronts

_MOST_ROUNDS = 20  # of pricing. Any prices are valid, and good ones save time.
_CLOSE = 1e-4  # of a part's priced cost: a gain that is not worth another round
_FIRST_WINDOW = 0.01  # of the same


class Dual(NamedTuple):
    prices: UnitPrices
    least: list[float]  # each block's priced cost
    lower_bound: float  # L, less the error
    error: float
    typical: float  # the mean priced cost of a subsystem or block


class BlockSeriesSearch(GeneralSearch):
    def __init__(self, instance: Instance, layout: Layout, solve_limits: SolveLimits) -> None:
        super().__init__(instance, solve_limits)
        self.layout = layout
        self.first: FirstDesign | None = None
        more = 4 * sum(error_of(instance, block) for block in layout.blocks)
        self.tolerance += more
        self.sure, self.budget = self.sure * (1 - more), self.budget * (1 + more)
        self.most_loss = min(self.budget, MOST_LOSS)
        self.order = [*layout.series, *(i for block in layout.blocks for i in block.order)]
        self.places = places(instance, self.order)

    def _relaxed(self, negligible: float) -> RelaxedOptimum | None:
        fronts, columns = subsystem_fronts(
            self.instance, self.resources, not self.maximising, negligible, self.solve_limits
        )
        series = [fronts[i].with_loss() for i in self.layout.series]
        series = [each[each.loss <= self.most_loss] for each in series]
        if not all(len(each.uses) for each in (*fronts, *series)):
            return None
        of_all = [of_subsystem(i, each, self.instance.target == 1) for i, each in enumerate(fronts)]
        if any(len(block.order) > SMALL_DIAGRAM for block in self.layout.blocks):
            whole = in_series(self.layout.series, self.layout.blocks)
            self.first = self.first or first_design(
                self.instance, whole, of_all, self.resources.limits, True, self.solve_limits
            )
        listings = []
        for block in self.layout.blocks:
            chain = Chain(block, [of_all[i] for i in block.order], error_of(self.instance, block))
            listings.append(Listing(chain, columns, self.most_loss, self.solve_limits))
        try:
            return self._widen(series, listings) if all(each.leaves for each in listings) else None
        finally:
            self.nodes += sum(each.steps for each in listings)

    def _widen(self, series: list[MixTable], listings: list[Listing]) -> RelaxedOptimum | None:
        dual = max(self._rounds(series, listings), key=lambda each: each.lower_bound)
        sufficient_gap = self._worst(series, listings) * (1 + self.tolerance) - dual.lower_bound
        gap_threshold, found, listed = _FIRST_WINDOW * dual.typical, None, 0
        step = 0 if self.maximising else 1  # by which a better design beats the incumbent
        super()._raise_bound(dual.lower_bound)
        while sufficient_gap >= 0:
            gap_threshold = min(gap_threshold, sufficient_gap)
            window = (gap_threshold + dual.error) * (1 + 4 * self.tolerance)
            for each, least in zip(listings, dual.least, strict=True):
                each.widen(dual.prices, least, window)
            listed_before, listed = listed, sum(len(each.leaves) for each in listings)
            if listed > listed_before:
                found = self._deepen([*series, *(each.mixes() for each in listings)])
            if found is not None:
                sufficient_gap = min(
                    sufficient_gap, found.objective * (1 + self.tolerance) - step - dual.lower_bound
                )
            if gap_threshold >= sufficient_gap:
                break
            super()._raise_bound(dual.lower_bound + gap_threshold)
            gap_threshold = 4 * gap_threshold + dual.error
        return found

    def _rounds(self, series: list[MixTable], listings: list[Listing]) -> Iterator[Dual]:
        """The best prices for the designs listed so far, then the best designs at those prices."""
        for _ in range(_MOST_ROUNDS):
            fronts = [*series, *(each.mixes() for each in listings)]
            starts = np.cumsum([0, *(len(each.loss) for each in fronts)])
            objective, shares = self._columns(fronts)
            of_shares = best_prices(starts, objective, shares, self.solve_limits.deadline)
            self.solve_limits.check()
            known = np.minimum.reduceat(objective + shares @ of_shares, starts[:-1])
            prices = self._unit_prices(of_shares)
            least = [each.least(prices) for each in listings]
            total, worth = known[: len(series)].sum() + sum(least), of_shares.sum()
            error = 4 * self.tolerance * (total + worth) + TINY_MARGIN
            typical = total / len(fronts)
            yield Dual(prices, least, total - worth - error, error, typical)
            if known.sum() - total <= _CLOSE * typical:
                return

    def _unit_prices(self, of_shares: Floats) -> UnitPrices:
        """The objective and the prices of the `_columns`, for each unit of use and of loss."""
        limits = self.resources.limits
        priced = [column for column in self.resources.limited if limits[column]]
        uses = np.zeros(len(limits))
        uses[priced] = of_shares[len(of_shares) - len(priced) :] / limits[priced].astype(np.float64)
        if self.maximising:
            return UnitPrices(uses, 1.0)
        uses[0] += 1.0
        return UnitPrices(uses, float(of_shares[0]) / self.budget)

    def _worst(self, series: list[MixTable], listings: list[Listing]) -> float:
        """No design's objective is above this."""
        if self.maximising:
            return sum(float(each.loss.max()) for each in series) + len(listings) * self.most_loss
        uses = [each.uses for each in series]
        uses += [front.uses for each in listings for front in each.chain.fronts]
        return sum(float(each[:, 0].max()) for each in uses)

    def _raise_bound(self, objective: float) -> None:
        """What the merge proves of the listed designs says nothing of the rest."""

    def _best_of(self, designs: Designs) -> RelaxedOptimum | None:
        found = super()._best_of(designs)
        return found and found._replace(counts=found.counts[self.places])

    def _all_mixes(self) -> list[MixTable]:
        fronts = super()._all_mixes()
        return [fronts[i] for i in self.order]

    def _refuse_underflowing_mixes(self) -> None:
        """Also refuse a block whose loss might pass MOST_LOSS, as its worst live mixes in series
        do.
        """
        super()._refuse_underflowing_mixes()
        fronts = super()._all_mixes()
        for block in self.layout.blocks:
            losses = (fronts[i].loss for i in block.order)
            if sum(each[each < math.inf].max(initial=0) for each in losses) > MOST_LOSS:
                raise Stopped("unsupported", "cannot take a network's reliability below 1e-295")
