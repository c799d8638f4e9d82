"""Checks columns of values and puts them together. Every instance is made here."""

from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial

import numpy as np
from numpy.typing import NDArray

from instances.model import checks, size_limits, spares, structure_text
from instances.model.by_count import ByCount
from instances.model.decimals import Amounts, Column, Ints
from instances.model.diagram import building
from instances.model.errors import InputError, NoGoal, shown, suggest
from instances.model.ranges import ReliabilityRange
from instances.model.schema import UNBOUNDED, Instance, Objective, Origin, overrides

# What an instance may use beyond the paper's model.
MAXIMISING = "the max-reliability objective"
COST_LIMIT = "a cost limit"
RESOURCE_LIMITS = "resource limits"
NO_MIXING = "no mixing"
MAX_UNITS = "max_units"
K_OUT_OF_N = "k-out-of-n"
NO_MAX = "components with no max"
NETWORK = "networks"
STANDBY = "cold standby"
WARM_STANDBY = "warm standby"
STRATEGIES = "a choice of strategy"
COMMON_CAUSE = "common cause"
RUNNING = "resources that only running units use"
BY_COUNT = "tables by count"
CHOSEN_RELIABILITIES = "reliabilities that the design chooses"
TABLE_FEATURES = frozenset({STANDBY, WARM_STANDBY, STRATEGIES, COMMON_CAUSE, RUNNING, BY_COUNT})
"""Those that give a subsystem a table by count."""
FEATURES = (
    MAXIMISING,
    COST_LIMIT,
    RESOURCE_LIMITS,
    NO_MIXING,
    MAX_UNITS,
    K_OUT_OF_N,
    NO_MAX,
    NETWORK,
    STANDBY,
    WARM_STANDBY,
    STRATEGIES,
    COMMON_CAUSE,
    RUNNING,
    BY_COUNT,
    CHOSEN_RELIABILITIES,
)


@dataclass
class Draft:
    """An instance before its checks. Counts are whole and within their ceilings already."""

    name: str
    target: Decimal | None
    offsets: Ints
    reliability: Column
    uses: dict[str, Column]  # "cost" first
    lower: Ints
    upper: Ints
    required: Ints
    max_units: Ints
    objective: Objective = "min-cost"
    limits: dict[str, Decimal] = field(default_factory=dict)
    mixing: bool = True
    subsystem_names: dict[int, str] = field(default_factory=dict)
    component_names: dict[int, str] = field(default_factory=dict)
    origin: Origin = field(default_factory=Origin)
    structure: str | None = None
    standby: NDArray[np.bool_] | None = None  # by subsystem; None where there is none
    switch: dict[int, Decimal] = field(default_factory=dict)
    component_standby: dict[int, bool] = field(default_factory=dict)  # overrides the subsystem's
    dormancy: dict[int, Decimal] = field(default_factory=dict)
    common_cause: dict[int, Decimal] = field(default_factory=dict)
    running: tuple[str, ...] = ()
    by_count: dict[int, ByCount] = field(default_factory=dict)
    """By component. Where it has a list, `reliability` or `uses` holds that list's first total."""
    ranges: dict[int, ReliabilityRange] = field(default_factory=dict)
    """By component. `reliability` holds each one's `max`."""

    def subsystem_place(self, i: int) -> str:
        return label("subsystem", i, self.subsystem_names.get(i))

    def place(self, j: int) -> str:
        """Where flat component j stands, for a message."""
        i = int(np.searchsorted(self.offsets, j, side="right")) - 1
        subsystem = label("subsystem", i, self.subsystem_names.get(i))
        return (
            f"{subsystem}, {label('component', j - self.offsets[i], self.component_names.get(j))}"
        )


def label(kind: str, index: int, name: object) -> str:
    """A place for a message, counted from 1, such as "subsystem 2 ('pump')"."""
    return f"{kind} {index + 1}" + (f" ({shown(name)})" if isinstance(name, str) else "")


