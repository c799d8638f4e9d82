"""Prices for the rows, from the linear relaxation over a pool of mixes.

Nothing rests on their being the best: any prices that are not negative give a true bound.
"""

from typing import NamedTuple

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits
from solvers.milp.pricing.pool import MixPool

# Breaking a row by its whole limit costs this many ranges of the objective. That keeps the
# relaxation feasible, and caps the prices.
_PENALTY = 1e6
# This ends a simplex method that cycles. The prices so far still give a true bound.
_PIVOTS_A_ROW = 100
# The simplex method's tolerance on reduced costs and pivots.
_CLOSE = 1e-9


class PoolProblem(NamedTuple):
    """The problem in a pool's figures: which one is minimised, which are limited, and to what."""

    objective: int
    limited: Ints
    limits: Floats

    @property
    def scales(self) -> Floats:
        return np.where(self.limits > 0, self.limits, 1.0)


class Relaxed(NamedTuple):
    """The solution of the linear relaxation. It is `feasible` if it pays no penalty."""

    prices: Floats
    """For each figure. The objective's is 1."""
    design: Ints
    """The relaxed solution, rounded to a row a subsystem."""
    feasible: bool


def relax(pool: MixPool, rows: PoolProblem, solve_limits: SolveLimits) -> Relaxed:
    """Solve the relaxation by Dantzig–Wolfe decomposition, over convex blends of whole designs.

    The simplex basis has a row for each limit and one that makes the weights sum to 1, however many
    subsystems there are. A column is a limit's slack, a limit's penalised excess, or a design.
    `designs` holds the design of each basic column, or None for the other two kinds.
    """
    size = len(rows.limits)
    objective = pool.above_least(pool.figures[:, rows.objective])
    shares = pool.figures[:, rows.limited] / rows.scales
    full, unit = rows.limits / rows.scales, np.eye(size + 1)
    penalty = _PENALTY * (float(-pool.least(-objective).sum()) or 1.0)
    design = pool.cheapest(objective)
    excess = shares[design].sum(axis=0) - full
    basis = np.diag(np.append(np.where(excess > 0, -1.0, 1.0), 1.0))
    basis[:-1, -1] = excess
    costs = np.append(np.where(excess > 0, penalty, 0.0), 0.0)
    designs: list[Ints | None] = [*[None] * size, design]
    inverse = np.linalg.inv(basis)
    for _ in range(_PIVOTS_A_ROW * size):
        solve_limits.check()
        duals = costs @ inverse
        prices, entering = -duals[:-1], None
        if prices.min() < -_CLOSE * np.abs(prices).max():  # A slack enters.
            column, cost = unit[prices.argmin()], 0.0
        elif prices.max() > penalty * (1 + _CLOSE):  # An excess enters.
            column, cost = -unit[prices.argmax()], penalty
        else:  # The design of least priced cost enters, if it improves the blend.
            entering = pool.cheapest(objective + shares @ prices)
            column = np.append(shares[entering].sum(axis=0) - full, 1.0)
            cost = objective[entering].sum()
            if cost - duals @ column >= -_CLOSE * abs(duals[-1]):
                break
        direction = inverse @ column
        blocking = np.flatnonzero(direction > _CLOSE)
        if not len(blocking):
            break
        leaving = blocking[(inverse[blocking, -1] / direction[blocking]).argmin()]
        basis[:, leaving], costs[leaving], designs[leaving] = column, cost, entering
        try:
            inverse = np.linalg.inv(basis)
        except np.linalg.LinAlgError:
            break
    result = np.zeros(pool.figures.shape[1])
    result[rows.limited] = np.clip(np.nan_to_num(-costs @ inverse)[:-1], 0, penalty) / rows.scales
    result[rows.objective] = 1.0
    weights = np.maximum(inverse[:, -1], 0)
    blend = [(each, w) for each, w in zip(designs, weights, strict=True) if each is not None]
    feasible = not weights[costs == penalty].any()
    return Relaxed(result, _rounded(blend) if blend else design, feasible)


def _rounded(blend: list[tuple[Ints, float]]) -> Ints:
    """One design from a blend. Where the designs differ, each gets its weight's share of the
    subsystems, which suits identical subsystems.
    """
    designs = np.array([design for design, _ in blend])
    differing = np.flatnonzero((designs != designs[0]).any(axis=0))
    ends = np.cumsum([weight for _, weight in blend])[:-1] * len(differing)
    rounded: Ints = designs[0]
    rounded[differing] = designs[ends.searchsorted(np.arange(len(differing)) + 0.5), differing]
    return rounded
