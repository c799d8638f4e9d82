"""The priced method from end to end, with the exact decisions that its kernels leave open.

A design's objective is the Lagrangian bound plus its gap. So a merge that allows a gap misses no
design that good, and the allowed gap grows until it covers the best design found.
"""

import math
from dataclasses import replace
from functools import cmp_to_key
from typing import Any, NamedTuple

import numpy as np

from instances import Instance, generate
from instances.evaluation.exact import compare_reliability, meets_target
from instances.model.decimals import Floats, Ints, Number
from solvers.common.stopping import SolveLimits, Stopped, cut_short, trivial_bound
from solvers.dp.general import search as general
from solvers.dp.priced.changes import Neighbourhood
from solvers.dp.priced.charges import Limits
from solvers.dp.priced.mixes import listed
from solvers.dp.priced.multipliers import Infeasible, Pricing
from solvers.dp.priced.problem import (
    DECLINED,
    DONE,
    MOST_LOSS,
    MOST_UNITS,
    TIMEOUT,
    Declined,
    Problem,
)
from solvers.dp.priced.states import Goal, merge, steps_to
from solvers.protocol import Options, Result

_FIRST_GAP = 0.03  # of one subsystem's priced amounts, over √n; a poor guess costs time only
_WINDOW = 8  # mixes are listed for so many times the allowed gap, which then serves a few merges
_FEW_STATES = 500  # up to which a merge is so cheap that the gap may as well double


def solve(instance: Instance, solve_limits: SolveLimits) -> Result:
    search = _Search(instance, solve_limits)
    try:
        with solve_limits.enforced():
            return Result("optimal", search.optimum(), nodes=search.nodes)
    except Stopped as stop:
        return cut_short(instance, stop, search.best(), search.bound(), search.nodes)
    except Infeasible:
        if not search.problem.may_miss_dead_designs:
            return Result("infeasible", nodes=search.nodes)
    except Declined:
        pass
    result = general.solve(instance, solve_limits)
    if result.status not in ("timeout", "memory"):
        return result
    bounds = [search.bound(), trivial_bound(instance) if result.bound is None else result.bound]
    bound = min(bounds) if search.problem.maximising else max(bounds)
    return replace(result, allocation=search.best(result.allocation), bound=bound)


def warm_up() -> None:
    solve(generate(3, family="two-limits"), SolveLimits(Options()))


class _Window(NamedTuple):
    """What a merge needs, for gaps up to a width."""

    near: Neighbourhood
    limits: Limits
    goal: Goal
    width: float


def _growth(last: float, states_before: int, states: int) -> float:
    """By how much to widen the gap, so that the last merge does most of the work, but no more."""
    if states < _FEW_STATES:
        return 2.0
    return min(last**2, 100.0) if states < 1.3 * states_before else 1.4


