"""Subsystems that hold one type, in which each type and count has figures of its own.

Standby, common cause and a user's `by_count` are all such *tables by count*. `formula` gives a
type's chance of failure at each count, and `Amounts.of_count` its uses. To add a way of failing,
write a class with the members of `Formula` in a file of its own, and choose it in `formula`.
The solvers need no change.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol

from instances.evaluation.standby import Spares
from instances.evaluation.subsystem import Mix, as_mix, failure
from instances.model import size_limits
from instances.model.decimals import EXACT, ONE, ZERO, plain
from instances.model.errors import InputError, shown
from instances.model.schema import Instance


class Formula(Protocol):
    """A subsystem's chance of failure by its count of one type. Equal formulas fail alike."""

    @property
    def rises(self) -> bool:
        """Whether a further unit never harms. If one may, the counts must be few enough to list."""

    @property
    def levels_off(self) -> bool:
        """Whether the chance of failure stops falling above 0, as with a switch that may fail."""

    def failure(self, count: int) -> Decimal:
        """The exact chance of failure."""

    def mix(self, count: int) -> Mix:
        """Active units that fail exactly as often, for the enclosures of reliability.py."""


@dataclass(frozen=True)
class AllRunning:
    """Independent units that all run, as in any subsystem without a table."""

    r: Decimal
    required: int
    rises = True

    @property
    def levels_off(self) -> bool:
        return not self.r

    def failure(self, count: int) -> Decimal:
        return failure(self.mix(count))

    def mix(self, count: int) -> Mix:
        return self.required, ((self.r, count),)


@dataclass(frozen=True)
class UsersTable:
    """The reliabilities of `by_count`. A count that the table does not allow never works."""

    reliabilities: tuple[Decimal, ...]
    required: int
    rises = levels_off = False

    def failure(self, count: int) -> Decimal:
        if not self.required <= count <= len(self.reliabilities):
            return ONE
        return EXACT.subtract(ONE, self.reliabilities[count - 1])

    def mix(self, count: int) -> Mix:
        return as_mix(self.failure(count))


def formula(instance: Instance, i: int, j: int) -> Formula:
    """That of flat component j, in subsystem i."""
    required, table = instance.required.item(i), instance.by_count.get(j)
    if table is not None and table.reliability is not None:
        return UsersTable(table.reliability, required)
    r, common_cause = instance.exact_reliability[j], instance.common_cause.get(i, ZERO)
    if instance.waiting[j]:
        switch, dormancy = instance.switch.get(i, ONE), instance.dormancy.get(i, ZERO)
        return Spares(r, required, switch, dormancy, common_cause)
    if common_cause:  # Spares that fail as often as running units, and need no switch, are running.
        return Spares(r, required, ONE, ONE, common_cause)
    return AllRunning(r, required)


def allowed_counts(instance: Instance, i: int) -> Iterator[tuple[int, range]]:
    """Each component that subsystem i may take, with its counts. A `min` shuts out the rest."""
    types = range(instance.offsets.item(i), instance.offsets.item(i + 1))
    forced = [j for j in types if instance.lower.item(j)]
    if len(forced) > 1:
        return
    for j in forced or types:
        fewest = max(instance.required.item(i), instance.lower.item(j))
        most = min(instance.upper.item(j), instance.max_units.item(i), size_limits.COUNT)
        if fewest <= most:
            yield j, range(fewest, most + 1)


@dataclass(frozen=True)
class CountRow:
    """What a subsystem achieves and uses with so many units of one type.

    Attributes:
        component: The type's position in its subsystem, from 0.
        count: The number of units.
        reliability, unreliability: The floats nearest to the subsystem's exact chances.
        cost: The exact total cost.
        resources: The exact total of each other resource.
    """

    component: int
    count: int
    reliability: float
    unreliability: float
    cost: Decimal
    resources: Mapping[str, Decimal]


def table_by_count(instance: Instance, subsystem: int, most: int = 10) -> list[CountRow]:
    """List a subsystem's choices of one type and a count, whatever gives their figures.

    Where `instance.tabled[subsystem]` is true, these are its only choices.

    Args:
        instance: The problem.
        subsystem: The subsystem's index, from 0.
        most: The largest count to list. Smaller bounds of the instance hold too.

    Returns:
        A row for each allowed type and count, with `component` (its position, from 0), `count`,
        `reliability`, `unreliability`, `cost` and `resources`.

    Raises:
        InputError: There is no such subsystem, or the design chooses a reliability in it, so that a
            type and a count have no one set of figures.
    """
    if subsystem not in range(instance.n):
        raise InputError(
            f"subsystem is {shown(subsystem)}; give an index from 0 to {instance.n - 1}"
        )
    if instance.ranges.keys() & range(*instance.offsets[subsystem : subsystem + 2].tolist()):
        raise InputError(
            f"the subsystem at index {subsystem} has a reliability that the design chooses, so its "
            "figures depend on more than the count; give a whole design to instances.evaluate"
        )
    rows = []
    for j, counts in allowed_counts(instance, subsystem):
        own, position = formula(instance, subsystem, j), j - instance.offsets.item(subsystem)
        for count in range(counts.start, min(counts.stop, most + 1)):
            fails = own.failure(count)
            uses = {
                name: Decimal(plain(each.value(each.of_count(j, count))))
                for name, each in instance.amounts.items()
            }
            works = float(EXACT.subtract(ONE, fails))
            rows.append(CountRow(position, count, works, float(fails), uses.pop("cost"), uses))
    return rows
