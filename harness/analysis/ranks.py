"""Mean ranks, Friedman's test and Nemenyi's critical difference, as Demšar (2006) applies them.

A rank has no unit, and every instance gives the same ranks. So ranks can be averaged over
families and objectives, where gaps cannot: no family can swamp the others.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from harness.analysis.significance import LEVEL

_DIGITS = 12  # Gaps that agree to this many digits are tied: the rest is the rounding of a mean.
LEAST_SOLVERS = 3  # For two, Wilcoxon's test answers the same question, and exactly.


class Friedman(NamedTuple):
    """Whether the solvers' mean ranks differ, and how far apart two must be to differ."""

    statistic: float
    p: float
    critical_difference: float


def on_each_instance(table: pd.DataFrame) -> pd.Series:
    """Each row's rank among the rows of its `file`, from a table of `heuristics.by_instance`.

    Rank 1 is the best. The larger share of valid runs comes first, and then the smaller mean gap.
    Tied rows share the mean of their ranks.
    """
    # Both gaps order an instance's solvers alike, but near R = 1 only the first keeps its digits.
    gaps = table["unreliability_gap_mean"].fillna(table["gap_mean"]).fillna(np.inf)
    rounded = gaps.map(lambda gap: float(f"{gap:.{_DIGITS}g}"))
    merit = table.groupby([-table["valid_share"], rounded]).ngroup()
    return merit.groupby(table["file"]).rank()


def friedman(ranks: pd.DataFrame) -> Friedman:
    """The test on ranks with a row an instance and a column a solver. Two solvers give NaN.

    With N instances, k solvers and m = (k + 1) / 2, the statistic, corrected for ties, is
    (k − 1) · Σ over solvers (the sum of its ranks − N·m)² / Σ over all ranks (rank − m)².
    """
    instances, solvers = ranks.shape
    if solvers < LEAST_SOLVERS or not instances:
        return Friedman(math.nan, math.nan, math.nan)
    from scipy import stats

    centred = ranks.to_numpy(dtype=float) - (solvers + 1) / 2
    spread = (centred**2).sum()
    statistic = (solvers - 1) * (centred.sum(axis=0) ** 2).sum() / spread if spread else 0.0
    difference = _nemenyi(solvers) * math.sqrt(solvers * (solvers + 1) / (6 * instances))
    return Friedman(float(statistic), float(stats.chi2.sf(statistic, solvers - 1)), difference)


@cache
def _nemenyi(solvers: int) -> float:
    """The critical value: the studentised range at infinite degrees of freedom, over √2."""
    from scipy import stats

    return float(stats.studentized_range.ppf(1 - LEVEL, solvers, np.inf)) / math.sqrt(2)
