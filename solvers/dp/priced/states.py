"""Stage two: find the best design whose gap is within a threshold, by dynamic programming.

A *state* is the base design with some changes made, so every state is a whole design, feasible or
not. charges.py gives the layout of its row. The changes are taken in turn, and each state goes on
both with and without the change. A *completion* of a state adds some of the later changes.
Identical subsystems form a *group* (see changes.py), and one change may be made to several of them.

A state is dropped for one of three reasons:

1. Bound (`_extend`). Its reduced costs plus its charge are above the gap threshold. That sum is a
   lower bound on the gap of every feasible completion, the state itself included.
2. Dominance (`_dominates`). Another state has no more of any amount or of loss, and has at least as
   many subsystems of the current group left to change. Whatever completes the dropped state also
   completes the other, to a design that is no worse.
3. Finished (`_record_and_prune`). The state has been tried as a design, and even the cheapest later
   change would take its reduced costs above the threshold.

Once there is an incumbent, the threshold falls to the largest gap that a better design can have. A
design that is lost because the first threshold was too low is found by a later pass of search.py.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.dp.outcomes import DECLINED, DONE, OUT_OF_MEMORY, TIMEOUT
from solvers.dp.priced.changes import Changes
from solvers.dp.priced.charges import (
    KEY,
    NODE,
    REDUCED,
    STATE_FIELDS,
    TIMES,
    USED,
    TrackedLimits,
    charge,
    remaining_rates,
    repeat_range,
)
from solvers.kernels.clock import clock
from solvers.kernels.marks import helper, kernel, leaf

_PARENT, _CHANGE, _REPEATS = range(3)  # the columns of the history; node 0 is the base
_MOST_FINALISTS = 200  # Each needs an exact comparison; more are left to the general method.
_ROWS_BETWEEN_LOOKS = 50_000  # at the clock, which costs more than a row
_BITS_IN_A_KEY = 52  # of a float's mantissa, shared equally among the amounts


class MergeGoal(NamedTuple):
    """The objective of a merge. A design's gap is `gap` plus what its changes add to `column`."""

    column: int
    gap: float  # of the base
    step: float  # by which a design must beat another to matter: 1 for whole costs
    error: float  # of any gap
    tie: float  # losses so close may be in either order; 0 where a relaxation will do


class Merged(NamedTuple):
    outcome: int
    history: Ints
    finalists: Ints  # the nodes of the designs that may be the best
    incumbent: float  # what the best of them adds to the base's objective
    states: int  # the number kept, summed over the changes


class _Records(NamedTuple):
    """What a merge records so that designs can be rebuilt and compared.

    `history` is a tree of shape (nodes, 3). A node is its parent's design with one change made some
    number of times. Node 0 is the base, and a parent always comes before its children. The
    *finalists* are the best feasible designs so far, among which floats cannot choose.
    """

    history: Ints
    finalists: Ints
    sizes: Ints  # how many nodes and how many finalists are in use
    tally: Ints  # for each kind; all zero between comparisons


@kernel
def merge(
    changes: Changes,
    limits: TrackedLimits,
    goal: MergeGoal,
    gap_threshold: float,
    deadline: float,
    most_bytes: int,
) -> Merged:
    """Find the best feasible design whose gap is at most `gap_threshold`, and its near ties.

    Invariant: after each change, if a design within the threshold beats the incumbent, then one at
    least as good is a completion of a state in `states[:size]`. Those rows are sorted by KEY.
    `incumbent` is what the best feasible state so far adds to the base's objective.

    The outcome is DONE, TIMEOUT, OUT_OF_MEMORY, or DECLINED if the near ties are too many.
    """
    live, width = (
        np.nonzero(changes.reduced <= gap_threshold)[0],
        changes.delta.shape[1] + STATE_FIELDS,
    )
    rates, least_to_come = remaining_rates(changes, live, limits)
    records = _Records(
        np.zeros((256, 3), np.int64),
        np.empty(_MOST_FINALISTS + 1, np.int64),
        np.zeros(2, np.int64),
        np.zeros(changes.kinds, np.int64),
    )
    states, size, outcome, work, unchecked = np.zeros((1, width)), 1, DONE, 0, 0
    records.sizes[0] = 1
    incumbent = _try_as_finalist(states, 0, changes, limits, goal, records, math.inf)
    for place in range(len(live)):
        change = live[place]
        # Only a design that beats the incumbent is still of use.
        gap_threshold = min(gap_threshold, goal.gap + incumbent - goal.step + goal.error)
        if not size or least_to_come[place] > gap_threshold:
            break
        # Count the rows that this change can make, to see whether they fit in memory.
        count = size
        for row in range(size):
            fewest, most = repeat_range(
                states, row, changes, change, limits, rates, place + 1, gap_threshold
            )
            count += max(most - fewest + 1, 0)
        needed_bytes = 8 * (count * (2 * width + 8) + 3 * len(records.history))
        if needed_bytes > most_bytes:
            outcome = OUT_OF_MEMORY
            break
        extended = np.empty((count + 1, width))
        is_last = place + 1 == len(live) or changes.group[live[place + 1]] != changes.group[change]
        count = _extend(
            states,
            size,
            extended,
            changes,
            change,
            is_last,
            limits,
            rates,
            place + 1,
            gap_threshold,
            deadline,
        )
        if count < 0:
            outcome = TIMEOUT
            break
        if records.sizes[0] + count > len(records.history):
            records = _enlarged(records, records.sizes[0] + count)
        states = np.empty((count, width))
        size = _undominated(
            extended, _by_key(extended, count), states, changes, change, goal, records
        )
        size, incumbent = _record_and_prune(
            states,
            size,
            changes,
            change,
            limits,
            goal,
            records,
            incumbent,
            gap_threshold - least_to_come[place + 1],
        )
        work, unchecked = work + size, unchecked + count + 1
        if records.sizes[1] > _MOST_FINALISTS:
            outcome = DECLINED
        elif unchecked > _ROWS_BETWEEN_LOOKS:
            unchecked, outcome = 0, TIMEOUT if clock() > deadline else DONE
        if outcome != DONE:
            break
    return Merged(outcome, records.history, records.finalists[: records.sizes[1]], incumbent, work)


