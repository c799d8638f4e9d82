"""Stage one for the paper's model: each subsystem's front of cost and loss, up to a cost cap.

A *point* is an undominated mix. Its cost leaves out the subsystem's fixed part: the `min` counts
and the free components. A front grows by one type at a time. Adding the same units to two mixes
adds the same cost and multiplies both chances of failure alike, so a dominated partial mix stays
dominated, and is dropped at once.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.model.decimals import Floats, Ints
from instances.model.size_limits import COUNT
from solvers.dp.outcomes import DECLINED, DONE, FULL, TIMEOUT
from solvers.kernels.clock import clock
from solvers.kernels.marks import helper, leaf

NO_CAP = 2**62  # the cap of a front that lacks nothing
BYTES_A_POINT = 80  # ten words, which `allocate` shares out
_TYPE_BITS = 10  # A step of the trail has the type in these low bits, and the units above them.
_STEPS_A_LOOK = 2**17  # at the clock


class KnapsackParts(NamedTuple):
    """The types of all subsystems. Subsystem i has the entries `offsets[i]:offsets[i + 1]`."""

    offsets: Ints
    cost: Ints
    fails: Floats
    fixed: Ints  # the units that every mix holds
    room: Ints  # how many more units may be added


class FrontStore(NamedTuple):
    """Subsystem i has the points `first[i]:last[i]`, by rising cost and falling loss."""

    first: Ints
    last: Ints
    cap: Ints  # the cost up to which each front is complete
    cost: Ints
    loss: Floats  # the chance of failure, while a front is being built
    node: NDArray[np.int32]  # each point's last step in `trail`, or −1 for the fixed part alone
    trail: NDArray[np.int32]  # pairs of (the step before, the type and units that are added)
    used: Ints  # of the points, of the trail, and of the steps between two looks at the clock
    scratch: Ints  # three numbers a point


def workspace(capacity: int) -> Ints:
    """Room for so many points. NumPy's allocator asks for huge pages, and numba's does not."""
    return np.empty(BYTES_A_POINT // 8 * capacity, np.int64)


@helper
def allocate(n: int, room: Ints) -> FrontStore:
    """Lay out the fronts of n subsystems in a `workspace`."""
    size = len(room) // (BYTES_A_POINT // 8)
    return FrontStore(
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        room[:size],
        room[size : 2 * size].view(np.float64),
        room[2 * size : 3 * size].view(np.int32),
        room[3 * size : 7 * size].view(np.int32),
        np.zeros(3, np.int64),
        room[7 * size :],
    )


@leaf
def overdue(fronts: FrontStore, steps: int, deadline: float) -> bool:
    """Count some work, and return whether the deadline has passed. Once true, it stays so."""
    fronts.used[2] += steps
    if fronts.used[2] < _STEPS_A_LOOK:
        return False
    if clock() > deadline:
        return True
    fronts.used[2] = 0
    return False


@helper
def power(base: float, exponent: int) -> float:
    """base ** exponent by repeated squaring."""
    result = 1.0
    while exponent:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result


@helper
def loss_of(failure: float) -> float:
    """−log(1 − failure)."""
    if failure < 1e-3:  # The series is exact to rounding here, and much faster.
        tail = 1 / 3 + failure * (1 / 4 + failure * (1 / 5 + failure / 6))
        return failure * (1 + failure * (1 / 2 + failure * tail))
    return -math.log1p(-failure) if failure < 1 else math.inf


@leaf
def build(
    parts: KnapsackParts, fronts: FrontStore, i: int, cap: int, budget: float, deadline: float
) -> int:
    """Append subsystem i's front to the store, complete up to `cap`. Returns the outcome.

    Invariant: `start:end` holds the undominated mixes of the lots merged so far, by rising cost.
    Each merge writes its result after `end`. At last the points within the loss budget move down to
    `begin`, and their chances of failure become losses.
    """
    cost, failure, node, trail = fronts.cost, fronts.loss, fronts.node, fronts.trail
    begin, used = fronts.used[0], fronts.used[1]
    if begin + 2 > len(cost):
        return FULL
    cost[begin], failure[begin], node[begin] = 0, 1.0, -1
    for j in range(parts.offsets[i], parts.offsets[i + 1]):
        failure[begin] *= power(parts.fails[j], parts.fixed[j])
    start, end, everything = begin, begin + 1, 0
    for j in range(parts.offsets[i], parts.offsets[i + 1]):
        room, price = parts.room[j], parts.cost[j]
        everything += room * price
        if room + parts.fixed[j] == COUNT and 0 < room * price <= cap:
            return DECLINED  # The cap lets the count reach the most that a design may hold.
        # Where the cap binds before the max does, one pass may add any number of units.
        # Otherwise lots of 1, 2, 4, … units, each taken or not, make up every allowed count.
        lot, freely = 1, (room + 1) * price > cap
        while room and lot * price <= cap:
            if end + 2 * (end - start) > len(cost):
                return FULL
            step = (j - parts.offsets[i]) | lot << _TYPE_BITS
            merged, used = _merge(
                cost, failure, node, trail, used, start, end,
                lot * price, power(parts.fails[j], lot), step, cap, freely, deadline,
            )  # fmt: skip
            if overdue(fronts, max(merged, end) - start, deadline):
                return TIMEOUT
            if merged < 0:
                return FULL
            start, end = end, merged
            room = 0 if freely else room - lot
            lot = min(2 * lot, room)
    out = begin
    for point in range(start, end):
        loss = loss_of(failure[point])
        if loss <= budget:
            cost[out], failure[out], node[out] = cost[point], loss, node[point]
            out += 1
    fronts.first[i], fronts.last[i] = begin, out
    perfect = out > begin and failure[out - 1] == 0
    fronts.cap[i] = NO_CAP if cap >= everything or perfect else cap
    fronts.used[0], fronts.used[1] = out, used
    return DONE


@leaf
def _merge(
    cost: Ints,
    failure: Floats,
    node: NDArray[np.int32],
    trail: NDArray[np.int32],
    used: int,
    start: int,
    end: int,
    price: int,
    fails: float,
    step: int,
    cap: int,
    freely: bool,
    deadline: float,
) -> tuple[int, int]:
    """Append the undominated among the points `start:end`, with and without one more lot of units.

    The lot costs `price`, and multiplies the chance of failure by `fails`. If `freely`, it is added
    to the points being written, so any number of lots can be taken. Both streams come by rising
    cost, so a point is undominated just if it fails less often than the last one written.

    Returns the new ends of the points and of the trail. The first is −1 if an array is full or the
    deadline has passed.
    """
    kept, out, least = start, end, 2.0
    source, pause = end if freely else start, min(len(cost), end + _STEPS_A_LOOK)
    while True:
        take_lot = source < (out if freely else end) and cost[source] + price <= cap
        if take_lot:
            new_cost, new_failure = cost[source] + price, failure[source] * fails
            if kept < end:
                take_lot = new_cost < cost[kept] or (
                    new_cost == cost[kept] and new_failure < failure[kept]
                )
        if out == pause or used == len(trail):
            if out == len(cost) or used == len(trail) or clock() > deadline:
                return -1, used
            pause = min(len(cost), out + _STEPS_A_LOOK)
        if take_lot:
            if new_failure < least:
                cost[out], failure[out], node[out] = new_cost, new_failure, used
                trail[used], trail[used + 1] = node[source], step
                out, used, least = out + 1, used + 2, new_failure
            source += 1
        elif kept < end:
            if failure[kept] < least:
                cost[out], failure[out], node[out] = cost[kept], failure[kept], node[kept]
                out, least = out + 1, failure[kept]
            kept += 1
        else:
            return out, used


@helper
def recover(parts: KnapsackParts, fronts: FrontStore, chosen: Ints) -> Ints:
    """The counts of a design, given its point on each front."""
    counts = parts.fixed.copy()
    for i in range(len(chosen)):
        node = fronts.node[chosen[i]]
        while node >= 0:
            step = fronts.trail[node + 1]
            counts[parts.offsets[i] + (step & (2**_TYPE_BITS - 1))] += step >> _TYPE_BITS
            node = fronts.trail[node]
    return counts
