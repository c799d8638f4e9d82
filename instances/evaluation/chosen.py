"""Designs that choose reliabilities too.

Such a design is its counts and its *reliabilities*, one for each component. With those put in, the
instance is an ordinary one (`fixed`), so all else that evaluates a design can stay as it is.
"""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal, DecimalException
from numbers import Real
from typing import Any

import numpy as np

from instances.model import checks
from instances.model.assembly import assemble, redraft
from instances.model.by_count import ByCount
from instances.model.decimals import ONE, ZERO, Column, Ints, as_decimal, plain
from instances.model.errors import InputError, shown
from instances.model.ranges import open_probability
from instances.model.schema import Instance

Chosen = Mapping[int, Decimal]
"""The reliability of each flat component that has a range and that a design uses."""
Reliabilities = list[list[Decimal]]

OPTIMALITY_TOLERANCE = 1e-9
"""Such a design is optimal if a bound lies within this share of its unreliability, or its cost."""

NO_RELIABILITIES = (
    "the design has no reliabilities, which this instance leaves it to choose; "
    "give them beside the allocation"
)


def chosen(instance: Instance, counts: Ints, reliabilities: Any) -> Chosen:
    """Read reliabilities that are nested like an allocation, or flat.

    Only the entries of used components with a range are read. A float means its shortest `repr`.
    Raises an `InputError` if they are missing or malformed, but not for one outside its range.
    """
    needed = [j for j in instance.ranges if counts[j]]
    if not needed:
        return {}
    if reliabilities is None:
        raise InputError(NO_RELIABILITIES)
    flat, found, place = _flat(instance, reliabilities), {}, redraft(instance).place
    for j in needed:
        what = f"{place(j)}: the chosen reliability"
        try:
            if isinstance(flat[j], bool) or not isinstance(flat[j], Real | Decimal):
                raise DecimalException
            found[j] = checks.checked(as_decimal(flat[j]), open_probability, what)
        except DecimalException:
            raise InputError(f"{what} is {shown(flat[j])}; give a decimal number") from None
    return found


def _flat(instance: Instance, reliabilities: Any) -> list[Any]:
    def is_list(value: object) -> bool:
        return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)

    if is_list(reliabilities):
        shape = [len(each) if is_list(each) else None for each in reliabilities]
        if shape == [None] * len(instance.lower):
            return list(reliabilities)
        if shape == np.diff(instance.offsets).tolist():
            return [value for each in reliabilities for value in each]
    raise InputError(
        f"the reliabilities are {shown(reliabilities)}; give one for each component, "
        "nested like the allocation or flat"
    )


def nested(instance: Instance, values: Chosen) -> Reliabilities:
    """The reliabilities of all components, nested like an allocation.

    One without a range has its own, and an unused one the least of its range.
    """
    flat = [
        values.get(j, instance.ranges[j].min)
        if j in instance.ranges
        else instance.exact_reliability[j]
        for j in range(len(instance.lower))
    ]
    return [flat[start:end] for start, end in instance.spans()]


def range_violations(instance: Instance, values: Chosen) -> list[str]:
    """A sentence for each chosen reliability that is outside its range."""
    return [
        f"{redraft(instance).place(j)} has reliability {plain(r)}, outside its range from "
        f"{plain(own.min)} to {plain(own.max)}"
        for j, r in values.items()
        if not (own := instance.ranges[j]).min <= r <= own.max
    ]


def fixed(instance: Instance, counts: Ints, values: Chosen) -> Instance:
    """The instance with these reliabilities put in. It is right for these counts alone.

    Each part with a range gets a table of costs that holds its cost in this design throughout.
    """
    if not instance.ranges:
        return instance
    draft, costs = redraft(instance), instance.amounts["cost"]
    components = range(len(instance.lower))
    unit_costs = [costs.column[j] for j in components]
    for j, own in instance.ranges.items():
        count, unit_costs[j] = int(counts[j]), ZERO
        if j in values:
            unit_costs[j] = own.cost(costs.value(costs.of_count(j, count)), values[j])
        # Without a table, only counts up to this design's are needed, and none may break `max`.
        table = draft.by_count.get(j, ByCount())
        size = len(table) or max(count, instance.lower.item(j), 1)
        draft.by_count[j] = replace(table, cost=(unit_costs[j],) * size)
    draft.uses["cost"], draft.ranges = Column.of(unit_costs), {}
    draft.reliability = Column.of(values.get(j, instance.exact_reliability[j]) for j in components)
    if draft.objective == "min-cost" and draft.target is None:
        # An instance that only serves to evaluate a design has no goal, which `assemble` needs.
        return replace(assemble(replace(draft, target=ONE)), target=None)
    return assemble(draft)
