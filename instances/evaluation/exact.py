"""Exact evaluation of a design against its instance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from instances.evaluation import chosen, reliability
from instances.evaluation.figures import UNSEEN, beside_target
from instances.model import size_limits
from instances.model.decimals import EXACT, ONE, Ints, as_decimal, plain
from instances.model.errors import InputError, shown
from instances.model.schema import Instance


@dataclass(frozen=True)
class Evaluation:
    """What a design costs and achieves.

    Attributes:
        cost: The exact total cost.
        reliability: The float nearest to the exact reliability.
        unreliability: The float nearest to 1 − R, which keeps its digits where R is near 1.
        resources: The exact use of each resource other than cost.
        violations: A sentence for each constraint that the design breaks.
        feasible: Whether there are no violations. This is decided exactly, not from the floats.
    """

    cost: Decimal
    reliability: float
    unreliability: float
    resources: Mapping[str, Decimal]
    violations: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations


def evaluate(instance: Instance, allocation: Any, reliabilities: Any = None) -> Evaluation:
    """Evaluate a design exactly, and check it against every constraint.

    Args:
        instance: The problem.
        allocation: A list of counts for each subsystem, or all counts in one flat list or array.
        reliabilities: Where the instance has `ranges`, the chosen values, in the same form. Each
            means the decimal as written. Those of other components are not read.

    Returns:
        The design's `Evaluation`. An infeasible design is no error: see its `violations`.

    Raises:
        InputError: The allocation has the wrong shape, or a count that is not a whole number from 0
            to 1,000,000; or a reliability that must be chosen is missing, or not between 0 and 1.
    """
    counts = flatten(instance, allocation)
    violations = _count_violations(instance, counts)
    if instance.ranges:
        values = chosen.chosen(instance, counts, reliabilities)
        violations += chosen.range_violations(instance, values)
        instance = chosen.fixed(instance, counts, values)
    design = reliability.system(instance, counts)
    low, high = reliability.nearest(design)
    used = {name: each.value(each.total(counts)) for name, each in instance.amounts.items()}
    violations += [
        f"{name} is {plain(used[name])}, over the limit of {plain(limit)}"
        for name, limit in instance.limits.items()
        if used[name] > limit
    ]
    target = instance.target
    if target is not None and low < target and not reliability.reaches(design, target):
        violations.append(f"{instance.origin.measure} {_below_target(design, low, target)}")
    cost = Decimal(plain(used.pop("cost")))
    return Evaluation(cost, float(low), float(EXACT.subtract(ONE, high)), used, tuple(violations))


def _below_target(design: reliability.ExactDesign, low: Decimal, target: Decimal) -> str:
    """The words for a missed target, with more digits where a float would hide the miss."""
    below = f"is below the target {shown(target)}"
    if as_decimal(float(low)) < target:
        return f"{float(low)} {below}"
    if figure := beside_target(design, target, digits=17):
        return f"{figure} {below}"
    return f"{below}, by less than {UNSEEN:g}"


def reliability_bound(found: Evaluation) -> float:
    """A float that is at least the exact reliability, as a binary value and as its `repr`.

    The exact value rounds to `found.reliability`, so it is at most halfway to the next float,
    and whatever is read back as that next float is at least halfway.
    """
    return min(1.0, math.nextafter(found.reliability, math.inf))


def meets_target(instance: Instance, counts: Ints) -> bool:
    """The exact decision, for when a solver's error bound cannot make it."""
    return instance.target is None or reliability.reaches(
        reliability.system(instance, counts), instance.target
    )


def compare_reliability(instance: Instance, first: Ints, second: Ints) -> int:
    """1 if the first design is the more reliable, -1 if the second is, and 0 for an exact tie."""
    return reliability.compare(*(reliability.system(instance, each) for each in (first, second)))


def flatten(instance: Instance, allocation: Any) -> Ints:
    """An allocation as flat counts, or an error that says how it is malformed."""
    flat: Any = (
        allocation if _is_flat(instance, allocation) else _concatenated(instance, allocation)
    )
    try:
        counts = np.asarray(flat)
    except ValueError:
        counts = np.asarray(None)
    if counts.shape != instance.lower.shape or counts.dtype.kind not in "iuf":
        raise InputError("the allocation holds something other than counts; give whole numbers")
    whole = (counts >= 0) & (counts <= size_limits.COUNT) & (counts == np.floor(counts))
    if not whole.all():
        raise InputError(
            f"the allocation holds the count {counts[~whole][0]}; "
            f"give whole numbers from 0 to {size_limits.COUNT:,}"
        )
    return counts.astype(np.int64)


def _is_flat(instance: Instance, design: object) -> bool:
    if isinstance(design, list | tuple):
        return len(design) == len(instance.lower) and isinstance(design[0], Real)
    return isinstance(design, np.ndarray) and design.shape == instance.lower.shape


def _concatenated(instance: Instance, allocation: Any) -> list[Any]:
    def is_list(value: object) -> bool:
        return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)

    if not is_list(allocation) or len(allocation) != instance.n:
        found = (
            f"has {len(allocation)} entries" if is_list(allocation) else f"is {shown(allocation)}"
        )
        raise InputError(f"the allocation {found}; give a list for each of {instance.n} subsystems")
    for i, (row, (start, end)) in enumerate(zip(allocation, instance.spans(), strict=True)):
        if not is_list(row) or len(row) != end - start:
            raise InputError(
                f"the allocation of subsystem {i + 1} is {shown(row)}; "
                f"give a list of {end - start} counts"
            )
    return [count for row in allocation for count in row]


def _count_violations(instance: Instance, counts: Ints) -> list[str]:
    """The first subsystem to break each rule on counts."""
    starts = instance.offsets[:-1]
    units = np.add.reduceat(counts, starts)
    broken = {
        "has a count below its min": np.add.reduceat(counts < instance.lower, starts),
        "has a count above its max": np.add.reduceat(counts > instance.upper, starts),
        "has too few units to work": units < instance.required,
        "has more units than max_units": units > instance.max_units,
    }
    if not instance.mixing:
        broken["mixes types"] = np.add.reduceat(counts > 0, starts) > 1
    elif instance.tabled.any():
        mixed = np.add.reduceat(counts > 0, starts) > 1
        broken["mixes types, which standby does not allow"] = mixed & instance.standby
        broken["mixes types, but may hold only one"] = mixed & instance.tabled & ~instance.standby
    return [
        f"subsystem {np.flatnonzero(where)[0] + 1} {fault}"
        for fault, where in broken.items()
        if where.any()
    ]
