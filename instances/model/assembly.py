"""Checks columns of values and puts them together. Every instance is made here."""

from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial

import numpy as np

from instances.model import checks, size_limits
from instances.model.decimals import Amounts, Column, Ints
from instances.model.errors import InputError, shown, suggest
from instances.model.schema import UNBOUNDED, Instance, Objective, Origin

# What an instance may use beyond the paper's model.
MAXIMISING = "the max-reliability objective"
COST_LIMIT = "a cost limit"
RESOURCE_LIMITS = "resource limits"
NO_MIXING = "no mixing"
MAX_UNITS = "max_units"
K_OUT_OF_N = "k-out-of-n"
NO_MAX = "components with no max"
FEATURES = (MAXIMISING, COST_LIMIT, RESOURCE_LIMITS, NO_MIXING, MAX_UNITS, K_OUT_OF_N, NO_MAX)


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

    def place(self, j: int) -> str:
        """Where flat component j stands, for a message."""
        i = int(np.searchsorted(self.offsets, j, side="right")) - 1
        subsystem = label("subsystem", i, self.subsystem_names.get(i))
        return (
            f"{subsystem}, {label('component', j - self.offsets[i], self.component_names.get(j))}"
        )


def label(kind: str, index: int, name: object) -> str:
    return f"{kind} {index + 1}" + (f" ({shown(name)})" if isinstance(name, str) else "")


def assemble(draft: Draft, place: Callable[[int], str] | None = None) -> Instance:
    """The checked instance. `place` names a component in messages, if not by its position."""
    place = place or draft.place
    _check_goal(draft)
    _check_components(draft, place)
    most = np.minimum(draft.upper, size_limits.COUNT)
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
        upper=draft.upper,
        unreliability=draft.reliability.complements(),
        features=_features(draft),
        exact_reliability=draft.reliability,
        amounts={name: Amounts.of(column, most) for name, column in draft.uses.items()},
        largest_count=int(draft.upper.max()),
        most_types=int(np.diff(draft.offsets).max()),
        subsystem_names=draft.subsystem_names,
        component_names=draft.component_names,
        origin=draft.origin,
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
    )


def _check_goal(draft: Draft) -> None:
    checks.check_name(draft.name, "name")
    if draft.target is not None:
        checks.checked(draft.target, checks.target, "target")
    elif draft.objective == "min-cost":
        raise InputError(
            f"there is no target; give the least {draft.origin.measure} (--target 0.99), "
            "or a budget to make the most of (--budget 100)"
        )
    checks.check_size(len(draft.uses), size_limits.RESOURCES, "resources")
    for name, limit in draft.limits.items():
        if name not in draft.uses:
            cure = suggest(name, draft.uses)
            raise InputError(f"limit on {shown(name)}: no component uses it; {cure}")
        checks.checked(limit, checks.amount, f"the limit on {shown(name)}")


def _check_components(draft: Draft, place: Callable[[int], str]) -> None:
    def what(key: str, j: int) -> str:
        return f"{place(j)}: {key}"

    checks.check_size(len(draft.required), size_limits.SUBSYSTEMS, "subsystems")
    checks.check_size(len(draft.lower), size_limits.COMPONENTS, "components")
    checks.check_size(int(np.diff(draft.offsets).max()), size_limits.TYPES, "types in a subsystem")
    checks.check_column(draft.reliability, checks.probability, partial(what, "reliability"))
    for name, column in draft.uses.items():
        checks.check_name(name, "a resource's name")
        checks.check_column(column, checks.amount, partial(what, name))
    for j in np.flatnonzero(draft.lower > draft.upper)[:1].tolist():
        raise InputError(
            f"{place(j)}: min is {draft.lower[j]}, above max {draft.upper[j]}; "
            "lower min or raise max"
        )
    for i, name in draft.subsystem_names.items():
        checks.check_name(name, f"subsystem {i + 1}: name")
    for name in draft.component_names.values():
        checks.check_name(name, "a component's name")
    if draft.objective == "max-reliability":
        for j in np.flatnonzero(never_enough(draft))[:1].tolist():
            raise InputError(
                f"{place(j)}: no finite optimum, since every further unit helps and "
                "nothing limits their number; give it a max, or limit something that it uses"
            )


def never_enough(draft: Draft) -> np.ndarray:
    """The components of which one more unit is always allowed and always helps."""
    endless = (draft.upper == UNBOUNDED) & (draft.reliability.floats > 0)
    endless &= draft.reliability.complements() > 0
    endless &= np.repeat(draft.max_units == UNBOUNDED, np.diff(draft.offsets))
    for name in draft.limits:
        endless &= draft.uses[name].floats == 0
    return endless


def _features(draft: Draft) -> frozenset[str]:
    used = {
        MAXIMISING: draft.objective == "max-reliability",
        COST_LIMIT: "cost" in draft.limits,
        RESOURCE_LIMITS: any(name != "cost" for name in draft.limits),
        NO_MIXING: not draft.mixing,
        MAX_UNITS: (draft.max_units != UNBOUNDED).any(),
        K_OUT_OF_N: (draft.required > 1).any(),
        NO_MAX: (draft.upper == UNBOUNDED).any(),
    }
    return frozenset(feature for feature, present in used.items() if present)
