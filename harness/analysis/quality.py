"""Whether a heuristic's designs got worse, by gaps to a reference that both runs share."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from harness.analysis.noise import critical_value
from harness.formatting import text
from harness.judging.tolerance import within_tolerance

_ROUNDING = 1e-9  # Figures that are computed in floats count as equal within this share.


class Worsening(NamedTuple):
    message: str
    fails: bool


def with_common_gaps(scores: pd.DataFrame) -> pd.DataFrame:
    """The scored rows of both runs, with `gap` to the best value that either run knows.

    `to_optimum` says whether that value is an optimum. `beaten` says whether either run has a
    better design than the row's. In rows that are `tolerant`, better means beyond the tolerance.
    """
    digest, gap = scores["digest"], scores["gap"]
    minimising = scores["objective"] == "min-cost"
    # `badness` is least for the best design: the cost, or else −R, or 1 − R where R is near 1,
    # since that float then keeps more digits.
    near_one = ~minimising & (scores["reliability"].groupby(digest).transform("max") > 0.5)
    badness = scores["cost"].where(minimising, -scores["reliability"])
    badness = badness.mask(near_one, scores["unreliability"]).where(scores["designed"])
    best = badness.groupby(digest).transform("min")

    # A published or refereed optimum has no row, so its value is recovered from a gap to it.
    implied = (badness / (1 + gap)).where(minimising, badness / (1 - gap))
    implied = implied.mask(near_one, (badness - gap) / (1 - gap))
    implied = implied.where((scores["gap_to"] == "optimum") & np.isfinite(implied))
    optimum = badness.where(scores["solved"], implied).groupby(digest).transform("min")
    attained = (optimum - best).abs() <= _ROUNDING * best.abs()
    reference = best.where(attained, np.fmin(optimum, best))
    scale = (1 - reference).where(near_one, reference.abs())
    value = scores["cost"].where(minimising, scores["unreliability"]).where(scores["designed"])
    tied = scores["tolerant"] & within_tolerance(value, value.groupby(digest).transform("min"))
    reached = (badness == reference) | (tied & (reference == best))
    return scores.assign(
        gap=((badness - reference) / scale).mask(reached, 0.0),
        to_optimum=attained | (optimum < best),
        beaten=((badness > best) & ~tied) | (badness.isna() & best.notna()),
    )


def worsenings(
    pairs: pd.DataFrame, max_increase: float | None, max_ratio: float | None
) -> Iterator[Worsening]:
    """Judge each heuristic by its gaps and, when maximising, by how often its designs fail.

    `gaps`, `unreliabilities` and their `_old` columns hold each pair's repeats, NaN for no design.
    """
    max_rise = math.inf if max_increase is None else max_increase / 100 * (1 + _ROUNDING)
    for solver, own in pairs.groupby("solver", sort=False):
        old, new = (pd.DataFrame(list(own[side]), own.index) for side in ("gaps_old", "gaps"))
        was = (old.count(axis=1) / own["gaps_old"].map(len)).mean()
        now = (new.count(axis=1) / own["gaps"].map(len)).mean()
        if now < was - _ROUNDING:
            yield Worsening(
                f"{solver}'s share of solves with a valid design fell "
                f"from {text.percent(was)} to {text.percent(now)}",
                fails=max_increase is not None or max_ratio is not None,
            )
        both = old.notna().any(axis=1) & new.notna().any(axis=1)
        maximising = both & (own["objective"] != "min-cost")
        if maximising.any():
            yield from _more_failures(solver, own[maximising], max_ratio)
        yield from _wider_gaps(solver, own[both], old[both], new[both], max_rise)


def _more_failures(
    solver: str, pairs: pd.DataFrame, max_ratio: float | None
) -> Iterator[Worsening]:
    """Judge the ratio of unreliabilities, which shows a lost nine where a gap is almost zero."""
    max_rise = math.inf if max_ratio is None else math.log(max_ratio) + _ROUNDING
    with np.errstate(divide="ignore"):  # A design that cannot fail has the logarithm −∞.
        old, new = (
            np.log(pd.DataFrame(list(pairs[side]), pairs.index, dtype=float))
            for side in ("unreliabilities_old", "unreliabilities")
        )
    rise = (new.mean(axis=1) - old.mean(axis=1)).fillna(0.0)
    risen = rise[rise > _ROUNDING].sort_values(ascending=False).index
    if risen.empty:
        return

    def change(place: int) -> str:
        was, now = (f"{math.exp(logs.loc[place].mean()):.3g}" for logs in (old, new))
        return (
            f"{_times(rise[place])} as often on {pairs['instance'][place]} "
            f"(1 − R went from {was} to {now})"
        )

    mean = math.inf if rise.max() == math.inf else rise.mean()
    yield Worsening(
        f"{solver}'s designs fail more often on {len(risen):,} of "
        f"{text.counted(len(pairs), 'instance')}: over all of them, {_times(mean)} as often; "
        f"at worst, {change(risen[0])}",
        fails=mean > max_rise,
    )
    chance = _rise_by_chance(old, new)
    for place in risen[rise[risen] > max_rise]:
        yield _unless_by_luck(
            f"{solver}'s designs fail {change(place)}", rise[place], chance[place]
        )


def _times(log_ratio: float) -> str:
    if log_ratio == math.inf:
        return "infinitely many times"
    ratio = float(np.exp(log_ratio))
    figure = text.figure(ratio)
    return f"{ratio:.10g} times" if figure == "1" else f"{figure} times"


def _unless_by_luck(message: str, rise: float, chance: float) -> Worsening:
    """A rise counts as sure where the noise is unknown (NaN)."""
    if rise < chance:
        return Worsening(
            f"{message}, but its repeats vary too much to tell; run more of them", False
        )
    return Worsening(message, True)


def _wider_gaps(
    solver: str, pairs: pd.DataFrame, old: pd.DataFrame, new: pd.DataFrame, max_rise: float
) -> Iterator[Worsening]:
    """`old` and `new` hold gaps: a row a pair, and a column a repeat."""
    was, now = old.mean(axis=1), new.mean(axis=1)
    rise = (now - was).fillna(0.0)  # Beside an optimum that costs nothing, both may be infinite.
    worse = rise[now > was * (1 + _ROUNDING)].sort_values(ascending=False).index
    if worse.empty:
        return

    def change(place: int) -> str:
        figures = _change(was[place], now[place], pairs["to_optimum"][place])
        return f"on {pairs['instance'][place]} {figures}"

    share = f"{len(worse):,} of {text.counted(len(pairs), 'instance')}"
    if rise.mean() > 0:
        finding = f"{solver}'s designs are worse on {share}"
    else:
        finding = f"{solver}'s gap rose on {share}, but not on average"
    yield Worsening(
        f"{finding}: "
        f"its mean gap {_change(was.mean(), now.mean(), pairs['to_optimum'].all())}; "
        f"at worst, its gap {change(worse[0])}",
        fails=rise.mean() > max_rise,
    )
    chance = _rise_by_chance(old, new)
    for place in worse[rise[worse] > max_rise]:
        yield _unless_by_luck(f"{solver}'s gap {change(place)}", rise[place], chance[place])


def _rise_by_chance(old: pd.DataFrame, new: pd.DataFrame) -> pd.Series:
    """How far each row's mean could rise by luck, were the heuristic unchanged."""
    # The variance is taken from the old run if that has repeats. Otherwise a heuristic that has
    # become erratic would hide its worse gaps behind its own noise.
    for gaps in (old, new):
        freedom = int((gaps.count(axis=1) - 1).sum())
        if freedom:
            variance = gaps.replace([math.inf, -math.inf], math.nan).var(axis=1)
            weight = 1 / old.count(axis=1) + 1 / new.count(axis=1)
            error = np.sqrt(np.fmax(variance, variance.mean()) * weight)
            return critical_value(len(gaps), freedom) * error
    return pd.Series(0.0, old.index)


def _change(was: float, now: float, to_optimum: bool) -> str:
    reference = "the optimum" if to_optimum else "the best found in either run"
    words = f"went from {text.percent(was)} to {text.percent(now)}"
    if text.percent(was) == text.percent(now) and now > was:
        words += f", up {text.figure(100 * (now - was))} points"
    return f"{words} (against {reference})"
