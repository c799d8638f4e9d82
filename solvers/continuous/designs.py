"""Turns a box's counts and a point's grades into a design in decimals, for exact evaluation."""

import math
from decimal import Decimal

import numpy as np

from instances import evaluate
from instances.evaluation import chosen
from instances.evaluation.exact import meets_target
from instances.model.decimals import EXACT, ONE, Floats, Ints, rounded_to
from instances.model.ranges import ReliabilityRange
from solvers.continuous.choices import ChoiceTable
from solvers.continuous.proof import COST_FIGURE, Proof

_DIGITS = rounded_to(14)  # of a chosen reliability, or of its complement if that is smaller
# Steps to the safe side of the limit, of which the first that exact evaluation accepts is taken.
_STEPS = (1e-12, 1e-11, 1e-10, 1e-8, 1e-5)
_AT_AN_END = 1e-9  # A grade this near to an end of its box moves only in the last two steps.


def offer(proof: Proof, box: ChoiceTable, point: Floats) -> bool:
    """Offer the design in decimals nearest to a point, and tell whether one was feasible."""
    counts, ranges = _counts(proof, box), proof.instance.ranges
    inside = np.minimum(point - box.low, box.high - point) > _AT_AN_END
    to_safety = -1 if proof.held == COST_FIGURE else 1
    for step in _STEPS:
        grades = point + to_safety * step * (inside | (step > _AT_AN_END))
        pairs = zip(box.counts[box.is_ranged], grades[box.is_ranged], strict=True)
        if proof.offer(counts, {j: _decimal(ranges[j], grade) for ((j, _),), grade in pairs}):
            return True
    return False


def _decimal(own: ReliabilityRange, grade: float) -> Decimal:
    hazard = math.exp(-grade)
    if hazard > math.log(2):
        r = _DIGITS.create_decimal(math.exp(-hazard))
    else:
        r = EXACT.subtract(ONE, _DIGITS.create_decimal(-math.expm1(-hazard)))
    return min(max(EXACT.normalize(r), own.min), own.max)


def _counts(proof: Proof, box: ChoiceTable) -> Ints:
    counts = np.zeros_like(proof.instance.lower)
    for each in box.counts:
        for j, units in each:
            counts[j] = units
    return counts


def is_impossible(proof: Proof, box: ChoiceTable) -> bool:
    """Whether these counts break a constraint at any grades, by less than floats could tell."""
    instance, counts = proof.instance, _counts(proof, box)
    used = {j: own for j, own in instance.ranges.items() if counts[j]}
    cheapest = evaluate(instance, counts, chosen.nested(instance, {}))
    totals = {"cost": cheapest.cost, **cheapest.resources}
    if any(totals[name] > limit for name, limit in instance.limits.items()):
        return True
    best = chosen.fixed(instance, counts, {j: own.max for j, own in used.items()})
    return not meets_target(best, counts)
