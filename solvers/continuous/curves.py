"""A choice's chances as functions of its grade, and proven least values of sums of them.

With q and p the chances that a subsystem fails and works, ln q and ln p are both concave in the
grade s. For a unit works with chance e^(−e^(−s)), which is Gumbel's distribution function. Its
density is log-concave, and so are its order statistics' distribution and survival functions,
which p and q are. The cost is convex in s.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaln

from instances.evaluation.checkpoints import checkpoint
from instances.model.decimals import Floats
from solvers.continuous.choices import ChoiceTable

ROUNDING = 5e-13
"""Every term of a bound is moved to the safe side by this share of its size.

The largest error is in a power of up to `MOST_UNITS` of a float, which is below 1e-13 of itself.
"""
TINY = 1e-300
"""Floats lose digits not far below this, so a smaller chance counts as 0."""
_LOG_OF_ZERO = -1e4  # It keeps sums finite, and its exponential is still 0.
_PIECES = 8  # into which an interval is cut. More pieces mean fewer rounds of NumPy calls.


class Logs(NamedTuple):
    """ln q and ln p, and their slopes by the grade."""

    fails: Floats
    works: Floats
    fails_slope: Floats
    works_slope: Floats


class Weights(NamedTuple):
    """Those of ln q, ln p and the cost in a sum, by choice. Only that of ln p may be negative."""

    fails: Floats
    works: Floats
    cost: float


def logs(choices: ChoiceTable, grades: Floats) -> Logs:
    """The logs of each choice at its grade."""
    hazard, required = np.exp(-grades), choices.required
    unit_fails, spares = -np.expm1(-hazard), choices.units - required
    q = np.where(choices.is_ranged, betainc(spares + 1, required, unit_fails), choices.fails)
    p = np.where(choices.is_ranged, betainc(required, spares + 1, np.exp(-hazard)), choices.works)
    log_q, log_p = _log(q, p), _log(p, q)
    log_slope = spares * np.log(unit_fails) - required * hazard - grades
    log_slope -= betaln(required, spares + 1)
    moves = choices.is_ranged & (q > TINY) & (p > TINY)
    return Logs(
        log_q,
        log_p,
        -np.exp(np.where(moves, log_slope - log_q, -np.inf)),
        np.exp(np.where(moves, log_slope - log_p, -np.inf)),
    )


def _log(chance: Floats, complement: Floats) -> Floats:
    """The log of a chance, from whichever of the two keeps more of its digits."""
    direct = np.where(chance > TINY, np.log(np.maximum(chance, TINY)), _LOG_OF_ZERO)
    return np.where(chance < complement, direct, np.log1p(-np.minimum(complement, 0.5)))


def value(choices: ChoiceTable, weights: Weights, grades: Floats) -> Floats:
    """Each choice's weighted sum at its grade, less the allowance for rounding."""
    at = logs(choices, grades)
    cost = weights.cost * choices.cost_at(grades)
    terms = np.array([weights.fails * at.fails, weights.works * at.works, cost])
    return (terms - ROUNDING * abs(terms)).sum(axis=0)


def least(choices: ChoiceTable, weights: Weights, tolerance: float) -> Floats:
    """For each choice, a number that its weighted sum is not below at any grade in its range.

    On an interval the concave terms lie above their chord, and the convex ones above their tangent
    at the middle. The sum of these is a line, so it is least at an end. An interval is cut up until
    that floor is within the tolerance of the least value seen. The floor's error falls with the
    square of the width, so only a few intervals near each minimum stay open.
    """
    bounds, seen = np.full((2, len(choices.low)), np.inf)
    rows, low, high = np.arange(len(bounds)), choices.low, choices.high
    while len(rows):
        checkpoint()
        own = Weights(weights.fails[rows], weights.works[rows], weights.cost)
        floor, at_ends, rounding = _enclose(choices.take(rows), own, low, high)
        np.minimum.at(seen, rows, at_ends)
        is_open = floor + rounding + tolerance < seen[rows]
        np.minimum.at(bounds, rows[~is_open], (floor - rounding)[~is_open])
        cuts = np.linspace(low[is_open], high[is_open], _PIECES + 1)
        rows, low, high = np.tile(rows[is_open], _PIECES), cuts[:-1].ravel(), cuts[1:].ravel()
    return bounds


def _enclose(
    choices: ChoiceTable, weights: Weights, low: Floats, high: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each interval: its floor, the least true value at its ends, and the floor's rounding."""
    concave_works, convex_works = np.maximum(weights.works, 0), np.minimum(weights.works, 0)
    middle, ends = (low + high) / 2, np.array([low, high])
    at_middle, at_ends = logs(choices, middle), logs(choices, ends)
    cost = weights.cost * choices.cost_at(middle)
    convex = convex_works * at_middle.works + cost
    slopes = np.array([convex_works * at_middle.works_slope, cost * choices.exponent])
    concave = weights.fails * at_ends.fails + concave_works * at_ends.works
    floor = concave + convex + slopes.sum(axis=0) * (ends - middle)
    true = concave + convex_works * at_ends.works + weights.cost * choices.cost_at(ends)
    size = convex - concave.min(axis=0) + abs(slopes).sum(axis=0) * (high - low)
    return floor.min(axis=0), true.min(axis=0), ROUNDING * size
