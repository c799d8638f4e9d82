"""The noise between repeats, and how much of it a difference must exceed to be believed."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

TAIL = 0.025  # One side of a 95% range.
_NORMAL_MEDIAN_DEVIATION = 0.6745  # In standard deviations.


def deviations(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The values' distances from their median.

    The smallest distance is dropped, because estimating the median uses one degree of freedom.
    """
    distances = np.sort(np.abs(values - np.median(values)))[1:]
    # Two values lie evenly about their median, and so nearer to it than to the true centre.
    return distances * math.sqrt(2) if len(values) == 2 else distances


def robust_spread(distances: NDArray[np.float64]) -> float:
    """A standard deviation from `deviations`, which a few wild values do not move."""
    return float(np.median(distances)) / _NORMAL_MEDIAN_DEVIATION if len(distances) else 0.0


@cache
def critical_value(comparisons: int, freedom: float = math.inf) -> float:
    """Student's t for 95% ranges that hold for all the comparisons at once (Bonferroni).

    `freedom` is the number of degrees of freedom. Infinity gives the normal distribution's value.
    """
    from scipy.special import ndtri, stdtrit

    level = 1 - TAIL / comparisons
    return float(ndtri(level) if math.isinf(freedom) else stdtrit(freedom, level))


@cache
def median_rank(count: int, comparisons: int) -> int:
    """The greatest k for which the k-th least of `count` values is surely below their true median.

    This is the sign test, with Bonferroni's correction. It is 0 if the values are too few.
    """
    from scipy.special import bdtr

    return int((bdtr(np.arange(count), count, 0.5) <= TAIL / comparisons).sum())