def assemble(draft: Draft, place: Callable[[int], str] | None = None) -> Instance:
    """The checked instance. `place` names a component in messages, if not by its position."""
    place = place or draft.place
    _check_goal(draft)
    _check_components(draft, place)
    n, structure, diagram = len(draft.required), None, None
    standby, waiting, some_wait = spares.strategies(
        draft.offsets, draft.standby, draft.component_standby
    )
    _check_no_repair(draft, some_wait)
    subsystem = draft.subsystem_place
    switch = spares.checked_shares("switch", draft.switch, 1, some_wait, subsystem)
    dormancy = spares.checked_shares("dormancy", draft.dormancy, 0, some_wait, subsystem)
    common_cause = spares.checked_shares("common_cause", draft.common_cause, 0, None, subsystem)
    by_count, upper = dict(sorted(draft.by_count.items())), _most_counts(draft)
    tabled = standby | some_wait
    tabled[list(common_cause)] = True
    tabled[np.searchsorted(draft.offsets, [*by_count, *draft.ranges], side="right") - 1] = True
    if draft.structure is not None:
        if not isinstance(draft.structure, str):
            raise InputError(f"structure is {shown(draft.structure)}; write text: 'a & (b | c)'")
        checks.check_text(draft.structure, "structure")
        structure = structure_text.parse(draft.structure, n, draft.subsystem_names)
        diagram = None if structure.is_series else building.build(structure, n)
    used = {
        NETWORK: diagram is not None,
        STANDBY: standby.any() or waiting.any(),
        WARM_STANDBY: bool(dormancy),
        STRATEGIES: (some_wait != standby).any(),
        COMMON_CAUSE: bool(common_cause),
        RUNNING: bool(draft.running) and waiting.any(),
        BY_COUNT: bool(by_count),
        CHOSEN_RELIABILITIES: bool(draft.ranges),
        NO_MAX: (upper == UNBOUNDED).any(),
    }
    return Instance(
        name=draft.name,
        objective=draft.objective,
        target=draft.target,
        limits=draft.limits,
        mixing=draft.mixing,
        offsets=draft.offsets,
        required=draft.required,
        max_units=draft.max_units,
        lower=draft.lower,
        upper=upper,
        unreliability=draft.reliability.complements(),
        features=_features(draft) | {feature for feature, present in used.items() if present},
        structure=structure,
        standby=standby,
        switch=switch,
        waiting=waiting,
        dormancy=dormancy,
        common_cause=common_cause,
        running=tuple(sorted(set(draft.running))),
        by_count=by_count,
        ranges=dict(sorted(draft.ranges.items())),
        tabled=tabled,
        exact_reliability=draft.reliability,
        amounts={name: _amounts(draft, name, upper, waiting) for name in draft.uses},
        largest_count=int(upper.max()),
        most_types=int(np.diff(draft.offsets).max()),
        subsystem_names=draft.subsystem_names,
        component_names=draft.component_names,
        origin=draft.origin,
        exact_diagram=diagram,
    )


def redraft(instance: Instance) -> Draft:
    """A draft to make a changed copy from."""
    return Draft(
        instance.name,
        instance.target,
        instance.offsets,
        instance.exact_reliability,
        {name: amounts.column for name, amounts in instance.amounts.items()},
        instance.lower,
        instance.upper,
        instance.required,
        instance.max_units,
        instance.objective,
        dict(instance.limits),
        instance.mixing,
        dict(instance.subsystem_names),
        dict(instance.component_names),
        instance.origin,
        instance.structure.text if instance.structure else None,
        instance.standby,
        dict(instance.switch),
        overrides(instance),
        dict(instance.dormancy),
        dict(instance.common_cause),
        instance.running,
        dict(instance.by_count),
        dict(instance.ranges),
    )


def _most_counts(draft: Draft) -> Ints:
    """Each component's `max`, or the length of its table where that is less."""
    upper = draft.upper.copy() if draft.by_count else draft.upper
    for j, table in draft.by_count.items():
        upper[j] = min(upper[j], len(table))
    return upper


def _amounts(draft: Draft, name: str, upper: Ints, waiting: NDArray[np.bool_]) -> Amounts:
    totals = {j: own for j, table in sorted(draft.by_count.items()) if (own := table.uses(name))}
    caps = {}
    if name in draft.running:
        running = np.repeat(draft.required, np.diff(draft.offsets))
        caps = {j: running.item(j) for j in np.flatnonzero(waiting).tolist()}
    return Amounts.of(draft.uses[name], np.minimum(upper, size_limits.COUNT), totals, caps)


