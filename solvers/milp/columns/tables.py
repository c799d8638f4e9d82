"""Subsystems whose mixes are a table: a row for each type and count, with figures of its own.

A type is *ordered* if a further unit never harms and never lowers a total. Its rows may end early,
since a row then uses no more than any later one. Any other type is listed whole. Only this file
relies on that order: the searches take the rows as they come. No part of `milp` knows a formula.
"""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from instances import Instance
from instances.evaluation.tables import allowed_counts, formula
from instances.model.assembly import NETWORK
from instances.model.decimals import EXACT, ONE, ZERO, Amounts
from instances.model.size_limits import COUNT

# Counts that miss the target on their own are skipped only if they are more than this. Fewer are
# quick to list, and the textbook model keeps them.
_MANY_ROWS = 500


class TableRow(NamedTuple):
    """So many units of a flat component, with their total uses and their chance of failure."""

    component: int
    units: int
    uses: tuple[int, ...]
    failure: Decimal
    optimistic: bool
    """Whether the row stands for all larger counts too. Its `failure` is then given as 0."""


class Tables:
    """Lists the tables of an instance.

    `amounts` are the resources of a row's `uses`, and `limits` maps a position there to its limit.
    """

    def __init__(
        self, instance: Instance, amounts: Sequence[Amounts], limits: Mapping[int, int]
    ) -> None:
        self.instance, self.amounts, self.limits = instance, amounts, limits
        self.subsystems = frozenset(instance.tabled.nonzero()[0].tolist())
        self._formulas = {
            j: formula(instance, i, j) for i in self.subsystems for j in self._types(i)
        }
        self._unordered = {j for j, own in self._formulas.items() if not own.rises}
        """The components of which a further unit may harm, or lower a total."""
        self._unordered.update(j for each in amounts for j in each.tables)

    def rows(self, i: int, negligible: Decimal) -> Iterator[TableRow]:
        """Rows of subsystem i, of which one matches or dominates each mix that a design can use."""
        for j, counts in allowed_counts(self.instance, i):
            if j in self._unordered:
                yield from self._every_row(j, counts)
            elif affordable := self._affordable(j, counts):
                yield from self._first_rows(j, affordable, negligible)

    def floor(self, i: int) -> Decimal:
        """A chance of failure that no row of subsystem i is below."""
        least: list[Decimal] = []
        for j, counts in allowed_counts(self.instance, i):
            own = self._formulas[j]
            if j in self._unordered:
                least += (row.failure for row in self._every_row(j, counts))
            elif affordable := self._affordable(j, counts):
                least.append(own.failure(affordable[-1]) if own.levels_off else ZERO)
        return min(least, default=ZERO)

    def definition(self, i: int) -> Hashable:
        """What decides the rows of subsystem i, beside its parts and its rules on counts."""
        return tuple(
            (self._formulas[j], *((each.tables.get(j), each.caps.get(j)) for each in self.amounts))
            for j in self._types(i)
        )

    def is_endless(self, i: int) -> bool:
        """Whether only the ceiling on counts ends the rows of subsystem i."""
        return any(
            COUNT in self._affordable(j, counts) and self._formulas[j].failure(counts[0]) > 0
            for j, counts in allowed_counts(self.instance, i)
            if j not in self._unordered and not self._formulas[j].levels_off
        )

    def _types(self, i: int) -> range:
        return range(self.instance.offsets.item(i), self.instance.offsets.item(i + 1))

    def _uses(self, j: int, count: int) -> tuple[int, ...]:
        return tuple(each.of_count(j, count) for each in self.amounts)

    def _every_row(self, j: int, counts: range) -> Iterator[TableRow]:
        """The row of each count that keeps the limits."""
        for count in counts:
            uses = self._uses(j, count)
            if all(uses[place] <= limit for place, limit in self.limits.items()):
                yield TableRow(j, count, uses, self._formulas[j].failure(count), False)

    def _first_rows(self, j: int, counts: range, negligible: Decimal) -> Iterator[TableRow]:
        """An ordered type's rows, until failure is negligible or further units gain nothing."""
        own = self._formulas[j]
        last = own.failure(counts[-1]) if own.levels_off else None
        for count in self._without_hopeless(counts, own.failure):
            failure = own.failure(count)
            optimistic = 0 < failure <= negligible and count != counts[-1]
            yield TableRow(
                j, count, self._uses(j, count), ZERO if optimistic else failure, optimistic
            )
            if failure <= negligible or failure == last:
                return

    def _affordable(self, j: int, counts: range) -> range:
        """The counts of an ordered type that keep the limits.

        A total grows by one unit's use until the spares, which may use none. So a limit that the
        largest count keeps bounds nothing, and any other is met while the total still grows.
        """
        most = counts[-1]
        for place, limit in self.limits.items():
            if self.amounts[place].of_count(j, most) > limit:
                most = limit // self.amounts[place].of_count(j, 1)
        return range(counts.start, most + 1)

    def _without_hopeless(self, counts: range, fails: Callable[[int], Decimal]) -> range:
        """Skip a long run of first counts that miss the target of a series, all but its last."""
        target = self.instance.target
        if not target or len(counts) <= _MANY_ROWS or NETWORK in self.instance.features:
            return counts
        allowed = EXACT.subtract(ONE, target)
        if not allowed or fails(counts[0]) <= allowed or fails(counts[_MANY_ROWS]) <= allowed:
            return counts
        end = _MANY_ROWS  # It doubles, since the formula is slow on huge counts.
        while end < len(counts) and fails(counts[end]) > allowed:
            end *= 2
        return counts[bisect_left(counts[:end], True, key=lambda x: fails(x) <= allowed) - 1 :]
