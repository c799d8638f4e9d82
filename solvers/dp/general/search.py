"""The general method: dynamic programming on any series, with exact decisions on near ties.

With prices on the limits, a design's objective is at least a lower bound L plus its mixes' reduced
costs. So a merge that keeps reduced costs up to a gap threshold misses no design better than L +
threshold. The threshold grows until the incumbent is that good.

Optimistic mixes (see mixes.py) make this a relaxation. If its optimum rests on one, the search
starts again with a smaller negligible chance.
"""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.evaluation.exact import meets_target
from instances.evaluation.logspace import TINY_MARGIN, loss_budget, tolerance
from instances.model.decimals import Floats, Ints, Number
from solvers.common.stopping import SolveLimits, Stopped, cut_short, trivial_bound
from solvers.dp.general.dominance import undominated
from solvers.dp.general.merging import Cutoffs, Designs
from solvers.dp.general.mixes import MixTable, Resources, subsystem_mixes
from solvers.dp.general.multipliers import best_prices
from solvers.protocol import Result

MOST_LOSS = 680.0  # Beyond it a reliability is too small for a float.


class RelaxedOptimum(NamedTuple):
    """The optimum of one relaxation."""

    counts: Ints
    optimistic: bool  # whether any of its mixes is optimistic
    objective: float


def solve(instance: Instance, solve_limits: SolveLimits, known: Ints | None = None) -> Result:
    """`known` is a feasible design for least cost. Its cost bounds every count that has no max."""
    search = GeneralSearch(instance, solve_limits)
    if known is not None:
        search.resources.limit_cost(instance.amounts["cost"].total(known))
    return search.result()


def negligible_chances(start: float) -> Iterator[float]:
    """Ever smaller chances of failure at which a mix becomes optimistic, and at last 0."""
    while start > 1e-280:
        yield start
        start *= min(start, 1e-4)
    yield 0.0


def fronts_within(
    instance: Instance,
    resources: Resources,
    budget: float,
    negligible: float,
    solve_limits: SolveLimits,
) -> list[MixTable]:
    """Each subsystem's undominated mixes of at most this loss."""
    fronts, error = [], tolerance(instance)
    for i in range(instance.n):
        mixes = subsystem_mixes(instance, i, resources, negligible, solve_limits)
        mixes = mixes[mixes.loss <= budget]
        fronts.append(mixes[undominated(list(mixes.uses.T), mixes.loss, error, mixes.failure)])
    return fronts


