"""Which differences between solvers are real: Wilcoxon's signed-rank test over instances."""

import math
from functools import lru_cache
from itertools import combinations

import numpy as np
import pandas as pd

LEVEL = 0.05  # The accepted chance of any false finding in one table of tests.
TOO_FEW, NOT_SHOWN, DIFFERENT = "too little data", "no difference shown", "different"
# The most additions for one exact p-value, which is about a second's work. It is enough for any
# 1,250 instances, and for more where ranks are tied or one solver is well ahead.
_MOST_ADDITIONS = 10**9
_ROUNDING = 1e-12  # the relative difference that summing in another order can make
_COLUMNS = ["first", "second", "instances", "wins", "ties", "losses", "effect", "p"]


def paired_tests(table: pd.DataFrame, share: str, value: str) -> pd.DataFrame:
    """A row a pair of solvers, from a table with a row a `file` and `solver`.

    On an instance the higher `share` of successful runs wins, by more than any difference in
    `value`. At equal shares the lower `value` wins. `effect` is positive if the first is better.
    """
    shares, values = (
        table.pivot(index="file", columns="solver", values=name).astype(float)
        for name in (share, value)
    )
    rows = []
    for first, second in combinations(table["solver"].unique(), 2):
        both = shares[first].notna() & shares[second].notna()
        lead = (shares[first] - shares[second])[both].to_numpy()
        ranks = _signed_ranks(lead, values[first][both], values[second][both])
        wins, losses = int((ranks > 0).sum()), int((ranks < 0).sum())
        effect = ranks.sum() / np.abs(ranks).sum() if len(ranks) else 0.0
        counts = len(lead), wins, len(lead) - len(ranks), losses
        rows.append((first, second, *counts, effect, _p_value(tuple(np.sort(ranks)))))
    tests = pd.DataFrame(rows, columns=_COLUMNS)
    adjusted = holm(tests["p"].to_numpy(dtype=float))
    real, few = adjusted <= LEVEL, tests["wins"] + tests["losses"] < instances_needed(len(tests))
    return tests.assign(
        p_holm=adjusted,
        finding=np.select([real, few], [DIFFERENT, TOO_FEW], NOT_SHOWN),
        better=tests["first"].where(tests["effect"] > 0, tests["second"]).where(real, ""),
    )


def instances_needed(pairs: int) -> int:
    """The fewest instances that can show a difference when `pairs` pairs are tested.

    A solver that wins all of n instances has p = 2 / 2ⁿ, which must be at most LEVEL / pairs.
    """
    return math.ceil(math.log2(2 * max(pairs, 1) / LEVEL))


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's (1979) correction, which bounds the chance of any false finding among all."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1)


def _signed_ranks(lead: np.ndarray, first: pd.Series, second: pd.Series) -> np.ndarray:
    """The signed ranks of the instances that are not ties, positive where the first solver wins.

    `lead` is the first solver's share of successful runs less the second's. Instances that it
    decides rank above all those that the values `first` and `second` decide.
    """
    alike = np.isclose(first, second, rtol=_ROUNDING, atol=0)
    margin = np.where(lead != 0, lead, (second - first).mask(alike).fillna(0))
    by_share, margin = (lead != 0)[margin != 0], margin[margin != 0]
    mantissa, exponent = np.frexp(np.abs(margin))
    sizes = pd.Series(np.ldexp(mantissa.round(12), exponent))  # Equal margins share a rank.
    ranks = sizes.groupby(by_share).rank().to_numpy() + by_share * (~by_share).sum()
    return np.asarray(np.sign(margin) * ranks)


@lru_cache(maxsize=256)
def _p_value(ranks: tuple[float, ...]) -> float:
    """The two-sided p-value of Wilcoxon's test on these signed ranks.

    If neither solver is better, each rank is won or lost by the toss of a coin. The p-value is
    twice the chance that the ranks lost sum to no more than the lesser of the two sums seen.
    """
    if len(ranks) < 2:
        return 1.0
    whole = np.rint(2 * np.array(ranks)).astype(np.int64)  # Tied ranks may end in a half.
    whole //= np.gcd.reduce(whole)
    sizes = np.sort(np.abs(whole))
    lesser = int(min(whole[whole > 0].sum(), -whole[whole < 0].sum()))
    if len(sizes) * lesser <= _MOST_ADDITIONS:
        return min(1.0, 2 * _chance_of_at_most(lesser, sizes))
    # The normal approximation, with a correction of half a step for continuity.
    deviation = float(np.linalg.norm(sizes)) / 2
    return min(1.0, math.erfc((sizes.sum() / 2 - lesser - 0.5) / deviation / math.sqrt(2)))


def _chance_of_at_most(limit: int, sizes: np.ndarray) -> float:
    """The chance that the `sizes`, each taken with probability ½, sum to at most `limit`."""
    chances = np.zeros(limit + 1)  # of each sum, over the sizes so far
    chances[0], reach = 1.0, 0
    for size in sizes:
        reach = min(limit, reach + size)
        if size <= reach:
            chances[size : reach + 1] += chances[: reach + 1 - size].copy()
        chances[: reach + 1] /= 2
    return float(chances.sum())
