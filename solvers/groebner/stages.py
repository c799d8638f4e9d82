"""The bounded walk across subsystems: the cheapest design from the fronts that `local` lists.

Moves in different subsystems commute, so the walk takes one subsystem at each stage. A point at a
stage fixes the mixes of all earlier ones. It is dropped if another point dominates it, or if its
cost plus the linear relaxation of the later subsystems passes a threshold. Neither rule loses the
cheapest design under the threshold, so the first design found is optimal.

Like `local`, this runs both compiled and exact. Bounds are floats either way.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvers.groebner import local
from solvers.groebner.local import OPTIMISTIC_MIX, FrontMix, WalkProblem, loss_of, must_stop
from solvers.groebner.pacing import COMPILED_STRIDE, new_timer, out_of_time, sort_in_time
from solvers.kernels.marks import helper

FOUND, NO_DESIGN, STOPPED = range(3)
Slope = tuple[float, float, int]  # cost saved for each unit of loss, the loss, the subsystem

_ROUNDING, _ROUNDING_TERMS = 2.0**-50, 1000
"""A bound's rounding error is taken as `_ROUNDING` of its largest sum, for each subsystem and for
`_ROUNDING_TERMS` further terms. Larger values only prune less."""
_FIRST_STEP_DIVISOR = 64
"""The first threshold is above the bound by the critical step's cost over this. A lower threshold
makes a pass cheaper, but needs more passes."""
_LEAST_LOSS_STEP = 1e-200  # keeps a slope finite between two losses that are equal in floats


class WalkResult(NamedTuple):
    outcome: int  # FOUND, NO_DESIGN or STOPPED
    counts: list[int]  # of the optimum, where one is found
    failure: Any  # its unreliability
    lower_bound: Any  # on the cost
    nodes: int


def search(problem: WalkProblem, most_cost: Any) -> WalkResult:
    """Find the cheapest design of cost up to `most_cost`, in passes with a rising threshold.

    Invariant: no design costs less than `lower_bound`. The Lagrangian bound of the fronts raises
    it, and so does each pass that finds nothing. A pass runs only once no optimistic mix is within
    the gap threshold, so it joins real mixes alone. Until then, the subsystems in `to_walk` are
    walked again to a farther horizon.
    """
    n, stored = len(problem.required), [0 for _ in range(0)]
    root, cost, failure = _root(problem, most_cost * 0)
    if failure <= problem.max_failure:
        return WalkResult(FOUND if cost <= most_cost else NO_DESIGN, root, failure, cost, 0)
    horizons = [local.first_horizon(problem, i) for i in range(n)]
    fronts = [[(most_cost, 0.0, problem.one, OPTIMISTIC_MIX)] for _ in range(n)]
    to_walk, lower_bound, step, nodes = list(range(n)), cost, most_cost * 0, 0
    lagrangian = price = rounding = dearest = 0.0
    while lower_bound <= most_cost:
        for i in to_walk:
            fronts[i], expanded = local.walk(problem, i, horizons[i], stored)
            if expanded < 0 or must_stop(problem, len(stored), 1):
                return WalkResult(STOPPED, stored[:0], problem.one, lower_bound, nodes)
            nodes += expanded
            if not len(fronts[i]):
                return WalkResult(NO_DESIGN, stored[:0], problem.one, lower_bound, nodes)
        if len(to_walk):
            lagrangian, price, saving, dearest = _relaxation(fronts, problem.budget)
            if lagrangian == math.inf:
                break
            rounding = _ROUNDING * (n + _ROUNDING_TERMS) * (dearest + price * problem.budget)
            lower_bound = max(lower_bound, math.ceil(max(lagrangian - rounding, 0.0)))
            step = max(step, int(saving / _FIRST_STEP_DIVISOR))
        threshold = min(lower_bound + step, most_cost)
        gap_threshold = float(threshold) - lagrangian + rounding
        kept, to_walk = _within_gap(fronts, horizons, price, gap_threshold)
        if must_stop(problem, len(stored), math.inf):
            return WalkResult(STOPPED, stored[:0], problem.one, lower_bound, nodes)
        if not len(to_walk):
            outcome, counts, failure, expanded = _join_stages(
                problem, kept, threshold, rounding, stored
            )
            nodes += expanded
            # A threshold above every design, with no mix past a horizon, cannot usefully rise.
            if outcome != NO_DESIGN or (
                threshold > dearest + rounding and not _has_optimistic_mix(fronts)
            ):
                return WalkResult(outcome, counts, failure, lower_bound, nodes)
            lower_bound, step = threshold + 1, 2 * step + 1
    return WalkResult(NO_DESIGN, stored[:0], problem.one, lower_bound, nodes)


@helper
def _root(problem: WalkProblem, cost: Any) -> tuple[list[int], Any, Any]:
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
def _has_optimistic_mix(fronts: list[list[FrontMix]]) -> bool:
    for front in fronts:  # noqa: SIM110  numba has no generator expressions.
        if front[-1][3] == OPTIMISTIC_MIX:
            return True
    return False


@helper
def _slopes(fronts: list[list[FrontMix]]) -> list[Slope]:
    """The steps of every front's convex hull from its reliable end, best saving first."""
    slopes, corners = [(0.0, 0.0, 0) for _ in range(0)], [0]
    for i in range(len(fronts)):
        front = fronts[i]
        corners.clear()
        corners.append(len(front) - 1)
        for index in range(len(front) - 2, -1, -1):
            while True:
                origin = front[corners[-1]]
                loss = max(front[index][1] - origin[1], _LEAST_LOSS_STEP)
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
def _relaxation(fronts: list[list[FrontMix]], budget: float) -> tuple[float, float, float, float]:
    """The Lagrangian bound, its price, the cost of the critical step, and the highest cost.

    From the most reliable mixes, take the hulls' steps until the loss budget runs out. The step
    that does not fit is critical, and its slope is the best price. The bound is computed afresh
    from that price, and so holds even if rounding chose a poor one. It is infinite if no design
    fits.
    """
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
    lower_bound = -price * budget
    for front in fronts:
        lower_bound += _least_priced_cost(front, price)
    return lower_bound, price, saving, dearest


