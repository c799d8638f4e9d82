"""An instance with cold standby, rewritten as one that has only active units.

A standby subsystem becomes a choice of exactly one *pack*: so many units of one type, as one part.
Counts whose chance of failing, or of working, is negligible share one optimistic pack. That pack
uses no more than any of those counts and is no less reliable, so the rewriting is a relaxation.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import partial
from itertools import accumulate
from operator import le
from typing import NamedTuple

import numpy as np

from instances import InputError, Instance
from instances.evaluation import standby
from instances.evaluation.checkpoints import checkpoint
from instances.model import size_limits
from instances.model.assembly import Draft, assemble, label, redraft
from instances.model.decimals import EXACT, ONE, ZERO, Column, Ints
from solvers.common.stopping import Stopped

SMALLEST_CHANCE = ONE.scaleb(size_limits.PROBABILITY_EXPONENT)
"""The smallest chance of failing, or of working, that a part may have, other than 0."""


class Pack(NamedTuple):
    """`units` units of the instance's flat `component`, seen as one part."""

    component: int
    units: int
    failure: Decimal
    optimistic: bool
    """Whether `failure` is an optimistic bound, below the true chance for `units` units."""
    more: int = 0
    """A pack whose `failure` is negligible also stands for up to this many further units."""


class Rewritten:
    """An instance, and its relaxation `active`, which has packs in place of standby.

    Chances within `negligible` of 0 or 1 may be replaced by optimistic bounds. `narrowed` gives,
    for some subsystems, the only packs that they may choose from. Raises `Stopped` where the packs
    pass the limits on an instance's size.
    """

    def __init__(
        self,
        instance: Instance,
        negligible: Decimal = SMALLEST_CHANCE,
        narrowed: Mapping[int, list[Pack]] | None = None,
    ) -> None:
        self.instance = instance
        self.packs: dict[int, Pack] = {}
        """The pack that each component of `active` stands for, where it stands for one."""
        sources: list[int] = []
        widths = np.diff(instance.offsets).tolist()
        for i, (start, end) in enumerate(instance.spans()):
            if instance.standby[i]:
                packs = (narrowed or {}).get(i) or _packs_that_fit(instance, i, negligible)
                if not packs:  # A pack of no units gets a max of 0, so `active` is infeasible.
                    packs = [Pack(start, 0, ONE, optimistic=False)]
                self.packs.update(enumerate(packs, len(sources)))
                sources += (pack.component for pack in packs)
                widths[i] = len(packs)
            else:
                sources += range(start, end)
        self._sources, self._units = np.array(sources), np.ones(len(sources), np.int64)
        self._units[list(self.packs)] = [pack.units for pack in self.packs.values()]
        try:
            self.active = assemble(self._draft(widths))
        except InputError as error:
            raise Stopped("unsupported", f"cannot take so many standby units: {error}") from None

    def _draft(self, widths: list[int]) -> Draft:
        instance, draft = self.instance, redraft(self.instance)
        packed = np.repeat(instance.standby, widths)
        draft.offsets = np.array([0, *accumulate(widths)])
        draft.reliability = self._column(
            instance.exact_reliability, lambda _, pack: EXACT.subtract(ONE, pack.failure)
        )
        for name, column in draft.uses.items():
            draft.uses[name] = self._column(
                column, lambda each, pack: EXACT.multiply(each, pack.units)
            )
        draft.lower = np.where(packed, 0, instance.lower[self._sources])
        draft.upper = np.where(packed, self._units > 0, instance.upper[self._sources])
        draft.required = np.where(instance.standby, 1, instance.required)
        draft.max_units = np.where(instance.standby, 1, instance.max_units)
        draft.standby, draft.switch, draft.component_names = np.zeros(instance.n, bool), {}, {}
        return draft

    def _column(self, column: Column, of_pack: Callable[[Decimal, Pack], Decimal]) -> Column:
        """A column for `active`: `of_pack` gives a pack's value from that of one unit."""

        def values() -> Iterator[Decimal]:
            for at, j in enumerate(self._sources.tolist()):
                checkpoint()
                yield of_pack(column[j], self.packs[at]) if at in self.packs else column[j]

        return Column.of(values())

    def restored(self, counts: Ints) -> Ints:
        """Turn a design of `active` into one of the instance."""
        own = np.zeros(len(self.instance.lower), np.int64)
        np.add.at(own, self._sources, counts * self._units)
        return own

    def uses_optimistic_pack(self, counts: Ints) -> bool:
        """Whether a design of `active` uses an optimistic pack."""
        used = np.flatnonzero(counts).tolist()
        return any(self.packs[at].optimistic for at in used if at in self.packs)


