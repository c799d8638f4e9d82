"""Prices for the limits. Any that are not negative give a bound; these give nearly the highest.

It is column generation: the ellipsoid method finds the best prices for a pool of mixes, and stage
one adds the mixes that are best at those prices. A price is that of a whole limit.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits
from solvers.dp.priced.mixes import ONLY_THE_BEST, Mixes, listed
from solvers.dp.priced.problem import FAINT, MOST_UNITS, Problem
from solvers.kernels.clock import clock
from solvers.kernels.marks import kernel, leaf

_POOL_SIZE = 12  # mixes a subsystem
_MOST_ROUNDS = 60
_PRECISION = 1e-5  # of the bound, as a share of what one subsystem's amounts are worth
_AS_GOOD_AS_FREE = 1e-7  # as a share of the highest price
_LEAST_PRICE, _MOST_PRICE = 1e-200, 1e200


class Infeasible(Exception):
    """Proven: no design keeps the limits."""


class _Pool(NamedTuple):
    rows: Floats  # by slot, subsystem and column
    round: Ints  # in which each was found
    added: Ints  # for each subsystem; the oldest gives way once the slots are full
    feasible: Ints  # the best design seen within the limits, as a round for each subsystem
    objective: Floats  # of that design, as one number


class Pricing:
    def __init__(self, problem: Problem, solve_limits: SolveLimits) -> None:
        self.problem, self.solve_limits = problem, solve_limits
        n, limits = problem.instance.n, problem.limits
        self.columns = np.flatnonzero(limits < math.inf)
        self.limits = limits[self.columns]
        self.sizes = np.where(self.limits > 0, self.limits, 1.0)
        self.pool = _Pool(
            np.empty((_POOL_SIZE, n, len(limits))), np.empty((_POOL_SIZE, n), np.int64),
            np.zeros(n, np.int64), np.zeros(n, np.int64), np.array([math.inf]),
        )  # fmt: skip
        self.rounds: list[Mixes] = []
        self.bound = 0.0
        """No design's objective is lower."""

    def design(self) -> Ints | None:
        """The best design seen that keeps the limits in floats."""
        if self.pool.objective[0] == math.inf:
            return None
        counts = np.empty_like(self.rounds[0].counts)
        for number, mixes in enumerate(self.rounds):
            chosen = self.pool.feasible == number
            counts[chosen] = mixes.counts[chosen]
        return self.problem.flat(counts)

    def weights(self) -> Floats:
        """What a unit of each column is worth."""
        prices = self._first_prices()
        radius = 4 * prices.max(initial=0)
        for _ in range(_MOST_ROUNDS if radius else 0):
            before, prices = prices, prices.copy()
            precision = _PRECISION * before.sum() / self.problem.instance.n
            _best_for_pool(
                self.pool, self.problem.goal, self.columns, self.limits, self.sizes,
                prices, radius, precision, self.solve_limits.deadline,
            )  # fmt: skip
            moved, highest = abs(prices - before).max(), prices.max()
            prices[prices < _AS_GOOD_AS_FREE * highest] = 0
            if highest > 2 * before.max():
                self._rule_out_all(prices)
            if (not self._try(prices) and moved < radius / 2) or not 0 < highest < _MOST_PRICE:
                break
            radius = max(4 * moved, highest / 100)
        return self._weights(prices)

    def _first_prices(self) -> Floats:
        """One price, for all limits or for the loss alone, at which the design is about to fit."""
        shape = np.ones(len(self.columns))
        start = 0.1 * self.problem.instance.n
        if not self.problem.maximising:
            shape[:-1], start = 0, max(self.problem.parts.uses[:, -1].mean(), 1) * 5 * start
        low, high, price, step = 0.0, math.inf, start, 3.0
        while high > 3.01 * low and _LEAST_PRICE < price < _MOST_PRICE:
            self._try(price * shape)
            if (shape * (self.totals[self.columns] - self.limits)).max(initial=0) > 0:
                low = price
                if price > 10 * start and high == math.inf:
                    self._rule_out_all(shape)
            else:
                high = price
            price = (
                low * step if high == math.inf else math.sqrt(low) * math.sqrt(high) or high / step
            )
            step *= step
        return shape * (high if high < math.inf else low) * bool(low)

    def _weights(self, prices: Floats, of_goal: float = 1.0) -> Floats:
        weights = np.zeros(len(self.problem.limits))
        weights[self.columns], weights[self.problem.goal] = prices / self.sizes, of_goal
        return weights

    def _relaxed(self, weights: Floats) -> tuple[Mixes, float]:
        """The design of least value, and the Lagrangian bound less its error."""
        self.solve_limits.check()
        mixes = listed(self.problem, weights, ONLY_THE_BEST, self.solve_limits)
        if mixes is None:
            raise Infeasible
        value, credit = mixes.value.sum(), weights[self.columns] @ self.limits
        error = Problem.error(MOST_UNITS, len(mixes.value)) * (value + credit)
        return mixes, value - credit - error - 2 * FAINT * weights[-1] * len(mixes.value)

    def _try(self, prices: Floats) -> bool:
        """Add the best mixes at these prices to the pool. Tells whether any was new."""
        mixes, bound = self._relaxed(self._weights(prices))
        self.bound, self.totals = max(self.bound, bound), mixes.rows.sum(axis=0)
        objective = self.totals[self.problem.goal]
        if objective < self.pool.objective[0] and (self.totals <= self.problem.limits).all():
            self.pool.objective[0], self.pool.feasible[:] = objective, len(self.rounds)
        self.rounds.append(mixes)
        return _add(self.pool, mixes.rows, len(self.rounds) - 1)

    def _rule_out_all(self, prices: Floats) -> None:
        """If every design's amounts are worth more than the limits, none keeps them."""
        if self.pool.objective[0] == math.inf and self._relaxed(self._weights(prices, 0.0))[1] > 0:
            raise Infeasible