class GeneralSearch:
    """One solve. The searches of networks subclass it, and replace `_relaxed`.

    Attributes:
        sure: A loss below this surely meets the target.
        budget: A loss above this surely misses the target.
        incumbent: The best feasible design so far.
        bound: The proven bound on cost or reliability.
    """

    def __init__(self, instance: Instance, solve_limits: SolveLimits) -> None:
        self.instance, self.solve_limits = instance, solve_limits
        self.maximising = instance.objective == "max-reliability"
        self.resources = Resources(instance, with_cost=not self.maximising)
        self.tolerance = tolerance(instance)
        self.sure, possible = loss_budget(instance)
        self.budget = possible + TINY_MARGIN
        self.incumbent: Ints | None = None
        self.bound: Number = trivial_bound(instance)
        self.nodes = 0

    def result(self) -> Result:
        try:
            with self.solve_limits.enforced():
                counts = self._optimum()
        except Stopped as stop:
            return cut_short(self.instance, stop, self.incumbent, self.bound, self.nodes)
        return Result("infeasible" if counts is None else "optimal", counts, nodes=self.nodes)

    def _optimum(self) -> Ints | None:
        instance = self.instance
        start = 1e-8 if self.maximising else max(1e-3 * min(self.budget, 1) / instance.n, 1e-120)
        for negligible in negligible_chances(start):
            if (found := self._relaxed(negligible)) is None:
                return self._any_design() if instance.target is None else None
            counts, optimistic, objective = found
            if self.maximising and objective > MOST_LOSS:
                self._refuse_underflowing_mixes()
            if not optimistic or (not self.maximising and meets_target(instance, counts)):
                return counts
        raise AssertionError("no mix is optimistic in the last pass")

    def _relaxed(self, negligible: float) -> RelaxedOptimum | None:
        """The best design, where mixes that fail with at most this chance are optimistic."""
        most_loss = min(self.budget, MOST_LOSS)
        fronts = fronts_within(
            self.instance, self.resources, most_loss, negligible, self.solve_limits
        )
        return self._deepen(fronts) if all(len(each.loss) for each in fronts) else None

    def _deepen(self, fronts: list[MixTable]) -> RelaxedOptimum | None:
        """The best design on these fronts, by merges at rising gap thresholds.

        `sufficient_gap` is the largest gap that a design better than the incumbent can have.
        """
        starts = np.cumsum([0, *(len(each.loss) for each in fronts)])
        objective, shares = self._columns(fronts)
        prices = best_prices(starts, objective, shares, self.solve_limits.deadline)
        self.solve_limits.check()
        priced = objective + shares @ prices
        least = np.minimum.reduceat(priced, starts[:-1])
        flat = priced - np.repeat(least, np.diff(starts))
        reduced = np.split(flat, starts[1:-1])
        error = 4 * self.tolerance * (least.sum() + prices.sum()) + TINY_MARGIN
        lower_bound = least.sum() - prices.sum() - error
        sufficient_gap = (
            np.maximum.reduceat(objective, starts[:-1]).sum() * (1 + self.tolerance) - lower_bound
        )
        # The first threshold admits a few mixes besides each subsystem's best.
        positive = np.sort(flat[flat > error])
        gap_threshold = (
            positive[min(len(positive) - 1, 3 + len(fronts) // 4)]
            if len(positive)
            else sufficient_gap
        )
        step = 0 if self.maximising else 1  # by which a better design beats the incumbent
        self._raise_bound(lower_bound)
        while True:
            gap_threshold = max(min(gap_threshold, sufficient_gap), 0.0)
            most = (gap_threshold + error) * (1 + 4 * self.tolerance)
            cutoffs = Cutoffs(self.resources.limits, self.budget, most)
            designs = Designs(fronts, reduced, cutoffs, self.tolerance, self.solve_limits)
            self.nodes += designs.states
            found = self._best_of(designs)
            if found is not None:
                counts, optimistic, value = found
                sufficient_gap = min(
                    sufficient_gap, value * (1 + self.tolerance) - step - lower_bound
                )
                if not optimistic or meets_target(self.instance, counts):
                    self.incumbent = counts
            if gap_threshold >= sufficient_gap:
                return found
            self._raise_bound(lower_bound + gap_threshold)
            gap_threshold = 2 * gap_threshold + error

    def _columns(self, fronts: list[MixTable]) -> tuple[Floats, Floats]:
        """Each mix's objective, and its share of each limit that is worth a price."""
        uses = np.concatenate([each.uses for each in fronts]).astype(np.float64)
        loss = np.concatenate([each.loss for each in fronts])
        limits = self.resources.limits
        shares = [uses[:, c] / float(limits[c]) for c in self.resources.limited if limits[c]]
        if self.maximising:
            return loss, np.array(shares).reshape(-1, len(loss)).T.copy()
        return uses[:, 0].copy(), np.stack([loss / self.budget, *shares], axis=1)

    def _best_of(self, designs: Designs) -> RelaxedOptimum | None:
        """The best of these designs that meets the target, deciding near ties exactly."""
        loss = designs.total_loss()
        if self.maximising and len(loss):
            near = designs.loss.min() * (1 + self.tolerance) + TINY_MARGIN
            ties = np.flatnonzero(designs.loss <= near).tolist()
            candidates = [min(ties, key=designs.value)] if len(ties) > 1 else ties
        else:
            candidates = list(range(len(loss)))
        target = self.instance.target or Decimal(0)
        for design in candidates:
            self.solve_limits.check()
            if loss[design] < self.sure or designs.value(design) <= (target.copy_negate(), False):
                objective = loss[design] if self.maximising else float(designs.uses[design, 0])
                return RelaxedOptimum(*designs.recover(design), objective)
        return None

    def _raise_bound(self, objective: float) -> None:
        """Record a lower bound on the objective, as a bound on cost or on reliability."""
        if self.maximising:
            bound = math.nextafter(math.exp(-max(objective, 0.0)) * (1 + 2**-51), 2)
            self.bound = min(self.bound, bound)
        elif 0 < objective < math.inf:
            self.bound = max(self.bound, self.instance.amounts["cost"].value(math.ceil(objective)))

    def _any_design(self) -> Ints | None:
        """Where every design within the limits has reliability 0, any of them is optimal."""
        fronts = self._all_mixes()
        for mixes in fronts:
            mixes.loss, mixes.optimistic = np.zeros(len(mixes.loss)), np.ones(len(mixes.loss), bool)
        found = self._deepen(fronts) if all(len(each.loss) for each in fronts) else None
        if found is None:
            return None
        self._refuse_underflowing_mixes()
        return found.counts

    def _refuse_underflowing_mixes(self) -> None:
        """Answer `unsupported` if a mix that can work was left out for a loss above MOST_LOSS."""
        for mixes in self._all_mixes():
            if mixes.any_can_work(np.flatnonzero(mixes.loss > MOST_LOSS)):
                raise Stopped("unsupported", "cannot take a subsystem's reliability below 1e-295")

    def _all_mixes(self) -> list[MixTable]:
        return [
            subsystem_mixes(self.instance, i, self.resources, 1e-8, self.solve_limits)
            for i in range(self.instance.n)
        ]
