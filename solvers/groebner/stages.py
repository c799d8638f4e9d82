"""The bounded walk across subsystems. Moves in different ones commute, so it takes them in turn.

A point at a stage has all earlier subsystems frozen. The linear relaxation of the later ones
bounds its cost to come, and a point that is dearer and less reliable than another is dropped.
Like `local`, this runs both compiled and exact.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvers.groebner import local
from solvers.groebner.local import BEYOND, Option, Problem, loss_of, must_stop
from solvers.groebner.pacing import COMPILED_STRIDE, new_timer, out_of_time, sort_in_time
from solvers.kernels.marks import helper

FOUND, NONE, STOPPED = range(3)
Slope = tuple[float, float, int]  # cost saved for each unit of loss, the loss, the subsystem


class Ending(NamedTuple):
    outcome: int
    counts: list[int]  # of the optimum, where one is found
    failure: Any  # its unreliability
    bound: Any  # on the cost
    nodes: int


def search(problem: Problem, most_cost: Any) -> Ending:
    """Look for a design at or under a threshold, which rises from the relaxation's bound."""
    n, stored = len(problem.required), [0 for _ in range(0)]
    root, cost, failure = _root(problem, most_cost * 0)
    if failure <= problem.allowed:
        return Ending(FOUND if cost <= most_cost else NONE, root, failure, cost, 0)
    horizons = [local.first_horizon(problem, i) for i in range(n)]
    fronts = [[(most_cost, 0.0, problem.one, BEYOND)] for _ in range(n)]
    stale, bound, step, nodes = list(range(n)), cost, most_cost * 0, 0
    relaxed = price = slack = dearest = 0.0
    while bound <= most_cost:
        for i in stale:
            fronts[i], expanded = local.walk(problem, i, horizons[i], stored)
            if expanded < 0 or must_stop(problem, len(stored), 1):
                return Ending(STOPPED, stored[:0], problem.one, bound, nodes)
            nodes += expanded
            if not len(fronts[i]):
                return Ending(NONE, stored[:0], problem.one, bound, nodes)
        if len(stale):
            relaxed, price, saving, dearest = _relaxation(fronts, problem.budget)
            if relaxed == math.inf:
                break
            slack = 2.0**-50 * (n + 1000) * (dearest + price * problem.budget)
            bound = max(bound, math.ceil(max(relaxed - slack, 0.0)))
            step = max(step, int(saving / 64))
        threshold = min(bound + step, most_cost)
        near, stale = _within(fronts, horizons, price, float(threshold) - relaxed + slack)
        if must_stop(problem, len(stored), math.inf):
            return Ending(STOPPED, stored[:0], problem.one, bound, nodes)
        if not len(stale):
            outcome, counts, failure, expanded = _walk(problem, near, threshold, slack, stored)
            nodes += expanded
            if outcome != NONE or (threshold > dearest + slack and not _open_ended(fronts)):
                return Ending(outcome, counts, failure, bound, nodes)
            bound, step = threshold + 1, 2 * step + 1
    return Ending(NONE, stored[:0], problem.one, bound, nodes)


@helper
def _root(problem: Problem, cost: Any) -> tuple[list[int], Any, Any]:
    """The relaxed optimum, with its cost and unreliability."""
    counts, failure = list(problem.root), problem.one * 0
    for j in range(len(counts)):
        cost += problem.cost[j] * counts[j]
    for i in range(len(problem.required)):
        if out_of_time(problem.timer, 1):
            return counts, cost, problem.one
        failure += local.failure_of(problem, i, counts, problem.offsets[i]) * (1 - failure)
    return counts, cost, failure


@helper
def _open_ended(fronts: list[list[Option]]) -> bool:
    for front in fronts:  # noqa: SIM110  numba has no generator expressions.
        if front[-1][3] == BEYOND:
            return True
    return False


@helper
def _slopes(fronts: list[list[Option]]) -> list[Slope]:
    """The steps of every front's convex hull from its reliable end, best saving first."""
    slopes, corners = [(0.0, 0.0, 0) for _ in range(0)], [0]
    for i in range(len(fronts)):
        front = fronts[i]
        corners.clear()
        corners.append(len(front) - 1)
        for index in range(len(front) - 2, -1, -1):
            while True:
                origin = front[corners[-1]]
                loss = max(front[index][1] - origin[1], 1e-200)
                rate = float(origin[0] - front[index][0]) / loss
                if len(corners) == 1 or rate < slopes[-1][0]:
                    break
                corners.pop()
                slopes.pop()
            corners.append(index)
            slopes.append((rate, loss, i))
    # Shaped as points are, since each further type that is sorted takes seconds to compile.
    ranked = [(0, -slopes[index][0], index, 0) for index in range(len(slopes))]
    sort_in_time(ranked, new_timer(math.inf, COMPILED_STRIDE))
    return [slopes[each[2]] for each in ranked]


