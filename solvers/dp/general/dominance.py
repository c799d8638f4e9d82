"""Exact Pareto filtering that uses floats wherever they can decide.

A row is dropped only if another is no worse in every amount, and better in value by more than the
floats' error. Near ties are then ranked by their exact values, and filtered again.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from instances.evaluation.checkpoints import checkpoint
from instances.evaluation.logspace import TINY_MARGIN
from instances.model.decimals import Floats, Ints
from solvers.kernels.marks import kernel

_LOOK_BACK = (
    2000  # the latest kept rows that one is compared with; a miss only keeps a needless row
)
_CELLS_A_SWEEP = 10_000  # between checkpoints; each may be compared with a whole window
_CELLS_A_SORT = 200_000  # the largest table that is sorted without a checkpoint


def ranks(values: Floats, tolerance: float, exact: Callable[[int], Any]) -> Ints:
    """Whole numbers in the order of the true values, equal only where those are.

    `exact(index)` gives a true value, or a key that sorts like it. It is asked for near ties only.
    """
    checkpoint()
    order = np.argsort(values)
    rank, runs = _rank_apart(values, order, tolerance)
    for start, end in runs:
        tied: dict[Any, list[int]] = {}
        for member in order[start:end].tolist():
            checkpoint()
            tied.setdefault(exact(member), []).append(member)
        for offset, key in enumerate(sorted(tied)):
            checkpoint()
            rank[tied[key]] = start + offset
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
    kept, doubtful = _sweep(table, values, tolerance)
    if doubtful:
        rank = ranks(values[kept], tolerance, lambda index: exact(kept[index])).astype(np.float64)
        kept = kept[_sweep(table[kept], rank, 0.0)[0]]
    return kept


def _sorted_rows(table: Ints, values: Floats) -> Ints:
    """By each column and then by value. A large table is sorted a key at a time."""
    keys = (values, *table.T[::-1])
    if table.size <= _CELLS_A_SORT:
        return np.lexsort(keys)
    order = np.arange(len(values))
    for key in keys:
        checkpoint()
        order = order[np.argsort(key[order], kind="stable")]
    return order


def _sweep(table: Ints, values: Floats, tolerance: float) -> tuple[Ints, bool]:
    """Drop the rows that are surely dominated. Tells whether near ties left any in doubt."""
    order, batch = _sorted_rows(table, values), 1 + _CELLS_A_SWEEP // table.shape[1]
    kept, size, least, doubtful = np.empty(len(order), np.int64), 0, np.inf, False
    for start in range(0, len(order), batch):
        checkpoint()
        rows = order[start : start + batch]
        size, least, tied = _sweep_on(table, values, rows, tolerance, kept, size, least)
        doubtful |= tied
    return kept[:size], doubtful


@kernel
def _sweep_on(
    table: Ints, values: Floats, order: Ints, tolerance: float, kept: Ints, size: int, least: float
) -> tuple[int, float, bool]:
    """Append to `kept[:size]` each row of `order` that no recently kept row surely dominates.

    `table` is (rows, amounts) and `values` is (rows,). Rows come sorted, so every kept row is
    already no worse in the first amount. `least` is the least value kept. Returns the new `size`
    and `least`, and whether a near tie left any row in doubt.
    """
    doubtful = False
    margin = TINY_MARGIN if tolerance else 0.0
    for row in order:
        below, above = (
            values[row] * (1 - tolerance) - margin,
            values[row] * (1 + tolerance) + margin,
        )
        dominated = tied = False
        if least <= above:
            for place in range(size - 1, max(-1, size - 1 - _LOOK_BACK), -1):
                other = kept[place]
                no_worse = values[other] <= above
                for column in range(1, table.shape[1]):
                    no_worse &= table[other, column] <= table[row, column]
                if no_worse and values[other] <= below:
                    dominated = True
                    break
                tied |= no_worse
        if not dominated:
            kept[size], size, least = row, size + 1, min(least, values[row])
            doubtful |= tied
    return size, least, doubtful
