"""An instance with cold standby, rewritten as one that has only active units.

A standby subsystem becomes a choice of exactly one *pack*: so many units of one type, as one part.
Counts that all but never fail, or never work, share a pack, with the uses of the fewest and the
reliability of the most. The rewritten instance is therefore a relaxation.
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

FAINTEST = ONE.scaleb(size_limits.PROBABILITY_EXPONENT)
"""No part's chance lies nearer to 0 or 1."""


class Pack(NamedTuple):
    component: int
    units: int
    failure: Decimal
    flattered: bool
    """Whether so many units in truth fail more often."""
    more: int = 0
    """Where it all but never fails, it also stands for up to this many further units."""


class Rewritten:
    """`active` has no standby. Chances within `negligible` of 0 or 1 may be flattered in it.

    `narrowed` has the only packs that some subsystems may choose from.
    """

    def __init__(
        self,
        instance: Instance,
        negligible: Decimal = FAINTEST,
        narrowed: Mapping[int, list[Pack]] | None = None,
    ) -> None:
        self.instance = instance
        self.packs: dict[int, Pack] = {}
        """By component of `active`."""
        sources: list[int] = []
        widths = np.diff(instance.offsets).tolist()
        for i, (start, end) in enumerate(instance.spans()):
            if instance.standby[i]:
                packs = (narrowed or {}).get(i) or _choices(instance, i, negligible)
                packs = packs or [Pack(start, 0, ONE, False)]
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
        def values() -> Iterator[Decimal]:
            for at, j in enumerate(self._sources.tolist()):
                checkpoint()
                yield of_pack(column[j], self.packs[at]) if at in self.packs else column[j]

        return Column.of(values())

    def restored(self, counts: Ints) -> Ints:
        """A design of `active`, as one of the instance."""
        own = np.zeros(len(self.instance.lower), np.int64)
        np.add.at(own, self._sources, counts * self._units)
        return own

    def flatters(self, counts: Ints) -> bool:
        used = np.flatnonzero(counts).tolist()
        return any(self.packs[at].flattered for at in used if at in self.packs)


def all_packs(instance: Instance, i: int, negligible: Decimal) -> list[Pack]:
    """The packs of a subsystem; none if its rules on counts clash."""
    types = range(*instance.offsets[i : i + 2])
    forced = [j for j in types if instance.lower[j]]
    if len(forced) > 1:
        return []
    return [pack for j in forced or types for pack in _packs(instance, i, j, negligible)]


def _choices(instance: Instance, i: int, negligible: Decimal) -> list[Pack]:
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
    """Those of one type. Each count is matched or beaten, in every respect, by one of them."""
    required, r = instance.required.item(i), instance.exact_reliability[j]
    fails = partial(standby.failure, r, required=required, switch=instance.switch.get(i, ONE))
    count = max(required, instance.lower.item(j))
    # A million units always come within `FAINTEST` of the limit that more would approach.
    most = min(instance.upper.item(j), instance.max_units.item(i), size_limits.COUNT)
    for name, limit in instance.limits.items():
        if each := instance.amounts[name].column[j]:
            most = min(most, int(EXACT.divide_int(limit, each)))
    if count > most:
        return
    hopeless, last = EXACT.subtract(ONE, negligible), None
    if r and fails(count) > hopeless:
        more = bisect_left(range(count, most + 1), True, key=lambda x: fails(x) <= hopeless)
        shared = fails(count + more - 1)
        last = min(shared, EXACT.subtract(ONE, FAINTEST))
        yield Pack(j, count, last, last != fails(count))
        count += more
    perfect_switch = i not in instance.switch
    while count <= most:
        checkpoint()
        own = fails(count)
        if own < negligible:
            # Only parts that never fail reach a target of 1, however many the others are.
            least = FAINTEST if own and instance.target == 1 else ZERO
            if own >= FAINTEST and count == most:
                least = own
            yield Pack(j, count, least, least != own, most - count)
            return
        if own != last:
            yield Pack(j, count, last := own, False)
        if (not perfect_switch or not r) and own == fails(most):
            return
        count += 1


def _undominated(instance: Instance, packs: list[Pack]) -> list[Pack]:
    names = {*instance.limits, *["cost"] * (instance.objective == "min-cost")}
    amounts = [instance.amounts[name].units for name in sorted(names)]
    uses = {pack: [int(each[pack.component]) * pack.units for each in amounts] for pack in packs}
    kept: list[Pack] = []
    for pack in sorted(packs, key=lambda pack: (pack.failure, uses[pack], pack.flattered)):
        checkpoint()
        if not any(all(map(le, uses[other], uses[pack])) for other in reversed(kept)):
            kept.append(pack)
    return kept