@helper
def _least_priced_cost(front: list[FrontMix], price: float) -> float:
    least = math.inf
    for cost, loss, _, _ in front:
        least = min(least, float(cost) + price * loss)
    return least


@helper
def _within_gap(
    fronts: list[list[FrontMix]], horizons: list[Any], price: float, gap_threshold: float
) -> tuple[list[list[FrontMix]], list[int]]:
    """The mixes of reduced cost up to `gap_threshold`, and the subsystems to walk again.

    Those are the subsystems whose optimistic mix is kept. Their `horizons` are raised in place.
    """
    kept, to_walk = fronts[:0], [0 for _ in range(0)]
    for i in range(len(fronts)):
        most = _least_priced_cost(fronts[i], price) + max(gap_threshold, 0.0)
        kept.append([each for each in fronts[i] if float(each[0]) + price * each[1] <= most])
        if kept[i][-1][3] == OPTIMISTIC_MIX:
            horizons[i] = max(kept[i][-1][0] + horizons[i] // 4, min(int(most), 2 * horizons[i]))
            to_walk.append(i)
    return kept, to_walk


@helper
def _join_stages(
    problem: WalkProblem,
    fronts: list[list[FrontMix]],
    threshold: Any,
    rounding: float,
    stored: list[int],
) -> tuple[int, list[int], Any, int]:
    """One pass: the outcome, the counts and unreliability of its design, and the points expanded.

    `points` holds all stages end to end, and the latest one starts at `first`. `cost_after[s]` and
    `loss_after[s]` sum the most reliable mixes from stage s on. Subsystems with one mix go first,
    since they need no sorting or bound.

    Invariant: if a design is within the threshold, a point of the latest stage leads to one that
    is no dearer. A stage is sorted by cost, so the first reliable point at the end is the cheapest.
    """
    n = len(fronts)
    order = [i for i in range(n) if len(fronts[i]) == 1]
    order += [i for i in range(n) if len(fronts[i]) > 1]
    cost_after, loss_after = np.zeros(n + 1), np.zeros(n + 1)
    for stage in range(n - 1, -1, -1):
        cost_after[stage] = cost_after[stage + 1] + float(fronts[order[stage]][-1][0])
        loss_after[stage] = loss_after[stage + 1] + fronts[order[stage]][-1][1]
    slopes = _slopes(fronts)
    points = [(threshold * 0, problem.one * 0, -1, 0)]  # with its parent, and its mix in `stored`
    first = 0
    for stage in range(n):
        i, children = order[stage], points[:0]
        for parent in range(first, len(points)):
            if must_stop(problem, len(stored) + 4 * len(points) + len(children), len(fronts[i])):
                return STOPPED, stored[:0], problem.one, first
            cost, failure = points[parent][0], points[parent][1]
            for mix_cost, _, mix_failure, at in fronts[i]:
                joined_failure = failure + mix_failure * (1 - failure)
                children.append((cost + mix_cost, joined_failure, parent, at))
        first = len(points)
        if len(fronts[i]) == 1:
            points.extend(children)
        else:
            sort_in_time(children, problem.timer)
            room = float(threshold) + rounding - cost_after[stage + 1]
            spare = problem.budget - loss_after[stage + 1]
            _keep_within_threshold(problem, children, points, slopes, i, room, spare)
            if must_stop(problem, len(stored) + 4 * len(points), len(slopes)):
                return STOPPED, stored[:0], problem.one, first
    for index in range(first, len(points)):
        cost, failure = points[index][0], points[index][1]
        if failure <= problem.max_failure and cost <= threshold:
            return FOUND, _counts(problem, points, index, order, stored), failure, first
    return NO_DESIGN, stored[:0], problem.one, first


@helper
def _keep_within_threshold(
    problem: WalkProblem,
    children: list[local.WalkPoint],
    points: list[local.WalkPoint],
    slopes: list[Slope],
    i: int,
    room: float,
    spare: float,
) -> None:
    """Append to `points` the undominated children whose lower bound is within the threshold.

    Suppose that all subsystems after i take their most reliable mixes. Then `room` is the cost and
    `spare` the loss left for a child. The linear relaxation spends the child's unused loss on
    `slopes`, best first and the last in part, which saves at least as much as whole mixes could.

    Undominated children come by falling loss, so the relaxation only ever gains steps.
    """
    least, taken, spent, saved, timer = problem.one, 0, 0.0, 0.0, problem.timer
    for point in children:
        if out_of_time(timer, 1):
            break
        cost, failure = point[0], point[1]
        if failure >= least or failure > problem.max_failure:
            continue
        least, left = failure, spare - loss_of(failure)
        while taken < len(slopes):
            rate, loss, subsystem = slopes[taken]
            if subsystem > i:  # Earlier subsystems are fixed, so their steps are passed over.
                if spent + loss > left:
                    break
                spent, saved = spent + loss, saved + rate * loss
            taken += 1
        partly = slopes[taken][0] * (left - spent) if taken < len(slopes) else 0.0
        if left >= 0 and float(cost) - saved - max(partly, 0.0) <= room:
            points.append(point)


@helper
def _counts(
    problem: WalkProblem,
    points: list[local.WalkPoint],
    index: int,
    order: list[int],
    stored: list[int],
) -> list[int]:
    """The design of `points[index]`, read back through its parents."""
    counts = [0] * len(problem.root)
    for i in order[::-1]:
        start, at = problem.offsets[i], points[index][3]
        for j in range(start, problem.offsets[i + 1]):
            counts[j] = stored[at + j - start]
        index = points[index][2]
    return counts
