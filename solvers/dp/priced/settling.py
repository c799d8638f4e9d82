"""Settle the dearest subsystem first, where one set of prices cannot serve dear and cheap alike.

The gap that a dear subsystem leaves can buy hundreds of cheap units, so all their mixes are within
the threshold. When maximising, the optimum does spend that money, on chances far too small to show
in a sum with the dear subsystem's loss. So each mix that the dear subsystem may have is tried in
turn, and the other subsystems are solved as a smaller problem, with their own prices and scale.

A design with that mix has an objective of at least L plus the mix's reduced cost. The mixes are
tried in order of reduced cost, until that bound passes the *ceiling*: the most that a design worth
finding can have. The ceiling falls with each design found, and is handed on to the smaller problem.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from instances.evaluation.exact import compare_reliability
from instances.model.decimals import Floats, Ints
from solvers.dp.priced.mixes import list_mixes
from solvers.dp.priced.multipliers import Infeasible, PriceSearch
from solvers.dp.priced.problem import MOST_MIX_LOSS, NEGLIGIBLE_FAILURE, Declined, FloatProblem

_WIDENING = 4  # from one window of the dear subsystem's mixes to the next; it affects only speed


class Found(NamedTuple):
    """A whole design, and bounds on the objective of its free subsystems, at their scale."""

    counts: Ints
    least: float
    most: float


def unit_prices(problem: FloatProblem, weights: Floats) -> Floats:
    """The priced amounts of the cheapest unit of each free subsystem."""
    parts = problem.parts
    return np.minimum.reduceat(parts.uses @ weights[:-1], parts.offsets[:-1])[parts.free]


class Settling:
    """The branching on one subsystem. `solve` finds a smaller problem's optimum."""

    def __init__(
        self, pricing: PriceSearch, weights: Floats, solve: Callable[[FloatProblem], Found]
    ) -> None:
        self.problem, self.solve_limits = pricing.problem, pricing.solve_limits
        self.weights, self.solve = weights, solve
        problem = self.problem
        base, self.lower_bound = pricing.relaxed(weights)
        sizes = unit_prices(problem, weights)
        if problem.maximising:  # A loss that no money lowers hides the others just as well.
            sizes = np.maximum(sizes, base.rows[:, -1])
        dearest = int(sizes.argmax())
        self.subsystem = problem.parts.free.item(dearest)
        self.first_width, self.least_value = sizes.item(dearest), base.value.item(dearest)
        self.widest = _WIDENING * (2 * float(base.value.sum()) - self.lower_bound)
        self.ceiling = min(problem.ceiling, problem.above(pricing.pool.objective.item()))

    def improvements(self) -> Iterator[Found]:
        """Ever better designs. The last is the optimum, if any design is under the ceiling."""
        problem, best = self.problem, None
        for counts, row in self._mixes():
            found = self._best_with(counts, row)
            if found is not None and (best is None or self._beats(found, best)):
                best = found
                to_beat = problem.above(found.most) if problem.maximising else found.most - 1
                self.ceiling = min(self.ceiling, to_beat)
                yield found

    def _mixes(self) -> Iterator[tuple[Ints, Floats]]:
        """The counts and row of each mix whose bound is under the ceiling when its turn comes."""
        problem, tried, width = self.problem, set(), self.first_width
        alone = problem.only(self.subsystem)
        while True:
            if self.ceiling < math.inf and (tried or not width):
                width = max(self.ceiling - self.lower_bound, 0.0)
            elif not 0 < width < self.widest:  # There may be no design, so every mix must be tried.
                width = math.inf
            mixes = list_mixes(alone, self.weights, width, self.solve_limits)
            assert mixes is not None  # Pricing has found one.
            for at in np.argsort(mixes.value).tolist():
                if self.lower_bound + (mixes.value[at] - self.least_value) > problem.above(
                    self.ceiling
                ):
                    return
                if (key := mixes.counts[at].tobytes()) not in tried:
                    tried.add(key)
                    yield mixes.counts[at], mixes.rows[at]
            if width >= self.ceiling - self.lower_bound:
                return
            width *= _WIDENING

    def _best_with(self, counts: Ints, row: Floats) -> Found | None:
        """The best design under the ceiling that gives the dear subsystem this mix."""
        problem = self.problem
        self.solve_limits.check()
        rest = problem.given(self.subsystem, counts, row, self.ceiling, self.weights)
        if rest is None:
            return None
        try:
            found = self.solve(rest) if rest.n else Found(rest.settled, 0.0, 0.0)
        except Infeasible:
            return None
        if row[-1] >= MOST_MIX_LOSS:
            raise Declined
        own = row.item(problem.objective_column)
        if not problem.maximising:
            return Found(found.counts, own + found.least, own + found.most)
        if own < 2 * NEGLIGIBLE_FAILURE and not problem.is_perfect(self.subsystem, counts):
            raise Declined  # Stage one has not listed the larger mixes that may beat this one.
        least, most = (math.ldexp(each, problem.shift - rest.shift) for each in found[1:])
        return Found(found.counts, problem.below(own + least), problem.above(own + most))

    def _beats(self, found: Found, best: Found) -> bool:
        if not self.problem.maximising or found.most < best.least or found.least > best.most:
            return found.most < best.least
        return compare_reliability(self.problem.instance, found.counts, best.counts) > 0