def all_packs(instance: Instance, i: int, negligible: Decimal) -> list[Pack]:
    """The packs of a subsystem; none if its rules on counts clash."""
    types = range(*instance.offsets[i : i + 2])
    forced = [j for j in types if instance.lower[j]]
    if len(forced) > 1:
        return []
    return [pack for j in forced or types for pack in _packs(instance, i, j, negligible)]


def _packs_that_fit(instance: Instance, i: int, negligible: Decimal) -> list[Pack]:
    """The packs of a subsystem, less the dominated ones where they are too many."""
    packs = all_packs(instance, i, negligible)
    if len(packs) > size_limits.TYPES:
        packs = _undominated(instance, packs)
    if len(packs) > size_limits.TYPES:
        place = label("subsystem", i, instance.subsystem_names.get(i))
        raise Stopped(
            "unsupported",
            f"cannot take over {size_limits.TYPES:,} choices of type and count in standby, as "
            f"{place} has; narrow its parts' min and max",
        )
    return packs


def _packs(instance: Instance, i: int, j: int, negligible: Decimal) -> Iterator[Pack]:
    """The packs of type j in subsystem i. One of them matches or dominates each count."""
    required, r = instance.required.item(i), instance.exact_reliability[j]
    fails = partial(standby.failure, r, required=required, switch=instance.switch.get(i, ONE))
    count = max(required, instance.lower.item(j))
    # A million units always come within `SMALLEST_CHANCE` of the limit that more would approach.
    most = min(instance.upper.item(j), instance.max_units.item(i), size_limits.COUNT)
    for name, limit in instance.limits.items():
        if each := instance.amounts[name].column[j]:
            most = min(most, int(EXACT.divide_int(limit, each)))
    if count > most:
        return
    # Small counts that almost surely fail share a pack, as reliable as the largest of them.
    almost_sure, last = EXACT.subtract(ONE, negligible), None
    if r and fails(count) > almost_sure:
        more = bisect_left(range(count, most + 1), True, key=lambda x: fails(x) <= almost_sure)
        shared = fails(count + more - 1)
        last = min(shared, EXACT.subtract(ONE, SMALLEST_CHANCE))
        yield Pack(j, count, last, last != fails(count))
        count += more
    perfect_switch = i not in instance.switch
    while count <= most:
        checkpoint()
        own = fails(count)
        if own < negligible:
            # This pack stands for all larger counts, so it counts as perfect. But it must not
            # meet a target of 1, which only parts that never fail can reach.
            least = SMALLEST_CHANCE if own and instance.target == 1 else ZERO
            if own >= SMALLEST_CHANCE and count == most:
                least = own
            yield Pack(j, count, least, least != own, most - count)
            return
        if own != last:
            last = own
            yield Pack(j, count, own, optimistic=False)
        if (not perfect_switch or not r) and own == fails(most):  # More spares gain nothing.
            return
        count += 1


def _undominated(instance: Instance, packs: list[Pack]) -> list[Pack]:
    names = set(instance.limits)
    if instance.objective == "min-cost":
        names.add("cost")
    amounts = [instance.amounts[name].units for name in sorted(names)]
    uses = {pack: [int(each[pack.component]) * pack.units for each in amounts] for pack in packs}
    kept: list[Pack] = []
    for pack in sorted(packs, key=lambda pack: (pack.failure, uses[pack], pack.optimistic)):
        checkpoint()
        if not any(all(map(le, uses[other], uses[pack])) for other in reversed(kept)):
            kept.append(pack)
    return kept