@helper
def _relaxation(fronts: list[list[Option]], budget: float) -> tuple[float, float, float, float]:
    """The Lagrangian bound, its multiplier, the cost of the critical step, and the highest cost."""
    spare, dearest, price, saving = budget, 0.0, 0.0, 0.0
    for front in fronts:
        spare, dearest = spare - front[-1][1], dearest + float(front[-1][0])
    if spare < 0:
        return math.inf, 0.0, 0.0, dearest
    for rate, loss, _ in _slopes(fronts):
        spare -= loss
        if spare < 0:
            price, saving = rate, rate * loss
            break
    bound = -price * budget
    for front in fronts:
        bound += _least(front, price)
    return bound, price, saving, dearest


@helper
def _least(front: list[Option], price: float) -> float:
    least = math.inf
    for option in front:
        least = min(least, float(option[0]) + price * option[1])
    return least


@helper
def _within(
    fronts: list[list[Option]], horizons: list[Any], price: float, gap: float
) -> tuple[list[list[Option]], list[int]]:
    """The options of reduced cost up to the gap, and the subsystems whose horizon had to move."""
    near, stale = fronts[:0], [0 for _ in range(0)]
    for i in range(len(fronts)):
        most = _least(fronts[i], price) + max(gap, 0.0)
        near.append([each for each in fronts[i] if float(each[0]) + price * each[1] <= most])
        if near[i][-1][3] == BEYOND:
            horizons[i] = max(near[i][-1][0] + horizons[i] // 4, min(int(most), 2 * horizons[i]))
            stale.append(i)
    return near, stale


@helper
def _walk(
    problem: Problem, fronts: list[list[Option]], threshold: Any, slack: float, stored: list[int]
) -> tuple[int, list[int], Any, int]:
    """The cheapest design at or under the threshold, if any, and the points expanded."""
    n = len(fronts)
    order = [i for i in range(n) if len(fronts[i]) == 1]
    order += [i for i in range(n) if len(fronts[i]) > 1]
    cost_after, loss_after = np.zeros(n + 1), np.zeros(n + 1)
    for stage in range(n - 1, -1, -1):
        cost_after[stage] = cost_after[stage + 1] + float(fronts[order[stage]][-1][0])
        loss_after[stage] = loss_after[stage + 1] + fronts[order[stage]][-1][1]
    slopes = _slopes(fronts)
    points = [(threshold * 0, problem.one * 0, -1, 0)]  # with its parent, and its option's counts
    first = 0
    for stage in range(n):
        i, grown = order[stage], points[:0]
        for parent in range(first, len(points)):
            if must_stop(problem, len(stored) + 4 * len(points) + len(grown), len(fronts[i])):
                return STOPPED, stored[:0], problem.one, first
            cost, failure = points[parent][0], points[parent][1]
            for option in fronts[i]:
                grown.append(
                    (cost + option[0], failure + option[2] * (1 - failure), parent, option[3])
                )
        first = len(points)
        if len(fronts[i]) == 1:
            points.extend(grown)
        else:
            sort_in_time(grown, problem.timer)
            room = float(threshold) + slack - cost_after[stage + 1]
            spare = problem.budget - loss_after[stage + 1]
            _keep_promising(problem, grown, points, slopes, i, room, spare)
            if must_stop(problem, len(stored) + 4 * len(points), len(slopes)):
                return STOPPED, stored[:0], problem.one, first
    for index in range(first, len(points)):
        cost, failure = points[index][0], points[index][1]
        if failure <= problem.allowed and cost <= threshold:
            return FOUND, _counts(problem, points, index, order, stored), failure, first
    return NONE, stored[:0], problem.one, first


@helper
def _keep_promising(
    problem: Problem,
    grown: list[local.Point],
    points: list[local.Point],
    slopes: list[Slope],
    i: int,
    room: float,
    spare: float,
) -> None:
    """Append the undominated points whose bound is within the threshold.

    They come by falling loss, so the later subsystems' relaxation only ever gains steps.
    """
    least, taken, spent, saved, timer = problem.one, 0, 0.0, 0.0, problem.timer
    for point in grown:
        if out_of_time(timer, 1):
            break
        if point[1] >= least or point[1] > problem.allowed:
            continue
        least, left = point[1], spare - loss_of(point[1])
        while taken < len(slopes) and (slopes[taken][2] <= i or spent + slopes[taken][1] <= left):
            if slopes[taken][2] > i:
                spent, saved = spent + slopes[taken][1], saved + slopes[taken][0] * slopes[taken][1]
            taken += 1
        partly = slopes[taken][0] * (left - spent) if taken < len(slopes) else 0.0
        if left >= 0 and float(point[0]) - saved - max(partly, 0.0) <= room:
            points.append(point)


@helper
def _counts(
    problem: Problem, points: list[local.Point], index: int, order: list[int], stored: list[int]
) -> list[int]:
    counts = [0] * len(problem.root)
    for i in order[::-1]:
        start, at = problem.offsets[i], points[index][3]
        for j in range(start, problem.offsets[i + 1]):
            counts[j] = stored[at + j - start]
        index = points[index][2]
    return counts
