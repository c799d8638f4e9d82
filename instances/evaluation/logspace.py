"""The target as a budget of loss, w = −log R, with the error bound of computing it in floats."""

import math
from typing import NamedTuple

from instances.model import size_limits
from instances.model.decimals import EXACT, ONE
from instances.model.schema import Instance

TINY = 1e-300
"""Stands for any positive chance or loss below it, so that only a perfect mix has loss 0."""

TINY_MARGIN = 1e9 * TINY
"""More than all that `TINY` can add to a design's loss, at a million units or subsystems."""


class LossBudget(NamedTuple):
    """The loss budget −log(target), narrowed and widened by the floats' error bound."""

    sure: float
    """A float loss up to this surely meets the target."""
    possible: float
    """A float loss above this surely does not."""


def tolerance(instance: Instance) -> float:
    """A bound on the relative error of a design's loss, four times what the analysis needs.

    With u = 2⁻⁵³: a mix's failure chance gains at most 4u a unit when it is multiplied out. As
    exp(−Σ x·a) its error is the exponent's, at most 700·(k + 3)·u above `TINY`. The logarithm adds
    a few u, and the sum over subsystems n·u. No term is negative, so nothing cancels.
    """
    k, count = instance.most_types, min(instance.largest_count, size_limits.COUNT)
    return 2.0**-51 * (700 * (k + 4) + 4 * k * count + len(instance.required))


def loss_budget(instance: Instance) -> LossBudget:
    """The instance's loss budget, which is infinite where there is no target."""
    target = instance.target
    if target is None:
        return LossBudget(math.inf, math.inf)
    gap = float(EXACT.subtract(ONE, target))
    budget = -math.log1p(-gap) if gap < 0.5 else -math.log(float(target))
    margin = tolerance(instance) * budget
    return LossBudget(budget - margin, budget + margin)
