"""Find prices for the limits that make the Lagrangian bound nearly as high as it can be.

Any prices that are not negative give a valid bound, so the tuning here affects only speed. The
method is column generation: the ellipsoid method finds the best prices for a small pool of mixes,
and stage one adds the mixes that are best at those prices. Bounds come only from stage one, which
considers every mix, and never from the pool.

`prices` are for a whole limit, which puts them on one scale. `weights` are for one unit of a
column.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits
from solvers.dp.ellipsoid import cut
from solvers.dp.priced.mixes import ONLY_THE_BEST, PricedMixes, list_mixes
from solvers.dp.priced.problem import MOST_MIX_UNITS, NEGLIGIBLE_FAILURE, FloatProblem
from solvers.kernels.clock import clock
from solvers.kernels.marks import kernel, leaf

_POOL_SIZE = 12  # mixes for each subsystem; a larger pool saves rounds, but slows each step
_MOST_ROUNDS = 60  # after which the prices at hand must do
_PRECISION = 1e-5  # of the bound, as a share of what one subsystem's amounts are worth
_AS_GOOD_AS_FREE = 1e-7  # A price below this share of the highest is set to 0.
_LEAST_PRICE, _MOST_PRICE = 1e-200, 1e200  # so that products stay within the range of floats
_TINY_LOSS = 1e-50  # A feasible design with less calls for a new scale, well before underflow.
_STEPS_FACTOR = 60  # The ellipsoid method gets this times m·(m + 1) steps for m prices.


class Infeasible(Exception):
    """Proven: no design keeps the limits, and is under the ceiling."""


class _RecentMixes(NamedTuple):
    """The latest mixes from stage one, and the best feasible design made of such mixes."""

    rows: Floats  # by slot, subsystem and column
    round: Ints  # in which each was found
    added: Ints  # for each subsystem; the oldest gives way once the slots are full
    feasible: Ints  # the best design seen within the limits, as a round for each subsystem
    objective: Floats  # of that design, as one number


class PriceSearch:
    """The search for prices, which also yields a first bound and often a first design.

    Attributes:
        columns: The columns that have a limit. `limits` holds those limits.
        sizes: What turns a price into a weight: the limit, or 1 where that is 0.
        rounds: The mixes of each call to stage one.
        bound: A lower bound on every feasible design's objective.
    """

    def __init__(self, problem: FloatProblem, solve_limits: SolveLimits) -> None:
        self.problem, self.solve_limits = problem, solve_limits
        n, limits = problem.n, problem.limits
        self.columns = np.flatnonzero(limits < math.inf)
        self.limits = limits[self.columns]
        self.sizes = np.where(self.limits > 0, self.limits, 1.0)
        self.pool = _RecentMixes(
            np.empty((_POOL_SIZE, n, len(limits))), np.empty((_POOL_SIZE, n), np.int64),
            np.zeros(n, np.int64), np.zeros(n, np.int64), np.array([math.inf]),
        )  # fmt: skip
        self.rounds: list[PricedMixes] = []
        self.bound = 0.0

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
        """Run the column generation. Returns each column's price per unit, and 1 for the objective.

        Each round searches a ball around the last prices. The search ends when a round adds no mix
        and its prices lie well inside the ball. Raises `Infeasible` if the prices prove that.
        """
        self.problem.fill_tables()
        prices = self._first_prices()
        radius = 4 * prices.max(initial=0)
        if not radius:  # No limit binds.
            return self._weights(prices)
        for _ in range(_MOST_ROUNDS):
            before, prices = prices, prices.copy()
            precision = _PRECISION * before.sum() / self.problem.n
            _best_for_pool(
                self.pool, self.problem.objective_column, self.columns, self.limits, self.sizes,
                prices, radius, precision, self.solve_limits.deadline,
            )  # fmt: skip
            moved, highest = abs(prices - before).max(), prices.max()
            prices[prices < _AS_GOOD_AS_FREE * highest] = 0
            if highest > 2 * before.max():
                self._raise_if_infeasible(prices)
            any_new = self._try(prices)
            if (not any_new and moved < radius / 2) or not 0 < highest < _MOST_PRICE:
                break
            radius = max(4 * moved, highest / 100)
        return self._weights(prices)

    def _first_prices(self) -> Floats:
        """Find the prices' order of magnitude, by bisection on a scale of logarithms.

        All limits share one price when maximising; otherwise only the loss has one. It is set, to
        within a factor of 3, where the design of least priced cost begins to fit.
        """
        shape = np.ones(len(self.columns))
        start = 0.1 * self.problem.n
        if not self.problem.maximising:
            shape[:-1], start = 0, max(self.problem.parts.uses[:, -1].mean(), 1) * 5 * start
        if (known := self.problem.first_weights) is not None and len(shape):
            prices = known[self.columns] * self.sizes
            self._try(prices)  # Its bound often ends a smaller problem at once.
            start = max(float(prices @ shape / shape.sum()), 10 * _LEAST_PRICE)
        low, high, price, step = 0.0, math.inf, start, 3.0
        while high > 3.01 * low and _LEAST_PRICE < price < _MOST_PRICE:
            self._try(price * shape)
            if (shape * (self.totals[self.columns] - self.limits)).max(initial=0) > 0:
                low = price
                if price > 10 * start and high == math.inf:
                    self._raise_if_infeasible(shape)
            elif self.problem.maximising and 0 < self.totals[-1] < _TINY_LOSS:
                self._rescale()
                low, high, price, start, step = 0.0, math.inf, 1.0, 1.0, _TINY_LOSS**-0.25
                continue
            else:
                high = price
            if high == math.inf:
                price = low * step
            elif low == 0:
                price = high / step
            else:
                price = math.sqrt(low) * math.sqrt(high)
            step *= step
        if low == 0:  # The design fitted at every price tried.
            return np.zeros(len(shape))
        return shape * (high if high < math.inf else low)

    def _rescale(self) -> None:
        """Go on at the scale of the latest design's loss, and forget what had the old scale."""
        self.problem.rescale(self.totals[-1])
        self.pool.added[:], self.pool.objective[0] = 0, math.inf
        self.rounds, self.bound = [], 0.0

    def _weights(self, prices: Floats, of_objective: float = 1.0) -> Floats:
        weights = np.zeros(len(self.problem.limits))
        weights[self.columns], weights[self.problem.objective_column] = (
            prices / self.sizes,
            of_objective,
        )
        return weights

    def relaxed(self, weights: Floats) -> tuple[PricedMixes, float]:
        """The design of least priced cost, and the Lagrangian bound less its rounding error.

        Stage one stops at a negligible chance of failure, so the bound also gives up the priced
        loss that larger mixes could have saved.
        """
        self.solve_limits.check()
        mixes = list_mixes(self.problem, weights, ONLY_THE_BEST, self.solve_limits)
        if mixes is None:
            raise Infeasible
        value, priced_limits = mixes.value.sum(), weights[self.columns] @ self.limits
        error = FloatProblem.error(MOST_MIX_UNITS, len(mixes.value)) * (value + priced_limits)
        return mixes, value - priced_limits - error - 2 * NEGLIGIBLE_FAILURE * weights[-1] * len(
            mixes.value
        )

    def _try(self, prices: Floats) -> bool:
        """Add the best mixes at these prices to the pool. Returns whether any was new."""
        mixes, bound = self.relaxed(self._weights(prices))
        self.bound, self.totals = max(self.bound, bound), mixes.rows.sum(axis=0)
        if bound > self.problem.ceiling:
            raise Infeasible
        objective = self.totals[self.problem.objective_column]
        if objective < self.pool.objective[0] and (self.totals <= self.problem.limits).all():
            self.pool.objective[0], self.pool.feasible[:] = objective, len(self.rounds)
        self.rounds.append(mixes)
        return _add(self.pool, mixes.rows, len(self.rounds) - 1)

    def _raise_if_infeasible(self, prices: Floats) -> None:
        """Raise `Infeasible` if every design's priced uses are above the priced limits."""
        if self.problem.n < self.problem.instance.n and self.problem.ceiling < math.inf:
            return  # The bound passes the ceiling as prices rise, which is quicker to find.
        if self.pool.objective[0] == math.inf and self.relaxed(self._weights(prices, 0.0))[1] > 0:
            raise Infeasible


