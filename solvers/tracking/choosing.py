"""Scores designs that choose reliabilities, and keeps the incumbent.

Feasibility is decided exactly. A converged search stays within rounding of a limit, so only the
constraint in doubt is worked out, with no more digits than settle it. Designs are ranked in floats:
two that floats cannot tell apart are far closer than the tolerance of an optimum.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, Decimal
from functools import cache, lru_cache, partial, reduce
from typing import Any

import numpy as np

from instances import Instance, from_dict
from instances.evaluation import chosen
from instances.evaluation.exact import flatten, meets_target
from instances.model.decimals import EXACT, ONE, ZERO, Column, Floats, Ints, rounded_to
from instances.model.ranges import ReliabilityRange
from solvers.tracking import ranged
from solvers.tracking.evaluator import TINY_VIOLATION, Evaluator
from solvers.tracking.reliabilities import Given, float_ends, read_reliabilities
from solvers.tracking.scoring import LIMIT, MALFORMED, RANK, TO_BEAT, UNDECIDED, VIOLATION

_REMEMBERED_COSTS = 2**14  # A child shares most of its parts with a parent.
_ROUNDED_UP = rounded_to(15, ROUND_CEILING)  # as `ReliabilityRange.cost` rounds
_LONG_ERROR = 16 * np.finfo(np.longdouble).eps  # of a few operations, before the power


class ChoosingEvaluator(Evaluator):
    """An `Evaluator` for an instance with ranges. `choose` must come before each `fill`."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self._uses[0, LIMIT] = math.inf
        self._ranges = _ranges(instance)
        cost_limit = float(instance.limits.get("cost", math.inf))
        dispatcher = ranged.score_ranged.dispatcher  # type: ignore[attr-defined]
        self._ranged_kernel = partial(dispatcher, *self._kernel.args, self._ranges, cost_limit)
        self._part_cost = lru_cache(_REMEMBERED_COSTS)(self._exact_part_cost)

    def choose(self, designs: Ints, reliabilities: Any, single: bool) -> None:
        """Read the reliabilities of the designs that `fill` will get."""
        self._given: Given = read_reliabilities(self.instance, designs, reliabilities, single)
        self._kernel = partial(self._ranged_kernel, self._given.values, self._given.complements)

    def _keep_if_better(self, designs: Ints, row: int, own: Floats) -> bool:
        counts, values = designs[row], self._given.of_row(row)
        if own[VIOLATION] == MALFORMED:  # One of these raises an error that names the bad value.
            chosen.chosen(self.instance, flatten(self.instance, counts), values)
        if own[VIOLATION]:
            feasible = self._within_limits(counts, values) and (
                own[VIOLATION] != UNDECIDED or self._meets_target(counts, values)
            )
            own[VIOLATION] = 0.0 if feasible else TINY_VIOLATION
        if own[VIOLATION] or own[RANK] >= self._goal[TO_BEAT]:
            return False
        self.incumbent, self.reliabilities, self._goal[TO_BEAT] = counts.copy(), values, own[RANK]
        return True

    def _within_limits(self, counts: Ints, values: Sequence[float | Decimal]) -> bool:
        for name, limit in self.instance.limits.items():
            amounts = self.instance.amounts[name]
            if name == "cost":
                used = [(j, count, values[j]) for j, count in enumerate(counts.tolist()) if count]
                total = reduce(EXACT.add, (self._part_cost(*each) for each in used), ZERO)
            else:
                total = amounts.value(amounts.total(counts))
            if total > limit:
                return False
        return True

    def _exact_part_cost(self, j: int, count: int, r: float | Decimal) -> Decimal:
        costs = self.instance.amounts["cost"]
        total = costs.value(costs.of_count(j, count))
        if j not in self.instance.ranges:
            return total
        return quick_cost(self.instance.ranges[j], total, Decimal(str(r)))

    def _meets_target(self, counts: Ints, values: Sequence[float | Decimal]) -> bool:
        instance = self.instance
        exact = Column.of(
            Decimal(str(values[j]))
            if count and j in instance.ranges
            else instance.exact_reliability[j]
            for j, count in enumerate(counts.tolist())
        )
        return meets_target(replace(instance, exact_reliability=exact), counts)


def quick_cost(own: ReliabilityRange, total: Decimal, r: Decimal) -> Decimal:
    """`own.cost(total, r)`, from long floats wherever both ends of their error round alike."""
    long = np.longdouble
    q, exponent = long(str(EXACT.subtract(ONE, r))), long(str(own.cost_exponent))
    hazard = -np.log1p(-q) if q < 0.5 else -np.log(long(str(r)))
    cost = long(str(total)) * hazard**-exponent
    error = cost * _LONG_ERROR * (1 + exponent * (1 + abs(np.log(hazard)) / 16))
    low, high = (
        _ROUNDED_UP.divide(*end.as_integer_ratio()) for end in (cost - error, cost + error)
    )
    return low if low == high else own.cost(total, r)


def _ranges(instance: Instance) -> Floats:
    """The kernel's `ranges`. Running units are spares that fail as often, and need no switch."""
    table = np.zeros((len(instance.lower), ranged.SHARED_RATE + 1))
    for j, own in instance.ranges.items():
        i = int(np.searchsorted(instance.offsets, j, side="right")) - 1
        spares = instance.switch.get(i, ONE), instance.dormancy.get(i, ZERO)
        rules = *(spares if instance.waiting[j] else (ONE, ONE)), instance.common_cause.get(i, ZERO)
        table[j] = *float_ends(own), *map(float, (own.cost_exponent, *rules))
    return table


@cache
def warm_up_choosing() -> None:
    """Import numba and bring in the kernel, which serves every instance with ranges."""
    part = {"reliability": {"min": 0.5, "max": 0.9, "cost_exponent": 1}, "cost": 1, "max": 2}
    tiny = from_dict({"format": 3, "target": 0.5, "subsystems": [{"components": [part]}]})
    evaluator, designs = ChoosingEvaluator(tiny), np.array([tiny.upper])
    evaluator.choose(designs, [0.7], single=True)
    evaluator.fill(designs, np.empty((1, evaluator.columns)), lambda row: None)
