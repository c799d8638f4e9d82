"""The bounded walk inside one subsystem: from its relaxed optimum, by moves of the test set.

This code runs compiled on floats, and interpreted on exact decimals and integers of any length.
"""

import math
from typing import Any, NamedTuple

from instances import UNBOUNDED
from solvers.groebner.pacing import out_of_time, sort_in_time
from solvers.kernels.marks import helper, leaf

Point = tuple[Any, Any, int, int]
"""Cost, chance of failure, and two numbers for its owner's use. The cheapest sorts first."""
Option = tuple[Any, float, Any, int]
"""Cost, loss, chance of failure, and where its counts are stored."""

BEYOND = -1
"""Stored nowhere: this option stands for every mix past the horizon, and cannot fail."""


class Problem(NamedTuple):
    """Sequences in cost order: arrays when compiled, lists when exact."""

    offsets: Any
    required: Any
    max_units: Any
    cost: Any
    works: Any
    fails: Any
    lower: Any
    upper: Any
    root: Any
    one: Any
    allowed: Any  # the most unreliability, widened by the error bound when in floats
    budget: float  # the same as a loss, widened in any case
    timer: Any  # Once it has run out, chances and fronts may be wrong, and must not be used.
    most_stored: int


@helper
def loss_of(failure: Any) -> float:
    return -math.log1p(-float(failure)) if failure < 0.5 else -math.log(float(1 - failure))


@helper
def failure_of(problem: Problem, i: int, stored: list[int], at: int) -> Any:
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
    exactly = [failure * (t == 0) for t in range(required)]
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
def first_horizon(problem: Problem, i: int) -> Any:
    """A guess at the dearest mix that will matter. A poor one costs time only."""
    start, end = problem.offsets[i], problem.offsets[i + 1]
    strength = -math.log(min(0.5, problem.budget / len(problem.required)) + 1e-300)
    root = problem.cost[start] * 0
    enough = math.inf
    for j in range(start, end):
        root += problem.cost[j] * problem.root[j]
        if problem.upper[j] > problem.lower[j] and float(problem.fails[j]) < 1:
            units = math.ceil(min(strength / -math.log(float(problem.fails[j]) + 1e-300), 1e3))
            enough = min(enough, float(problem.cost[j]) * (units + problem.required[i] - 1))
    cheapest = problem.cost[end - 1]
    return max(root + cheapest, int(min(enough, 64.0 * (root + 1), 2.0**61))) + cheapest // 3


@helper
def walk(problem: Problem, i: int, horizon: Any, stored: list[int]) -> tuple[list[Option], int]:
    """Subsystem i's undominated mixes up to a cost, and the points expanded, or -1 if stopped.

    Types are gained in order, dearest first. A unit is gained by replacing one of the relaxed
    optimum's while any is left, and after that by adding it. That is one path to every mix.
    """
    start, end = problem.offsets[i], problem.offsets[i + 1]
    at, cost, units = len(stored), horizon * 0, 0
    for j in range(start, end):
        stored.append(problem.root[j])
        cost, units = cost + problem.cost[j] * problem.root[j], units + problem.root[j]
    points = [(cost, failure_of(problem, i, stored, at), units, at)]
    beyond, expanded = horizon * 0 - 1, 1
    for q in range(start, end):
        for index in range(len(points)):
            point = points[index]
            while point[1] > 0 and stored[point[3] + q - start] < problem.upper[q]:
                p = q + 1
                while p < end and stored[point[3] + p - start] == problem.lower[p]:
                    p += 1
                if p == end and point[2] == problem.max_units[i]:
                    break
                cost = point[0] + problem.cost[q] - (problem.cost[p] if p < end else 0)
                if cost > horizon:
                    beyond = cost if beyond < 0 else min(beyond, cost)
                    break
                point = _moved(problem, i, stored, point, q, p, cost)
                points.append(point)
                expanded += 1
                if must_stop(problem, len(stored), end - start):
                    return _options(problem, points[:0], beyond), -1
        sort_in_time(points, problem.timer)
        if out_of_time(problem.timer, len(points)):
            return _options(problem, points[:0], beyond), -1
        if problem.required[i] == 1:
            points = _undominated(points, at, problem.max_units[i] < UNBOUNDED)
    return _options(problem, points, beyond), expanded


@leaf
def must_stop(problem: Problem, stored: int, work: float) -> bool:
    return stored > problem.most_stored or out_of_time(problem.timer, work)


@helper
def _moved(
    problem: Problem, i: int, stored: list[int], point: Point, q: int, p: int, cost: Any
) -> Point:
    """The point after gaining type q, for type p if that is one of the subsystem's."""
    start, end, at = problem.offsets[i], problem.offsets[i + 1], len(stored)
    for j in range(start, end):
        stored.append(stored[point[3] + j - start] + (j == q) - (j == p))
    if p == end and problem.required[i] == 1:
        return cost, point[1] * problem.fails[q], point[2] + 1, at
    return cost, failure_of(problem, i, stored, at), point[2] + (p == end), at


@helper
def _undominated(points: list[Point], root: int, counted: bool) -> list[Point]:
    """All but the root have the same moves ahead, so the dearer and less reliable can go."""
    kept, best = points[:0], -1
    for point in points:
        if point[3] != root:
            if (
                best >= 0
                and kept[best][1] <= point[1]
                and (not counted or kept[best][2] <= point[2])
            ):
                continue
            best = len(kept)
        kept.append(point)
    return kept


@helper
def _options(problem: Problem, points: list[Point], beyond: Any) -> list[Option]:
    zero = problem.one * 0
    options = [(beyond, 0.0, zero, BEYOND) for _ in range(0)]
    for cost, failure, _, at in points:
        if out_of_time(problem.timer, 1):
            break
        if failure <= problem.allowed and (not len(options) or failure < options[-1][2]):
            options.append((cost, loss_of(failure), failure, at))
    if beyond >= 0 and (not len(options) or options[-1][2] > 0):
        options.append((beyond, 0.0, zero, BEYOND))
    return options
