"""The frontier of a series, from a budget downwards, by one merge for each stretch of points.

With prices on cost and the limits, a design of cost at most t and loss at most w has reduced costs
of at most w + (the price of t and the limits) − (the least priced loss). A merge whose gap
threshold is that high misses no such design, so the best that it finds within t is a true point. A
*stretch* is a run of consecutive points that one merge proves in this way.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, localcontext
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from instances import Instance, evaluate
from instances.evaluation.checkpoints import checkpoint
from instances.evaluation.exact import meets_target
from instances.evaluation.logspace import TINY_MARGIN, loss_budget, tolerance
from instances.evaluation.subsystem import failure, failure_is_negligible
from instances.model.decimals import EXACT, ONE, ZERO, Floats, Ints, rounded_to
from solvers.common.stopping import SolveLimits, Stopped
from solvers.dp.general.dominance import undominated
from solvers.dp.general.merging import Cutoffs, Designs
from solvers.dp.general.mixes import MixTable, Resources
from solvers.dp.general.multipliers import best_prices
from solvers.dp.general.search import MOST_LOSS, fronts_within, negligible_chances

_DIGITS = 38  # enough to round nearly every reliability, and its complement, to a float
_EASY_STATES = 1_000  # a subsystem: a merge of fewer is mostly overhead, so the next is wider
_GROWTH = 1.5  # of the gap threshold between merges: more means fewer merges, but larger ones


class FrontierDesign(NamedTuple):
    """A point of the frontier, with its flat counts."""

    cost: int  # in whole units
    counts: Ints
    reliability: float
    unreliability: float


class Stretch(NamedTuple):
    """Consecutive points, dearest first, a row each."""

    costs: list[int]
    mixes: Ints  # a column a subsystem
    counts: Ints
    optimistic: np.ndarray


class _StretchPrices(NamedTuple):
    reduced: list[Floats]
    of_cost: float  # a whole unit
    lower_bound: float  # no design within the limits has a smaller loss plus priced cost


class StretchSearch:
    """The points of a max-reliability instance that reach its target, if it has one.

    It leaves out any point whose loss is above MOST_LOSS, such as one of reliability 0.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, resources = instance, Resources(instance, with_cost=True)
        self.budget = int(resources.limits[0])
        self.limited = _StretchMerger(instance, resources)
        self.relaxed = None
        if len(resources.limits) > 1 and 0 in resources.limited:
            alone = copy(resources)
            alone.uses, alone.room = resources.uses[:, :1], resources.room[:, :1]
            alone.limits, alone.limited = resources.limits[:1], [0]
            self.relaxed = _StretchMerger(instance, alone)

    def downwards(self, budget: int, solve_limits: SolveLimits) -> Iterator[FrontierDesign]:
        """Every point within the budget, dearest first."""
        while found := self._next(budget, solve_limits, wide=True):
            yield from found
            budget = found[-1].cost - 1

    def best_within(self, budget: int, solve_limits: SolveLimits) -> FrontierDesign | None:
        return next(iter(self._next(budget, solve_limits, wide=False)), None)

    def _next(self, budget: int, solve_limits: SolveLimits, wide: bool) -> list[FrontierDesign]:
        """The next points from the budget down: a whole stretch if `wide`, and else one point.

        A stretch counts only as far as its first optimistic design. If that leaves nothing, the
        negligible chance is lowered and the merge is repeated.
        """
        merger, stretch, count = self.relaxed, None, 0
        if merger is not None:
            # A point of the problem without limits is one of ours wherever it keeps them.
            with suppress(_TooManyUnits):
                stretch = merger.relaxed_stretch(budget, solve_limits, wide)
                if stretch is None:
                    return []
                resources = self.limited.resources
                keeps = (stretch.counts @ resources.uses <= resources.limits).all(axis=1)
                count = _leading(keeps & ~stretch.optimistic)
                if stretch.optimistic[0] and keeps[0] and merger.refine():
                    return self._next(budget, solve_limits, wide)
        while not count:
            merger = self.limited
            if (stretch := merger.stretch(budget, solve_limits, wide)) is None:
                return []
            if not (count := _leading(~stretch.optimistic)):
                merger.refine()
        assert merger is not None and stretch is not None
        found = []
        for row in range(count):
            checkpoint()
            design = merger.evaluated(stretch, row)
            # Rounding to floats keeps order, so only equal floats leave a doubt.
            target = float(self.instance.target or 0)
            if design.reliability < target or (
                design.reliability == target and not meets_target(self.instance, design.counts)
            ):
                break
            found.append(design)
        return found