@leaf
def _extend(
    states: Floats,
    size: int,
    extended: Floats,
    changes: Changes,
    change: int,
    is_last: bool,
    limits: TrackedLimits,
    rates: Floats,
    place: int,
    gap_threshold: float,
    deadline: float,
) -> int:
    """Write each state to `extended` as it is, and then with the change made once or more.

    Rows that the bound rules out (reason 1) are left out. `place` is that of the next change, and
    `is_last` tells whether this change is its group's last. Returns the number of rows, or −1 at
    the deadline.
    """
    columns, count, key = changes.delta.shape[1], 0, 0.0
    for column in range(columns - 1):  # Keys sort as the amounts do; a clash only hides dominance.
        key = key * 2.0 ** (_BITS_IN_A_KEY // max(columns - 1, 1)) + changes.delta[change, column]
    for changed in range(2):
        for row in range(size):
            fewest = most = 0
            if changed:
                fewest, most = repeat_range(
                    states, row, changes, change, limits, rates, place, gap_threshold
                )
            for times in range(fewest, most + 1):
                extended[count, REDUCED] = states[row, REDUCED] + times * changes.reduced[change]
                if extended[count, REDUCED] > gap_threshold:
                    break
                for column in range(columns):
                    extended[count, column] = (
                        states[row, column] + times * changes.delta[change, column]
                    )
                least_gap = extended[count, REDUCED] + charge(extended, count, limits, rates, place)
                if least_gap <= gap_threshold:
                    extended[count, KEY] = states[row, KEY] + times * key
                    extended[count, USED] = 0 if is_last else states[row, USED] + times
                    extended[count, NODE], extended[count, TIMES] = states[row, NODE], times
                    count += 1
            if row % _ROWS_BETWEEN_LOOKS == _ROWS_BETWEEN_LOOKS - 1 and clock() > deadline:
                return -1
    return count


@helper
def _by_key(rows: Floats, count: int) -> Ints:
    """The rows' order by KEY: a natural merge sort, since they mostly form two sorted runs."""
    order, spare, keys = np.arange(count), np.empty(count, np.int64), np.empty(count)
    for row in range(count):
        keys[row] = rows[row, KEY]
    while _merge_runs(keys, order, spare) > 1:
        order, spare = spare, order
    return spare


@leaf
def _merge_runs(keys: Floats, order: Ints, merged: Ints) -> int:
    """Merge each pair of sorted runs of `order` into `merged`. Returns the runs left."""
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
    extended: Floats,
    order: Ints,
    kept: Floats,
    changes: Changes,
    change: int,
    goal: MergeGoal,
    records: _Records,
) -> int:
    """Copy to `kept` the rows that no neighbour in `order` dominates. Returns their number.

    Comparing only neighbours may leave some dominated rows, which costs time only.
    """
    size = 0
    for row in order:
        if size and _dominates(extended, order[size - 1], row, changes, change, goal, records):
            continue
        while size and _dominates(extended, row, order[size - 1], changes, change, goal, records):
            size -= 1
        order[size], size = row, size + 1
    for place in range(size):
        for column in range(extended.shape[1]):
            kept[place, column] = extended[order[place], column]
    return size


