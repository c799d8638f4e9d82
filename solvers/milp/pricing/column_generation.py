"""Which columns a better design could use, by Lagrangian relaxation.

Put any prices that are not negative on the limited figures (uses and loss), and 1 on the objective.
A mix's reduced cost is its priced cost above its subsystem's least. For a design within the limits,

    objective ≥ lower_bound + Σ reduced costs,
    where lower_bound = Σ least priced costs − Σ price · limit.

The prices come from the linear relaxation over a pool of mixes. The least priced costs come from a
search of all mixes, whose finds join the pool for the next round. So each round's bound is valid.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.model.decimals import ONE, Floats, Ints
from solvers.milp.columns.losses import loss_of
from solvers.milp.columns.mixes import Columns, ExactMix
from solvers.milp.pricing import beam
from solvers.milp.pricing.mixes import MixLister
from solvers.milp.pricing.multipliers import PoolProblem, relax
from solvers.milp.pricing.pool import ERROR, UNDERFLOW, BeyondFloats, MixPool
from solvers.milp.pricing.swaps import Swaps

# The most rounds of column generation. To stop early only weakens the bound.
_ROUNDS = 12
# A round also lists the mixes that the next prices may favour: those whose reduced cost is within
# this part of the median priced loss. More makes rounds fewer but slower.
_LOOK_AHEAD = 0.25
# Pricing a pool of more mixes takes a while, so a design is sought after the first relaxation.
_LARGE_POOL = 5000
# With more mixes than this, a design is sought even before the first relaxation.
_HUGE_POOL = 100_000
# A gap is coarse if it buys enough units of some type to divide a chance of failure by e to this
# power. Rows cannot weigh such small losses, and the mixes are too many.
_COARSE_DROP = 20.0
_SMALL_GAIN = 1e-3  # New mixes that gain under this part of the look-ahead earn no further round.


class Plane(NamedTuple):
    """At these prices, the priced costs of the subsystems not `given` sum to at least `least`."""

    prices: Floats
    least: float


class ColumnGeneration:
    """Finds prices, a lower bound and first designs, and then the columns within a gap threshold.

    Exhaust `designs` before calling `fronts`. Any step may raise `BeyondFloats`.
    """

    def __init__(self, instance: Instance, columns: Columns) -> None:
        self.instance, self.columns, self.solve_limits = instance, columns, columns.solve_limits
        limits: dict[int, float] = dict(columns.limits)
        loss = len(columns.uses[0])
        objective, most_loss = loss, math.inf
        if instance.objective == "min-cost":
            objective, most_loss = 0, loss_of(instance.target or ONE)
            limits[loss] = most_loss
            limits.pop(0, None)  # A limit on the objective has no price.
        if not limits or most_loss < UNDERFLOW / ERROR:
            raise BeyondFloats
        self.rows = PoolProblem(objective, np.array([*limits]), np.array([*limits.values()], float))
        self.lister = MixLister(instance, columns)
        self.pool = self.lister.seeds(most_loss)
        self.prices: Floats = np.zeros(loss + 1)
        self.lower_bound = -math.inf
        """No design's objective is less. It allows for the floats' errors."""
        self.error = 0.0
        """The bound on those errors, which has been taken off `lower_bound`."""
        self.gap_threshold = 0.0
        """The pool has every undominated mix of a reduced cost up to this."""
        self.infeasible = False
        """Whether the prices prove that no design keeps the limits."""
        self.planes: list[Plane] = []

    def designs(self) -> Iterator[Ints]:
        """Generate columns until the prices converge. Yield designs that seem feasible."""
        pool = self.pool
        wants_early_design = len(pool.owner) > _LARGE_POOL
        if len(pool.owner) > _HUGE_POOL:  # Prices take a while, so try the leanest mixes first.
            shares = pool.figures[:, self.rows.limited] / self.rows.scales
            lean = pool.cheapest(shares.sum(axis=1))
            if (shares[lean].sum(axis=0) <= 1).all():
                yield self._flat(pool, lean)
        for _ in range(_ROUNDS):
            relaxed = relax(pool, self.rows, self.solve_limits)
            if wants_early_design:
                swaps = Swaps(pool, self.rows, relaxed, self.solve_limits)
                if swaps.repair():
                    wants_early_design = False
                    yield self._flat(pool, swaps.design)
            if not relaxed.feasible and self._cannot_fit(pool, relaxed.prices):
                self.infeasible = True
                return
            prices, known = relaxed.prices, pool.least(pool.figures @ relaxed.prices)
            rounded = pool.only(relaxed.design)
            typical = float(np.median(rounded.figures[:, -1]))
            gap_threshold = _LOOK_AHEAD * float(prices[-1]) * typical if relaxed.feasible else 0.0
            found = self.lister.within(prices, known + gap_threshold)
            lower_bound, error = self._lagrangian_bound(found, prices)
            if lower_bound > self.lower_bound:
                self.pool, self.prices, self.gap_threshold = found, prices, gap_threshold
                self.lower_bound, self.error = lower_bound, error
            gained = (known - found.least(found.figures @ prices)).sum()
            if gained <= ERROR * known.sum() + _SMALL_GAIN * gap_threshold:
                break
            pool = MixPool.joined([pool, found])
        # The rounded design goes first, so that each subsystem's first row is its mix.
        pool = MixPool.joined([rounded, found])
        swaps = Swaps(pool, self.rows, relaxed._replace(design=pool.starts), self.solve_limits)
        if swaps.repair():
            swaps.improve()
            yield self._flat(pool, swaps.design)
            design = beam.improved(pool, self.rows, prices, swaps.design, self.solve_limits)
            if design is not swaps.design:
                yield self._flat(pool, design)

    def is_coarse(self, gap_threshold: float) -> bool:
        """Whether the mixes within this reduced cost include many whose losses are negligible."""
        lister = self.lister
        with np.errstate(over="ignore"):
            affordable = gap_threshold / np.maximum(lister.uses @ self.prices[:-1], UNDERFLOW)
        spares = np.floor(np.minimum(affordable, lister.upper - lister.lower))
        drops = -lister.log_q * spares * ~lister.is_perfect
        if (drops[lister.listed] > _COARSE_DROP).any():
            return True
        if not self.columns.given:
            return False
        losses = self.pool.figures[:, -1]
        total = self.pool.least(losses).sum() + max(self.lower_bound, 0) / (self.prices[-1] or 1)
        alike = self.pool.above_least(losses) < total * math.exp(-_COARSE_DROP)
        alike &= (self._reduced() <= gap_threshold) & ~lister.listed[self.pool.owner]
        return bool(np.bincount(self.pool.owner[alike], minlength=1).max() > 1)

    def threshold_for(self, extra_columns: int) -> float:
        """The reduced cost that lets in about so many mixes beyond each subsystem's first."""
        reduced = np.unique(self._reduced())  # Identical subsystems share their columns.
        return float(reduced[extra_columns]) if extra_columns < len(reduced) else math.inf

    def fronts(self, gap_threshold: float) -> list[list[ExactMix]]:
        """The undominated mixes of a reduced cost up to `gap_threshold`, in exact arithmetic."""
        least = self.pool.least(self.pool.figures @ self.prices)
        if gap_threshold > self.gap_threshold:
            self.pool, self.gap_threshold = (
                self.lister.within(self.prices, least + gap_threshold),
                gap_threshold,
            )
        # The mix's priced cost and the least one are both rounded, so keep any mix in doubt.
        error = 3 * ERROR * (least + gap_threshold) + UNDERFLOW * (1 + self.prices[-1])
        kept = self.pool.only(self._reduced() <= (gap_threshold + error)[self.pool.owner])
        counts = kept.counts.tolist()
        spans = pairwise([*kept.starts.tolist(), len(counts)])
        return [self.columns.of_counts(i, counts[a:b]) for i, (a, b) in enumerate(spans)]

    def _reduced(self) -> Floats:
        return self.pool.above_least(self.pool.figures @ self.prices)

    def _lagrangian_bound(self, pool: MixPool, prices: Floats) -> tuple[float, float]:
        """The Lagrangian bound less its error, and that error. Also records the prices' plane.

        The pool must hold each subsystem's mix of least priced cost at these prices.
        """
        each = pool.least(pool.figures @ prices)
        least = float(each.sum())
        worth = float(prices[self.rows.limited] @ self.rows.limits)
        error = 2 * ERROR * (least + worth) + UNDERFLOW * self.instance.n * (1 + prices[-1])
        listed = np.delete(each, list(self.columns.given)).sum()
        self.planes.append(Plane(prices, float(listed - error)))
        return float(least - worth - error), float(error)

    def _cannot_fit(self, pool: MixPool, prices: Floats) -> bool:
        """Whether every design's priced use is above the price of the limits."""
        prices = prices.copy()
        prices[self.rows.objective] = 0
        try:
            found = self.lister.within(prices, pool.least(pool.figures @ prices))
        except BeyondFloats:
            return False
        return self._lagrangian_bound(found, prices)[0] > 0

    def _flat(self, pool: MixPool, design: Ints) -> Ints:
        """The flat counts of a design that is given as rows of the pool."""
        return pool.counts[design][self.lister.is_type]
