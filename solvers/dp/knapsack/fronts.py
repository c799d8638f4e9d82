"""Stage one for the paper's model: each subsystem's cost–loss front, as far as a cost cap.

Costs are those above the subsystem's fixed part: its `min` counts and its free components.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.model.decimals import Floats, Ints
from instances.model.size_limits import COUNT
from solvers.kernels.clock import clock
from solvers.kernels.marks import helper, leaf

# How a step ends. FULL asks for more room for fronts; CROWDED means too many states for memory.
DONE, INFEASIBLE, FULL, CROWDED, DECLINED, TIMEOUT = range(6)
WHOLE = 2**62  # the cap of a front that lacks nothing
BYTES_A_POINT = 80
_TYPE_BITS = 10
_STEPS_A_LOOK = 2**17  # at the clock


class Parts(NamedTuple):
    offsets: Ints
    cost: Ints
    fails: Floats
    fixed: Ints
    room: Ints  # how many more units may be added


class Fronts(NamedTuple):
    """Subsystem i has the points `first[i]:last[i]`, by rising cost and falling loss."""

    first: Ints
    last: Ints
    cap: Ints
    cost: Ints
    loss: Floats  # the chance of failure, while a front is being built
    node: NDArray[np.int32]
    trail: NDArray[np.int32]  # node 2t holds its parent and then the units that it adds
    used: Ints  # of the points, of the trail, and of the steps between two looks at the clock
    scratch: Ints  # three numbers a point


def workspace(capacity: int) -> Ints:
    """Room for so many points. NumPy's allocator asks for huge pages, and numba's does not."""
    return np.empty(BYTES_A_POINT // 8 * capacity, np.int64)


@helper
def allocate(n: int, room: Ints) -> Fronts:
    size = len(room) // (BYTES_A_POINT // 8)
    return Fronts(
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
def overdue(fronts: Fronts, steps: int, deadline: float) -> bool:
    """Count some work, and tell whether to stop. Once true it stays so."""
    fronts.used[2] += steps
    if fronts.used[2] < _STEPS_A_LOOK:
        return False
    if clock() > deadline:
        return True
    fronts.used[2] = 0
    return False


@helper
def power(base: float, exponent: int) -> float:
    result = 1.0
    while exponent:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result


@helper
def loss_of(failure: float) -> float:
    if failure < 1e-3:  # The series is exact to rounding here, and much faster.
        tail = 1 / 3 + failure * (1 / 4 + failure * (1 / 5 + failure / 6))
        return failure * (1 + failure * (1 / 2 + failure * tail))
    return -math.log1p(-failure) if failure < 1 else math.inf


@leaf
def build(parts: Parts, fronts: Fronts, i: int, cap: int, budget: float, deadline: float) -> int:
    """Append subsystem i's front, complete up to the cap, merging in one type at a time."""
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
    fronts.cap[i] = WHOLE if cap >= everything or perfect else cap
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
    """Append a front's union with itself plus a lot. Gives the new ends, or -1 if full or late."""
    kept, out, least = start, end, 2.0
    source, pause = end if freely else start, min(len(cost), end + _STEPS_A_LOOK)
    while True:
        more = source < (out if freely else end) and cost[source] + price <= cap
        if more:
            dearer, safer = cost[source] + price, failure[source] * fails
            if kept < end:
                more = dearer < cost[kept] or (dearer == cost[kept] and safer < failure[kept])
        if out == pause or used == len(trail):
            if out == len(cost) or used == len(trail) or clock() > deadline:
                return -1, used
            pause = min(len(cost), out + _STEPS_A_LOOK)
        if more:
            if safer < least:
                cost[out], failure[out], node[out] = dearer, safer, used
                trail[used], trail[used + 1] = node[source], step
                out, used, least = out + 1, used + 2, safer
            source += 1
        elif kept < end:
            if failure[kept] < least:
                cost[out], failure[out], node[out] = cost[kept], failure[kept], node[kept]
                out, least = out + 1, failure[kept]
            kept += 1
        else:
            return out, used


@helper
def recover(parts: Parts, fronts: Fronts, chosen: Ints) -> Ints:
    """The counts of a design, given its point on each front."""
    counts = parts.fixed.copy()
    for i in range(len(chosen)):
        node = fronts.node[chosen[i]]
        while node >= 0:
            step = fronts.trail[node + 1]
            counts[parts.offsets[i] + (step & (2**_TYPE_BITS - 1))] += step >> _TYPE_BITS
            node = fronts.trail[node]
    return counts
