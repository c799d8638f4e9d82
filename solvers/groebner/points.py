"""The walk-back's memory: every point seen, as its parent and one move, and the open ones by cost.

A point takes 8 bytes, its place in the heap 12, and its slots in the hash table 16 to 32.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.evaluation.checkpoints import checkpoint
from instances.model.decimals import Ints
from solvers.kernels.marks import kernel, leaf

BYTES_A_SLOT = 36  # for each point of capacity: 8, 12 in the heap, and 16 in the table
STORED, OPEN_POINTS, EXPANDED = range(3)  # what `PointStore.tally` counts
EMPTY = -1  # an unused slot of the hash table
LOW_BITS = 2**31 - 1  # masks a hash, or the point's number in an entry of the table
_SLOTS_A_CALL = 2**20  # between checkpoints


class PointStore(NamedTuple):
    """Point p is `parent[p]` plus the move `move[p]`. The capacity is a power of two.

    `table` has two slots for each point of capacity, so it is never over half full. `heap_cost` and
    `heap_point` are a binary heap of the open points, with the cheapest at index 0.
    """

    parent: NDArray[np.int32]
    move: NDArray[np.int32]
    table: Ints  # open addressing; an entry is a 31-bit hash above a point's number
    heap_cost: Ints
    heap_point: NDArray[np.int32]
    tally: Ints


def with_root(capacity: int, cost: int) -> PointStore:
    """Point 0 is the relaxed optimum. No move leads back to it, so it is not in the table."""
    points = _allocate(capacity, np.array([1, 1, 0]))
    points.heap_cost[0], points.heap_point[0] = cost, 0
    return points


def enlarged(points: PointStore) -> PointStore:
    """A store of twice the capacity, with the same points and the same `tally` array."""
    larger = _allocate(2 * len(points.parent), points.tally)
    stored, waiting = points.tally[STORED], points.tally[OPEN_POINTS]
    larger.parent[:stored], larger.move[:stored] = points.parent[:stored], points.move[:stored]
    larger.heap_cost[:waiting] = points.heap_cost[:waiting]
    larger.heap_point[:waiting] = points.heap_point[:waiting]
    for start in range(0, len(points.table), _SLOTS_A_CALL):
        checkpoint()
        _rehash(points.table[start : start + _SLOTS_A_CALL], larger.table)
    return larger


def _allocate(capacity: int, tally: Ints) -> PointStore:
    parent, move, heap_point = (np.empty(capacity, np.int32) for _ in range(3))
    table = np.full(2 * capacity, EMPTY)
    return PointStore(parent, move, table, np.empty(capacity, np.int64), heap_point, tally)


@kernel
def _rehash(old: Ints, new: Ints) -> None:
    mask = len(new) - 1
    for entry in old:
        if entry != EMPTY:
            slot = (entry >> 31) & mask
            while new[slot] != EMPTY:
                slot = (slot + 1) & mask
            new[slot] = entry


@leaf
def push(costs: Ints, points: NDArray[np.int32], size: int, cost: int, point: int) -> None:
    """Add a point to a heap of `size` entries. The caller updates the size."""
    while size and costs[(size - 1) // 2] > cost:
        above = (size - 1) // 2
        costs[size], points[size] = costs[above], points[above]
        size = above
    costs[size], points[size] = cost, point


@leaf
def drop_cheapest(costs: Ints, points: NDArray[np.int32], size: int) -> None:
    """Remove the first of a heap's `size` entries. The caller updates the size."""
    last, hole = size - 1, 0
    while 2 * hole + 1 < last:
        below = 2 * hole + 1
        if below + 1 < last and costs[below + 1] < costs[below]:
            below += 1
        if costs[below] >= costs[last]:
            break
        costs[hole], points[hole] = costs[below], points[below]
        hole = below
    costs[hole], points[hole] = costs[last], points[last]