class _TooManyUnits(Exception):
    """Without its limits the problem has counts that our error bound does not cover."""


def _leading(flags: np.ndarray) -> int:
    """How many flags are true before the first false one."""
    return len(flags) if flags.all() else int(flags.argmin())


class _StretchMerger:
    """Finds stretches within some resources, of which the first is cost."""

    def __init__(self, instance: Instance, resources: Resources) -> None:
        self.instance, self.resources, self.error = instance, resources, tolerance(instance)
        self.most_loss = min(loss_budget(instance).possible + TINY_MARGIN, MOST_LOSS)
        self.chances = negligible_chances(1e-10)
        self.negligible = next(self.chances)
        self.fronts: list[MixTable] = []
        self.gap_threshold, self.usable = 0.0, True
        self.works = cache(self._works)

    def refine(self) -> bool:
        """Lower the negligible chance, so that fewer mixes are optimistic. False if it was already
        0.
        """
        coarse, self.negligible = self.negligible, next(self.chances, 0.0)
        self.fronts = []
        self.works.cache_clear()
        return coarse > 0

    def relaxed_stretch(self, budget: int, solve_limits: SolveLimits, wide: bool) -> Stretch | None:
        """As `stretch`, for a merger that ignores limits. Raises `_TooManyUnits` if it cannot."""
        if self.usable and not self.fronts:
            try:
                self._list_mixes(solve_limits)
                most = max(each.counts.max(initial=0) for each in self.fronts)
                self.usable = most <= self.instance.largest_count
            except Stopped as stop:
                if stop.status == "timeout":
                    raise
                self.usable = False
        if not self.usable:
            raise _TooManyUnits
        return self.stretch(budget, solve_limits, wide)

    def _list_mixes(self, solve_limits: SolveLimits) -> None:
        self.fronts = self.fronts or fronts_within(
            self.instance, self.resources, self.most_loss, self.negligible, solve_limits
        )

    def stretch(self, budget: int, solve_limits: SolveLimits, wide: bool) -> Stretch | None:
        """The best design within the budget and, if `wide`, what is proven to come below it."""
        self._list_mixes(solve_limits)
        if not all(len(each.loss) for each in self.fronts):
            return None
        if budget < sum(each.uses[0, 0] for each in self.fronts):
            return None
        limits = self.resources.limits.copy()
        limits[0] = budget
        prices = self._prices(limits, solve_limits)
        flat = np.concatenate(prices.reduced)
        largest_gap = sum(each.max() for each in prices.reduced)
        sufficient_gap = min(largest_gap, self._needed(prices, self.most_loss, budget))
        smallest = flat[flat > 0].min(initial=largest_gap)
        gap_threshold = max(
            self.gap_threshold if wide else self.gap_threshold / 4, smallest, largest_gap * 1e-15
        )
        while True:
            solve_limits.check()
            gap_threshold = max(min(gap_threshold, sufficient_gap), 0.0)
            cutoffs = Cutoffs(
                limits, self.most_loss, gap_threshold * (1 + 4 * self.error) + TINY_MARGIN
            )
            designs = Designs(self.fronts, prices.reduced, cutoffs, self.error, solve_limits)
            rows, proving_gap = np.empty(0, np.int64), math.inf
            if len(designs.loss):
                costs = designs.uses[:, 0]
                rows = undominated([costs], designs.loss, self.error, designs.value)[::-1]
                # Each point must be the best right up to the cost of the one above it.
                tops = np.append(float(budget), (costs[rows[:-1]] - 1).astype(np.float64))
                needed = self._needed(prices, designs.total_loss()[rows], tops)
                if gap_threshold < sufficient_gap:
                    rows = rows[: _leading(needed <= gap_threshold)]
                    # A design in hand caps the search, and the next merge proves it or a better.
                    proving_gap = needed[0]
            if len(rows):
                easy = wide and designs.states < _EASY_STATES * len(self.fronts)
                self.gap_threshold = (
                    gap_threshold * _GROWTH if easy else gap_threshold / _GROWTH**0.5
                )
                return self._recovered(designs, rows if wide else rows[:1])
            if gap_threshold >= sufficient_gap:
                return None
            gap_threshold = min(gap_threshold * _GROWTH + TINY_MARGIN, proving_gap * _GROWTH**0.5)

    def _needed(self, prices: _StretchPrices, loss: Any, cost: Any) -> Any:
        """A bound on the reduced costs of any design that is no worse in loss and cost."""
        return (loss + prices.of_cost * cost) * (1 + 4 * self.error) - prices.lower_bound

    def _prices(self, limits: np.ndarray, solve_limits: SolveLimits) -> _StretchPrices:
        """Any prices that are not negative are safe; good ones prune more."""
        starts = np.cumsum([0, *(len(each.loss) for each in self.fronts)])
        loss = np.concatenate([each.loss for each in self.fronts])
        uses = np.concatenate([each.uses for each in self.fronts])
        most = np.maximum.reduceat(uses, starts[:-1]).sum(axis=0)
        binding = np.flatnonzero((limits > 0) & (limits < most))
        shares = np.ascontiguousarray(
            uses[:, binding].astype(float) / limits[binding].astype(float)
        )
        prices = best_prices(starts, loss, shares, solve_limits.deadline)
        priced = loss + shares @ prices
        least = np.minimum.reduceat(priced, starts[:-1])
        reduced = np.split(priced - np.repeat(least, np.diff(starts)), starts[1:-1])
        error = 4 * self.error * (least.sum() + prices.sum()) + TINY_MARGIN
        lower_bound = least.sum() - prices[binding > 0].sum() - error
        return _StretchPrices(
            reduced, prices[binding == 0].sum() / max(float(limits[0]), 1), lower_bound
        )

    def _recovered(self, designs: Designs, rows: Ints) -> Stretch:
        """Trace these rows of a merge back to their mixes and counts."""
        costs = designs.uses[rows, 0].tolist()
        mixes = np.empty((len(rows), len(self.fronts)), np.int64)
        mixes[:, list(designs.fixed_mixes)] = list(designs.fixed_mixes.values())
        for stage in reversed(designs.stages):
            mixes[:, stage.subsystem], rows = stage.mix[rows], stage.parent[rows]
        chosen = list(zip(self.fronts, mixes.T, strict=True))
        counts = np.concatenate([front.counts[own] for front, own in chosen], axis=1)
        optimistic = np.array([front.optimistic[own] for front, own in chosen]).any(axis=0)
        return Stretch(costs, mixes, counts, np.asarray(optimistic))

    def _works(self, i: int, row: int) -> tuple[Decimal, Decimal]:
        """Bounds on a mix's reliability."""
        front = self.fronts[i]
        pairs = zip(front.types, front.counts[row].tolist(), strict=True)
        mix = front.required, tuple(pair for pair in pairs if pair[1])
        down, up = rounded_to(_DIGITS, ROUND_FLOOR), rounded_to(_DIGITS, ROUND_CEILING)
        if failure_is_negligible(mix, _DIGITS):
            return down.next_minus(ONE), ONE
        least = max(down.subtract(ONE, failure(mix, up)), ZERO)
        return least, up.subtract(ONE, failure(mix, down))

    def evaluated(self, stretch: Stretch, row: int) -> FrontierDesign:
        """A row of a stretch, with the floats that `evaluate` gives, from cached bounds on each
        mix.
        """
        mixes, counts = stretch.mixes[row].tolist(), stretch.counts[row]
        lows, highs = zip(*map(self.works, range(len(mixes)), mixes), strict=True)
        with localcontext(rounded_to(_DIGITS, ROUND_FLOOR)):
            low = math.prod(lows, start=ONE)
        with localcontext(rounded_to(_DIGITS, ROUND_CEILING)):
            high = math.prod(highs, start=ONE)
        works, fails = float(high), float(EXACT.subtract(ONE, high))
        if works != float(low) or fails != float(EXACT.subtract(ONE, low)):
            found = evaluate(self.instance, counts)
            works, fails = found.reliability, found.unreliability
        return FrontierDesign(stretch.costs[row], counts, works, fails)
