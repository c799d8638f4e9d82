"""The bounded walk inside one subsystem: list its front, by moves of the test set.

The walk stops at a horizon in cost. No move lowers the cost, so no mix past the horizon is cheaper
than the cheapest step across it. One optimistic mix, which has that cost and cannot fail, stands
for them all. Any bound from the front therefore holds for the whole subsystem.

This code runs compiled on floats, and interpreted on exact decimals and integers of any length. So
`x * 0` is a zero of x's type, and `items[:0]` or a comprehension over `range(0)` is an empty list
whose type numba can infer. The counts of all mixes lie end to end in one list, `stored`.
"""

import math
from typing import Any, NamedTuple

from instances import UNBOUNDED
from solvers.groebner.pacing import out_of_time, sort_in_time
from solvers.kernels.marks import helper, leaf

WalkPoint = tuple[Any, Any, int, int]
"""Cost, chance of failure, a third number, and where its mix starts in `stored`.

The third is the number of units here, and the parent's index in `stages`. The cheapest sorts first.
"""
_COST, _FAILURE, _UNITS, _START = range(4)  # the fields of a WalkPoint
FrontMix = tuple[Any, float, Any, int]
"""Cost, loss, chance of failure, and where its counts start in `stored`."""

OPTIMISTIC_MIX = -1
"""In place of an index into `stored`: the mix that stands for all those past the horizon."""
_LOG_GUARD = 1e-300  # keeps logarithms finite
_GUESS_UNITS, _GUESS_FACTOR = 1e3, 64.0
"""Caps on the first horizon, in units and in multiples of the root's cost, to keep it cheap."""


class WalkProblem(NamedTuple):
    """An instance for the bounded walk. Sequences are arrays when compiled, and lists when exact.

    `offsets`, `required` and `max_units` go by subsystem. `cost` to `root` go by type, in cost
    order.
    """

    offsets: Any
    required: Any
    max_units: Any
    cost: Any
    works: Any
    fails: Any
    lower: Any
    upper: Any
    root: Any  # the counts of the relaxed optimum
    one: Any  # 1, as a float or a decimal
    max_failure: Any  # the most unreliability, widened by the error bound when in floats
    budget: float  # the same as a loss, widened in any case
    timer: Any  # Once it has run out, chances and fronts may be wrong, and must not be used.
    most_stored: int  # the memory limit, as a count of numbers


@helper
def loss_of(failure: Any) -> float:
    return -math.log1p(-float(failure)) if failure < 0.5 else -math.log(float(1 - failure))


@helper
def failure_of(problem: WalkProblem, i: int, stored: list[int], at: int) -> Any:
    """The chance that too few of the units counted at `stored[at:]` work, or 1 if stopped."""
    start, end, required = problem.offsets[i], problem.offsets[i + 1], problem.required[i]
    failure, timer, fails = problem.one, problem.timer, problem.fails
    if required == 1:
        for j in range(start, end):
            for _ in range(stored[at + j - start]):
                if out_of_time(timer, 1):
                    return problem.one
                failure = failure * fails[j]
        return failure
    exactly = [failure * 0 for _ in range(required)]  # the chance that exactly t units work
    exactly[0] = failure
    for j in range(start, end):
        for _ in range(stored[at + j - start]):
            if out_of_time(timer, required):
                return problem.one
            for t in range(required - 1, 0, -1):
                exactly[t] = exactly[t] * problem.fails[j] + exactly[t - 1] * problem.works[j]
            exactly[0] = exactly[0] * problem.fails[j]
    failure = failure * 0
    for chance in exactly:
        failure = failure + chance
    return failure


@helper
def first_horizon(problem: WalkProblem, i: int) -> Any:
    """A guess at the cost of the dearest mix that will matter. A poor guess costs time only.

    The guess is the cheapest mix of one type that keeps an equal share of the loss budget.
    """
    start, end = problem.offsets[i], problem.offsets[i + 1]
    strength = -math.log(min(0.5, problem.budget / len(problem.required)) + _LOG_GUARD)
    root = problem.cost[start] * 0
    enough = math.inf
    for j in range(start, end):
        root += problem.cost[j] * problem.root[j]
        if problem.upper[j] > problem.lower[j] and float(problem.fails[j]) < 1:
            units = math.ceil(
                min(strength / -math.log(float(problem.fails[j]) + _LOG_GUARD), _GUESS_UNITS)
            )
            enough = min(enough, float(problem.cost[j]) * (units + problem.required[i] - 1))
    cheapest = problem.cost[end - 1]
    return (
        max(root + cheapest, int(min(enough, _GUESS_FACTOR * (root + 1), 2.0**61))) + cheapest // 3
    )


