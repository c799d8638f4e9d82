"""States a problem that chooses reliabilities for RePyability's `allocate_reliability_redundancy`.

That call lists the vectors of counts that fit the budget, and searches the reliabilities of the
promising ones locally. It takes one type a subsystem, in active parallel, in any block diagram.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from repyability import NonRepairableRBD, PerfectReliability
from surpyval import FixedEventProbability

from instances import Instance
from instances.model.decimals import as_decimal

_COST_MARGIN = 1.001e-9
"""RePyability lets a design pass a budget by 1e-9 of it, or of 1 if that is more. The budget for
cost is cut by that share, and by a thousandth more for the rounding of floats."""


def unsupported_feature(instance: Instance) -> str | None:
    """What the call cannot state, if anything."""
    tables = instance.by_count.values()
    totals = (own for name in instance.limits for own in instance.amounts[name].tables.values())
    lacking = {
        "minimising cost": instance.objective == "min-cost",
        "a target": bool(instance.target),
        "maximising with no limit": not instance.limits,
        "several types in a subsystem": instance.k > 1,
        "k-out-of-n subsystems": instance.required.max() > 1,
        "a min count above 1": instance.lower.max() > 1,
        "a table of reliabilities": any(each.reliability is not None for each in tables),
        "a total that falls as the count grows": any(list(own) != sorted(own) for own in totals),
    }
    if names := [name for name, present in lacking.items() if present]:
        return f"{', '.join(names)} where the design chooses reliabilities"
    return None


def allocate(instance: Instance, caps: dict[int, int]) -> tuple[list[list[int]], list[list[float]]]:
    """RePyability's counts and reliabilities. Its nodes, as in `caps`, are numbered from 1."""
    nodes = range(1, instance.n + 1)
    found = _diagram(instance).allocate_reliability_redundancy(
        {node: _uses(instance, node - 1) for node in nodes},
        budget={name: _budget(instance, name) for name in instance.limits},
        bounds={node: _bounds(instance, node - 1) for node in nodes},
        max_units=caps or None,
    )
    counts = [[found.units[node]] for node in nodes]
    return counts, [[found.component_reliability[node]] for node in nodes]


def _bounds(instance: Instance, j: int) -> tuple[float, float]:
    """The floats nearest to the ends of a range whose shortest decimals are inside it."""
    if (own := instance.ranges.get(j)) is None:
        return instance.reliability.item(j), instance.reliability.item(j)
    low, high = float(own.min), float(own.max)
    if as_decimal(low) < own.min:
        low = math.nextafter(low, 1)
    if as_decimal(high) > own.max:
        high = math.nextafter(high, 0)
    return low, high


def _uses(instance: Instance, j: int) -> Callable[[float, int], dict[str, float]]:
    """What so many units of reliability r use. It is called often, so the totals are cached."""
    exponent = float(instance.ranges[j].cost_exponent) if j in instance.ranges else 0.0
    amounts = {name: instance.amounts[name] for name in ("cost", *instance.limits)}

    @cache
    def totals(count: int) -> dict[str, float]:
        return {name: float(each.value(each.of_count(j, count))) for name, each in amounts.items()}

    def uses(r: float, count: int) -> dict[str, float]:
        own = totals(count)
        return own | {"cost": own["cost"] * (-math.log(r)) ** -exponent} if exponent else own

    return uses


def _budget(instance: Instance, name: str) -> float:
    limit, amounts = instance.limits[name], instance.amounts[name]
    if name == "cost" and any(own.cost_exponent for own in instance.ranges.values()):
        return float(limit) - _COST_MARGIN * max(1.0, float(limit))
    # These totals are whole units, so the budget may end halfway to the next one.
    return (amounts.within(limit) + 0.5) * float(amounts.unit)


def _diagram(instance: Instance) -> Any:
    """The block diagram. A subsystem that stands twice in the structure is a repeated node."""
    edges: list[tuple[Any, Any]] = []
    models: dict[Any, Any] = {}
    votes: dict[Any, int] = {}
    gates = instance.structure.gates if instance.structure else ()

    def attach(item: int, source: Any) -> Any:
        """Draw a subsystem or a gate after the node `source`, and return its last node."""
        node: Any
        if item < instance.n:
            if item + 1 in models:
                node = f"repeat {len(models)}"
                models[node] = item + 1
            else:
                node = item + 1
                models[node] = FixedEventProbability.from_params(0.5)  # The search replaces it.
            edges.append((source, node))
            return node
        gate = gates[item - instance.n]
        if gate.needs_all:
            for each in gate.inputs:
                source = attach(each, source)
            return source
        ends = [attach(each, source) for each in gate.inputs]
        node = f"gate {len(models)}"
        models[node], votes[node] = PerfectReliability, gate.needed
        edges.extend((end, node) for end in ends)
        return node

    last = attach(instance.n + len(gates) - 1, "input") if gates else "input"
    mentioned = instance.structure.mentioned if instance.structure and gates else ()
    for i in range(instance.n):
        if i not in mentioned:
            last = attach(i, last)
    return NonRepairableRBD([*edges, (last, "output")], models, k=votes)
