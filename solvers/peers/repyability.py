"""`repyability`: the nearest public peer, given the same problem or none.

It decides in floating point, so its answers count as `feasible`, and the harness judges them.
"""

from itertools import pairwise
from typing import Any

from repyability import ComponentOption, NonRepairableRBD
from surpyval import FixedEventProbability

from instances import UNBOUNDED, Instance, generate
from solvers.protocol import Options, Result


def solve(instance: Instance, options: Options) -> Result:
    if lacking := _lacking(instance):
        return Result("unsupported", message=f"cannot take {lacking}")
    # It has no bound on one type. Without them the problem is a relaxation of ours, whose
    # optimum is ours too if it keeps them.
    subsystems = dict(enumerate(instance.subsystems, 1))
    caps = {
        i: min(
            each.max_units or UNBOUNDED,
            sum(UNBOUNDED if c.max is None else c.max for c in each.components),
        )
        for i, each in subsystems.items()
    }
    if "max_units" in options.params:
        caps = {i: min(cap, int(options.params["max_units"])) for i, cap in caps.items()}
    diagram = NonRepairableRBD(
        list(pairwise(range(instance.n + 2))),
        {i: FixedEventProbability.from_params(0.5) for i in subsystems},
    )
    kinds = {i: _kinds(instance, each) for i, each in subsystems.items()}
    limits = {name: float(limit) for name, limit in instance.limits.items()}
    minimising = instance.objective == "min-cost"
    try:
        best = diagram.allocate_redundancy(
            kinds,
            budget=limits or None,
            target=float(instance.target or 0) if minimising else None,
            max_units={i: cap for i, cap in caps.items() if cap < UNBOUNDED} or None,
            required={i: each.required for i, each in subsystems.items()},
            mixing=instance.mixing,
        )
    except ValueError as error:
        return Result("unsupported", message=f"RePyability declined: {error}")
    allocation = [
        [best.mix[i].get(j, 0) for j in range(len(each.components))]
        for i, each in subsystems.items()
    ]
    pairs = zip((c for row in allocation for c in row), instance.upper.tolist(), strict=True)
    if any(count > most for count, most in pairs):
        return Result(
            "unsupported", message="cannot take a max on one type, and its answer passes one"
        )
    return Result("feasible", allocation)


def warm_up() -> None:
    solve(generate(2, 2), Options())


def _lacking(instance: Instance) -> str | None:
    if instance.lower.any():
        return "a min count"
    if instance.target == 1:
        return "a target of 1"
    if instance.objective == "max-reliability" and (instance.target or not instance.limits):
        return "maximising with a target, or with no limit"
    return None


def _kinds(instance: Instance, subsystem: Any) -> list[Any]:
    return [
        ComponentOption(
            j,
            float(part.reliability),
            {"cost": float(part.cost)}
            | {name: float(use) for name, use in part.resources.items() if name in instance.limits},
        )
        for j, part in enumerate(subsystem.components)
        if part.max != 0
    ]