@helper
def walk(
    problem: WalkProblem, i: int, horizon: Any, stored: list[int]
) -> tuple[list[FrontMix], int]:
    """Subsystem i's front up to `horizon`, and the points expanded, or -1 if stopped.

    Types are gained in order, dearest first. A unit is gained by replacing one of the relaxed
    optimum's while any is left, and after that by adding it. That is one path to every mix.

    Invariant: after type q, `points` holds or dominates every mix within the horizon that gains
    only types up to q. `past_horizon` is the least cost of a step across the horizon, or -1.
    """
    start, end = problem.offsets[i], problem.offsets[i + 1]
    at, cost, units = len(stored), horizon * 0, 0
    for j in range(start, end):
        stored.append(problem.root[j])
        cost, units = cost + problem.cost[j] * problem.root[j], units + problem.root[j]
    points = [(cost, failure_of(problem, i, stored, at), units, at)]
    past_horizon, expanded = horizon * 0 - 1, 1
    for q in range(start, end):
        for index in range(len(points)):
            point = points[index]
            while point[_FAILURE] > 0 and stored[point[_START] + q - start] < problem.upper[q]:
                p = q + 1  # the type to give up; `end` if the move only adds a unit
                while p < end and stored[point[_START] + p - start] == problem.lower[p]:
                    p += 1
                if p == end and point[_UNITS] == problem.max_units[i]:
                    break
                cost = point[_COST] + problem.cost[q] - (problem.cost[p] if p < end else 0)
                if cost > horizon:
                    past_horizon = cost if past_horizon < 0 else min(past_horizon, cost)
                    break
                point = _moved(problem, i, stored, point, q, p, cost)
                points.append(point)
                expanded += 1
                if must_stop(problem, len(stored), end - start):
                    return _front(problem, points[:0], past_horizon), -1
        sort_in_time(points, problem.timer)
        if out_of_time(problem.timer, len(points)):
            return _front(problem, points[:0], past_horizon), -1
        if problem.required[i] == 1:
            points = _undominated(points, at, problem.max_units[i] < UNBOUNDED)
    return _front(problem, points, past_horizon), expanded


@leaf
def must_stop(problem: WalkProblem, stored: int, work: float) -> bool:
    """Count some work, and tell whether the memory or the time is used up."""
    return stored > problem.most_stored or out_of_time(problem.timer, work)


@helper
def _moved(
    problem: WalkProblem, i: int, stored: list[int], point: WalkPoint, q: int, p: int, cost: Any
) -> WalkPoint:
    """The point after gaining type q, for type p if that is one of the subsystem's."""
    start, end, at = problem.offsets[i], problem.offsets[i + 1], len(stored)
    for j in range(start, end):
        stored.append(stored[point[_START] + j - start] + (j == q) - (j == p))
    if p == end and problem.required[i] == 1:
        return cost, point[_FAILURE] * problem.fails[q], point[_UNITS] + 1, at
    return cost, failure_of(problem, i, stored, at), point[_UNITS] + (p == end), at


@helper
def _undominated(points: list[WalkPoint], root: int, units_capped: bool) -> list[WalkPoint]:
    """Drop from sorted points those that the last one kept dominates.

    All but the root have the same moves ahead, so the dearer and less reliable can go. Under a
    `max_units`, a point with fewer units has more moves ahead, and so stays.
    """
    kept, last_kept = points[:0], -1
    for point in points:
        if point[_START] != root:
            if (
                last_kept >= 0
                and kept[last_kept][_FAILURE] <= point[_FAILURE]
                and (not units_capped or kept[last_kept][_UNITS] <= point[_UNITS])
            ):
                continue
            last_kept = len(kept)
        kept.append(point)
    return kept


@helper
def _front(problem: WalkProblem, points: list[WalkPoint], past_horizon: Any) -> list[FrontMix]:
    """The undominated mixes that keep the target, cheapest first; then any optimistic mix."""
    zero = problem.one * 0
    front = [(past_horizon, 0.0, zero, OPTIMISTIC_MIX) for _ in range(0)]
    for cost, failure, _, at in points:
        if out_of_time(problem.timer, 1):
            break
        if failure <= problem.max_failure and (not len(front) or failure < front[-1][2]):
            front.append((cost, loss_of(failure), failure, at))
    if past_horizon >= 0 and (not len(front) or front[-1][2] > 0):
        front.append((past_horizon, 0.0, zero, OPTIMISTIC_MIX))
    return front
