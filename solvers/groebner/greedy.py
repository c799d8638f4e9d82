"""Algorithm 1: the greedy design, which is the walk-back's first incumbent.

Start with the most reliable design. Take the types from the worst value for money to the best, and
remove units of each while the target holds. A unit goes only if the target surely still holds, so
the design is reliable at every step. If the start misses the target, every design does.
"""

from bisect import bisect_left
from functools import partial

import numpy as np

from instances import Instance, generate
from instances.evaluation.exact import meets_target
from instances.evaluation.extremes import most_reliable, reachable_past_ceiling
from instances.evaluation.logspace import loss_budget
from instances.model.assembly import NO_MAX
from instances.model.decimals import Floats, Ints
from solvers.common.stopping import TOO_MANY_UNITS, SolveLimits, Stopped
from solvers.groebner.losses import LossInputs, parts_of, subsystem_loss
from solvers.groebner.pacing import out_of_time
from solvers.kernels.marks import kernel, leaf
from solvers.protocol import Options, Result

_EXACT_SUBSYSTEMS = 1000
"""The subsystems that exact decisions may evaluate in all. More is slower, but may save units."""
_WORK_A_TYPE = 400  # as the timer counts it: a bisection, each step of which climbs the tree


def solve(instance: Instance, options: Options) -> Result:
    return descend(instance, SolveLimits(options))


def warm_up() -> None:
    solve(generate(2), Options())


def descend(instance: Instance, solve_limits: SolveLimits) -> Result:
    """The greedy design, or proof that no design is reliable. A cost limit is ignored."""
    try:
        with solve_limits.enforced():
            return _descend(instance, solve_limits.deadline)
    except Stopped as stop:
        return Result(stop.status)


def _descend(instance: Instance, deadline: float) -> Result:
    counts = most_reliable(instance)
    if counts is None:
        return Result("infeasible")
    parts = parts_of(instance, np.arange(len(counts)), deadline)
    sure, possible = loss_budget(instance)
    tree = _loss_tree(parts, counts)
    if out_of_time(parts.timer, 0):
        return Result("timeout")
    if tree[1] > possible or (tree[1] > sure and not meets_target(instance, counts)):
        return out_of_reach(instance, counts)
    order, position = _worst_first(instance, parts), 0
    # A long descent ends so near the target that floats doubt every step, and an exact decision
    # costs a pass over the system. So only so many are made; after them, a doubtful unit stays.
    decisions_left = _EXACT_SUBSYSTEMS // instance.n
    while True:
        if not decisions_left:
            possible = sure
        decisions_left = max(decisions_left - 1, 0)
        position, fewest = _remove(
            parts, counts, instance.lower, order, position, tree, sure, possible
        )
        if out_of_time(parts.timer, 0):
            return Result("timeout", counts)
        if fewest < 0:
            return Result("feasible", counts)
        j = order[position]  # Floats cannot tell how many of this type must stay.
        doubtful = range(fewest, counts[j])
        enough = partial(_meets_target_with, instance, counts.copy(), j)
        try:
            counts[j] = fewest + bisect_left(doubtful, True, key=enough)
        except Stopped as stop:
            return Result(stop.status, counts)
        tree = _loss_tree(parts, counts)
        position += 1


def out_of_reach(instance: Instance, most_reliable_design: Ints) -> Result:
    """The answer where even the most reliable design misses the target."""
    if NO_MAX in instance.features and reachable_past_ceiling(instance, most_reliable_design):
        return Result("unsupported", message=TOO_MANY_UNITS)
    return Result("infeasible")


def _meets_target_with(instance: Instance, counts: Ints, j: int, count: int) -> bool:
    counts[j] = count
    return meets_target(instance, counts)


def _worst_first(instance: Instance, parts: LossInputs) -> Ints:
    """By descending rate c / −log(1 − r), which is infinite for r = 0 and zero for r = 1."""
    rate = np.full(len(parts.strength), np.inf)
    np.divide(instance.cost, parts.strength, out=rate, where=parts.strength > 0)
    return np.argsort(-rate, kind="stable")


@kernel
def _loss_tree(parts: LossInputs, counts: Ints) -> Floats:
    """A binary tree of sums, with subsystem i's loss at index n + i and the total at index 1.

    An update adds up a path afresh and never subtracts, so no digits cancel.
    """
    n = len(parts.required)
    tree = np.zeros(2 * n)
    for i in range(n):
        tree[n + i] = subsystem_loss(parts, counts, i)
    for node in range(n - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]
    return tree


@kernel
def _remove(
    parts: LossInputs,
    counts: Ints,
    lower: Ints,
    order: Ints,
    start: int,
    tree: Floats,
    sure: float,
    possible: float,
) -> tuple[int, int]:
    """Lower `counts` for the types `order[start:]`, and keep `tree` equal to their losses.

    `counts`, `lower` and `order` have an entry for each type. A loss up to `sure` meets the target,
    and one above `possible` misses it. Between types, `counts` always meets the target.

    Returns (position, fewest) where floats cannot tell whether `fewest` units of the type at that
    position are enough. The caller then decides, and rebuilds `tree`. `fewest` is -1 once all types
    are done or the time is out.

    Reliability rises with the count, so bisection ends where removing one at a time would. A loss
    that the timer cuts short is infinite, and so takes no unit away.
    """
    owner = np.empty(len(counts), np.int64)
    for i in range(len(parts.required)):
        owner[parts.offsets[i] : parts.offsets[i + 1]] = i
    for position in range(start, len(order)):
        if out_of_time(parts.timer, _WORK_A_TYPE):
            return position, -1
        j = order[position]
        fewest, enough, most = lower[j], counts[j], counts[j]
        while fewest < enough:
            middle = (fewest + enough) // 2
            if _loss_with(parts, counts, tree, owner[j], j, middle) <= possible:
                enough = middle
            else:
                fewest = middle + 1
        if _loss_with(parts, counts, tree, owner[j], j, fewest) > sure and fewest < most:
            counts[j] = most
            return position, fewest
    return len(order), -1


@leaf
def _loss_with(parts: LossInputs, counts: Ints, tree: Floats, i: int, j: int, count: int) -> float:
    """Set type j of subsystem i to `count`, update the tree, and return the system's loss."""
    counts[j] = count
    node = len(parts.required) + i
    tree[node] = subsystem_loss(parts, counts, i)
    while node > 1:
        node //= 2
        tree[node] = tree[2 * node] + tree[2 * node + 1]
    return tree[1]