def _check_goal(draft: Draft) -> None:
    checks.check_name(draft.name, "name")
    if draft.target is not None:
        checks.checked(draft.target, checks.target, "target")
    elif draft.objective == "min-cost":
        raise NoGoal(
            f"there is no target; give the least {draft.origin.measure} (--target 0.99), "
            "or a budget to make the most of (--budget 100)"
        )
    checks.check_size(len(draft.uses), size_limits.RESOURCES, "resources")
    for name, limit in draft.limits.items():
        if name not in draft.uses:
            cure = suggest(name, draft.uses)
            raise InputError(f"limit on {shown(name)}: no component uses it; {cure}")
        checks.checked(limit, checks.amount, f"the limit on {shown(name)}")
    for name in draft.running:
        if name == "cost":
            raise InputError("running names the cost, but spares are paid for; leave it out")
        totals = (any(table.uses(name) or ()) for table in draft.by_count.values())
        if name not in draft.uses or not (draft.uses[name].floats.any() or any(totals)):
            others = [each for each in draft.uses if each not in ("cost", name)]
            cure = suggest(name, others) if others else "leave it out"
            raise InputError(f"running names {shown(name)}, which no component uses; {cure}")


def _check_components(draft: Draft, place: Callable[[int], str]) -> None:
    def what(key: str, j: int) -> str:
        return f"{place(j)}: {key}"

    checks.check_size(len(draft.required), size_limits.SUBSYSTEMS, "subsystems")
    checks.check_size(len(draft.lower), size_limits.COMPONENTS, "components")
    checks.check_size(int(np.diff(draft.offsets).max()), size_limits.TYPES, "types in a subsystem")
    for j, table in draft.by_count.items():
        table.check(place(j))
        if draft.lower[j] > len(table):
            raise InputError(
                f"{place(j)}: min is {draft.lower[j]}, but by_count ends at a count of "
                f"{len(table)}; lower min or lengthen the lists"
            )
    for j, own in draft.ranges.items():
        totals = draft.by_count[j].cost if j in draft.by_count else None
        cost = checks.checked(draft.uses["cost"][j], checks.amount, what("cost", j))
        own.check(place(j), max(totals or [cost]))
    checks.check_column(draft.reliability, checks.probability, partial(what, "reliability"))
    for name, column in draft.uses.items():
        checks.check_name(name, "a resource's name")
        checks.check_column(column, checks.amount, partial(what, name))
    crossed = draft.lower > draft.upper
    if crossed.any():
        j = int(crossed.argmax())
        raise InputError(
            f"{place(j)}: min is {draft.lower[j]}, above max {draft.upper[j]}; "
            "lower min or raise max"
        )
    for i, name in draft.subsystem_names.items():
        checks.check_name(name, f"subsystem {i + 1}: name")
    for name in draft.component_names.values():
        checks.check_name(name, "a component's name")
    if draft.objective == "max-reliability":
        endless = never_enough(draft)
        if endless.any():
            j = int(endless.argmax())
            fault = "no finite optimum, since every further unit helps and nothing limits their"
            if draft.structure is not None or draft.switch or draft.common_cause:
                # Further units may do nothing.
                fault = "there may be no finite optimum, since nothing limits its units'"
            raise InputError(
                f"{place(j)}: {fault} number; give it a max, or limit something that it uses"
            )


def _check_no_repair(draft: Draft, some_wait: NDArray[np.bool_]) -> None:
    if draft.origin.measure == "availability" and some_wait.any():
        raise InputError(
            f"{draft.subsystem_place(int(some_wait.argmax()))} is in cold standby, which is "
            "modelled without repair; leave out --availability, or make its spares active"
        )


def never_enough(draft: Draft) -> np.ndarray:
    """The components of which one more unit is always allowed and always helps."""
    endless = (_most_counts(draft) == UNBOUNDED) & (draft.reliability.floats > 0)
    endless &= draft.reliability.complements() > 0
    endless &= np.repeat(draft.max_units == UNBOUNDED, np.diff(draft.offsets))
    waiting = spares.strategies(draft.offsets, draft.standby, draft.component_standby).by_component
    for name in draft.limits:
        unused = draft.uses[name].floats == 0
        endless &= unused | waiting if name in draft.running else unused
    return endless


def _features(draft: Draft) -> frozenset[str]:
    """Those of the goal and the rules on counts."""
    used = {
        MAXIMISING: draft.objective == "max-reliability",
        COST_LIMIT: "cost" in draft.limits,
        RESOURCE_LIMITS: any(name != "cost" for name in draft.limits),
        NO_MIXING: not draft.mixing,
        MAX_UNITS: (draft.max_units != UNBOUNDED).any(),
        K_OUT_OF_N: (draft.required > 1).any(),
    }
    return frozenset(feature for feature, present in used.items() if present)