@kernel
def _add(pool: _Pool, rows: Floats, number: int) -> bool:
    any_new = False
    for i in range(len(rows)):
        known = False
        for slot in range(min(pool.added[i], _POOL_SIZE)):
            same = True
            for column in range(rows.shape[1]):
                same &= pool.rows[slot, i, column] == rows[i, column]
            known |= same
        if not known:
            slot, any_new = pool.added[i] % _POOL_SIZE, True
            for column in range(rows.shape[1]):
                pool.rows[slot, i, column] = rows[i, column]
            pool.round[slot, i] = number
            pool.added[i] += 1
    return any_new


@kernel
def _best_for_pool(
    pool: _Pool,
    goal: int,
    columns: Ints,
    limits: Floats,
    sizes: Floats,
    prices: Floats,
    radius: float,
    precision: float,
    deadline: float,
) -> None:
    """The ellipsoid method, in a ball around `prices`, which it sets to the best point seen."""
    size, width = len(prices), pool.rows.shape[2]
    centre, shape, slope, step = (
        prices.copy(),
        np.zeros((size, size)),
        np.empty(size),
        np.empty(size),
    )
    weights, totals, chosen = np.zeros(width), np.empty(width), np.empty(len(pool.added), np.int64)
    weights[goal], best = 1.0, -math.inf
    for a in range(size):
        shape[a, a] = 1.0
    for number in range(60 * size * (size + 1)):
        negative = -1
        for a in range(size):
            negative = a if centre[a] < 0 else negative
            weights[columns[a]] = centre[a] / sizes[a]
        if negative >= 0:
            for a in range(size):
                slope[a] = 1.0 if a == negative else 0.0
        else:
            _cheapest(pool, weights, totals, chosen)
            bound, fits = totals[goal], True
            for a in range(size):
                slope[a] = (totals[columns[a]] - limits[a]) / sizes[a]
                bound, fits = bound + centre[a] * slope[a], fits and slope[a] <= 0
            for a in range(size if bound > best else 0):
                prices[a] = centre[a]
            best = max(best, bound)
            if fits and totals[goal] < pool.objective[0]:
                pool.objective[0] = totals[goal]
                for i in range(len(chosen)):
                    pool.feasible[i] = pool.round[chosen[i], i]
        to_gain = radius * _cut(centre, shape, slope, step, radius)
        if to_gain <= (precision if negative < 0 else 0.0):
            break
        if (number % 64 == 63 or len(chosen) > 1000) and clock() > deadline:
            break


@leaf
def _cheapest(pool: _Pool, weights: Floats, totals: Floats, chosen: Ints) -> None:
    """Choose each subsystem's mix of least value, and sum their rows."""
    for column in range(len(weights)):
        totals[column] = 0.0
    for i in range(len(chosen)):
        least, best = math.inf, 0
        for slot in range(min(pool.added[i], _POOL_SIZE)):
            value = 0.0
            for column in range(len(weights)):
                value += weights[column] * pool.rows[slot, i, column]
            least, best = min(least, value), slot if value < least else best
        chosen[i] = best
        for column in range(len(weights)):
            totals[column] += pool.rows[best, i, column]


@leaf
def _cut(centre: Floats, shape: Floats, slope: Floats, step: Floats, radius: float) -> float:
    """Keep the half that the slope points to. Gives its rise over a unit ellipsoid."""
    size, squared = len(centre), 0.0
    for a in range(size):
        step[a] = 0.0
        for b in range(size):
            step[a] += shape[a, b] * slope[b]
        squared += step[a] * slope[a]
    if not squared > 0:
        return 0.0
    rise = math.sqrt(squared)
    for a in range(size):
        centre[a] += radius * step[a] / rise / (size + 1)
        for b in range(size):
            if size == 1:
                shape[a, b] /= 4
            else:
                shape[a, b] -= 2 / (size + 1) * step[a] * step[b] / squared
                shape[a, b] *= size * size / (size * size - 1.0)
    return rise
