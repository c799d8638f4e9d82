"""The inner loop of Algorithm 2: expand the cheapest open point by every move of the test set.

Floats decide here only that a point surely misses the target. Such a point stays open. Any other
new point is a candidate, which `walkback` accepts or reopens, so rounding loses no design.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.model.decimals import Floats, Ints
from solvers.groebner.basis import NO_TYPE
from solvers.groebner.losses import LossInputs, subsystem_loss
from solvers.groebner.pacing import out_of_time
from solvers.groebner.points import (
    EMPTY,
    EXPANDED,
    LOW_BITS,
    OPEN_POINTS,
    STORED,
    PointStore,
    drop_cheapest,
    push,
)
from solvers.groebner.relaxation import Relaxation
from solvers.kernels.marks import kernel, leaf

_WORK_A_POINT = 1000  # as the timer counts it: a point's path from the root can be long


class Moves(NamedTuple):
    """The reversed test set. All arrays but `starts` have an entry for each move."""

    gained: Ints  # a type's position in cost order
    lost: Ints  # likewise, or NO_TYPE
    price: Ints  # the rise in cost, never negative
    hash: Ints  # a point's hash is the sum of its moves', so it is the same on every path
    starts: Ints  # each subsystem's first move


@kernel
def expand(
    parts: LossInputs,
    relaxed: Relaxation,
    moves: Moves,
    points: PointStore,
    most_cost: int,
    budget: float,
    steps: int,
) -> Ints:
    """Expand up to `steps` points, and return the candidates as rows of (cost, point).

    A candidate is a new point whose loss is within `budget`, so that it may be reliable. The loop
    ends after the first expansion that gives one. It also ends when the store is full, when no open
    point costs `most_cost` or less, or when the time is out. A point whose loss was cut short is
    then still open.

    Invariant: every reliable design of cost up to `most_cost` can be reached from an open point or
    a candidate. No move lowers the cost, so skipping a dearer point keeps that true.
    """
    n, tally = len(parts.required), points.tally
    counts, loss = relaxed.optimum.copy(), np.empty(n)
    for i in range(n):
        loss[i] = subsystem_loss(parts, counts, i)
    last_counts, others = relaxed.optimum.copy(), np.empty(n)
    candidates, found = np.empty((len(moves.price), 2), np.int64), 0  # cost and point
    for _ in range(steps):
        full = tally[STORED] + len(moves.price) > len(points.parent)
        if full or found or not tally[OPEN_POINTS] or points.heap_cost[0] > most_cost:
            break
        if out_of_time(parts.timer, _WORK_A_POINT):
            break
        cost = points.heap_cost[0]
        point = points.heap_point[0] + 0  # The sum widens the 32-bit number to 64 bits.
        drop_cheapest(points.heap_cost, points.heap_point, tally[OPEN_POINTS])
        tally[OPEN_POINTS] -= 1
        tally[EXPANDED] += 1
        _sum_others(parts, relaxed.optimum, counts, last_counts, loss, others, moves, points, point)
        found = _branch(
            parts, relaxed, moves, points, counts, others, candidates,
            point, cost, most_cost, budget,
        )  # fmt: skip
    return candidates[:found]


@leaf
def _sum_others(
    parts: LossInputs,
    root: Ints,
    counts: Ints,
    last_counts: Ints,
    loss: Floats,
    others: Floats,
    moves: Moves,
    points: PointStore,
    point: int,
) -> None:
    """Set `counts` to a point, and `others[i]` to the loss of all subsystems but i.

    `loss` is that of the counts in `last_counts`. Sums from both ends avoid subtraction.
    """
    for j in range(len(root)):
        counts[j] = root[j]
    retrace(moves.gained, moves.lost, points.parent, points.move, point, counts, 1)
    before = after = 0.0
    for i in range(len(loss)):
        changed = False
        for j in range(parts.offsets[i], parts.offsets[i + 1]):
            changed |= last_counts[j] != counts[j]
            last_counts[j] = counts[j]
        if changed:
            loss[i] = subsystem_loss(parts, counts, i)
        others[i] = before
        before += loss[i]
    for i in range(len(loss) - 1, -1, -1):
        others[i] += after
        after += loss[i]


@leaf
def _branch(
    parts: LossInputs,
    relaxed: Relaxation,
    moves: Moves,
    points: PointStore,
    counts: Ints,
    others: Floats,
    candidates: Ints,
    point: int,
    cost: int,
    most_cost: int,
    budget: float,
) -> int:
    """Store each new neighbour of `point`, as open or as a candidate. Returns how many candidates.

    `counts` holds the point's counts on entry and on return. `others[i]` is its loss outside
    subsystem i, so a move needs only one subsystem's loss afresh.
    """
    gained, lost, price, hashes, starts = moves
    parent, last_move, table, heap_cost, heap_point, tally = points
    own_hash, ancestor, mask = 0, point, len(table) - 1
    while ancestor:
        own_hash += hashes[last_move[ancestor]]
        ancestor = parent[ancestor]
    own_distance = 0
    for j in range(len(counts)):
        own_distance += (counts[j] - relaxed.optimum[j]) * (counts[j] - relaxed.optimum[j])
    found = 0
    for i in range(len(others)):
        units = 0
        for j in range(parts.offsets[i], parts.offsets[i + 1]):
            units += counts[j]
        for move in range(starts[i], starts[i + 1]):
            q, p = gained[move], lost[move]
            if cost + price[move] > most_cost or counts[q] == relaxed.upper[q]:
                continue
            if p == NO_TYPE:
                if units == relaxed.max_units[i]:
                    continue
            elif counts[p] == relaxed.lower[p]:
                continue
            # Make the move, and probe the hash table for the neighbour or an empty slot.
            distance = own_distance + _shift(counts, relaxed.optimum, q, p, 1)
            tag = (own_hash + hashes[move]) & LOW_BITS
            slot = tag & mask
            while table[slot] != EMPTY and not (
                table[slot] >> 31 == tag
                and _has_counts(
                    moves, points, table[slot] & LOW_BITS, counts, relaxed.optimum, distance
                )
            ):
                slot = (slot + 1) & mask
            if table[slot] == EMPTY:
                child = tally[STORED]
                tally[STORED] += 1
                table[slot], parent[child], last_move[child] = tag << 31 | child, point, move
                if others[i] <= budget and others[i] + subsystem_loss(parts, counts, i) <= budget:
                    candidates[found, 0], candidates[found, 1] = cost + price[move], child
                    found += 1
                else:
                    push(heap_cost, heap_point, tally[OPEN_POINTS], cost + price[move], child)
                    tally[OPEN_POINTS] += 1
            _apply(counts, q, p, -1)
    return found


@leaf
def _has_counts(
    moves: Moves, points: PointStore, point: int, counts: Ints, root: Ints, distance: int
) -> bool:
    """Whether a stored point has these counts. Equal hashes alone prove nothing.

    `distance` is the squared distance of `counts` from the root. It falls to zero
    only if taking back the stored point's moves leads to the root.
    """
    step = point
    while step:
        gained, lost = moves.gained[points.move[step]], moves.lost[points.move[step]]
        distance += _shift(counts, root, gained, lost, -1)
        step = points.parent[step]
    retrace(moves.gained, moves.lost, points.parent, points.move, point, counts, 1)
    return distance == 0


@leaf
def _shift(counts: Ints, root: Ints, gained: int, lost: int, sign: int) -> int:
    """Make a move or take it back. Gives the change in the squared distance from the root."""
    change = 2 * sign * (counts[gained] - root[gained]) + 1
    if lost != NO_TYPE:
        change += 1 - 2 * sign * (counts[lost] - root[lost])
    _apply(counts, gained, lost, sign)
    return change


@leaf
def retrace(
    gained: Ints,
    lost: Ints,
    parent: NDArray[np.int32],
    move: NDArray[np.int32],
    point: int,
    counts: Ints,
    sign: int,
) -> None:
    """Add to `counts` the moves that lead to a point, or with sign -1 take them back."""
    while point:
        _apply(counts, gained[move[point]], lost[move[point]], sign)
        point = parent[point]


@leaf
def _apply(counts: Ints, gained: int, lost: int, sign: int) -> None:
    counts[gained] += sign
    if lost != NO_TYPE:
        counts[lost] -= sign
