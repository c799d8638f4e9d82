"""Subsystems that take one type, and whose chances and uses come from a table by count.

The searches see only rows. They assume neither that reliability or uses rise with the count, nor
that uses are in proportion to it. What is known of a formula, such as where its rows may end, stays
here. standby.py has a fast path in floats for spares that wait or run. Every other formula is
*asked* for its exact chance of failure at each count.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.evaluation.checkpoints import checkpoint
from instances.evaluation.logspace import TINY
from instances.evaluation.tables import Formula, formula
from instances.model import assembly
from instances.model.decimals import EXACT, ONE, Column, Floats, Ints, rounded_to
from instances.model.size_limits import COUNT
from solvers.dp import standby

_FAST_FEATURES = frozenset({
    assembly.STANDBY, assembly.WARM_STANDBY, assembly.STRATEGIES, assembly.COMMON_CAUSE,
    assembly.RUNNING, assembly.BY_COUNT,
})  # fmt: skip
"""The features that the fast path was written for. With any other table, every formula is asked."""
_SCALING = rounded_to(30)  # more digits than a float has


class ListedRows(NamedTuple):
    """A row for each type and count that is worth having, in that order."""

    components: Ints
    counts: Ints
    uses: np.ndarray  # (rows, resources)
    chances: Floats  # (rows, 2): of failing, times 2^shift, and of working
    open_ended: np.ndarray
    """Whether larger counts were left out for their negligible chance of failure. None of them uses
    less than this row, whose chance is negligible too."""


class _JoinedLists(NamedTuple):
    """One resource's lists, end to end. A component's starts at its `first`, or that is −1."""

    column: int
    first: Ints
    totals: np.ndarray


class TableLister:
    """The tables of an instance, for some of its resources.

    Attributes:
        owner: Each component's subsystem.
        asked: Whether a component's chances come from its formula's exact values.
    """

    def __init__(self, instance: Instance, names: Sequence[str], uses: np.ndarray) -> None:
        """`uses` is one unit's use of the named resources, of shape (components, resources)."""
        self.instance = instance
        self.owner = owner = np.repeat(np.arange(instance.n), np.diff(instance.offsets))
        self.asked = _asked(instance, owner)
        forced = instance.lower > 0  # A `min` shuts out the other types.
        others_forced = np.add.reduceat(forced, instance.offsets[:-1], dtype=int)[owner] > forced
        self._fewest = np.maximum(instance.required[owner], instance.lower)
        self._most = np.minimum(np.minimum(instance.upper, instance.max_units[owner]), COUNT + 1)
        self._most[others_forced] = 0
        # A use is `each` times the count plus `fixed`, unless the component has a list.
        self._each, self._fixed, self._lists = (
            uses.copy(),
            np.zeros_like(uses),
            list[_JoinedLists](),
        )
        self._whole = np.zeros(len(owner), bool)
        for column, amounts in enumerate(instance.amounts[name] for name in names):
            if capped := list(amounts.caps):  # No allowed count is below the units that run.
                self._fixed[capped, column] = uses[capped, column] * list(amounts.caps.values())
                self._each[capped, column] = 0
            if listed := list(amounts.tables):
                first, lengths = np.full(len(owner), -1), list(map(len, amounts.tables.values()))
                first[listed] = np.cumsum(lengths) - lengths
                totals = np.fromiter(chain.from_iterable(amounts.tables.values()), uses.dtype)
                self._lists.append(_JoinedLists(column, first, totals))
                self._each[listed, column], self._whole[listed] = 0, True
        self._spares = standby.spare_types(instance, owner, self._whole)

    @property
    def largest_total(self) -> float:
        """In any component's own list."""
        return max((each.totals.max() for each in self._lists), default=0)

    def rows(
        self,
        components: Ints,
        room: np.ndarray,
        negligible: float,
        shift: int = 0,
        exact: bool = True,
        most_units: int = COUNT + 1,
    ) -> ListedRows:
        """These components' rows that keep the rules on counts, and use no more than `room`.

        Chances of failure are multiplied by 2^shift, and then compared with `negligible`. Unless
        `exact`, a count may be left out if a listed one uses no more and has the same chances to
        within the floats' error. Rows whose uses rise stop at the first of `most_units` or more.
        """
        fewest, each = self._fewest[components], self._each[components]
        most, asked = _affordable(self._most[components], each, room), self.asked[components]
        most = np.minimum(most, np.where(self._whole[components], most, fewest.clip(most_units)))
        chances, sizes, levelled = standby.chances(
            self._spares, components, fewest, np.where(asked, 0, most), negligible, shift, exact
        )
        if exact and levelled.any():  # Spares may still gain what floats cannot show.
            repeats, ends = np.ones(len(chances), np.int64), sizes.cumsum()
            for at in np.flatnonzero(levelled).tolist():
                counts = range(fewest[at] + sizes[at] - 1, most[at] + 1)
                repeats[ends[at] - 1] = _until_level(self._formula(components.item(at)), counts)
                sizes[at] += repeats[ends[at] - 1] - 1
            chances = np.repeat(chances, repeats, axis=0)
        if asked.any():
            places = np.flatnonzero(asked)
            own = [
                self._ask(components.item(at), range(fewest[at], most[at] + 1), negligible, shift)
                for at in places.tolist()
            ]
            lengths = list(map(len, own))
            before = np.repeat(sizes.cumsum()[places], lengths)
            chances = np.insert(chances, before, np.reshape([*chain(*own)], (-1, 2)), axis=0)
            sizes[places] = lengths
        ends, types = sizes.cumsum(), components.repeat(sizes)
        counts = np.arange(len(types)) + (fewest + sizes - ends).repeat(sizes)
        uses = each.repeat(sizes, axis=0) * counts[:, None] + self._fixed.take(types, axis=0)
        for column, first, totals in self._lists:
            own_first = first[types]
            listed = totals.take(own_first + counts - 1, mode="clip")
            uses[:, column] = np.where(own_first >= 0, listed, uses[:, column])
        open_ended = np.zeros(len(types), bool)
        last = ends[(sizes > 0) & (fewest + sizes <= most)] - 1
        open_ended[last] = (chances[last, 0] > 0) & (chances[last, 0] <= negligible)
        rows = ListedRows(types, counts, uses, chances, open_ended)
        if (over := uses > room).any():
            fits = ~over.any(axis=1)
            return ListedRows(*(column[fits] for column in rows))
        return rows

    def _formula(self, j: int) -> Formula:
        return formula(self.instance, self.owner.item(j), j)

    def _ask(
        self, j: int, counts: range, negligible: float, shift: int
    ) -> list[tuple[float, float]]:
        """As `standby.chances`, for any formula."""
        own, scale, rows = self._formula(j), _SCALING.power(2, shift), []
        may_end = own.rises and not self._whole[j]
        limit = own.failure(counts[-1]) if counts and may_end and own.levels_off else None
        for count in counts:
            checkpoint()
            failure = own.failure(count)
            fails = min(float(_SCALING.multiply(failure, scale)), 2.0**standby.MOST_EXPONENT)
            rows.append((max(fails, TINY) if failure else 0.0, float(EXACT.subtract(ONE, failure))))
            if may_end and (rows[-1][0] <= negligible or failure == limit):
                break
        return rows

    @cached_property
    def rules(self) -> Ints:
        """By subsystem: equal only if mixes of types with equal `likeness` fail alike."""
        instance, rules, seen = self.instance, self.instance.required.copy(), dict[Hashable, int]()
        shares = instance.switch, instance.dormancy, instance.common_cause
        tabled = np.flatnonzero(instance.tabled).tolist()
        keys = zip(rules[tabled].tolist(), *(map(own.get, tabled) for own in shares), strict=True)
        rules[tabled] = [seen.setdefault(key, -1 - len(seen)) for key in keys]
        return rules

    def likeness(self, reliabilities: Floats) -> Floats:
        """Floats of 0 or more that tell types' reliabilities apart, made to tell formulas apart."""
        likeness = np.where(self.instance.waiting, -reliabilities, reliabilities)
        seen, unused = dict[Formula, float](), reliabilities.max() + 1
        for j in np.flatnonzero(self.asked).tolist():
            likeness[j] = seen.setdefault(self._formula(j), unused + j)
        return likeness


