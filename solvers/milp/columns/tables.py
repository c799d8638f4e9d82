"""Subsystems whose mixes are a table: a row for each type and count, with figures of its own.

This is the only part of `milp` that knows the formula of cold standby, and that a spare never
harms. The searches take the rows as they come, in no order of reliability or of use.
"""

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from instances import Instance
from instances.evaluation import standby
from instances.model.assembly import NETWORK
from instances.model.decimals import EXACT, ONE, ZERO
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
    """Lists the tables of an instance. `uses` and `limits` are those of `Columns`."""

    def __init__(
        self, instance: Instance, uses: Sequence[tuple[int, ...]], limits: Mapping[int, int]
    ) -> None:
        self.instance, self.uses, self.limits = instance, uses, limits
        self.subsystems = frozenset(instance.standby.nonzero()[0].tolist())

    def rows(self, i: int, negligible: Decimal) -> Iterator[TableRow]:
        """Rows of subsystem i, of which one matches or dominates each mix that a design can use."""
        for j, counts in self._counts(i):
            fails = self._formula(i, j)
            last = fails(counts[-1]) if self._levels_off(i, j) else None
            for count in self._without_hopeless(counts, fails):
                failure, uses = fails(count), tuple(use * count for use in self.uses[j])
                optimistic = 0 < failure <= negligible and count != counts[-1]
                yield TableRow(j, count, uses, ZERO if optimistic else failure, optimistic)
                if failure <= negligible or failure == last:
                    break

    def floor(self, i: int) -> Decimal:
        """A chance of failure that no row of subsystem i is below."""
        least = (
            self._formula(i, j)(counts[-1]) if self._levels_off(i, j) else ZERO
            for j, counts in self._counts(i)
        )
        return min(least, default=ZERO)

    def definition(self, i: int) -> Hashable:
        """What decides the rows of subsystem i, beside its parts and its rules on counts."""
        return self.instance.switch.get(i, ONE)

    def is_endless(self, i: int) -> bool:
        """Whether only the ceiling on counts ends the rows of subsystem i."""
        return any(
            counts[-1] == COUNT and self.instance.exact_reliability[j] < 1
            for j, counts in self._counts(i)
            if not self._levels_off(i, j)
        )

    def _formula(self, i: int, j: int) -> Callable[[int], Decimal]:
        """The chance of failure of each count of component j."""
        instance = self.instance
        required, switch = instance.required.item(i), instance.switch.get(i, ONE)
        return partial(
            standby.failure, instance.exact_reliability[j], required=required, switch=switch
        )

    def _levels_off(self, i: int, j: int) -> bool:
        """Whether spares gain nothing after a while, since the switch or the part is at fault."""
        return self.instance.switch.get(i, ONE) < 1 or not self.instance.exact_reliability[j]

    def _counts(self, i: int) -> Iterator[tuple[int, range]]:
        """Each type that the subsystem may take, with its counts. A `min` shuts out the others."""
        instance = self.instance
        types = range(*instance.offsets[i : i + 2])
        forced = [j for j in types if instance.lower[j]]
        if len(forced) > 1:
            return
        for j in forced or types:
            fewest, uses = max(instance.required.item(i), instance.lower.item(j)), self.uses[j]
            affordable = (limit // uses[k] for k, limit in self.limits.items() if uses[k])
            most = min(instance.upper.item(j), instance.max_units.item(i), COUNT, *affordable)
            if fewest <= most:
                yield j, range(fewest, most + 1)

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
