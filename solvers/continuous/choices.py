"""Lists each subsystem's *choices*: its counts, with what they use and how often they fail.

A reliability r that the design chooses is held as its *grade* s = −ln(−ln r), which rises with r.
The cost is then `cost`·e^(`exponent`·s). A choice with fixed reliabilities has the one grade 0.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances import Instance
from instances.evaluation.checkpoints import checkpoint
from instances.evaluation.reliability import mixes
from instances.evaluation.subsystem import Mix, failure
from instances.evaluation.tables import allowed_counts, formula
from instances.model.decimals import ONE, Floats, Ints, rounded_to
from solvers.common.stopping import Stopped

MOST_UNITS = 256
"""The most units with a chosen reliability. The floats' error grows with them: see curves.py."""
_MOST_CHOICES = 100_000  # of one subsystem; listing them takes some seconds
_DIGITS = rounded_to(40)
_GRADE_ERROR = 4e-15  # Grades lie within ±32 or so, where floats are this far apart.

UsedTypes = tuple[tuple[int, int], ...]
"""Each flat component that a choice uses, with its count."""


class _Listed(NamedTuple):
    subsystem: int
    counts: UsedTypes
    is_rest: bool
    is_ranged: bool
    required: int
    units: int
    fails: float
    works: float
    low: float
    high: float
    cost: float
    exponent: float
    uses: list[float]


@dataclass(frozen=True)
class ChoiceTable:
    """Choices, with an entry for each in every array. One for each subsystem make a *box*.

    Attributes:
        subsystem, counts: Whose choice it is, and its `UsedTypes`.
        is_rest: Marks a stand-in for all of a subsystem's counts that are too large to be listed.
            It is no design. It uses no more than any of them, and fails no more often.
        is_ranged: Whether the reliability is chosen. Then `required` of `units` must work.
        fails, works: Otherwise, the subsystem's chances.
        low, high: The range of grades.
        cost, exponent: As above.
        uses: A column for each limited resource other than cost.
    """

    subsystem: Ints
    counts: NDArray[Any]
    is_rest: NDArray[np.bool_]
    is_ranged: NDArray[np.bool_]
    required: Ints
    units: Ints
    fails: Floats
    works: Floats
    low: Floats
    high: Floats
    cost: Floats
    exponent: Floats
    uses: Floats

    def take(self, rows: Ints) -> "ChoiceTable":
        return ChoiceTable(*(getattr(self, each.name)[rows] for each in fields(self)))

    def cost_at(self, grades: Floats) -> Floats:
        return self.cost * np.exp(self.exponent * grades)


def limited_resources(instance: Instance) -> list[str]:
    return [name for name in instance.limits if name != "cost"]


def mixes_types(instance: Instance, i: int) -> bool:
    several = instance.offsets[i + 1] - instance.offsets[i] > 1
    return bool(several and instance.mixing and not instance.tabled[i])


def listed(instance: Instance, spares: Sequence[int], most_reliable: Ints) -> ChoiceTable:
    """All choices, in the order of their subsystems, with up to so many spare units in each."""
    rows: list[_Listed] = []
    for i, best in enumerate(mixes(instance, most_reliable)):
        lister = _mixed if mixes_types(instance, i) else _of_one_type
        for number, choice in enumerate(lister(instance, i, spares[i], best)):
            checkpoint()
            if number > _MOST_CHOICES:
                raise Stopped("memory", f"subsystem {i + 1} has too many mixes to list")
            rows.append(choice)
    columns = dict(zip(_Listed._fields, zip(*rows, strict=True), strict=True))
    counts = np.fromiter(columns.pop("counts"), dtype=object)
    return ChoiceTable(counts=counts, **{name: np.array(each) for name, each in columns.items()})


