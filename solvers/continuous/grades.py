"""One step of branch and bound on the ranges of grades, for a box of fixed counts.

A box's bound is Lagrange's: the loss is replaced by its tangent plane at the box's best point, and
the held figure gets a price. What is left is a sum with one variable in each term.
Mostly that closes the box. Otherwise it is trimmed, and the range whose term errs most is halved.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.model.decimals import Floats
from solvers.common.diagrams.splitting import Layout
from solvers.continuous import curves, designs
from solvers.continuous.choices import ChoiceTable
from solvers.continuous.local import LocalSearch, Probe
from solvers.continuous.proof import LOSS_FIGURE, Proof

_SLICES = 16  # A range is trimmed by sixteenths; finer slices cost more than they save.
_PRECISION = 0.02  # the share of the gap to be closed that the enclosures may give away
_NARROWEST = 1e-9  # A bound's error is the square of the width, so less could gain nothing.


class NeedsMoreUnits(Exception):
    """Counts that are not listed yet may give a better design, in these subsystems."""


class Lagrangian(NamedTuple):
    """A feasible design's objective is at least `constant` plus its choices' weighted sums."""

    weights: curves.Weights  # by subsystem
    constant: float
    tolerance: float  # for each subsystem's least value

    def least(self, choices: ChoiceTable) -> Floats:
        fails, works, cost = self.weights
        own = curves.Weights(fails[choices.subsystem], works[choices.subsystem], cost)
        return curves.least(choices, own, self.tolerance)


def relax(layout: Layout, proof: Proof, box: ChoiceTable) -> tuple[Probe, float, Lagrangian]:
    """A box's best point, the price on the held figure, and the relaxation that they give."""
    search = LocalSearch(layout, proof, box)
    point = search.best()
    price, objective = search.multiplier(point), float(point.figures[proof.objective])
    on_loss, on_cost = (1.0, price) if proof.objective == LOSS_FIGURE else (price, 1.0)
    weights = curves.Weights(on_loss * point.plane.fails, on_loss * point.plane.works, on_cost)
    terms = [on_loss * point.plane.constant, -price * search.limit if price else 0.0]
    constant = sum(terms) - curves.ROUNDING * sum(map(abs, terms))
    gap = max(proof.allowance(objective), objective - proof.cutoff)
    return point, price, Lagrangian(weights, constant, _PRECISION * gap / len(box.low))


class Examined(NamedTuple):
    """A box's relaxation, its best point's objective, its bound, and its parts that stay open."""

    relaxation: Lagrangian
    objective: float
    bound: float
    parts: list[ChoiceTable]


def examine(layout: Layout, proof: Proof, box: ChoiceTable) -> Examined:
    """Offer the design at a box's best point, and close as much of the box as its bound allows."""
    point, price, relaxation = relax(layout, proof, box)
    objective = float(point.figures[proof.objective])
    if objective < proof.cutoff:
        if box.is_rest.any():
            raise NeedsMoreUnits(*box.subsystem[box.is_rest].tolist())
        if not designs.offer(proof, box, point.grades) and designs.is_impossible(proof, box):
            return Examined(relaxation, objective, math.inf, [])
    least = relaxation.least(box)
    bound = relaxation.constant + float(least.sum())
    errors = curves.value(box, relaxation.weights, point.grades) - least
    unspent = abs(price * (proof.limits[proof.held] - point.figures[proof.held])) if price else 0
    closable = errors.sum() + unspent > 2 * _PRECISION * proof.allowance(objective)
    if bound >= proof.cutoff or not closable or (box.high - box.low).max() < _NARROWEST:
        proof.close(bound)  # If that is below the cutoff, the solve ends without a proof.
        return Examined(relaxation, objective, bound, [])
    rest = _trimmed(layout, proof, box, relaxation, bound - least)
    if rest is None:
        return Examined(relaxation, objective, bound, [])
    # Where the terms err little, the point was poor, and the widest range is halved.
    widths = rest.high - rest.low
    blame = np.where(widths > _NARROWEST / 2, errors if errors.sum() > unspent else widths, -np.inf)
    return Examined(relaxation, objective, bound, _halves(rest, int(np.argmax(blame))))


def _trimmed(
    layout: Layout, proof: Proof, box: ChoiceTable, relaxation: Lagrangian, others: Floats
) -> ChoiceTable | None:
    """The box without the ends of its ranges that a bound rules out, or None if nothing is left.

    Each range is cut into slices. With one grade held to a slice, the relaxation gives a bound, for
    which `others` has the sum of all other terms. So do the two corners of that smaller box.
    """
    n = len(box.low)
    cuts, owner = np.linspace(box.low, box.high, _SLICES + 1), np.tile(np.arange(n), _SLICES)
    slices = replace(box.take(owner), low=cuts[:-1].ravel(), high=cuts[1:].ravel())
    is_own = owner[:, None] == np.arange(n)
    whole, own = curves.logs(box, box.high), curves.logs(slices, slices.high)
    by_corners = proof.bounds_at_corners(
        layout,
        np.where(is_own, own.fails[:, None], whole.fails),
        np.where(is_own, own.works[:, None], whole.works),
        np.where(is_own, slices.cost_at(slices.low)[:, None], box.cost_at(box.low)).sum(axis=1),
    )
    bounds = np.maximum(by_corners, others[owner] + relaxation.least(slices))
    is_open = proof.stays_open(bounds).reshape(_SLICES, n)
    if not is_open.any(axis=0).all():
        return None
    low = np.where(is_open, cuts[:-1], np.inf).min(axis=0)
    return replace(box, low=low, high=np.where(is_open, cuts[1:], -np.inf).max(axis=0))


def _halves(box: ChoiceTable, i: int) -> list[ChoiceTable]:
    low, high = box.low.copy(), box.high.copy()
    low[i] = high[i] = (box.low[i] + box.high[i]) / 2
    return [replace(box, high=high), replace(box, low=low)]
