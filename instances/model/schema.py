"""The frozen instance that every solver shares."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from decimal import Decimal
from functools import partial
from itertools import pairwise
from types import MappingProxyType
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from instances.model.by_count import ByCount
from instances.model.decimals import ONE, ZERO, Amounts, Column, Floats, Ints, plain, read_only
from instances.model.diagram.nodes import Diagram
from instances.model.ranges import ReliabilityRange
from instances.model.structure import Structure

Objective = Literal["min-cost", "max-reliability"]
Allocation = list[list[int]]

UNBOUNDED = 2**31 - 1
"""Stands in `Instance.upper` and `Instance.max_units` where there is no bound."""


@dataclass(frozen=True)
class Component:
    """One type of part.

    Attributes:
        name: Its name, or else its position in the subsystem, from 1.
        reliability: The chance that one unit survives the mission.
        cost: The cost of one unit.
        min: The fewest units that a design may hold.
        max: The most units, or None for no bound.
        resources: One unit's use of each resource other than cost.
        standby: Whether its spares wait, instead of running.
        by_count: Its own totals for 1, 2, … units (`reliability`, `cost`, `resources`), or None.
            Where it has a list, the figure for one unit above is that list's first.
        range: Where the design chooses the reliability, its `min`, `max` and `cost_exponent`.
            `reliability` above is then that `max`.
    """

    name: str
    reliability: Decimal
    cost: Decimal
    min: int
    max: int | None
    resources: Mapping[str, Decimal]
    standby: bool = False
    by_count: ByCount | None = None
    range: ReliabilityRange | None = None


@dataclass(frozen=True)
class Subsystem:
    """Units in parallel, of which `required` must work.

    Attributes:
        name: Its name, or else its position, from 1.
        components: The types to choose from.
        required: How many units must work.
        max_units: The most units of all types together, or None for no bound.
        standby: Whether only `required` units run, while the rest wait. A component may differ.
        switch: The chance that one switch-over to a spare succeeds.
        dormancy: The share of the running failure rate at which a waiting spare fails.
        common_cause: The share of a part's failure rate that takes all units down at once.
    """

    name: str
    components: tuple[Component, ...]
    required: int
    max_units: int | None
    standby: bool = False
    switch: Decimal = ONE
    dormancy: Decimal = ZERO
    common_cause: Decimal = ZERO


@dataclass(frozen=True)
class Origin:
    """How a file was read. It is no part of the problem, and is not saved with it."""

    account: tuple[str, ...] = ()
    """Sentences that say which columns were read, in what units, and what the rows mean."""
    measure: Literal["reliability", "availability"] = "reliability"
    """What the parts' chances are."""


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A redundancy allocation problem. Get one from `load`, `from_dict` or `generate`.

    Arrays are read-only. Those by component are flat: subsystem i owns the entries
    `offsets[i]:offsets[i + 1]`.

    Attributes:
        name: The name by which results refer to it.
        objective: "min-cost" or "max-reliability".
        target: The least reliability that a design must have, or None.
        limits: The most that a design may use, by resource, which may be "cost".
        mixing: Whether a subsystem may hold more than one type.
        n, k: The number of subsystems, and the most types in any of them.
        offsets: Where each subsystem's components start, and where the last one's end.
        required, max_units: By subsystem, the units that must work, and the most that it may hold
            (or `UNBOUNDED`).
        standby, waiting: Whether spares wait, by subsystem; and by component, which decides.
        switch: The chance that a switch-over succeeds, by subsystem, where it is not 1.
        dormancy, common_cause: Those shares of the failure rate, by subsystem, where not 0.
        running: The resources that waiting spares do not use.
        by_count: The components' own totals, by flat index, where they have any.
        ranges: Where a design chooses a component's reliability, its `min`, `max` and
            `cost_exponent`, by flat index. `reliability` holds that `max`.
        tabled: By subsystem, whether it holds one type and takes its figures from a table by count,
            for any of the reasons above. `instances.table_by_count` lists that table.
        lower, upper: By component, the fewest and the most units (or `UNBOUNDED`).
        reliability, unreliability, cost: By component, the floats nearest to one unit's values.
        resources: The same for each resource other than cost, by its name.
        subsystems: The same data as `Subsystem` objects, with exact numbers.
        structure: When the system works. With None, it works while all subsystems do.
        features: What the instance uses beyond the paper's model.
        origin: How its file was read.
    """

    name: str
    objective: Objective
    target: Decimal | None
    limits: Mapping[str, Decimal]
    mixing: bool
    offsets: Ints
    required: Ints
    max_units: Ints
    lower: Ints
    upper: Ints
    unreliability: Floats
    features: frozenset[str]
    structure: Structure | None
    standby: NDArray[np.bool_]
    switch: Mapping[int, Decimal]
    waiting: NDArray[np.bool_]
    dormancy: Mapping[int, Decimal]
    common_cause: Mapping[int, Decimal]
    running: tuple[str, ...]
    by_count: Mapping[int, ByCount]
    ranges: Mapping[int, ReliabilityRange]
    tabled: NDArray[np.bool_]

    # The rest is for this project's own code, and may change.
    exact_reliability: Column
    amounts: Mapping[str, Amounts]  # "cost" first, then the other resources
    largest_count: int
    most_types: int
    subsystem_names: Mapping[int, str]  # only those that are given
    component_names: Mapping[int, str]
    origin: Origin
    exact_diagram: Diagram | None  # None for a series. It is for exact evaluation alone.

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                read_only(value)
            elif isinstance(value, dict):
                object.__setattr__(self, field.name, MappingProxyType(value))
        read_only(self.reliability)
        for amounts in self.amounts.values():
            read_only(amounts.units)
            read_only(amounts.column.floats)

    @property
    def n(self) -> int:
        """The number of subsystems."""
        return len(self.required)

    @property
    def k(self) -> int:
        """The most component types in any subsystem."""
        return self.most_types

    @property
    def reliability(self) -> Floats:
        return self.exact_reliability.floats

    @property
    def cost(self) -> Floats:
        return self.amounts["cost"].column.floats

    @property
    def resources(self) -> Mapping[str, Floats]:
        """What each component uses of each resource other than cost."""
        return {name: each.column.floats for name, each in self.amounts.items() if name != "cost"}

    @property
    def subsystems(self) -> Sequence[Subsystem]:
        return _Subsystems(self)

    def spans(self) -> Iterator[tuple[int, int]]:
        """Each subsystem's start and end in the flat arrays."""
        return pairwise(self.offsets.tolist())

    def nest(self, counts: Ints | Sequence[int]) -> Allocation:
        """Flat counts as an allocation."""
        counts = np.asarray(counts)
        if counts.shape == (self.n * self.k,):  # Every subsystem has k types.
            return counts.reshape(self.n, self.k).tolist()
        flat = counts.tolist()
        return [flat[start:end] for start, end in self.spans()]

    def digest(self) -> str:
        """A hash of the problem, whatever its names and however its numbers were spelt."""
        columns = {name: amounts.column for name, amounts in self.amounts.items()}
        head = [self.objective, plain(self.target or Decimal(0)), self.mixing, self.n]
        head += sorted((name, plain(limit)) for name, limit in self.limits.items())
        if self.structure and not self.structure.is_series:
            head.append(self.structure.digest(self.n))
        if self.standby.any():
            spared = np.flatnonzero(self.standby).tolist()
            head.append([(i, plain(self.switch.get(i, ONE))) for i in spared])
        head += self._of_format_3()
        state = hashlib.sha256(ascii(head).encode())
        for array in (self.offsets, self.required, self.max_units, self.lower, self.upper):
            state.update(array.astype("<i8").tobytes())
        for name, column in [("", self.exact_reliability), *sorted(columns.items())]:
            long = sorted((index, plain(number)) for index, number in column.long.items())
            state.update(ascii((name, long)).encode() + column.floats.astype("<f8").tobytes())
        return state.hexdigest()[:20]

    def _of_format_3(self) -> list[Any]:
        """What older formats cannot say, for the digest. It is empty where they say everything."""
        said: dict[str, list[Any]] = {
            "running": list(self.running),
            "ranges": [(j, list(map(plain, astuple(own)))) for j, own in self.ranges.items()],
            "by_count": [
                (j, [(key, list(map(plain, totals))) for key, totals in table.lists()])
                for j, table in self.by_count.items()
            ],
        }
        if own_strategy := overrides(self):
            said["standby"] = [*own_strategy.items()]
        for key in ("switch", "dormancy", "common_cause"):
            if key != "switch" or own_strategy:
                said[key] = [(i, plain(share)) for i, share in getattr(self, key).items()]
        return [(key, value) for key, value in said.items() if value]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self._identity() == other._identity()

    def _identity(self) -> tuple[object, ...]:
        return self.name, self.subsystem_names, self.component_names, self.digest()

    def __reduce__(self) -> tuple[Any, ...]:
        state: dict[str, Any] = {
            name: dict(value) if isinstance(value, MappingProxyType) else value
            for name, value in vars(self).items()
        }
        return partial(Instance, **state), ()

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.objective}, n={self.n}, k={self.k}>"


