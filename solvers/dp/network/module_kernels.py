"""The compiled steps of module_bounds.py and module_fronts.py.

A *table* has an entry for each cell of the budget, from 0, and never rises.
"""

from typing import NamedTuple

import numpy as np

from instances.evaluation.logspace import TINY
from instances.model.decimals import Floats, Ints
from solvers.dp.network.kernels import IMPOSSIBLE
from solvers.kernels.marks import kernel

ROWS_A_CHUNK = 16
"""`permitted_pairs` skips so many rows at once. More make its bound weaker, but rarer."""
NOTHING_PERMITTED = -1.0
"""Stands in a table of permitted failure where no design can be of use."""


class PairSide(NamedTuple):
    """The rows of one front."""

    sizes: Floats  # in cells, of shape (rows, weighings)
    uses: Floats  # above the least, of shape (rows, resources)


@kernel
def lower_hull(sizes: Floats, losses: Floats) -> Ints:
    """The corners of the lower convex hull, of points in order of size whose losses fall."""
    corners, count = np.empty(len(sizes), np.int64), 0
    for point in range(len(sizes)):
        if count and sizes[corners[count - 1]] == sizes[point]:
            count -= 1
        while count > 1:
            before, last = corners[count - 2], corners[count - 1]
            first_drop = (losses[before] - losses[last]) * (sizes[point] - sizes[last])
            if first_drop > (losses[last] - losses[point]) * (sizes[last] - sizes[before]):
                break
            count -= 1
        corners[count], count = point, count + 1
    return corners[:count]


@kernel
def in_parallel(first: Floats, second: Floats) -> Floats:
    """The table of two parts in parallel: the least product over all splits of the cells."""
    table, start = np.full(len(first), IMPOSSIBLE), 0
    while start < len(second) and second[start] == IMPOSSIBLE:
        start += 1
    previous = IMPOSSIBLE
    for cells in range(len(first) - start):
        if first[cells] < previous:  # Otherwise fewer cells do as well.
            previous, shifted, other = first[cells], table[cells + start :], second[start:]
            for b in range(len(shifted)):
                value = previous * other[b]
                shifted[b] = value if value < shifted[b] else shifted[b]
    return table


@kernel
def permitted_for_part(
    totals: Ints, permitted: Floats, if_works: Floats, if_fails: Floats
) -> Floats:
    """The most that a part of a module may fail, for each number of cells that the part uses.

    The module is of use only with `totals[j]` cells or fewer and a failure of at most
    `permitted[j]`, for some j. With t cells for the rest of it, the module fails at least
    `if_works[t]` where the part works, and `if_fails[t]` where the part fails. So a part that fails
    with chance q needs if_works + q·(if_fails − if_works) ≤ permitted.
    """
    size = len(if_works)
    base, scale = np.empty(size), np.empty(size)  # reversed, so that the inner loop runs forwards
    for t in range(size):
        base[size - 1 - t] = if_works[t]
        scale[size - 1 - t] = 1 / max(if_fails[t] - if_works[t], TINY)
    table = np.full(size, NOTHING_PERMITTED)
    for j in range(len(totals)):
        most, own_base, own_scale = permitted[j], base[-1 - totals[j] :], scale[-1 - totals[j] :]
        for b in range(len(own_base)):
            value = (most - own_base[b]) * own_scale[b]
            table[b] = value if value > table[b] else table[b]
    for b in range(size):
        table[b] = NOTHING_PERMITTED if table[b] < 0 else min(table[b], 1.0)
    return table


@kernel
def permitted_pairs(
    first: PairSide,
    base: Floats,
    scale: Floats,
    second: PairSide,
    fails: Floats,
    slack: Floats,
    permitted: Floats,
    start: int,
    end: int,
    pairs: Ints,
) -> tuple[int, int]:
    """Write to `pairs` those of rows (a, b) that keep the slack and fail no more than is permitted.

    The pair fails with chance base[a] + scale[a]·fails[b]. `permitted` has a table for each
    weighing, and the second front is in order of its size in the first of them. Rows a are taken
    from `start` to `end`, while `pairs` has room for one more row's. Gives the next row a, and the
    number of pairs.
    """
    chunks = (len(fails) + ROWS_A_CHUNK - 1) // ROWS_A_CHUNK
    least_fails = np.full(chunks, IMPOSSIBLE)
    for b in range(len(fails)):
        least_fails[b // ROWS_A_CHUNK] = min(least_fails[b // ROWS_A_CHUNK], fails[b])
    count, cells = 0, permitted.shape[1]
    for a in range(start, end):
        if count + len(fails) > len(pairs):
            return a, count
        for chunk in range(chunks):
            opening = chunk * ROWS_A_CHUNK
            size = first.sizes[a, 0] + second.sizes[opening, 0]
            if size >= cells or base[a] > permitted[0, int(size)]:
                break  # Later rows are larger still.
            if base[a] + scale[a] * least_fails[chunk] > permitted[0, int(size)]:
                continue
            for b in range(opening, min(opening + ROWS_A_CHUNK, len(fails))):
                failure, fits = base[a] + scale[a] * fails[b], True
                for weighing in range(len(permitted)):
                    size = first.sizes[a, weighing] + second.sizes[b, weighing]
                    if size >= cells or failure > permitted[weighing, int(size)]:
                        fits = False
                        break
                if fits:
                    for column in range(len(slack)):
                        fits &= first.uses[a, column] + second.uses[b, column] <= slack[column]
                    pairs[count, 0], pairs[count, 1] = a, b
                    count += fits
    return end, count
