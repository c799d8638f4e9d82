"""Prices for given fronts when maximising, with losses as shares of what the goal allows.

This is the bound of `pricing`. Shares keep their digits at any scale, as losses do not.
"""

from collections.abc import Mapping
from decimal import Decimal
from itertools import chain

import numpy as np

from instances.model.decimals import EXACT, ONE
from solvers.common.stopping import SolveLimits
from solvers.milp.columns.losses import FLOAT_BITS, loss, relative_failure, whole_shares
from solvers.milp.columns.mixes import ExactMix
from solvers.milp.pricing.multipliers import PoolProblem, relax
from solvers.milp.pricing.pool import ERROR, MixPool
from solvers.milp.pricing.swaps import Swaps
from solvers.milp.series.formulation import top_reliability


class PricedShares:
    """Fronts priced by the linear relaxation. Some design of them must reach `goal`, above 0."""

    def __init__(
        self,
        fronts: list[list[ExactMix]],
        goal: Decimal,
        limits: Mapping[int, int],
        solve_limits: SolveLimits,
    ) -> None:
        self.fronts, self.solve_limits, self.top = fronts, solve_limits, top_reliability(fronts)
        self.mixes, self.allowed = list(chain.from_iterable(fronts)), self._allowed_by(goal)
        failures, uses, left = [], [], dict(limits)
        for front in fronts:  # Figures count from each subsystem's least, to keep their digits.
            best = min(mix.failure for mix in front)
            failures += [relative_failure(mix.failure, best, FLOAT_BITS) for mix in front]
            least = {place: min(mix.uses[place] for mix in front) for place in limits}
            uses += [[mix.uses[place] - least[place] for place in limits] for mix in front]
            left = {place: left[place] - least[place] for place in limits}
        shares = np.array(whole_shares(failures, self.allowed, FLOAT_BITS)) / 2**FLOAT_BITS
        owner = np.repeat(np.arange(len(fronts)), [len(front) for front in fronts])
        figures = np.column_stack([np.array(uses, float), shares])
        self.pool = MixPool(owner, figures, np.zeros((len(owner), 0), np.int64))
        self.rows = PoolProblem(len(left), np.arange(len(left)), np.array([*left.values()], float))
        self.relaxed = relax(self.pool, self.rows, solve_limits)

    def good_design(self) -> list[ExactMix] | None:
        """A design that seems to keep the limits, if swaps find one."""
        swaps = Swaps(self.pool, self.rows, self.relaxed, self.solve_limits)
        if not swaps.repair():
            return None
        swaps.improve()
        return [self.mixes[row] for row in swaps.design]

    def reaching(self, goal: Decimal) -> list[list[ExactMix]] | None:
        """The mixes whose reduced cost lets a design reach a goal, which is no lower than the
        first. None if no design can.
        """
        if goal > self.top:
            return None
        most = 1.0
        if self.allowed:
            most = float(loss(self._allowed_by(goal), FLOAT_BITS) / loss(self.allowed, FLOAT_BITS))
        prices = self.relaxed.prices
        priced, worth = self.pool.figures @ prices, float(prices[:-1] @ self.rows.limits)
        least = float(self.pool.least(priced).sum())
        gap = most + worth - least + ERROR * (1 + abs(worth) + least)
        if gap < 0:
            return None
        kept = iter((self.pool.above_least(priced) <= gap).tolist())
        return [[mix for mix in front if next(kept)] for front in self.fronts]

    def _allowed_by(self, goal: Decimal) -> Decimal:
        most, least = EXACT.subtract(ONE, goal), EXACT.subtract(ONE, self.top)
        return relative_failure(most, least, FLOAT_BITS)
