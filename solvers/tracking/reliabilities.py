"""Reads the forms in which a solver may give chosen reliabilities, the usual ones quickly."""

import math
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from instances import InputError, Instance
from instances.evaluation import chosen
from instances.model.decimals import EXACT, ONE, Floats, Ints, as_decimal
from instances.model.errors import shown
from instances.model.ranges import ReliabilityRange

_NO_COMPLEMENTS = np.empty((0, 0))


class MissingReliabilities(InputError):
    """A design came without the reliabilities that it must choose. `counts` are its flat counts."""

    counts: Ints


class Given(NamedTuple):
    """The reliabilities of a batch, with a design a row."""

    values: Floats
    complements: Floats = _NO_COMPLEMENTS
    """1 − r, where the values are not floats and so may have more digits."""
    exact: Sequence[Sequence[Decimal]] = ()

    def of_row(self, row: int) -> Sequence[float | Decimal]:
        return self.exact[row] if self.exact else self.values[row].tolist()


def read_reliabilities(
    instance: Instance, designs: Ints, reliabilities: Any, single: bool
) -> Given:
    """Those of one design, flat or nested, or of a batch. The kernel checks for NaN."""
    if reliabilities is None:
        lacking = designs[designs[:, list(instance.ranges)].any(axis=1)]
        if len(lacking):
            error = MissingReliabilities(chosen.NO_RELIABILITIES)
            error.counts = lacking[0]
            raise error
        return Given(np.zeros(designs.shape))
    try:
        array = np.asarray(_unnested(instance, reliabilities) if single else reliabilities)
    except ValueError:  # Its rows differ in length.
        array = np.empty(())
    if array.shape != designs.shape and not (single and array.shape == designs.shape[1:]):
        found = f"have the shape {array.shape}" if array.ndim else f"are {shown(reliabilities)}"
        cure = f"a 2-D array of the shape {designs.shape}, like the counts"
        if single:
            cure = f"one for each of {designs.shape[1]} components, flat or nested like the counts"
        raise InputError(f"the reliabilities {found}; give {cure}")
    array = array.reshape(designs.shape)
    if array.dtype == np.float64 or array.dtype.kind in "iu":
        return Given(array.astype(np.float64, order="C"))
    return _from_decimals(instance, designs, array)


def _unnested(instance: Instance, reliabilities: Any) -> Any:
    if type(reliabilities) is not np.ndarray or reliabilities.ndim > 1:
        with suppress(TypeError):  # They are flat.
            if [*map(len, reliabilities)] == np.diff(instance.offsets).tolist():
                return [value for each in reliabilities for value in each]
    return reliabilities


def _from_decimals(instance: Instance, designs: Ints, array: Any) -> Given:
    """The slow path. Each float is put on the same side of its range's ends as its decimal."""
    values, complements, exact = np.zeros(designs.shape), np.zeros(designs.shape), []
    for row, counts in enumerate(designs):
        found = chosen.chosen(instance, counts, array[row])
        exact.append([r for each in chosen.nested(instance, found) for r in each])
        for j, r in found.items():
            own = instance.ranges[j]
            least, most = float_ends(own)
            if r < own.min:
                values[row, j] = min(float(r), math.nextafter(least, 0))
            elif r > own.max:
                values[row, j] = max(float(r), math.nextafter(most, 1))
            else:
                values[row, j] = min(max(float(r), least), most)
            complements[row, j] = EXACT.subtract(ONE, r)
    return Given(values, complements, exact)


def float_ends(own: ReliabilityRange) -> tuple[float, float]:
    """The least and the greatest float whose shortest `repr` lies in the range."""
    least, most = float(own.min), float(own.max)
    return (
        least if as_decimal(least) >= own.min else math.nextafter(least, 1),
        most if as_decimal(most) <= own.max else math.nextafter(most, 0),
    )
