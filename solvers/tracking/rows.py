"""The chances and uses of tabled subsystems, in a row for each type and count that a search meets.

A count may reach a million, so rows are made on demand, from the exact formula, and kept in a hash
table with linear probing. Nothing here knows a formula, or assumes that more units are better.
"""

import numpy as np

from instances import Instance
from instances.evaluation.subsystem import failure
from instances.evaluation.tables import formula
from instances.model.decimals import ONE, Floats, Ints, rounded_to
from instances.model.size_limits import COUNT
from solvers.kernels.marks import inlined

# The places in a row. A key of 0 marks a free slot. From ROW_USES on there is one a resource.
ROW_KEY, ROW_FAILS, ROW_WORKS, ROW_USES = range(4)

# With so many digits, 1 − failure is right to its last bit down to the smallest float.
_FLOAT_RANGE = rounded_to(360)
# Room for the counts that a search tries, within some tens of megabytes.
_SLOTS_A_TYPE, _FEWEST_SLOTS, _MOST_SLOTS = 64, 2**14, 2**20
_SCATTER = 1_000_003_931  # a prime, which spreads neighbouring counts over the slots


def room_for_rows(instance: Instance, types: int) -> int:
    """The floats to set aside for so many types. Any one design's rows fill half at most."""
    if not types:
        return 0
    slots = max(min(_SLOTS_A_TYPE * types, _MOST_SLOTS), _FEWEST_SLOTS, 2 * types)
    return slots * (ROW_USES + len(instance.amounts))


@inlined
def row_key(j: int, count: int) -> int:
    return j * (COUNT + 1) + count


@inlined
def find_row(rows: Floats, width: int, j: int, count: int) -> int:
    """Where in the flat `rows` the row of this type and count starts, or else a free slot does."""
    slots = len(rows) // width
    key, slot = row_key(j, count), (j * _SLOTS_A_TYPE + count * _SCATTER) % slots
    while rows[slot * width + ROW_KEY] != key and rows[slot * width + ROW_KEY] != 0:
        slot = slot + 1 if slot + 1 < slots else 0
    return slot * width


class RowMaker:
    """Writes into `rows`, which starts as zeros, for the flat components `types`."""

    def __init__(self, instance: Instance, types: Ints, rows: Floats) -> None:
        self._instance, self._types, self._rows = instance, types, rows
        self._width, self._held = ROW_USES + len(instance.amounts), set[tuple[int, int]]()

    def add(self, counts: Ints) -> None:
        """Add the rows that a design lacks. A table that would be over half full starts afresh."""
        used = self._types[counts[self._types] > 0]
        needed = set(zip(used.tolist(), counts[used].tolist(), strict=True))
        if 2 * (len(self._held) + len(needed - self._held)) * self._width > len(self._rows):
            self._rows[:] = 0
            self._held.clear()
        for j, count in needed - self._held:
            start = find_row(self._rows, self._width, j, count)
            self._rows[start : start + self._width] = self._row(j, count)
            self._held.add((j, count))

    def _row(self, j: int, count: int) -> list[float]:
        instance = self._instance
        i = int(np.searchsorted(instance.offsets, j, side="right")) - 1
        fails = failure(formula(instance, i, j).mix(count), _FLOAT_RANGE)
        uses = (float(each.of_count(j, count)) for each in instance.amounts.values())
        return [row_key(j, count), float(fails), float(_FLOAT_RANGE.subtract(ONE, fails)), *uses]