def _of_one_type(instance: Instance, i: int, spares: int, best: Mix) -> Iterator[_Listed]:
    for j, allowed in allowed_counts(instance, i):
        own, amounts = formula(instance, i, j), instance.amounts
        few, rest = allowed[: spares + 1], allowed[spares + 1 :]
        for count in few:
            totals = {name: each.of_count(j, count) for name, each in amounts.items()}
            if j in instance.ranges:
                yield _ranged(instance, i, j, count, totals)
            else:
                yield _fixed(instance, i, ((j, count),), own.mix(count), totals)
        if rest:
            totals = {name: each.least_of(j, rest) for name, each in amounts.items()}
            choice = _fixed(instance, i, (), best, totals)
            if j in instance.ranges:
                cheapest = instance.ranges[j].cost(ONE, instance.ranges[j].min)
                choice = choice._replace(cost=choice.cost * float(cheapest))
            yield choice


def _mixed(instance: Instance, i: int, spares: int, best: Mix) -> Iterator[_Listed]:
    types = range(*instance.offsets[i : i + 2].tolist())
    lower, upper = instance.lower[types].tolist(), instance.upper[types].tolist()
    required, most = instance.required.item(i), min(instance.max_units.item(i), sum(upper))
    most_listed = min(most, max(required, sum(lower)) + spares)
    for each in _vectors(lower, upper, required, most_listed):
        counts = tuple((j, count) for j, count in zip(types, each, strict=True) if count)
        mix = required, tuple((instance.exact_reliability[j], count) for j, count in counts)
        totals = {
            name: sum(amounts.of_count(j, count) for j, count in counts)
            for name, amounts in instance.amounts.items()
        }
        yield _fixed(instance, i, counts, mix, totals)
    if most_listed < most:
        extra, totals = most_listed + 1 - sum(lower), {}
        for name, amounts in instance.amounts.items():
            forced = sum(map(amounts.of_count, types, lower))
            totals[name] = forced + min(amounts.of_count(j, extra) for j in types)
        yield _fixed(instance, i, (), best, totals)


def _vectors(lower: list[int], upper: list[int], fewest: int, most: int) -> Iterator[list[int]]:
    """All counts within these bounds whose sum is from `fewest` to `most`."""
    waiting: list[list[int]] = [[]]
    while waiting:
        counts = waiting.pop()
        j, used = len(counts), sum(counts)
        if j == len(lower):
            yield counts
            continue
        first = max(lower[j], fewest - used - sum(upper[j + 1 :]))
        last = min(upper[j], most - used - sum(lower[j + 1 :]))
        waiting += ([*counts, count] for count in range(last, first - 1, -1))


def _fixed(
    instance: Instance, i: int, counts: UsedTypes, mix: Mix, totals: dict[str, int]
) -> _Listed:
    """A choice with fixed reliabilities. Without counts, it stands for the rest."""
    fails = failure(mix, _DIGITS)
    used = {name: float(instance.amounts[name].value(each)) for name, each in totals.items()}
    return _Listed(
        subsystem=i,
        counts=counts,
        is_rest=not counts,
        is_ranged=False,
        required=1,
        units=1,
        fails=float(fails),
        works=float(_DIGITS.subtract(ONE, fails)),
        low=0.0,
        high=0.0,
        cost=used["cost"],
        exponent=0.0,
        uses=[used[name] for name in limited_resources(instance)],
    )


def _ranged(instance: Instance, i: int, j: int, count: int, totals: dict[str, int]) -> _Listed:
    if count > MOST_UNITS:
        message = f"a design may need over {MOST_UNITS} units whose reliability is chosen"
        raise Stopped("memory", f"{message}; give subsystem {i + 1} a max")
    own = instance.ranges[j]
    return _fixed(instance, i, ((j, count),), (1, ()), totals)._replace(
        is_ranged=True,
        required=instance.required.item(i),
        units=count,
        low=_grade(own.min) - _GRADE_ERROR,
        high=_grade(own.max) + _GRADE_ERROR,
        exponent=float(own.cost_exponent),
    )


def _grade(r: Decimal) -> float:
    return -math.log(-_DIGITS.ln(r))
