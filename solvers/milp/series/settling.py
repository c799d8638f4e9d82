"""The search where a gap buys so many cheap units that their chances of failure become negligible.

Models then take only a band of each front (see `pricing/bands.py`). For least cost that is all.

When maximising, money that the dear subsystems leave over goes to the cheap ones, whose losses may
differ only at 1e-1500 of the whole. No row can weigh both. So the subsystems that carry the loss of
a proposal are *settled*: their mixes are fixed, and the others are searched at their own scale, in
the same way. That choice is then cut off, until no other choice can beat the incumbent.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import suppress
from decimal import ROUND_CEILING, Decimal

from instances.model.decimals import EXACT, ONE, rounded_to
from solvers.common.stopping import Stopped
from solvers.milp.columns.mixes import ExactMix
from solvers.milp.pricing.bands import Bands, Settled
from solvers.milp.pricing.column_generation import ColumnGeneration
from solvers.milp.pricing.pool import BeyondFloats
from solvers.milp.series import widening
from solvers.milp.series.formulation import Formulation, product, reaching
from solvers.milp.series.search import SeriesSearch
from solvers.milp.series.shares import PricedShares

# The next five constants affect only speed.
# All optimistic mixes together hide at most this part of the chance of failure that is allowed.
_HIDDEN_SHARE = Decimal("1e-4")
# A subsystem is settled if its excess is at least this part of the proposal's largest. It is far
# above the hidden share, so that few choices for such subsystems look alike to the model.
_SETTLED_SHARE = Decimal("1e-2")
# A band is listed anew once the allowed chance is down to this part of what it was listed for.
_RELISTED_SHARE = Decimal("0.05")
# A first design is sought this many decades above the least excess that the limits may permit.
_FIRST_DECADES = 2
# That excess is sought by doubling its nines at most so often, since parts may be perfect.
_DOUBLINGS = 4
_UP = rounded_to(20, ROUND_CEILING)


def prove_optimum(search: SeriesSearch) -> bool:
    """Search the bands. False means no proof, as no design was found to give the losses a scale."""
    search.columns.given = {}
    bands = Bands(search.columns)
    if search.maximising:
        return _Settling(search, bands).search_rest({})
    return any(_proves_least_cost(search, bands, each) for each in search.negligible_chances())


def _proves_least_cost(search: SeriesSearch, bands: Bands, negligible: Decimal) -> bool:
    """Search to the optimum. False if it depends on an optimistic mix."""
    columns, allowed = search.columns, EXACT.subtract(ONE, search.goal)
    for ceiling in search.cost_ceilings():
        if fronts := bands.fronts({}, columns.limits | {0: ceiling}, allowed, negligible):
            search.step(fronts, complete=False)
    limits = dict(columns.limits)
    if search.to_beat < math.inf:
        limits[0] = int(search.to_beat)
    fronts = bands.fronts({}, limits, allowed, negligible)
    if fronts is None:
        return True
    columns.given = dict(enumerate(fronts))
    try:
        with suppress(BeyondFloats):
            if widening.prove_optimum(search, ColumnGeneration(search.instance, columns)):
                return True
    finally:
        columns.given = {}
    return search.search_fronts(fronts)


class _Settling:
    """The search for the most reliable design. Subsystems with equal `labels` are identical."""

    def __init__(self, search: SeriesSearch, bands: Bands) -> None:
        self.search, self.bands, self.n = search, bands, search.instance.n
        first: dict[Hashable, int] = {}
        self.labels = [first.setdefault(search.columns.definition(i), i) for i in range(self.n)]

    def search_rest(self, settled: Settled) -> bool:
        """Make the incumbent at least as good as every design that has these mixes.

        False means that the search gave up, which it does only while the goal is all but 0.
        """
        search = self.search
        floors = enumerate(self.bands.floors)
        top = product([settled[i].failure if i in settled else floor for i, floor in floors])
        if not top:
            return bool(search.goal)
        while top > search.goal or (top == search.goal and search.incumbent is None):
            allowed = self._allowed(top)
            # Far above the optimum's scale a band is large and tells little, so deeper ones go
            # first. If one of them holds a design, it holds the optimum.
            for hoped in (*self._hopes(settled, allowed), allowed):
                if hoped == 1:
                    return False
                if not self._search_band(settled, top, hoped):
                    break
                if self._allowed(top) <= hoped:
                    return True
        return True

    def _allowed(self, top: Decimal) -> Decimal:
        """The chance of failure that the goal allows beyond that of `top`, rounded up."""
        return _UP.divide(EXACT.subtract(top, self.search.goal), top)

    def _hopes(self, settled: Settled, allowed: Decimal) -> Iterator[Decimal]:
        """Rising chances, well below `allowed`, from near the least that the limits may permit."""
        if not allowed:
            return

        def may_reach(nines: int) -> bool:
            return self.bands.may_reach(settled, ONE.scaleb(-nines, EXACT))

        now = -allowed.adjusted()
        low, high = now, now + 2 * _FIRST_DECADES
        for _ in range(_DOUBLINGS):
            if not may_reach(high):
                break
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if may_reach(middle) else (low, middle)
        decades = _FIRST_DECADES
        while low - decades > now:
            yield ONE.scaleb(decades - low, EXACT)
            decades *= 2

    def _search_band(self, settled: Settled, top: Decimal, allowed: Decimal) -> bool:
        """Search the designs whose chance of failure beyond that of `top` is at most `allowed`.

        True means that none of them beats the incumbent. False means that the incumbent has
        improved so far that the band no longer suits it.
        """
        search, limits = self.search, self.search.columns.limits
        hoped = max(search.goal, EXACT.multiply(top, EXACT.subtract(ONE, allowed)))
        negligible = _UP.divide(_UP.multiply(_UP.multiply(allowed, top), _HIDDEN_SHARE), self.n)
        fronts = self.bands.fronts(settled, limits, allowed, negligible)
        if fronts is None or (fronts := reaching(fronts, hoped)) is None:
            return True
        priced = PricedShares(fronts, hoped, limits, search.solve_limits) if limits else None
        if priced and (design := priced.good_design()):
            search.offer_mixes(design)
        searched: list[Counter[Hashable]] = []
        while not allowed or self._allowed(top) >= _UP.multiply(allowed, _RELISTED_SHARE):
            goal = max(hoped, search.goal)
            usable = priced.reaching(goal) if priced else fronts
            if usable is None or (usable := reaching(usable, goal)) is None:
                return True
            form = Formulation(usable, goal, search.cautious, labels=self.labels, searched=searched)
            chosen, finished = search.propose(form, complete=False)
            if chosen is not None and not search.offer_mixes(chosen):
                search.rejected.append(chosen)
            if not finished:
                raise Stopped("timeout")
            if chosen is None:
                return True
            if self._allowed(top) < _UP.multiply(allowed, _RELISTED_SHARE):
                break
            dear = self._dear(settled, chosen)
            if not dear:  # Nothing at all was allowed, and the proposal has reached `top`.
                return True
            fixed = {**settled, **dear}
            if len(fixed) < self.n:
                self.search_rest(fixed)
            searched.append(Counter(form.kind(i, mix) for i, mix in fixed.items()))
        return False

    def _dear(self, settled: Settled, chosen: list[ExactMix]) -> Settled:
        """The free subsystems that carry a proposal's loss. No optimistic mix has an excess."""
        excess = {
            i: EXACT.subtract(mix.failure, self.bands.floors[i])
            for i, mix in enumerate(chosen)
            if i not in settled
        }
        least = _UP.multiply(max(excess.values()), _SETTLED_SHARE)
        return {i: chosen[i] for i, each in excess.items() if each and each >= least}
