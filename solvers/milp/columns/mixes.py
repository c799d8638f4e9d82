"""The columns of the model: each subsystem's undominated mixes, in exact arithmetic.

Mixes are built one type at a time. A partial mix that another dominates is dropped, since the same
further units would leave it dominated.

A mix whose chance of failure is down to `negligible` gets no more units. It becomes an optimistic
mix, which stands for all larger ones: it uses no more than they do, and its chance of failure
counts as just above 0. That relaxes the problem and keeps the model finite.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from decimal import Decimal, localcontext
from itertools import accumulate
from operator import add, le
from typing import NamedTuple

from instances import UNBOUNDED, Instance
from instances.evaluation import reliability
from instances.model.decimals import EXACT, ONE, ZERO
from instances.model.size_limits import COUNT
from solvers.common.stopping import TOO_MANY_UNITS, SolveLimits, Stopped
from solvers.milp.columns.losses import loss_of
from solvers.milp.columns.tables import Tables

# Rough memory needs, which are checked against the solve limits before sorting.
_BYTES_A_MIX = 600
_BYTES_A_PARTIAL_MIX = 1000
# A mix is compared with about this many predecessors. More would drop more mixes, but take longer.
_RECENT_MIXES = 200
_COMPARED_TYPES = 30  # More types are not compared in pairs, which would take too long.
# One type must beat another by this factor in floats, which is far above their rounding error.
_CLEARLY = 1 + 1e-9


class ExactMix(NamedTuple):
    """A mix with its exact uses and chance of failure. It sorts after all that dominate it."""

    uses: tuple[int, ...]  # in whole units, in the order of `Columns.names`
    failure: Decimal
    optimistic: bool  # In truth its chance of failure is just above `failure`, usually 0.
    units: int
    exactly: tuple[Decimal, ...]  # the chances that 0, 1, … required − 1 units work
    counts: tuple[tuple[int, int], ...]  # flat component and count

    @property
    def chance(self) -> tuple[Decimal, bool]:
        """A sort key for the chance of failure, which puts an optimistic 0 after a true 0."""
        return self.failure, self.optimistic


class Columns:
    """Lists the exact mixes of an instance's subsystems.

    `names` are the resources that matter, with cost first where it is minimised. `uses[j]` is one
    unit's use of each, for flat component j. `limits` maps a position in `names` to its limit. Uses
    and limits are in whole units. In a subsystem of `tables`, `uses` tells nothing of other counts.
    """

    def __init__(self, instance: Instance, solve_limits: SolveLimits) -> None:
        self.instance, self.solve_limits = instance, solve_limits
        minimised = ["cost"] if instance.objective == "min-cost" else []
        self.names = [*minimised, *(name for name in instance.limits if name not in minimised)]
        amounts = [instance.amounts[name] for name in self.names or ["cost"]]
        self.uses = list(zip(*(each.units.tolist() for each in amounts), strict=True))
        self.limits = {
            place: instance.amounts[name].within(instance.limits[name])
            for place, name in enumerate(self.names)
            if name in instance.limits
        }
        self.tables = Tables(instance, amounts, self.limits)
        self.given: dict[int, list[ExactMix]] = {}
        """Fronts that pricing takes as they are. A mix's index serves as its first count."""
        self._made: dict[tuple[tuple[int, int], ...], ExactMix] = {}

    def of_counts(self, i: int, candidates: list[list[int]]) -> list[ExactMix]:
        """The undominated among the mixes with these counts of a subsystem's types."""
        if i in self.given:
            return self.undominated([self.given[i][row[0]] for row in candidates])
        first, required = self.instance.offsets.item(i), self.instance.required.item(i)
        mixes = []
        for row in candidates:
            counts = tuple((j, count) for j, count in enumerate(row, first) if count)
            if counts not in self._made:
                self.solve_limits.check()
                types = tuple((self.instance.exact_reliability[j], count) for j, count in counts)
                each = ([use * count for use in self.uses[j]] for j, count in counts)
                uses = tuple(map(sum, zip(*each, strict=True)))
                failure = reliability.failure((required, types))
                self._made[counts] = ExactMix(uses, failure, False, sum(row), (), counts)
            mixes.append(self._made[counts])
        return self.undominated(mixes) if len(mixes) > 1 else mixes

    def of_subsystem(
        self, i: int, negligible: Decimal, room: Mapping[int, int] | None = None
    ) -> list[ExactMix]:
        """The front of subsystem i. It may keep a few dominated mixes, which does no harm.

        Mixes that use more than `room`, which is by default the limits, may be left out.
        """
        instance, room = self.instance, room or self.limits
        if i in self.tables.subsystems:
            return self.undominated(list(self._of_table(i, negligible)))
        required = int(instance.required[i])
        types = {j: instance.exact_reliability[j] for j in range(*instance.offsets[i : i + 2])}
        counted = instance.max_units[i] != UNBOUNDED or not instance.mixing
        plain = required == 1 and not counted and all(types.values())
        mixes = [
            ExactMix((0,) * len(self.uses[0]), ONE, False, 0, (ONE, *[ZERO] * (required - 1)), ())
        ]
        # Perfect types come first: an optimistic mix takes no more units, and so could miss them.
        order = sorted(types, key=lambda j: types[j] != 1)
        useful = dict(zip(types, self.useful_counts(i), strict=True))
        with localcontext(EXACT):
            for j in order:
                grown = [
                    larger
                    for mix in mixes
                    for larger in self._grow(mix, i, j, useful[j], negligible, room)
                ]
                if j == order[-1]:
                    grown = [mix for mix in grown if mix.units >= required]
                if plain or j == order[-1]:
                    mixes = self.undominated(grown)
                else:
                    mixes = self._undominated_in_part(grown, counted, required)
        return mixes

    def useful_counts(self, i: int) -> list[int]:
        """For each type of active subsystem i, a count that no undominated mix passes.

        Where one working unit suffices, and a unit of a type with no `max` uses no more than m
        units of another and fails less often, those m are never added to the other's `min`.
        """
        instance = self.instance
        types = range(*instance.offsets[i : i + 2])
        most = {j: instance.upper.item(j) for j in types}
        endless = [j for j in types if most[j] == UNBOUNDED]
        if (
            len(types) > _COMPARED_TYPES
            or not endless
            or instance.required[i] > 1
            or not instance.mixing
        ):
            return list(most.values())
        gains = {j: loss_of(EXACT.subtract(ONE, instance.exact_reliability[j])) for j in types}
        for better in endless:
            for j in types:
                pairs = [(a, b) for a, b in zip(self.uses[better], self.uses[j], strict=True) if a]
                if all(b for _, b in pairs):
                    m = max((-(-a // b) for a, b in pairs), default=1)
                    if gains[j] < math.inf and m * gains[j] * _CLEARLY < gains[better]:
                        most[j] = min(most[j], instance.lower.item(j) + m - 1)
        return list(most.values())

    def definition(self, i: int) -> Hashable:
        """A value that two subsystems share only if they have the same mixes."""
        instance = self.instance
        parts = tuple(
            (instance.exact_reliability[j], self.uses[j], instance.lower[j], instance.upper[j])
            for j in range(*instance.offsets[i : i + 2])
        )
        table = self.tables.definition(i) if i in self.tables.subsystems else None
        return parts, instance.required[i], instance.max_units[i], table

    def _of_table(self, i: int, negligible: Decimal) -> Iterator[ExactMix]:
        for j, units, uses, failure, optimistic in self.tables.rows(i, negligible):
            self.solve_limits.check()
            yield ExactMix(uses, failure, optimistic, units, (), ((j, units),))

    def _grow(
        self,
        mix: ExactMix,
        i: int,
        j: int,
        useful: int,
        negligible: Decimal,
        room: Mapping[int, int],
    ) -> Iterator[ExactMix]:
        """The mix with each allowed count of component j, up to `useful`."""
        instance, unit_uses, r = self.instance, self.uses[j], self.instance.exact_reliability[j]
        uses, failure, optimistic, units, exactly, counts = mix
        fewest, q = instance.lower.item(j), 1 - r
        most = min(useful, instance.max_units.item(i) - units)
        if units and not instance.mixing:
            most = 0
        if not r:
            most = min(most, max(fewest, len(exactly)))  # Such units only count as units.
        for count in range(most + 1):
            self.solve_limits.check()
            if count:
                uses = tuple(map(add, uses, unit_uses))
                if len(exactly) == 1:
                    failure *= q
                    exactly = (failure,)
                else:
                    shifted = zip(exactly, (ZERO, *exactly), strict=False)
                    exactly = tuple(same * q + fewer * r for same, fewer in shifted)
                    failure = sum(exactly, ZERO)
                if failure and failure <= negligible:
                    failure, optimistic, exactly = ZERO, True, (ZERO,) * len(exactly)
                if room and any(uses[k] > limit for k, limit in room.items()):
                    return
                if count > COUNT:
                    raise Stopped("unsupported", TOO_MANY_UNITS)
            if count >= fewest:
                chosen = (*counts, (j, count)) if count else counts
                yield ExactMix(uses, failure, optimistic, units + count, exactly, chosen)
                if not failure:
                    return

    def undominated(self, mixes: list[ExactMix]) -> list[ExactMix]:
        self.solve_limits.check(_BYTES_A_MIX * len(mixes))
        mixes.sort()
        if len(self.uses[0]) > 1:
            return self._pareto(mixes, ((mix.chance, *mix.uses[1:]) for mix in mixes))
        kept = mixes[:1]
        for mix in mixes:
            if mix.chance < kept[-1].chance:
                kept.append(mix)
        return kept

    def _undominated_in_part(
        self, mixes: list[ExactMix], counted: bool, required: int
    ) -> list[ExactMix]:
        """With types still to come, the number of units and every partial chance matter too."""
        self.solve_limits.check(_BYTES_A_PARTIAL_MIX * len(mixes))
        mixes.sort()
        keys = (
            (
                mix.chance,
                *mix.uses[1:],
                mix.units if counted else 0,
                -min(mix.units, required),
                *((chance, mix.optimistic) for chance in accumulate(mix.exactly[:-1])),
            )
            for mix in mixes
        )
        return self._pareto(mixes, keys)

    def _pareto(self, mixes: list[ExactMix], keys: Iterable[tuple[object, ...]]) -> list[ExactMix]:
        """The sorted mixes whose key no recent one dominates. To keep too many is harmless."""
        kept: list[ExactMix] = []
        recent: list[tuple[object, ...]] = []
        for mix, key in zip(mixes, keys, strict=True):
            self.solve_limits.check()
            if not any(all(map(le, other, key)) for other in recent):  # type: ignore[arg-type]
                kept.append(mix)
                recent = [key, *recent[:_RECENT_MIXES]]
        return kept
