"""`repyability`: the library RePyability, given the same problem as our solvers or none.

RePyability decides in floating point, so it proves nothing. Its design counts as `feasible` after
an exact check. Where it finds none, the status is `infeasible` only if a simple exact test agrees.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from repyability import ComponentOption, NonRepairableRBD
from surpyval import FixedEventProbability

from instances import UNBOUNDED, Instance, evaluate, generate
from instances.evaluation.exact import meets_target
from instances.evaluation.extremes import most_reliable, reachable_past_ceiling
from instances.model import assembly
from solvers.peers import repyability_chosen
from solvers.peers.interrupting import OutOfTime, within
from solvers.protocol import Options, Result

_SLACK = 1e-9
"""The share by which RePyability lets a design pass a budget."""


def solve(instance: Instance, options: Options) -> Result:
    if lacking := _unsupported_feature(instance):
        return Result("unsupported", message=f"cannot take {lacking}")
    caps = _caps(instance, options)
    allocate = repyability_chosen.allocate if instance.ranges else _allocate
    try:
        allocation, reliabilities = within(options.time_limit, lambda: allocate(instance, caps))
    except OutOfTime:
        return Result("timeout")
    except MemoryError:
        return Result("memory")
    except (ValueError, OverflowError) as error:
        return _no_design(instance, f"RePyability found no design, which proves nothing: {error}")
    if (np.concatenate(allocation) > instance.upper).any():
        return _no_design(instance, "cannot take a max on one type, and its answer passes one")
    if violations := evaluate(instance, allocation, reliabilities).violations:
        faults = "; ".join(violations)
        return _no_design(instance, f"cannot decide this in floats; in its answer, {faults}")
    return Result("feasible", allocation, reliabilities=reliabilities)


def warm_up() -> None:
    solve(generate(2, 2), Options())


def _unsupported_feature(instance: Instance) -> str | None:
    if instance.ranges:
        return repyability_chosen.unsupported_feature(instance)
    if lacking := instance.features & {assembly.NETWORK, assembly.BY_COUNT}:
        return ", ".join(sorted(lacking))
    if instance.lower.any():
        return "a min count"
    if instance.target == 1:
        return "a target of 1"
    if instance.objective == "max-reliability" and (instance.target or not instance.limits):
        return "maximising with a target, or with no limit"
    return None


def _caps(instance: Instance, options: Options) -> dict[int, int]:
    """The most units of each subsystem, since RePyability has no bound on one type.

    Without those bounds the problem is a relaxation, whose optimum is ours too if it keeps them.
    """
    caps = {
        i: min(
            each.max_units or UNBOUNDED,
            sum(UNBOUNDED if c.max is None else c.max for c in each.components),
            int(options.params.get("max_units", UNBOUNDED)),
        )
        for i, each in enumerate(instance.subsystems, 1)
    }
    return {i: cap for i, cap in caps.items() if cap < UNBOUNDED}


def _allocate(instance: Instance, caps: dict[int, int]) -> tuple[list[list[int]], None]:
    """RePyability's counts for fixed parts, which leave no reliabilities to choose."""
    subsystems = dict(enumerate(instance.subsystems, 1))
    # A chain from the input, node 0, to the output. The options below replace the 0.5.
    diagram = NonRepairableRBD(
        list(pairwise(range(instance.n + 2))),
        {i: FixedEventProbability.from_params(0.5) for i in subsystems},
    )
    # Amounts are in whole units, and a budget with its slack ends halfway to the next one.
    budgets = {
        name: (instance.amounts[name].within(limit) + 0.5) / (1 + _SLACK)
        for name, limit in instance.limits.items()
    }
    found = diagram.allocate_redundancy(
        {i: _component_options(instance, *span) for i, span in enumerate(instance.spans(), 1)},
        budget=budgets or None,
        target=float(instance.target or 0) if instance.objective == "min-cost" else None,
        max_units=caps or None,
        required={i: each.required for i, each in subsystems.items()},
        mixing=instance.mixing,
    )
    allocation = [
        [found.mix[i].get(j, 0) for j in range(len(each.components))]
        for i, each in subsystems.items()
    ]
    return allocation, None


def _component_options(instance: Instance, start: int, end: int) -> list[Any]:
    return [
        ComponentOption(
            j - start,
            float(instance.exact_reliability[j]),
            {name: float(instance.amounts[name].units[j]) for name in ("cost", *instance.limits)},
        )
        for j in range(start, end)
        if instance.upper[j]
    ]


def _no_design(instance: Instance, why: str) -> Result:
    if not instance.ranges and _plainly_infeasible(instance):
        return Result("infeasible")
    return Result("unsupported", message=why)


def _plainly_infeasible(instance: Instance) -> bool:
    """Whether the fewest units pass a limit, or the most miss the target, in exact arithmetic."""
    for name, limit in instance.limits.items():
        amounts = instance.amounts[name]
        least = np.minimum.reduceat(amounts.units, instance.offsets[:-1])
        if least.astype(object) @ instance.required.astype(object) > amounts.within(limit):
            return True
    strongest = most_reliable(instance)
    if strongest is None:
        return True
    if not instance.target or meets_target(instance, strongest):
        return False
    return not reachable_past_ceiling(instance, strongest)
