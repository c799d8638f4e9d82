"""Pareto filtering that is exact, though it looks at floats wherever they can decide."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from instances.evaluation.logspace import TINY_MARGIN
from instances.model.decimals import Floats, Ints
from solvers.compiling import kernel

_WINDOW = 2000


def ranks(values: Floats, tolerance: float, exact: Callable[[int], Any]) -> Ints:
    """Whole numbers in the order of the true values, equal only where those are.

    `exact(index)` gives a true value, or a key that sorts like it. It is asked for near ties only.
    """
    order = np.argsort(values)
    rank, runs = _rank_apart(values, order, tolerance)
    for start, end in runs:
        members = order[start:end].tolist()
        keys = [exact(member) for member in members]
        place = {key: start + offset for offset, key in enumerate(sorted(set(keys)))}
        rank[members] = [place[key] for key in keys]
    return rank


@kernel
def _rank_apart(
    values: Floats, order: Ints, tolerance: float
) -> tuple[Ints, list[tuple[int, int]]]:
    """Ranks by the floats, and the runs of `order` whose values are too close to trust that."""
    rank, start = np.empty(len(order), np.int64), 0
    runs = [(0, 0) for _ in range(0)]
    for place in range(len(order)):
        rank[order[place]] = place
        last = place + 1 == len(order)
        if last or values[order[place + 1]] * (1 - tolerance) > values[order[place]] + TINY_MARGIN:
            if place > start:
                runs.append((start, place + 1))
            start = place + 1
    return rank, runs


def undominated(
    amounts: Sequence[np.ndarray], values: Floats, tolerance: float, exact: Callable[[int], Any]
) -> Ints:
    """The rows that no other row equals or beats in every amount and in value, sorted by amounts.

    Less is better. With two or more amounts a few dominated rows may stay, which costs time only.
    """
    columns = [
        np.unique(column, return_inverse=True)[1] if column.dtype == object else column
        for column in amounts
    ]
    table = np.stack(columns, axis=1)
    order = np.lexsort((values, *columns[::-1]))
    kept, doubtful = _sweep(table, values, order, tolerance)
    if doubtful:
        rank = ranks(values[kept], tolerance, lambda index: exact(kept[index])).astype(np.float64)
        order = np.lexsort((rank, *table[kept].T[::-1]))
        kept = kept[_sweep(table[kept], rank, order, 0.0)[0]]
    return kept


@kernel
def _sweep(table: Ints, values: Floats, order: Ints, tolerance: float) -> tuple[Ints, bool]:
    """Drop the rows that are surely dominated. Tells whether near ties left any in doubt."""
    kept, size, least, doubtful = np.empty(len(order), np.int64), 0, np.inf, False
    floor = TINY_MARGIN if tolerance else 0.0
    for row in order:
        below, above = values[row] * (1 - tolerance) - floor, values[row] * (1 + tolerance) + floor
        dominated = tied = False
        if least <= above:
            for place in range(size - 1, max(-1, size - 1 - _WINDOW), -1):
                other = kept[place]
                covers = values[other] <= above
                for column in range(1, table.shape[1]):
                    covers &= table[other, column] <= table[row, column]
                if covers and values[other] <= below:
                    dominated = True
                    break
                tied |= covers
        if not dominated:
            kept[size], size, least = row, size + 1, min(least, values[row])
            doubtful |= tied
    return kept[:size], doubtful
