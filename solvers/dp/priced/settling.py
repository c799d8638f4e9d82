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
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from instances.evaluation.exact import compare_reliability
from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits
from solvers.dp.priced.mixes import list_mixes
from solvers.dp.priced.multipliers import Infeasible, PriceSearch
from solvers.dp.priced.problem import MOST_MIX_LOSS, NEGLIGIBLE_FAILURE, Declined, FloatProblem

_WIDENING = 4  # from one window of the dear subsystem's mixes to the next; it affects only speed


class Found(NamedTuple):
    """A whole design, and bounds on the objective of its free subsystems, at their scale."""

    counts: Ints
    least: float
    most: float


class Choice(NamedTuple):
    """A mix for each of some subsystems."""

    subsystems: Ints
    counts: np.ndarray  # (subsystems, most types), padded with zeros
    losses: Floats
    row: Floats  # the sum of the mixes' rows


def unit_prices(problem: FloatProblem, weights: Floats) -> Floats:
    """The priced amounts of the cheapest unit of each free subsystem."""
    parts = problem.parts
    return np.minimum.reduceat(parts.uses @ weights[:-1], parts.offsets[:-1])[parts.free]


class DearFirst:
    """The trial of choices for some subsystems. `solve` finds a smaller problem's optimum."""

    def __init__(
        self,
        problem: FloatProblem,
        solve_limits: SolveLimits,
        solve: Callable[[FloatProblem], Found],
        known: float,
    ) -> None:
        """`known` is the objective of a feasible design, or infinity."""
        self.problem, self.solve_limits, self.solve = problem, solve_limits, solve
        self.ceiling = min(problem.ceiling, problem.above(known))
        self.weights: Floats | None = None

    def improvements(self, choices: Iterable[Choice]) -> Iterator[Found]:
        """Ever better designs. The last is the best that has one of these choices."""
        problem, best = self.problem, None
        for choice in choices:
            found = self._best_with(choice)
            if found is not None and (best is None or self._beats(found, best)):
                best = found
                to_beat = problem.above(found.most) if problem.maximising else found.most - 1
                self.ceiling = min(self.ceiling, to_beat)
                yield found

    def mixes_of_dearest(self, pricing: PriceSearch, weights: Floats) -> Iterator[Choice]:
        """Each mix of the dearest subsystem whose bound is under the ceiling in its turn."""
        problem, self.weights = self.problem, weights
        base, lower_bound = pricing.relaxed(weights)
        sizes = unit_prices(problem, weights)
        if problem.maximising:  # A loss that no money lowers hides the others just as well.
            sizes = np.maximum(sizes, base.rows[:, -1])
        dearest = int(sizes.argmax())
        subsystem = problem.parts.free[dearest : dearest + 1]
        alone, tried, width = problem.only(subsystem), set[bytes](), sizes.item(dearest)
        widest = _WIDENING * (2 * float(base.value.sum()) - lower_bound)
        while True:
            if self.ceiling < math.inf and (tried or not width):
                width = max(self.ceiling - lower_bound, 0.0)
            elif not 0 < width < widest:  # There may be no design, so every mix must be tried.
                width = math.inf
            mixes = list_mixes(alone, weights, width, self.solve_limits)
            assert mixes is not None  # Pricing has found one.
            for at in np.argsort(mixes.value).tolist():
                reduced_cost = mixes.value[at] - base.value[dearest]
                if lower_bound + reduced_cost > problem.above(self.ceiling):
                    return
                if (key := mixes.counts[at].tobytes()) not in tried:
                    tried.add(key)
                    row = mixes.rows[at]
                    yield Choice(subsystem, mixes.counts[at : at + 1], row[-1:], row)
            if width >= self.ceiling - lower_bound:
                return
            width *= _WIDENING

    def _best_with(self, choice: Choice) -> Found | None:
        """The best design under the ceiling that makes this choice."""
        problem = self.problem
        self.solve_limits.check()
        rest = problem.given(choice.subsystems, choice.counts, choice.row, self.ceiling)
        if rest is None:
            return None
        rest.first_weights = self.weights
        try:
            found = self.solve(rest) if rest.n else Found(rest.settled, 0.0, 0.0)
        except Infeasible:
            return None
        if not problem.shift and choice.losses.max() >= MOST_MIX_LOSS:
            raise Declined
        own = choice.row.item(problem.objective_column)
        if not problem.maximising:
            return Found(found.counts, own + found.least, own + found.most)
        for at in np.flatnonzero(choice.losses < 2 * NEGLIGIBLE_FAILURE):
            if not problem.is_perfect(choice.subsystems[at], choice.counts[at]):
                raise Declined  # Stage one has not listed the larger mixes that may beat this one.
        least, most = (math.ldexp(each, problem.shift - rest.shift) for each in found[1:])
        return Found(found.counts, problem.below(own + least), problem.above(own + most))

    def _beats(self, found: Found, best: Found) -> bool:
        if not self.problem.maximising or found.most < best.least or found.least > best.most:
            return found.most < best.least
        return compare_reliability(self.problem.instance, found.counts, best.counts) > 0
