"""Stage two: make the changes in turn, and keep the states that may end within an allowed gap.

Every state is a whole design, and may be the new best.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.dp.priced.changes import Changes
from solvers.dp.priced.charges import (
    EXTRA,
    KEY,
    NODE,
    REDUCED,
    TIMES,
    USED,
    Limits,
    charge,
    outlooks,
    worth_trying,
)
from solvers.dp.priced.problem import DECLINED, DONE, FULL, TIMEOUT
from solvers.kernels.clock import clock
from solvers.kernels.marks import helper, kernel, leaf

PARENT, CHANGE, COUNT = range(3)  # the columns of the history; node 0 is the base
_MOST_FINALISTS = 200
_ROWS_BETWEEN_LOOKS = 50_000
_BITS_IN_A_KEY = 52


class Goal(NamedTuple):
    column: int
    gap: float  # of the base
    step: float  # by which a design must beat another to matter: 1 for whole costs
    error: float  # of any gap
    tie: float  # losses so close may be in either order; 0 where a relaxation will do


class Merged(NamedTuple):
    outcome: int
    history: Ints
    finalists: Ints  # the nodes of the designs that may be the best
    best: float  # what they add to the base's objective
    states: int


class _Trail(NamedTuple):
    history: Ints
    finalists: Ints
    sizes: Ints  # of those two
    tally: Ints  # for each kind; all zero between comparisons


@kernel
def merge(
    changes: Changes, limits: Limits, goal: Goal, allowed: float, deadline: float, most_bytes: int
) -> Merged:
    """Find every best design of gap up to `allowed`."""
    live, width = np.nonzero(changes.reduced <= allowed)[0], changes.delta.shape[1] + EXTRA
    outlook, least = outlooks(changes, live, limits)
    trail = _Trail(
        np.zeros((256, 3), np.int64),
        np.empty(_MOST_FINALISTS + 1, np.int64),
        np.zeros(2, np.int64),
        np.zeros(changes.kinds, np.int64),
    )
    states, size, outcome, work, unchecked = np.zeros((1, width)), 1, DONE, 0, 0
    trail.sizes[0] = 1
    best = _consider(states, 0, changes, limits, goal, trail, math.inf)
    for place in range(len(live)):
        change, allowed = live[place], min(allowed, goal.gap + best - goal.step + goal.error)
        if not size or least[place] > allowed:
            break
        count = size
        for row in range(size):
            fewest, most = worth_trying(
                states, row, changes, change, limits, outlook, place + 1, allowed
            )
            count += max(most - fewest + 1, 0)
        if 8 * (count * (2 * width + 8) + 3 * len(trail.history)) > most_bytes:
            outcome = FULL
            break
        grown = np.empty((count + 1, width))
        is_last = place + 1 == len(live) or changes.group[live[place + 1]] != changes.group[change]
        count = _grow(
            states,
            size,
            grown,
            changes,
            change,
            is_last,
            limits,
            outlook,
            place + 1,
            allowed,
            deadline,
        )
        if count < 0:
            outcome = TIMEOUT
            break
        if trail.sizes[0] + count > len(trail.history):
            trail = _enlarged(trail, trail.sizes[0] + count)
        states = np.empty((count, width))
        size = _undominated(grown, _by_key(grown, count), states, changes, change, goal, trail)
        size, best = _settle(
            states, size, changes, change, limits, goal, trail, best, allowed - least[place + 1]
        )
        work, unchecked = work + size, unchecked + count + 1
        if trail.sizes[1] > _MOST_FINALISTS:
            outcome = DECLINED
        elif unchecked > _ROWS_BETWEEN_LOOKS:
            unchecked, outcome = 0, TIMEOUT if clock() > deadline else DONE
        if outcome != DONE:
            break
    return Merged(outcome, trail.history, trail.finalists[: trail.sizes[1]], best, work)


@leaf
def _grow(
    states: Floats,
    size: int,
    grown: Floats,
    changes: Changes,
    change: int,
    is_last: bool,
    limits: Limits,
    outlook: Floats,
    place: int,
    allowed: float,
    deadline: float,
) -> int:
    """Write the states as they are, and then as changed, if they can pay. -1 if time is up."""
    columns, count, key = changes.delta.shape[1], 0, 0.0
    for column in range(columns - 1):  # Keys sort as the amounts do; a clash only hides dominance.
        key = key * 2.0 ** (_BITS_IN_A_KEY // max(columns - 1, 1)) + changes.delta[change, column]
    for changed in range(2):
        for row in range(size):
            fewest = most = 0
            if changed:
                fewest, most = worth_trying(
                    states, row, changes, change, limits, outlook, place, allowed
                )
            for times in range(fewest, most + 1):
                grown[count, REDUCED] = states[row, REDUCED] + times * changes.reduced[change]
                if grown[count, REDUCED] > allowed:
                    break
                for column in range(columns):
                    grown[count, column] = (
                        states[row, column] + times * changes.delta[change, column]
                    )
                if grown[count, REDUCED] + charge(grown, count, limits, outlook, place) <= allowed:
                    grown[count, KEY] = states[row, KEY] + times * key
                    grown[count, USED] = 0 if is_last else states[row, USED] + times
                    grown[count, NODE], grown[count, TIMES] = states[row, NODE], times
                    count += 1
            if row % _ROWS_BETWEEN_LOOKS == _ROWS_BETWEEN_LOOKS - 1 and clock() > deadline:
                return -1
    return count


@helper
def _by_key(rows: Floats, count: int) -> Ints:
    """A natural merge sort, since the rows mostly come as two sorted runs."""
    order, spare, keys = np.arange(count), np.empty(count, np.int64), np.empty(count)
    for row in range(count):
        keys[row] = rows[row, KEY]
    while _merge_runs(keys, order, spare) > 1:
        order, spare = spare, order
    return spare


@leaf
def _merge_runs(keys: Floats, order: Ints, merged: Ints) -> int:
    start = runs = 0
    while start < len(order):
        middle = start + 1
        while middle < len(order) and keys[order[middle - 1]] <= keys[order[middle]]:
            middle += 1
        end = min(middle + 1, len(order))
        while end < len(order) and keys[order[end - 1]] <= keys[order[end]]:
            end += 1
        a, b = start, middle
        for out in range(start, end):
            if b == end or (a < middle and keys[order[a]] <= keys[order[b]]):
                merged[out], a = order[a], a + 1
            else:
                merged[out], b = order[b], b + 1
        start, runs = end, runs + 1
    return runs


@leaf
def _undominated(
    grown: Floats,
    order: Ints,
    kept: Floats,
    changes: Changes,
    change: int,
    goal: Goal,
    trail: _Trail,
) -> int:
    """Copy the rows that their neighbour in order does not equal or beat."""
    size = 0
    for row in order:
        if size and _covers(grown, order[size - 1], row, changes, change, goal, trail):
            continue
        while size and _covers(grown, row, order[size - 1], changes, change, goal, trail):
            size -= 1
        order[size], size = row, size + 1
    for place in range(size):
        for column in range(grown.shape[1]):
            kept[place, column] = grown[order[place], column]
    return size


@leaf
def _covers(
    rows: Floats, a: int, b: int, changes: Changes, change: int, goal: Goal, trail: _Trail
) -> bool:
    loss = changes.delta.shape[1] - 1
    covers = rows[a, loss] <= rows[b, loss] + goal.tie and rows[a, USED] <= rows[b, USED]
    for column in range(loss):
        covers &= rows[a, column] <= rows[b, column]
    if not covers or rows[a, loss] <= rows[b, loss] - goal.tie:
        return covers
    return _tied(
        changes,
        trail,
        int(rows[a, NODE]),
        int(rows[b, NODE]),
        change,
        int(rows[a, TIMES] - rows[b, TIMES]),
    )


@leaf
def _tied(
    changes: Changes, trail: _Trail, first: int, second: int, change: int, times: int
) -> bool:
    """Whether two designs hold as many mixes of each kind, once the first has made a change."""
    history, tally, tied = trail.history, trail.tally, True
    for clearing in range(2):
        a, b, step, count = first, second, change, times
        while True:
            for kind, sign in ((changes.gained[step], 1), (changes.lost[step], -1)):
                tied &= not (clearing and tally[kind])
                tally[kind] = 0 if clearing else tally[kind] + sign * count
            if a == b:
                break
            if a > b:
                step, count, a = history[a, CHANGE], history[a, COUNT], history[a, PARENT]
            else:
                step, count, b = history[b, CHANGE], -history[b, COUNT], history[b, PARENT]
    return tied


@leaf
def _settle(
    states: Floats,
    size: int,
    changes: Changes,
    change: int,
    limits: Limits,
    goal: Goal,
    trail: _Trail,
    best: float,
    affordable: float,
) -> tuple[int, float]:
    """Note the new states, and keep those that can afford a further change."""
    kept = 0
    for row in range(size):
        if states[row, TIMES]:
            node = trail.sizes[0]
            trail.history[node, PARENT], trail.history[node, CHANGE] = (
                int(states[row, NODE]),
                change,
            )
            trail.history[node, COUNT], states[row, NODE] = int(states[row, TIMES]), node
            trail.sizes[0] += 1
            if states[row, goal.column] <= best - goal.step + goal.tie:
                best = _consider(states, row, changes, limits, goal, trail, best)
        if states[row, REDUCED] <= affordable:
            for column in range(states.shape[1] if kept < row else 0):
                states[kept, column] = states[row, column]
            kept += 1
    return kept, best


@leaf
def _consider(
    states: Floats,
    row: int,
    changes: Changes,
    limits: Limits,
    goal: Goal,
    trail: _Trail,
    best: float,
) -> float:
    """Make a state a finalist, if it keeps the limits and none is just as good. Gives the best."""
    for a in range(len(limits.columns)):
        if states[row, limits.columns[a]] > limits.slack[a]:
            return best
    objective, node = states[row, goal.column], int(states[row, NODE])
    if objective < best - goal.tie:
        trail.sizes[1] = 0
    for place in range(trail.sizes[1]):
        if _tied(changes, trail, node, trail.finalists[place], 0, 0):
            return best
    if trail.sizes[1] <= _MOST_FINALISTS:
        trail.finalists[trail.sizes[1]] = node
        trail.sizes[1] += 1
    return min(best, objective)


@helper
def _enlarged(trail: _Trail, needed: int) -> _Trail:
    history = np.empty((2 * needed, 3), np.int64)
    for node in range(trail.sizes[0]):
        for column in range(3):
            history[node, column] = trail.history[node, column]
    return _Trail(history, trail.finalists, trail.sizes, trail.tally)


def steps_to(merged: Merged, node: int) -> Ints:
    """The changes that lead to a design, each with the times that it is made."""
    path = []
    while node:
        path.append(node)
        node = merged.history[node, PARENT]
    return merged.history[path, CHANGE:]
