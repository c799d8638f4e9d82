"""Subsystems that take one type, and whose chances and uses come from a table by count.

The searches see only rows. They assume neither that reliability or uses rise with the count, nor
that uses are in proportion to it. What is known of a formula, such as where its rows may end, stays
here and in the formula's own file. Cold standby (standby.py) is such a formula.
"""

from collections.abc import Hashable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.model.decimals import Floats, Ints
from instances.model.size_limits import COUNT
from solvers.dp import standby


class TypeRows(NamedTuple):
    """The rows of one type of a subsystem, one for each count that is worth having."""

    component: int
    counts: Ints
    uses: np.ndarray  # (rows, resources)
    chances: Floats  # (rows, 2): of failing, times 2^shift, and of working
    open_ended: bool
    """Whether larger counts were left out for their negligible chance of failure. None of them uses
    less than the last row, whose chance is negligible too."""


def tabled(instance: Instance) -> np.ndarray:
    """For each subsystem, whether it has a table."""
    return instance.standby


def exact_failure(instance: Instance, i: int, counts: Ints) -> Decimal:
    """The chance that subsystem i fails, given the count of each of its types."""
    t = int(counts.argmax())
    return standby.exact_failure(instance, i, instance.offsets.item(i) + t, counts.item(t))


def signature(instance: Instance, i: int) -> Hashable:
    """Equal for two subsystems only if equal counts of equally reliable parts fail alike."""
    return standby.signature(instance, i)


def rows_by_type(
    instance: Instance,
    i: int,
    uses: np.ndarray,
    room: Sequence[float],
    negligible: float,
    shift: int = 0,
    exact: bool = True,
) -> Iterator[TypeRows]:
    """Subsystem i's rows that keep the rules on counts, and use no more than `room`.

    `uses` is one unit's use, of shape (components, resources). Chances of failure are multiplied by
    2^shift, and then compared with `negligible`. Unless `exact`, a count may be left out if a
    listed one uses no more and has the same chances to within the floats' error.
    """
    types = range(instance.offsets.item(i), instance.offsets.item(i + 1))
    forced = [j for j in types if instance.lower.item(j)]
    if len(forced) > 1:
        return
    for j in forced or types:
        fewest = max(instance.required.item(i), instance.lower.item(j))
        most = min(instance.upper.item(j), instance.max_units.item(i), COUNT + 1)
        for each, left in zip(uses[j].tolist(), room, strict=True):
            if each * most > left:
                most = int(left // each) if each else 0
        if fewest <= most:
            allowed = range(fewest, most + 1)
            chances = standby.chances(instance, i, j, allowed, negligible, shift, exact)
            counts = np.arange(fewest, fewest + len(chances))
            open_ended = len(chances) < len(allowed) and 0 < chances[-1, 0] <= negligible
            yield TypeRows(j, counts, counts[:, None] * uses[j], chances, open_ended)
