"""The chances that a subsystem, and the system, fail and work.

Both are carried, and only sums and products of them are taken. Nothing cancels, so each keeps
its digits however near to 0 it is: a unit, a type or a subsystem adds at most four roundings.
"""

import math

import numpy as np

from instances.evaluation.logspace import TINY
from instances.model.decimals import Floats, Ints
from solvers.kernels.marks import inlined

P_FAILS, P_WORKS = 0, 1  # places on the last axis of an array of chances
_DEAD_LOSS = 750.0  # of a subsystem that cannot work; more than −log of any float
# The table of small counts trades memory for speed. Larger counts are computed when needed.
_TABLE_ENTRIES, _TABLE_DEPTH = 2**18, 16


def tabled(reliability: Floats, unreliability: Floats) -> Floats:
    """The chances that all of so many units fail, and that at least one works.

    The shape is (components, counts from 0, 2).
    """
    depth = min(max(_TABLE_ENTRIES // len(reliability), 2), _TABLE_DEPTH)
    table = np.empty((len(reliability), depth, 2))
    table[:, 0] = 1.0, 0.0
    for count in range(1, depth):
        fails, works = table[:, count - 1].T
        table[:, count, P_FAILS] = fails * unreliability
        table[:, count, P_WORKS] = works + fails * reliability
    return table


@inlined
def one_needed(table: Floats, counts: Ints, start: int, end: int) -> tuple[float, float, int]:
    """The chances that the components `start:end` all fail, and that one works; and their units.

    The units are counted here because a loop of their own would take as long again.
    """
    fails, works, units = 1.0, 0.0, 0
    for j in range(np.uint64(start), np.uint64(end)):  # Unsigned, an index needs no test of sign.
        count = np.uint64(counts[j])
        if count < np.uint64(table.shape[1]):
            all_fail, any_works = table[j, count, P_FAILS], table[j, count, P_WORKS]
        else:
            all_fail, any_works = _many(table[j, 1, P_FAILS], table[j, 1, P_WORKS], counts[j])
        works += fails * any_works
        fails *= all_fail
        units += counts[j]
    return fails, works, units


@inlined
def _many(q: float, r: float, count: int) -> tuple[float, float]:
    """The table's entry for a larger count, by repeated squaring of one unit's chances q and r."""
    fails, works = 1.0, 0.0
    while count:
        if count & 1:
            fails, works = fails * q, works + fails * r
        q, r, count = q * q, r + q * r, count >> 1
    return fails, works


@inlined
def several_needed(
    table: Floats, counts: Ints, start: int, end: int, exactly: Floats
) -> tuple[float, float]:
    """The chances that a k-out-of-n subsystem fails and works.

    `exactly` is scratch space of length k. After each unit, `exactly[w]` is the chance that exactly
    w of the units so far work, and `works` the chance that k or more do.
    """
    required, fails, works = len(exactly), 1.0, 0.0
    for working in range(required):
        exactly[working] = 0.0 if working else 1.0
    for j in range(start, end):
        q, r = table[j, 1, P_FAILS], table[j, 1, P_WORKS]
        for _ in range(counts[j]):
            works += exactly[required - 1] * r
            fails = 0.0
            for working in range(required - 1, 0, -1):
                exactly[working] = exactly[working] * q + exactly[working - 1] * r
                fails += exactly[working]
            exactly[0] *= q
            fails += exactly[0]
            if fails < TINY:
                return fails, works
    return fails, works


@inlined
def in_series(chances: Floats) -> tuple[float, float, float, bool]:
    """A series' chances of failing and working, its loss −log R, and whether a factor underflows.

    `chances` has the shape (factors, 2). When the product nears underflow it is moved into `lost`,
    as a logarithm. So the loss stays finite, and still tells designs apart, where R is 0 or too
    small for a float. The loss has no error bound if a single factor is below `TINY`.
    """
    fails, works, lost, underflow = 0.0, 1.0, 0.0, False
    for i in range(len(chances)):
        own = chances[i, P_WORKS]
        fails += works * chances[i, P_FAILS]
        if works * own > TINY:
            works *= own
        else:
            lost += (-math.log(own) if own else _DEAD_LOSS) - math.log(works)
            works, underflow = 1.0, underflow or own < TINY
    if lost:
        loss = lost - math.log(works)
        return 1.0, math.exp(-loss), loss, underflow
    if fails < 0.5:
        return fails, 1.0 - fails, -math.log1p(-fails), False
    return 1.0 - works, works, -math.log(works), False