@kernel
def _add(pool: _RecentMixes, rows: Floats, number: int) -> bool:
    """Put each subsystem's row from round `number` in the pool. Returns whether any was new."""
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
    pool: _RecentMixes,
    objective_column: int,
    columns: Ints,
    limits: Floats,
    sizes: Floats,
    prices: Floats,
    radius: float,
    precision: float,
    deadline: float,
) -> None:
    """Maximise the pool's Lagrangian bound in a ball around `prices`, and store the best there.

    `columns`, `limits`, `sizes` and `prices` have an entry for each limit. The bound's slope in a
    price is the share by which the cheapest design passes that limit. A centre with a negative
    price is cut off instead. Feasible designs met on the way are noted in the pool.
    """
    size, width = len(prices), pool.rows.shape[2]
    centre, shape = prices.copy(), np.zeros((size, size))
    slope, step = np.empty(size), np.empty(size)
    weights, totals, chosen = np.zeros(width), np.empty(width), np.empty(len(pool.added), np.int64)
    weights[objective_column], best = 1.0, -math.inf
    for a in range(size):
        shape[a, a] = 1.0
    for number in range(_STEPS_FACTOR * size * (size + 1)):
        negative = -1
        for a in range(size):
            negative = a if centre[a] < 0 else negative
            weights[columns[a]] = centre[a] / sizes[a]
        if negative >= 0:
            for a in range(size):
                slope[a] = 1.0 if a == negative else 0.0
        else:
            _cheapest(pool, weights, totals, chosen)
            bound, fits = totals[objective_column], True
            for a in range(size):
                slope[a] = (totals[columns[a]] - limits[a]) / sizes[a]
                bound, fits = bound + centre[a] * slope[a], fits and slope[a] <= 0
            if bound > best:
                for a in range(size):
                    prices[a] = centre[a]
            best = max(best, bound)
            if fits and totals[objective_column] < pool.objective[0]:
                pool.objective[0] = totals[objective_column]
                for i in range(len(chosen)):
                    pool.feasible[i] = pool.round[chosen[i], i]
        to_gain = radius * cut(centre, shape, slope, step, radius)
        if to_gain <= (precision if negative < 0 else 0.0):
            break
        if (number % 64 == 63 or len(chosen) > 1000) and clock() > deadline:
            break


@leaf
def _cheapest(pool: _RecentMixes, weights: Floats, totals: Floats, chosen: Ints) -> None:
    """Set `chosen` to each subsystem's slot of least priced cost, and `totals` to their sum."""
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