@leaf
def _dominates(
    rows: Floats, a: int, b: int, changes: Changes, change: int, goal: MergeGoal, records: _Records
) -> bool:
    """Whether state a dominates state b (reason 2).

    Amounts are whole numbers, and compare exactly. Losses within `goal.tie` of each other might be
    in either order, so then a dominates only if the two are provably equal.
    """
    loss = changes.delta.shape[1] - 1
    no_worse = rows[a, loss] <= rows[b, loss] + goal.tie and rows[a, USED] <= rows[b, USED]
    for column in range(loss):
        no_worse &= rows[a, column] <= rows[b, column]
    if not no_worse or rows[a, loss] <= rows[b, loss] - goal.tie:
        return no_worse
    return _tied(
        changes,
        records,
        int(rows[a, NODE]),
        int(rows[b, NODE]),
        change,
        int(rows[a, TIMES] - rows[b, TIMES]),
    )


@leaf
def _tied(
    changes: Changes, records: _Records, first: int, second: int, change: int, times: int
) -> bool:
    """Whether two designs hold equally many mixes of each kind, and so have exactly equal losses.

    The designs are the nodes `first` and `second`, the first with `change` made `times` more times.
    One walk up to their common ancestor tallies the kinds gained and lost. A second walk checks
    that each tally is zero, and clears it.
    """
    history, tally, tied = records.history, records.tally, True
    for clearing in range(2):
        a, b, step, count = first, second, change, times
        while True:
            for kind, sign in ((changes.gained[step], 1), (changes.lost[step], -1)):
                tied &= not (clearing and tally[kind])
                tally[kind] = 0 if clearing else tally[kind] + sign * count
            if a == b:
                break
            if a > b:
                step, count, a = history[a, _CHANGE], history[a, _REPEATS], history[a, _PARENT]
            else:
                step, count, b = history[b, _CHANGE], -history[b, _REPEATS], history[b, _PARENT]
    return tied


@leaf
def _record_and_prune(
    states: Floats,
    size: int,
    changes: Changes,
    change: int,
    limits: TrackedLimits,
    goal: MergeGoal,
    records: _Records,
    incumbent: float,
    affordable: float,
) -> tuple[int, float]:
    """Give each new state a node, try it as a design, and drop the finished states (reason 3).

    `affordable` is the gap threshold less the least reduced cost to come. Returns the number of
    states kept, and the incumbent's objective.
    """
    kept = 0
    for row in range(size):
        if states[row, TIMES]:
            node = records.sizes[0]
            records.history[node, _PARENT] = int(states[row, NODE])
            records.history[node, _CHANGE] = change
            records.history[node, _REPEATS] = int(states[row, TIMES])
            states[row, NODE] = node
            records.sizes[0] += 1
            if states[row, goal.column] <= incumbent - goal.step + goal.tie:
                incumbent = _try_as_finalist(states, row, changes, limits, goal, records, incumbent)
        if states[row, REDUCED] <= affordable:
            if kept < row:
                for column in range(states.shape[1]):
                    states[kept, column] = states[row, column]
            kept += 1
    return kept, incumbent


@leaf
def _try_as_finalist(
    states: Floats,
    row: int,
    changes: Changes,
    limits: TrackedLimits,
    goal: MergeGoal,
    records: _Records,
    incumbent: float,
) -> float:
    """Make a state a finalist if it keeps the limits and ties exactly with no finalist.

    The caller has checked that it is not surely worse than the incumbent. If it is surely better,
    the earlier finalists go. Returns the incumbent's objective.
    """
    for a in range(len(limits.columns)):
        if states[row, limits.columns[a]] > limits.slack[a]:
            return incumbent
    objective, node = states[row, goal.column], int(states[row, NODE])
    if objective < incumbent - goal.tie:
        records.sizes[1] = 0
    for place in range(records.sizes[1]):
        if _tied(changes, records, node, records.finalists[place], 0, 0):
            return incumbent
    if records.sizes[1] <= _MOST_FINALISTS:
        records.finalists[records.sizes[1]] = node
        records.sizes[1] += 1
    return min(incumbent, objective)


@helper
def _enlarged(records: _Records, needed: int) -> _Records:
    history = np.empty((2 * needed, 3), np.int64)
    for node in range(records.sizes[0]):
        for column in range(3):
            history[node, column] = records.history[node, column]
    return _Records(history, records.finalists, records.sizes, records.tally)


def steps_to(merged: Merged, node: int) -> Ints:
    """The changes that lead from the base to a node, as rows of (change, times that it is made)."""
    path = []
    while node:
        path.append(node)
        node = merged.history[node, _PARENT]
    return merged.history[path, _CHANGE:]
