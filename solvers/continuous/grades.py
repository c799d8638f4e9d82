"""Settles one vector of counts, by branch and bound on the ranges of its grades.

A box's bound is Lagrange's: the loss is replaced by its tangent plane at the box's best point, and
the held figure gets a price. What is left is a `Relaxation`: a sum with one variable in each term.
Mostly the first box is closed at once. Otherwise the range whose term errs most is halved.
"""

import heapq
import math
from dataclasses import replace
from decimal import Decimal
from itertools import count
from typing import NamedTuple

import numpy as np

from instances import evaluate
from instances.evaluation import chosen
from instances.evaluation.exact import meets_target
from instances.model.decimals import EXACT, ONE, Floats, Ints, rounded_to
from instances.model.ranges import ReliabilityRange
from solvers.common.diagrams.splitting import Layout
from solvers.common.stopping import SolveLimits
from solvers.continuous import curves
from solvers.continuous.choices import Choices
from solvers.continuous.local import LocalSearch, Point
from solvers.continuous.loss import loss
from solvers.continuous.proof import COST, LOSS, Proof

_DIGITS = rounded_to(14)  # of a chosen reliability, or of its complement if that is smaller
# Steps to the safe side of the limit, of which the first that exact evaluation accepts is taken.
_STEPS = (1e-12, 1e-11, 1e-10, 1e-8, 1e-5)
_AT_AN_END = 1e-9  # A grade this near to an end of its box moves only in the last two steps.
_PRECISION = 0.02  # the share of the gap to be closed that the enclosures may give away
_NARROWEST = 1e-9  # A bound's error is the square of the width, so less could gain nothing.


class NeedsMoreUnits(Exception):
    """Counts that are not listed yet may give a better design, in these subsystems."""


class Relaxation(NamedTuple):
    """A feasible design's objective is at least `constant` plus its choices' weighted sums."""

    weights: curves.Weights  # by subsystem
    constant: float
    tolerance: float  # for each subsystem's least value

    def least(self, choices: Choices) -> Floats:
        fails, works, cost = self.weights
        own = curves.Weights(fails[choices.subsystem], works[choices.subsystem], cost)
        return curves.least(choices, own, self.tolerance)


def relax(layout: Layout, proof: Proof, box: Choices) -> tuple[Point, float, Relaxation]:
    """A box's best point, the price on the held figure, and the relaxation that they give."""
    search = LocalSearch(layout, proof, box)
    point = search.best()
    price, objective = search.multiplier(point), float(point.figures[proof.objective])
    on_loss, on_cost = (1.0, price) if proof.objective == LOSS else (price, 1.0)
    weights = curves.Weights(on_loss * point.plane.fails, on_loss * point.plane.works, on_cost)
    terms = [on_loss * point.plane.constant, -price * search.limit if price else 0.0]
    constant = sum(terms) - curves.ROUNDING * sum(map(abs, terms))
    gap = max(proof.allowance(objective), objective - proof.cutoff)
    return point, price, Relaxation(weights, constant, _PRECISION * gap / len(box.low))


def settle(layout: Layout, proof: Proof, limits: SolveLimits, whole: Choices) -> Relaxation:
    """Offer the best design with these counts, and close them. Gives the first box's relaxation."""
    order, first = count(), None
    boxes = [(0.0, next(order), whole)]
    while boxes:
        limits.check()
        inherited, _, box = heapq.heappop(boxes)
        if first and (
            not proof.stays_open(np.array([inherited]))[0] or _is_out(layout, proof, box)
        ):
            continue
        point, price, relaxation = relax(layout, proof, box)
        is_first, first = first is None, first or relaxation
        objective = float(point.figures[proof.objective])
        promising = objective < proof.cutoff
        if promising and not _offer(proof, box, point) and is_first and _is_impossible(proof, box):
            break
        least = relaxation.least(box)
        bound = max(inherited, relaxation.constant + float(least.sum()))
        errors = curves.value(box, relaxation.weights, point.grades) - least
        slack = proof.limits[proof.held] - point.figures[proof.held] if price else 0.0
        closable = errors.sum() + abs(price * slack) > 2 * _PRECISION * proof.allowance(objective)
        widths = box.high - box.low
        if bound >= proof.cutoff or not closable or widths.max() < _NARROWEST:
            proof.close(bound)  # If that is below the cutoff, the solve ends without a proof.
            continue
        # Where the terms err little, the point was poor, and the widest range is halved.
        blame = errors if errors.sum() > abs(price * slack) else widths
        for half in _halves(box, int(np.argmax(np.where(widths < _NARROWEST, -np.inf, blame)))):
            heapq.heappush(boxes, (bound, next(order), half))
    assert first is not None
    return first


def _halves(box: Choices, i: int) -> tuple[Choices, Choices]:
    low, high = box.low.copy(), box.high.copy()
    low[i] = high[i] = (box.low[i] + box.high[i]) / 2
    return replace(box, high=high), replace(box, low=low)


def _is_out(layout: Layout, proof: Proof, box: Choices) -> bool:
    """Close a box if its least loss and least cost, each at its own corner, rule it out."""
    best = curves.logs(box, box.high)
    least_loss = loss(layout, best.fails, best.works, at_least=True)
    figures = np.array([least_loss, box.cost_at(box.low).sum() * (1 - curves.ROUNDING)])
    if figures[proof.held] > proof.limits[proof.held]:
        return True
    return not proof.stays_open(figures[[proof.objective]])[0]


def _offer(proof: Proof, box: Choices, point: Point) -> bool:
    """Offer the design in decimals nearest to a point, and tell whether one was feasible."""
    if box.is_rest.any():
        raise NeedsMoreUnits(*box.subsystem[box.is_rest].tolist())
    counts, ranges = _counts(proof, box), proof.instance.ranges
    inside = np.minimum(point.grades - box.low, box.high - point.grades) > _AT_AN_END
    to_safety = -1 if proof.held == COST else 1
    for step in _STEPS:
        grades = point.grades + to_safety * step * (inside | (step > _AT_AN_END))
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


def _counts(proof: Proof, box: Choices) -> Ints:
    counts = np.zeros_like(proof.instance.lower)
    for each in box.counts:
        for j, units in each:
            counts[j] = units
    return counts


def _is_impossible(proof: Proof, box: Choices) -> bool:
    """Whether these counts break a constraint at any grades, by less than floats could tell."""
    instance, counts = proof.instance, _counts(proof, box)
    used = {j: own for j, own in instance.ranges.items() if counts[j]}
    cheapest = evaluate(instance, counts, chosen.nested(instance, {}))
    totals = {"cost": cheapest.cost, **cheapest.resources}
    if any(totals[name] > limit for name, limit in instance.limits.items()):
        return True
    best = chosen.fixed(instance, counts, {j: own.max for j, own in used.items()})
    return not meets_target(best, counts)
