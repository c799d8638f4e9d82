"""The kernel of Algorithm 2: expand the cheapest open point by every move of the test set."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.model.decimals import Floats, Ints
from solvers.groebner.basis import NOTHING
from solvers.groebner.losses import Parts, subsystem_loss
from solvers.groebner.pacing import out_of_time
from solvers.groebner.points import (
    EMPTY,
    EXPANDED,
    LOW_BITS,
    OPEN,
    STORED,
    Points,
    drop_cheapest,
    push,
)
from solvers.groebner.relaxation import Relaxation
from solvers.kernels.marks import kernel, leaf

_WORK_A_POINT = 1000  # as the timer counts it: a point's path from the root can be long


class Moves(NamedTuple):
    gained: Ints
    lost: Ints
    price: Ints
    hash: Ints  # a point's hash is the sum of its moves', so it is the same on every path
    starts: Ints  # each subsystem's first move


@kernel
def expand(
    parts: Parts,
    relaxed: Relaxation,
    moves: Moves,
    points: Points,
    most_cost: int,
    budget: float,
    steps: int,
) -> Ints:
    """Expand up to `steps` points. Stops early to give the new points that may be reliable.

    It also stops when the store is full, when no open point costs `most_cost` or less, or when
    the time is out. A point whose loss was cut short is then still open.
    """
    n, tally = len(parts.required), points.tally
    counts, loss = relaxed.optimum.copy(), np.empty(n)
    for i in range(n):
        loss[i] = subsystem_loss(parts, counts, i)
    known, others = relaxed.optimum.copy(), np.empty(n)
    candidates, found = np.empty((len(moves.price), 2), np.int64), 0  # cost and point
    for _ in range(steps):
        full = tally[STORED] + len(moves.price) > len(points.parent)
        if full or found or not tally[OPEN] or points.heap_cost[0] > most_cost:
            break
        if out_of_time(parts.timer, _WORK_A_POINT):
            break
        cost, point = points.heap_cost[0], points.heap_point[0] + 0
        drop_cheapest(points.heap_cost, points.heap_point, tally[OPEN])
        tally[OPEN] -= 1
        tally[EXPANDED] += 1
        _sum_others(parts, relaxed.optimum, counts, known, loss, others, moves, points, point)
        found = _branch(
            parts, relaxed, moves, points, counts, others, candidates,
            point, cost, most_cost, budget,
        )  # fmt: skip
    return candidates[:found]


@leaf
def _sum_others(
    parts: Parts,
    root: Ints,
    counts: Ints,
    known: Ints,
    loss: Floats,
    others: Floats,
    moves: Moves,
    points: Points,
    point: int,
) -> None:
    """Set `counts` to a point, and `others[i]` to the loss of all subsystems but i.

    `loss` is that of the counts in `known`. Sums from both ends avoid subtraction.
    """
    for j in range(len(root)):
        counts[j] = root[j]
    retrace(moves.gained, moves.lost, points.parent, points.move, point, counts, 1)
    before = after = 0.0
    for i in range(len(loss)):
        changed = False
        for j in range(parts.offsets[i], parts.offsets[i + 1]):
            changed |= known[j] != counts[j]
            known[j] = counts[j]
        if changed:
            loss[i] = subsystem_loss(parts, counts, i)
        others[i] = before
        before += loss[i]
    for i in range(len(loss) - 1, -1, -1):
        others[i] += after
        after += loss[i]


@leaf
def _branch(
    parts: Parts,
    relaxed: Relaxation,
    moves: Moves,
    points: Points,
    counts: Ints,
    others: Floats,
    candidates: Ints,
    point: int,
    cost: int,
    most_cost: int,
    budget: float,
) -> int:
    """Store each new neighbour within the bounds, as open or as a candidate. Counts the latter."""
    gained, lost, price, hashes, starts = moves
    parent, last_move, table, heap_cost, heap_point, tally = points
    own_hash, ancestor, mask = 0, point, len(table) - 1
    while ancestor:
        own_hash += hashes[last_move[ancestor]]
        ancestor = parent[ancestor]
    own_apart = 0
    for j in range(len(counts)):
        own_apart += (counts[j] - relaxed.optimum[j]) * (counts[j] - relaxed.optimum[j])
    found = 0
    for i in range(len(others)):
        units = 0
        for j in range(parts.offsets[i], parts.offsets[i + 1]):
            units += counts[j]
        for move in range(starts[i], starts[i + 1]):
            q, p = gained[move], lost[move]
            if cost + price[move] > most_cost or counts[q] == relaxed.upper[q]:
                continue
            if units == relaxed.max_units[i] if p == NOTHING else counts[p] == relaxed.lower[p]:
                continue
            apart = own_apart + _shift(counts, relaxed.optimum, q, p, 1)
            tag = (own_hash + hashes[move]) & LOW_BITS
            slot = tag & mask
            while table[slot] != EMPTY and not (
                table[slot] >> 31 == tag
                and _same(moves, points, table[slot] & LOW_BITS, counts, relaxed.optimum, apart)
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
                    push(heap_cost, heap_point, tally[OPEN], cost + price[move], child)
                    tally[OPEN] += 1
            _apply(counts, q, p, -1)
    return found


@leaf
def _same(moves: Moves, points: Points, point: int, counts: Ints, root: Ints, apart: int) -> bool:
    """Whether a stored point has these counts. Equal hashes alone prove nothing.

    `apart` is the sum of the squared differences of the counts from the root's. It falls to zero
    only if taking back the stored point's moves leads to the root.
    """
    step = point
    while step:
        gained, lost = moves.gained[points.move[step]], moves.lost[points.move[step]]
        apart += _shift(counts, root, gained, lost, -1)
        step = points.parent[step]
    retrace(moves.gained, moves.lost, points.parent, points.move, point, counts, 1)
    return apart == 0


@leaf
def _shift(counts: Ints, root: Ints, gained: int, lost: int, sign: int) -> int:
    """Make a move or take it back. Gives the change in the squared distance from the root."""
    change = 2 * sign * (counts[gained] - root[gained]) + 1
    if lost != NOTHING:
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
    if lost != NOTHING:
        counts[lost] -= sign
