"""The priced method from end to end, with the exact decisions that its kernels leave open.

At any prices that are not negative, a design's objective is the Lagrangian bound L plus its *gap*:
its mixes' reduced costs, plus its slack in each limit times that limit's price. A merge (states.py)
finds the best design whose gap is within a threshold. Either that proves a design optimal, or the
optimum is above L + threshold, and the next merge gets a higher threshold. Where the threshold
admits a crowd of cheap mixes, the dearest subsystem is settled first (settling.py).

The limit on loss is widened by the floats' error bound, so the kernels solve a relaxation. Its
optimum is checked exactly, and what floats cannot decide goes to the general method.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, cmp_to_key
from typing import Any, NamedTuple

import numpy as np

from instances import Instance, from_dict, generate
from instances.evaluation.exact import compare_reliability, meets_target
from instances.model.decimals import Floats, Ints, Number
from solvers.common.stopping import SolveLimits, Stopped, cut_short, trivial_bound
from solvers.dp.general import search as general
from solvers.dp.outcomes import DECLINED, DONE, TIMEOUT
from solvers.dp.priced import short_fronts
from solvers.dp.priced.changes import Neighbourhood
from solvers.dp.priced.charges import TrackedLimits
from solvers.dp.priced.mixes import Crowded, list_mixes
from solvers.dp.priced.multipliers import Infeasible, PriceSearch
from solvers.dp.priced.problem import MOST_MIX_LOSS, MOST_MIX_UNITS, Declined, FloatProblem
from solvers.dp.priced.settling import Choice, DearFirst, Found, unit_prices
from solvers.dp.priced.states import MergeGoal, merge, steps_to
from solvers.protocol import Options, Result

# These constants steer the gap threshold. A poor choice costs time, and never the optimum.
_FIRST_GAP = 0.03  # the first threshold, as a share of one subsystem's priced amounts, over √n
_LISTING_FACTOR = (
    8  # Mixes are listed up to this many times the threshold, to serve several merges.
)
_SLOW_GROWTH, _FASTEST_GROWTH = 1.4, 100.0  # factors from one threshold to the next
_STAGNANT = 1.3  # States that grow by less than this factor call for faster growth.
_FEW_STATES = 500  # up to which a merge is so cheap that the threshold may as well double
# These decide between a merge and settling a subsystem. They too affect only speed.
_MOST_TO_SETTLE = 40  # subsystems; among more, some change nearly always fills a dear one's gap
_CHEAP_UNITS = 8  # A window that buys so many of one subsystem's units may be crowded, ...
_PRICE_SPREAD = 4  # ... if another subsystem's units cost this many times as much.
_CROWD = 300  # mixes in such a window
_VISIBLE = 100  # A loss below this many times a merge's error makes needless near ties.


def solve(instance: Instance, solve_limits: SolveLimits) -> Result:
    """Solve a series instance, falling back on the general method where floats cannot decide."""
    search = _PricedSearch(FloatProblem(instance), solve_limits)
    try:
        with solve_limits.enforced():
            return Result("optimal", search.optimum(), nodes=search.nodes)
    except Stopped as stop:
        return cut_short(instance, stop, search.best_feasible(), search.bound(), search.nodes)
    except Infeasible:
        if not search.problem.may_miss_dead_designs:
            return Result("infeasible", nodes=search.nodes)
    except Declined:
        pass
    result = general.solve(instance, solve_limits, search.any_feasible())
    if result.status not in ("timeout", "memory"):
        return result
    bounds = [search.bound(), trivial_bound(instance) if result.bound is None else result.bound]
    bound = min(bounds) if search.problem.maximising else max(bounds)
    return replace(result, allocation=search.best_feasible(result.allocation), bound=bound)


def warm_up() -> None:
    solve(generate(3, family="two-limits"), SolveLimits(Options()))


def warm_up_short_fronts() -> None:
    subsystems = [{"components": [{"reliability": 0.9, "cost": cost}]} for cost in (1, 100)]
    solve(from_dict({"subsystems": subsystems, "target": 0.9}), SolveLimits(Options()))


class _Window(NamedTuple):
    """The inputs of a merge, which serve for every gap threshold up to `width`."""

    near: Neighbourhood
    limits: TrackedLimits
    goal: MergeGoal
    width: float


def _growth(last: float, states_before: int, states: int) -> float:
    """The factor for the next gap threshold, given the last factor and the last two merges' states.

    A threshold that is too high makes needless states, and one that is too low needs more merges.
    So the factor is small while the states multiply, and is squared while they hardly do.
    """
    if states < _FEW_STATES:
        return 2.0
    if states < _STAGNANT * states_before:
        return min(last**2, _FASTEST_GROWTH)
    return _SLOW_GROWTH


class _PricedSearch:
    """One solve. It keeps its designs and bound, so that a stopped solve can report them."""

    def __init__(self, problem: FloatProblem, solve_limits: SolveLimits) -> None:
        self.instance, self.solve_limits, self.problem = problem.instance, solve_limits, problem
        self.designs: list[Ints] = []
        """The best design of each merge, not yet checked in exact arithmetic."""
        self.lower_bound, self.nodes = 0.0, 0

    @cached_property
    def pricing(self) -> PriceSearch:
        return PriceSearch(self.problem, self.solve_limits)

    def optimum(self) -> Ints:
        """The optimal design. Raises `Infeasible`, `Declined` or `Stopped` otherwise."""
        problem = self.problem
        if not (problem.maximising or problem.budget):
            raise Declined  # Only perfect mixes will do.
        if problem.sums_are_exact and short_fronts.suits(self.instance):
            with suppress(Declined):
                return self._on_short_fronts()
        return self._checked(self._relaxed_optimum().counts)

    def _checked(self, counts: Ints) -> Ints:
        """The relaxation's optimum, if it meets the target in exact arithmetic."""
        if not meets_target(self.instance, counts):
            raise Infeasible if self.problem.maximising else Declined
        return counts

    def _on_short_fronts(self) -> Ints:
        problem = self.problem
        self.solve_limits.check()
        fronts = short_fronts.ShortFronts(problem, self.solve_limits)
        try:
            design = fronts.relaxed_optimum()
            counts, loss = problem.flat(design.counts, design.subsystems), design.row.item(-1)
            self.designs.append(counts)
            if not problem.maximising:
                return counts if problem.above(loss) < problem.budget else self._checked(counts)
            settling = DearFirst(problem, self.solve_limits, self._solve_rest, loss)
            choices = fronts.choices(design, settling.ceiling)
        finally:
            self.nodes += fronts.nodes
        return self._checked(self._settle(settling, choices).counts)

    def _relaxed_optimum(self) -> Found:
        """The best design within the limits and the widened loss budget."""
        problem = self.problem
        weights = self.pricing.weights()
        if not problem.sums_are_exact:
            raise Declined
        # A limit with no price is left out at first, since fewer columns mean fewer states.
        priced = weights > 0
        priced[-1] = True
        try:
            found = self._deepen(weights, np.flatnonzero(priced))
            if self._broken_limits(found.counts) - {problem.objective_column}:
                found = self._deepen(weights, np.arange(len(weights)))
        except Declined:
            if problem.n > _MOST_TO_SETTLE:
                raise
            known = self.pricing.pool.objective.item()
            settling = DearFirst(problem, self.solve_limits, self._solve_rest, known)
            found = self._settle(settling, settling.mixes_of_dearest(self.pricing, weights))
        if found.least > problem.ceiling:
            raise Infeasible
        return found

    def _settle(self, settling: DearFirst, choices: Iterable[Choice]) -> Found:
        best = None
        for best in settling.improvements(choices):
            self.designs.append(best.counts)
        if best is None:  # A known design can be lost only to rounding at the edge of the budget.
            raise Declined if settling.ceiling < self.problem.ceiling else Infeasible
        return best

    def _solve_rest(self, rest: FloatProblem) -> Found:
        search = _PricedSearch(rest, self.solve_limits)
        try:
            return search._relaxed_optimum()
        finally:
            self.nodes += 1 + search.nodes

    def _deepen(self, weights: Floats, tracked: Ints) -> Found:
        """The best design within the limits of the tracked columns, by merges at rising thresholds.

        `sufficient_gap` is the largest gap that a design better than the incumbent can have. The
        incumbent is optimal once a finished merge had a threshold that high.
        """
        n, solve_limits = self.problem.n, self.solve_limits
        priced_limits = float(weights[self.pricing.columns] @ self.pricing.limits)
        gap_threshold, growth, states = _FIRST_GAP * priced_limits / n**1.5, 2.0, 0
        window = self._window(weights, tracked, _LISTING_FACTOR * gap_threshold)
        incumbent, sufficient_gap = None, math.inf
        while True:
            self._check_bound_and_clock()
            while window.width < gap_threshold + 3 * window.goal.error:
                window = self._window(
                    weights, tracked, _LISTING_FACTOR * (gap_threshold + window.goal.error)
                )
            near, limits, goal, _ = window
            merged = merge(
                near.changes,
                limits,
                goal,
                gap_threshold + goal.error,
                solve_limits.deadline,
                solve_limits.bytes,
            )
            self.nodes += merged.states
            if len(merged.finalists):
                finalists = [near.design(steps_to(merged, node)) for node in merged.finalists]
                found = min(finalists, key=self._rank)
                if (
                    self.problem.maximising
                    or incumbent is None
                    or self._rank(found) < self._rank(incumbent.counts)
                ):
                    incumbent = self._found(found, near, merged.incumbent, goal)
                    sufficient_gap = goal.gap + merged.incumbent - goal.step + goal.error
                    self.designs.append(found)
            if merged.outcome == DECLINED:
                raise Declined
            if merged.outcome != DONE:
                raise Stopped("timeout" if merged.outcome == TIMEOUT else "memory")
            if incumbent is not None and sufficient_gap <= gap_threshold:
                return incumbent
            # The optimum is above L + threshold, where L = base's priced cost − priced limits.
            rounding = (
                FloatProblem.error(MOST_MIX_UNITS, n) * (near.value + priced_limits)
                + 2 * goal.error
            )
            self.lower_bound = max(
                self.lower_bound, near.value - priced_limits + gap_threshold - rounding
            )
            if incumbent is None and gap_threshold >= 4 * (near.value + priced_limits):
                raise Declined  # There may be no design, which prices cannot show.
            growth, states = _growth(growth, states, merged.states), merged.states
            gap_threshold = min(
                growth * gap_threshold + goal.error, sufficient_gap + 2 * goal.error
            )
            if not gap_threshold:
                raise Declined

    def _found(self, counts: Ints, near: Neighbourhood, added: float, goal: MergeGoal) -> Found:
        """A design whose changes add this much to the base's objective. Costs have no error."""
        base = near.totals.item(self.problem.objective_column)
        error = goal.error + self.problem.rounding * base if self.problem.maximising else 0.0
        return Found(counts, base + added - error, base + added + error)

    def _most_rows(self, weights: Floats, width: float) -> int | None:
        """How many mixes a window may hold before it is better to settle a subsystem."""
        if self.problem.n > _MOST_TO_SETTLE:
            return None
        prices = unit_prices(self.problem, weights).tolist()
        cheapest = min(prices)
        if width > _CHEAP_UNITS * cheapest and max(prices) > _PRICE_SPREAD * cheapest:
            return _CROWD
        return None

    def _window(self, weights: Floats, tracked: Ints, width: float) -> _Window:
        """List the mixes of reduced cost up to `width`, and find the base's slack and errors."""
        problem = self.problem
        most_rows = self._most_rows(weights, width)
        mixes = list_mixes(problem, weights, width, self.solve_limits, most_rows)
        assert mixes is not None  # Pricing has found one for each subsystem.
        if mixes.rows[:, -1].max() >= MOST_MIX_LOSS:
            raise Declined
        near = Neighbourhood(problem, mixes, tracked)
        slack = problem.limits - near.totals
        # Where the base is far over the budget, large losses cancel, and leave their error behind.
        slack[-1] += FloatProblem.error(near.units, problem.n) * near.totals[-1]
        columns = np.flatnonzero(slack[tracked] < math.inf)
        limits = TrackedLimits(columns, slack[tracked[columns]], weights[tracked[columns]])
        size = near.undecided_value + float(limits.price @ abs(limits.slack)) + width
        error = FloatProblem.error(near.units, near.undecided) * size
        if most_rows and problem.maximising:
            losses = mixes.rows[:, -1]
            if ((losses > 0) & (losses < _VISIBLE * error)).any():
                raise Crowded
        column = int(np.searchsorted(tracked, problem.objective_column))
        gap = float(limits.price @ limits.slack)  # The base has no reduced costs.
        step, tie = (0.0, error / 2) if problem.maximising else (1.0, 0.0)
        return _Window(near, limits, MergeGoal(column, gap, step, error, tie), width)

    def _rank(self, counts: Ints) -> Any:
        """A sort key that orders designs exactly, the best first."""
        if self.problem.maximising:
            return cmp_to_key(self._less_reliable)(counts)
        return self.instance.amounts["cost"].total(counts)

    def _less_reliable(self, first: Ints, second: Ints) -> int:
        return compare_reliability(self.instance, second, first)

    def _check_bound_and_clock(self) -> None:
        """Raise `Infeasible` if the lower bound has passed the ceiling."""
        self.solve_limits.check()
        if max(self.lower_bound, self.pricing.bound) > self.problem.ceiling:
            raise Infeasible

    def _broken_limits(self, counts: Ints) -> set[int]:
        """The columns of the resources whose limits a design breaks, in exact arithmetic."""
        pairs = enumerate(zip(self.problem.names, self.problem.room, strict=True))
        return {
            at for at, (name, room) in pairs if self.instance.amounts[name].total(counts) > room
        }

    def best_feasible(self, other: Ints | None = None) -> Ints | None:
        """The best design at hand, `other` included, that is feasible in exact arithmetic."""
        designs = [
            each for each in (self.pricing.design(), *self.designs[-2:], other) if each is not None
        ]
        designs.sort(key=self._rank)
        valid = (
            each
            for each in designs
            if not self._broken_limits(each) and meets_target(self.instance, each)
        )
        return next(valid, None)

    def any_feasible(self) -> Ints | None:
        """For least cost, a feasible design if one is at hand and there is time to check it."""
        if not self.problem.maximising:
            with suppress(Stopped), self.solve_limits.enforced():
                return self.best_feasible()
        return None

    def bound(self) -> Number:
        """The proven bound as users see it: the least cost, or the most reliability, rounded up."""
        lower_bound = max(self.lower_bound, self.pricing.bound)
        if self.problem.maximising:
            lower_bound = math.ldexp(lower_bound, -self.problem.shift)
            return min(
                1.0, math.nextafter(math.exp(-min(lower_bound, MOST_MIX_LOSS)) * (1 + 2**-51), 2)
            )
        return max(
            trivial_bound(self.instance),
            self.instance.amounts["cost"].value(math.ceil(lower_bound)),
        )
