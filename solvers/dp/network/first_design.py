"""A good design of a network, which proves nothing. It starts the search, and serves a stopped one.

The system's chance of failure is linear in each level's, with Birnbaum's importance as the slope.
So two passes over the diagram give the effect of every change of one mix. A design is *grown* by
the changes that gain the most for their size, and, once it meets a target, *trimmed* by those that
save the most for their harm. It is then improved: change a few mixes at random, repair the rest in
the same way, and keep the result if it is no worse.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.evaluation.exact import compare_reliability, flatten, meets_target
from instances.evaluation.logspace import TINY
from instances.model.decimals import EXACT, ONE, ZERO, Floats, Ints
from solvers.common.diagrams import FAILS, ROOT, Block
from solvers.common.stopping import SolveLimits
from solvers.dp.network.chain import Chain, error_of
from solvers.dp.network.fronts import DesignFront
from solvers.dp.network.kernels import DiagramArrays
from solvers.kernels.clock import clock
from solvers.kernels.marks import inlined, kernel, leaf
from solvers.protocol import Result

_TRIES_A_LEVEL = 10  # of the improvement
_MOST_WORK = 2e7  # tries times the size of the diagram; each try takes some ten passes over it
_MOST_GROWING = 3e7  # levels times that size. Past it, growing takes longer than most searches.
_MOST_CHANGED = 3  # levels in one try
_STEPS_A_LEVEL = 20  # of one repair, lest rounding make it go in circles
_STEPS_A_LOOK = 32  # at the clock
_SMALLEST = 1e-12  # stands for a size or harm of 0, so that a free gain comes first


class Aim(NamedTuple):
    """What a design is grown for. `uses` has the shape (mixes, resources)."""

    uses: Floats
    limits: Floats
    weights: Floats  # of the resources, in the size of a change
    most_failure: float  # that meets the target; −1 when maximising, so that growing never ends
    deadline: float


class FirstDesign(NamedTuple):
    """A design that keeps the limits and meets the target, exactly."""

    counts: Ints
    cost: int  # its use of the first resource, in whole units
    failure: float  # with its optimistic mixes at their bounds


def first_design(
    instance: Instance,
    diagram: Block,
    fronts: Sequence[DesignFront],
    limits: np.ndarray,
    improve: bool,
    solve_limits: SolveLimits,
) -> FirstDesign | None:
    """A design from the subsystems' fronts, for the whole system's diagram, if one is found."""
    chain = Chain(diagram, [fronts[i] for i in diagram.order], error_of(instance, diagram))
    if instance.n * (len(chain.tree.high) + len(chain.uses)) > _MOST_GROWING:
        return None
    most_failure = None
    if instance.objective == "min-cost":
        most_failure = float(EXACT.subtract(ONE, instance.target or ZERO))
    design = _grown(chain, limits.astype(np.float64), most_failure, improve, solve_limits)
    if design is None:
        return None
    uses, counts = chain.uses[design].sum(axis=0), chain.counts(design, range(instance.n))
    if (uses > limits).any() or not meets_target(instance, counts):
        return None
    return FirstDesign(counts, int(uses[0]), float(chain.failure(design).chance))


def no_worse_than(first: FirstDesign | None, instance: Instance, result: Result) -> Result:
    """The result, with the first design if the search was stopped before it had a better one."""
    if first is None or result.status not in ("timeout", "memory"):
        return result
    if result.allocation is not None:
        own, costs = flatten(instance, result.allocation), instance.amounts["cost"]
        if instance.objective == "min-cost":
            if costs.total(own) <= costs.total(first.counts):
                return result
        elif compare_reliability(instance, own, first.counts) >= 0:
            return result
    return replace(result, allocation=first.counts)


def _grown(
    chain: Chain,
    limits: Floats,
    most_failure: float | None,
    improve: bool,
    solve_limits: SolveLimits,
) -> Ints | None:
    """The cheapest design found that fails so seldom or, with None, the most reliable."""
    tree, uses = chain.tree, chain.uses.astype(np.float64)
    least = np.minimum.reduceat(uses, tree.first_mix[:-1]).sum(axis=0)
    weights = 1 / np.maximum(limits, 1)
    if most_failure is not None:
        weights[0] = 1 / max(least[0], 1)
    aim = Aim(
        uses, limits, weights, -1.0 if most_failure is None else most_failure, solve_limits.deadline
    )
    sizes = np.split(uses @ weights, tree.first_mix[1:-1])
    best = tree.first_mix[:-1] + np.array([each.argmin() for each in sizes])
    levels, random = len(best), np.random.default_rng(0)
    best_value = _repair(tree, aim, best, np.zeros(levels, bool))
    tries = min(_TRIES_A_LEVEL * levels, int(_MOST_WORK / (len(tree.high) + len(uses))))
    for _ in range(tries if improve else 0):
        if solve_limits.expired():
            break
        design, held = best.copy(), np.zeros(levels, bool)
        changed = random.integers(levels, size=random.integers(1, _MOST_CHANGED + 1))
        design[changed] = random.integers(tree.first_mix[changed], tree.first_mix[changed + 1])
        held[changed] = True
        _repair(tree, aim, design, held)
        held[changed] = False
        if (value := _repair(tree, aim, design, held)) <= best_value:
            best, best_value = design, value
    return best if best_value < math.inf else None


@kernel
def _repair(tree: DiagramArrays, aim: Aim, design: Ints, held: np.ndarray) -> float:
    """Change the levels that are not `held` until nothing helps: first to get within the limits,
    then to grow, then to trim. Gives the cost or the failure, or infinity if it is not feasible.
    """
    below, reach = np.empty(tree.first_node[-1]), np.empty(tree.first_node[-1])
    importance, used = np.empty(len(design)), np.empty(len(aim.limits))
    value = math.inf
    for step in range(_STEPS_A_LEVEL * len(design)):
        if step % _STEPS_A_LOOK == _STEPS_A_LOOK - 1 and clock() > aim.deadline:
            break
        failure = _importances(tree, design, below, reach, importance) + TINY
        excess = 0.0
        for column in range(len(used)):
            used[column] = 0.0
            for mix in design:
                used[column] += aim.uses[mix, column]
            excess += aim.weights[column] * max(used[column] - aim.limits[column], 0.0)
        best, best_level, best_mix = 0.0, -1, -1
        for level in range(len(design)):
            now = design[level]
            for mix in range(
                tree.first_mix[level], 0 if held[level] else tree.first_mix[level + 1]
            ):
                after = failure + importance[level] * (tree.fails[mix] - tree.fails[now])
                merit = _merit(aim, used, excess, now, mix, failure, max(after, TINY))
                if merit > best:
                    best, best_level, best_mix = merit, level, mix
        if best_level < 0:
            if not excess and aim.most_failure < 0:
                value = failure
            elif not excess and failure <= aim.most_failure:
                value = used[0]
            break
        design[best_level] = best_mix
    return value


@inlined
def _merit(
    aim: Aim, used: Floats, excess: float, now: int, mix: int, failure: float, after: float
) -> float:
    """Above 0 if the change of one mix helps, and the higher the better."""
    size = excess_after = 0.0
    for column in range(len(used)):
        change = aim.uses[mix, column] - aim.uses[now, column]
        size += aim.weights[column] * change
        excess_after += aim.weights[column] * max(used[column] + change - aim.limits[column], 0.0)
    if excess:
        return (excess - excess_after) / max(math.log(after / failure), _SMALLEST)
    if excess_after:
        return 0.0
    if failure > aim.most_failure:
        if after >= failure:
            return 0.0
        return math.log(failure / max(after, aim.most_failure)) / max(size, _SMALLEST)
    saving = aim.uses[now, 0] - aim.uses[mix, 0]
    return saving / max(after / failure - 1, _SMALLEST) if after <= aim.most_failure else 0.0


@leaf
def _importances(
    tree: DiagramArrays, design: Ints, below: Floats, reach: Floats, importance: Floats
) -> float:
    """Set each level's importance, and give the system's chance of failure."""
    for node in range(len(below)):
        below[node] = reach[node] = 0.0
    below[len(below) - ROOT + FAILS] = reach[ROOT] = 1.0
    for level in range(len(design) - 1, -1, -1):
        works, fails = tree.works[design[level]], tree.fails[design[level]]
        for node in range(tree.first_node[level], tree.first_node[level + 1]):
            below[node] = works * below[tree.high[node]] + fails * below[tree.low[node]]
    for level in range(len(design)):
        importance[level] = 0.0
        for node in range(tree.first_node[level], tree.first_node[level + 1]):
            high, low = tree.high[node], tree.low[node]
            importance[level] += reach[node] * (below[low] - below[high])
            reach[high] += reach[node] * tree.works[design[level]]
            reach[low] += reach[node] * tree.fails[design[level]]
    return below[ROOT]