@dataclass(frozen=True)
class _Subsystems(Sequence[Subsystem]):
    """Builds each subsystem when it is asked for, so that large instances stay cheap."""

    instance: Instance

    def __len__(self) -> int:
        return self.instance.n

    @overload
    def __getitem__(self, index: int) -> Subsystem: ...
    @overload
    def __getitem__(self, index: slice) -> list[Subsystem]: ...
    def __getitem__(self, index: int | slice) -> Subsystem | list[Subsystem]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        instance, i = self.instance, range(len(self))[index]
        start, end = instance.offsets[i : i + 2].tolist()
        return Subsystem(
            instance.subsystem_names.get(i, str(i + 1)),
            tuple(self._component(j, j - start) for j in range(start, end)),
            int(instance.required[i]),
            _bound(instance.max_units[i]),
            bool(instance.standby[i]),
            instance.switch.get(i, ONE),
            instance.dormancy.get(i, ZERO),
            instance.common_cause.get(i, ZERO),
        )

    def _component(self, j: int, position: int) -> Component:
        instance = self.instance
        uses = {name: amounts.column[j] for name, amounts in instance.amounts.items()}
        return Component(
            instance.component_names.get(j, str(position + 1)),
            instance.exact_reliability[j],
            uses.pop("cost"),
            int(instance.lower[j]),
            _bound(instance.upper[j]),
            uses,
            bool(instance.waiting[j]),
            instance.by_count.get(j),
            instance.ranges.get(j),
        )


def overrides(instance: Instance) -> dict[int, bool]:
    """The components whose spares wait, or run, unlike their subsystem's."""
    differs = instance.waiting != np.repeat(instance.standby, np.diff(instance.offsets))
    return {j: bool(instance.waiting[j]) for j in np.flatnonzero(differs).tolist()}


def _bound(value: int) -> int | None:
    return None if value == UNBOUNDED else int(value)
