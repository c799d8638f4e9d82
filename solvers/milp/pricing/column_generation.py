"""Which columns a better design could use, by Lagrangian relaxation.

Put any prices that are not negative on the limited figures, and 1 on the objective. A mix's
reduced cost is its price above its subsystem's least. A design within the limits then has an
objective of at least floor + Σ reduced costs, where floor = Σ least prices − the limits' price.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.model.decimals import ONE, Floats, Ints
from solvers.milp.columns.losses import loss_of
from solvers.milp.columns.mixes import Columns, Mix
from solvers.milp.pricing import beam
from solvers.milp.pricing.mixes import Lister
from solvers.milp.pricing.multipliers import Rows, relax
from solvers.milp.pricing.pool import ERROR, UNDERFLOW, BeyondFloats, Pool
from solvers.milp.pricing.swaps import Swaps

_ROUNDS = 12
_LOOK_AHEAD = 0.25  # of a subsystem's median priced loss: mixes that the next prices may favour
_LARGE_POOL = 5000
_HUGE_POOL = 100_000


class Plane(NamedTuple):
    """At these prices for each figure, the subsystems that are not given come to at least this."""

    prices: Floats
    least: float


class Pricing:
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
        self.rows = Rows(objective, np.array([*limits]), np.array([*limits.values()], float))
        self.lister = Lister(instance, columns)
        self.pool = self.lister.seeds(most_loss)
        self.prices: Floats = np.zeros(loss + 1)
        self.floor = -math.inf
        """No design's objective is less. It allows for the floats' errors."""
        self.error = 0.0
        """How much it allows."""
        self.reach = 0.0
        """The pool has every undominated mix of a reduced cost up to this."""
        self.impossible = False
        self.planes: list[Plane] = []

    def designs(self) -> Iterator[Ints]:
        """Generate columns until the prices settle, with designs that seem feasible on the way."""
        pool, early = self.pool, len(self.pool.owner) > _LARGE_POOL
        if len(pool.owner) > _HUGE_POOL:  # Prices take a while, so try the leanest mixes first.
            shares = pool.figures[:, self.rows.limited] / self.rows.scales
            lean = pool.cheapest(shares.sum(axis=1))
            if (shares[lean].sum(axis=0) <= 1).all():
                yield self._flat(pool, lean)
        for _ in range(_ROUNDS):
            relaxed = relax(pool, self.rows, self.solve_limits)
            if early and (swaps := Swaps(pool, self.rows, relaxed, self.solve_limits)).repair():
                early = False
                yield self._flat(pool, swaps.design)
            if not relaxed.feasible and self._cannot_fit(pool, relaxed.prices):
                self.impossible = True
                return
            prices, known = relaxed.prices, pool.least(pool.figures @ relaxed.prices)
            rounded = pool.only(relaxed.design)
            typical = float(np.median(rounded.figures[:, -1]))
            reach = _LOOK_AHEAD * float(prices[-1]) * typical * relaxed.feasible
            found = self.lister.within(prices, known + reach)
            floor, error = self._floor(found, prices)
            if floor > self.floor:
                self.pool, self.prices, self.reach = found, prices, reach
                self.floor, self.error = floor, error
            gained = (known - found.least(found.figures @ prices)).sum()
            if gained <= ERROR * known.sum() + 1e-3 * reach:
                break
            pool = Pool.joined([pool, found])
        # The rounded design goes first, so that each subsystem's first row is its mix.
        pool = Pool.joined([rounded, found])
        swaps = Swaps(pool, self.rows, relaxed._replace(design=pool.starts), self.solve_limits)
        if swaps.repair():
            swaps.improve()
            yield self._flat(pool, swaps.design)
            design = beam.improved(pool, self.rows, prices, swaps.design, self.solve_limits)
            if design is not swaps.design:
                yield self._flat(pool, design)

    def reach_of(self, spare: int) -> float:
        """The reduced cost that lets in about so many mixes beyond each subsystem's first."""
        reduced = np.unique(self._reduced())  # Identical subsystems share their columns.
        return float(reduced[spare]) if spare < len(reduced) else math.inf

    def fronts(self, reach: float) -> list[list[Mix]]:
        """The undominated mixes of a reduced cost up to `reach`, in exact arithmetic."""
        least = self.pool.least(self.pool.figures @ self.prices)
        if reach > self.reach:
            self.pool, self.reach = self.lister.within(self.prices, least + reach), reach
        error = 3 * ERROR * (least + reach) + UNDERFLOW * (1 + self.prices[-1])
        kept = self.pool.only(self._reduced() <= (reach + error)[self.pool.owner])
        counts = kept.counts.tolist()
        spans = pairwise([*kept.starts.tolist(), len(counts)])
        return [self.columns.of_counts(i, counts[a:b]) for i, (a, b) in enumerate(spans)]

    def _reduced(self) -> Floats:
        return self.pool.above_least(self.pool.figures @ self.prices)

    def _floor(self, pool: Pool, prices: Floats) -> tuple[float, float]:
        """The bound that these prices give, and what it allows for error."""
        each = pool.least(pool.figures @ prices)
        least = float(each.sum())
        worth = float(prices[self.rows.limited] @ self.rows.limits)
        error = 2 * ERROR * (least + worth) + UNDERFLOW * self.instance.n * (1 + prices[-1])
        listed = np.delete(each, list(self.columns.given)).sum()
        self.planes.append(Plane(prices, float(listed - error)))
        return float(least - worth - error), float(error)

    def _cannot_fit(self, pool: Pool, prices: Floats) -> bool:
        """Whether every design's priced use is above the price of the limits."""
        prices = prices.copy()
        prices[self.rows.objective] = 0
        try:
            found = self.lister.within(prices, pool.least(pool.figures @ prices))
        except BeyondFloats:
            return False
        return self._floor(found, prices)[0] > 0

    def _flat(self, pool: Pool, design: Ints) -> Ints:
        return pool.counts[design][self.lister.real]