def exact_failure(instance: Instance, i: int, counts: Ints) -> Decimal:
    """The chance that subsystem i fails, given the count of each of its types."""
    t = int(counts.argmax())
    return formula(instance, i, instance.offsets.item(i) + t).failure(counts.item(t))


def made_perfect(instance: Instance, chosen: np.ndarray) -> assembly.Draft:
    """A draft in which the chosen components never fail, at any count, and use what they did."""
    draft, own = assembly.redraft(instance), instance.exact_reliability
    draft.reliability = Column.of(ONE if chosen[j] else own[j] for j in range(len(chosen)))
    draft.by_count = {
        j: replace(table, reliability=(ONE,) * len(table))
        if chosen[j] and table.reliability
        else table
        for j, table in instance.by_count.items()
    }
    return draft


def _asked(instance: Instance, owner: Ints) -> np.ndarray:
    if (instance.features & assembly.TABLE_FEATURES) - _FAST_FEATURES:
        return instance.tabled[owner]
    asked = np.zeros(len(owner), bool)
    asked[[j for j, table in instance.by_count.items() if table.reliability]] = True
    return asked


def _affordable(most: Ints, each: np.ndarray, room: np.ndarray) -> Ints:
    """`most`, lowered to what the room allows of the uses that are in proportion to the count."""
    types, columns = np.nonzero((each > 0) & (each * most[:, None] > room))
    if len(types):
        fitting = np.maximum(room[columns] // each[types, columns], 0)
        np.minimum.at(most, types, fitting.astype(np.int64))
    return most


def _until_level(own: Formula, counts: range) -> int:
    """How many of these counts it takes to reach the last one's exact chance of failure."""
    best = own.failure(counts[-1])
    return next(size for size, count in enumerate(counts, 1) if own.failure(count) == best)