class _Search:
    def __init__(self, instance: Instance, solve_limits: SolveLimits) -> None:
        self.instance, self.solve_limits, self.problem = instance, solve_limits, Problem(instance)
        self.pricing = Pricing(self.problem, solve_limits)
        self.designs: list[Ints] = []
        """The best that each merge found. They are yet to be checked."""
        self.floor, self.nodes = 0.0, 0

    def optimum(self) -> Ints:
        problem = self.problem
        if not (problem.maximising or problem.budget):
            raise Declined  # Only perfect mixes will do.
        weights = self.pricing.weights()
        if not problem.whole:
            raise Declined
        # A limit with no price is left out at first, since fewer columns mean fewer states.
        priced = weights > 0
        priced[-1] = True
        counts = self._deepen(weights, np.flatnonzero(priced))
        if self._broken_limits(counts) - {problem.goal}:
            counts = self._deepen(weights, np.arange(len(weights)))
        if self._broken_limits(counts):
            raise Infeasible  # Even the least cost is over its limit.
        if not meets_target(self.instance, counts):
            raise Infeasible if problem.maximising else Declined
        return counts

    def _deepen(self, weights: Floats, tracked: Ints) -> Ints:
        """The best design within the limits of these columns."""
        n, solve_limits = self.instance.n, self.solve_limits
        worth = float(weights[self.pricing.columns] @ self.pricing.limits)
        allowed, growth, states = _FIRST_GAP * worth / n**1.5, 2.0, 0
        window = self._window(weights, tracked, _WINDOW * allowed)
        best, enough = None, math.inf
        while True:
            self._give_up_if_hopeless()
            while window.width < allowed + 3 * window.goal.error:
                window = self._window(weights, tracked, _WINDOW * (allowed + window.goal.error))
            near, limits, goal, _ = window
            merged = merge(
                near.changes,
                limits,
                goal,
                allowed + goal.error,
                solve_limits.deadline,
                solve_limits.bytes,
            )
            self.nodes += merged.states
            if len(merged.finalists):
                finalists = [near.design(steps_to(merged, node)) for node in merged.finalists]
                found = min(finalists, key=self._rank)
                if self.problem.maximising or best is None or self._rank(found) < self._rank(best):
                    best, enough = found, goal.gap + merged.best - goal.step + goal.error
                    self.designs.append(found)
            if merged.outcome == DECLINED:
                raise Declined
            if merged.outcome != DONE:
                raise Stopped("timeout" if merged.outcome == TIMEOUT else "memory")
            if best is not None and enough <= allowed:
                return best
            rounding = Problem.error(MOST_UNITS, n) * (near.value + worth) + 2 * goal.error
            self.floor = max(self.floor, near.value - worth + allowed - rounding)
            if best is None and allowed >= 4 * (near.value + worth):
                raise Declined  # There may be no design, which prices cannot show.
            growth, states = _growth(growth, states, merged.states), merged.states
            allowed = min(growth * allowed + goal.error, enough + 2 * goal.error)
            if not allowed:
                raise Declined

    def _window(self, weights: Floats, tracked: Ints, width: float) -> _Window:
        problem = self.problem
        mixes = listed(problem, weights, width, self.solve_limits)
        assert mixes is not None  # Pricing has found one for each subsystem.
        if mixes.rows[:, -1].max() >= MOST_LOSS:
            raise Declined
        near = Neighbourhood(problem, mixes, tracked)
        slack = problem.limits - near.totals
        # Where the base is far over the budget, the changes to its loss cancel.
        slack[-1] += Problem.error(near.units, self.instance.n) * near.totals[-1]
        columns = np.flatnonzero(slack[tracked] < math.inf)
        limits = Limits(columns, slack[tracked[columns]], weights[tracked[columns]])
        size = near.undecided_value + float(limits.price @ abs(limits.slack)) + width
        error = Problem.error(near.units, near.undecided) * size
        column, gap = (
            int(np.searchsorted(tracked, problem.goal)),
            float(limits.price @ limits.slack),
        )
        step, tie = (0.0, error / 2) if problem.maximising else (1.0, 0.0)
        return _Window(near, limits, Goal(column, gap, step, error, tie), width)

    def _rank(self, counts: Ints) -> Any:
        """Sorts designs exactly, the best first."""
        if self.problem.maximising:
            return cmp_to_key(self._less_reliable)(counts)
        return self.instance.amounts["cost"].total(counts)

    def _less_reliable(self, first: Ints, second: Ints) -> int:
        return compare_reliability(self.instance, second, first)

    def _give_up_if_hopeless(self) -> None:
        self.solve_limits.check()
        problem, floor = self.problem, max(self.floor, self.pricing.bound)
        if floor > (problem.budget * (1 + 1e-9) if problem.maximising else problem.room[-1]):
            raise Infeasible

    def _broken_limits(self, counts: Ints) -> set[int]:
        pairs = enumerate(zip(self.problem.names, self.problem.room, strict=True))
        return {
            at for at, (name, room) in pairs if self.instance.amounts[name].total(counts) > room
        }

    def best(self, other: Ints | None = None) -> Ints | None:
        """The best of the designs at hand that is valid."""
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

    def bound(self) -> Number:
        floor = max(self.floor, self.pricing.bound)
        if self.problem.maximising:
            return min(1.0, math.nextafter(math.exp(-min(floor, MOST_LOSS)) * (1 + 2**-51), 2))
        return max(
            trivial_bound(self.instance), self.instance.amounts["cost"].value(math.ceil(floor))
        )
