"""The range within which a ratio of new time to old surely lies.

A slowdown must never pass for noise. So every lower bound here obeys one rule: **it cannot fall
when a new time rises**. Centres are means, medians and minima of the new times. Margins come from
constants, from the old run, or from the solves that got faster, and never from the new run's own
scatter. Sums, minima and maxima of such bounds obey the rule too.

Functions take a table with a row for each pair, whose `times_old` and `times` list its repeats.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harness.analysis.noise import TAIL, critical_value, deviations, median_rank, robust_spread
from harness.analysis.statistics import SHIFT_S

# These three are logarithms of ratios of times.
_LEAST_NOISE = 0.15  # An instance's time moves this much between runs, even if its repeats agree.
_UNMEASURED_NOISE = 0.3  # Assumed of a lone solve, which has nothing to be measured against.
_DRIFT = 0.1  # A shared machine moves a whole run by this much, so it does not average out.

JITTER_S = 5e-5  # What cold caches can add to every repeat of a solve.
_STALL_S = 0.05  # The most that a busy machine is taken to add to every repeat of a solve.
_SIMILAR_LENGTH = 4  # A solve up to this many times as long shows what stalls a solve may meet.
_ONE_DEVIATION_BELOW = 0.16  # The share of a normal distribution that lies lower.
_LEAST_MATCHED_SOLVES = 12  # With fewer, that share is under two solves.


class RatioRange(NamedTuple):
    ratio: float
    low: float
    high: float


class Stalls:
    """The delays seen in the old run: how much slower each repeat was than its pair's fastest."""

    def __init__(self, pairs: pd.DataFrame) -> None:
        repeats = [sorted(times) for times in pairs["times_old"]]
        self.fastest_s = np.array([times[0] for times in repeats for _ in times[1:]])
        self.delay_s = np.array([time - times[0] for times in repeats for time in times[1:]])

    def likely(self, old_s: float, repeats: int, comparisons: int) -> float:
        """The delay that could by chance hit all the repeats of a solve that took `old_s`.

        A delay that hits a share p of solves hits all the repeats with chance p ** repeats, which
        is set equal to the corrected tail.
        """
        delays = self.delay_s[self.fastest_s <= _SIMILAR_LENGTH * old_s]
        if not len(delays):
            return _STALL_S
        share = (TAIL / comparisons) ** (1 / repeats)
        return min(float(np.quantile(delays, 1 - share, method="higher")), _STALL_S)


def log_times(times: list[float]) -> NDArray[np.float64]:
    return np.log(np.asarray(times, dtype=float) + SHIFT_S)


def with_log_ratios(pairs: pd.DataFrame) -> pd.DataFrame:
    """One solver's pairs, with the columns that `confidence_range` needs.

    log, fastest_log: the log ratio of the medians, and of the fastest repeats.
    spread: the standard deviation of a log time, between the old run's repeats.
    error, freedom: the standard error of `log`, and its degrees of freedom.
    seed_logs: the log ratio of each repeat that both runs have.
    seed_noise: the standard deviation of those, or NaN if they are too few.
    """
    old, new = ([log_times(times) for times in pairs[side]] for side in ("times_old", "times"))
    sides = list(zip(old, new, strict=True))
    old_s, new_s = pairs["times_old"].map(np.median), pairs["times"].map(np.median)
    scatter = [deviations(was) for was in old]
    pooled = np.concatenate(scatter)
    common = robust_spread(pooled)
    # An instance's few repeats can only show that it is far noisier than the rest.
    spread = np.array([max(common, robust_spread(own) / 2) for own in scatter])
    weight = np.array([1 / len(was) + 1 / len(now) for was, now in sides])

    # Noise makes as many solves faster as slower, so the faster ones suffice to measure it.
    seed_logs = [now[: len(was)] - was[: len(now)] for was, now in sides]
    matched = np.concatenate(seed_logs)
    seed_noise = math.nan
    if len(matched) >= _LEAST_MATCHED_SOLVES:
        seed_noise = max(0.0, -float(np.quantile(matched, _ONE_DEVIATION_BELOW)))
    return pairs.assign(
        old_s=old_s,
        new_s=new_s,
        log=np.log((new_s + SHIFT_S) / (old_s + SHIFT_S)),
        fastest_log=[now.min() - was.min() for was, now in sides],
        spread=spread,
        error=spread * np.sqrt(weight),
        freedom=max(2, len(pooled) / 2),  # A median makes use of about half of its data.
        seed_logs=pd.Series(seed_logs, pairs.index, dtype=object),
        seed_noise=seed_noise,
        repeated=pairs["times"].map(len) > 1,
    )


def confidence_range(pairs: pd.DataFrame, comparisons: int, stalls: Stalls) -> RatioRange:
    """The geometric mean of one solver's ratios of times, and its 95% range.

    The range holds jointly for `comparisons` such ranges.
    """
    count, mean = len(pairs), pairs["log"].mean()
    critical = critical_value(comparisons)

    def half_width(noise: float, shared_noise: float = 0.0) -> float:
        """Only the noise of single solves averages out over the pairs."""
        single = max(noise, critical * _LEAST_NOISE)
        return math.hypot(single / math.sqrt(count), _DRIFT, shared_noise)

    old_s = pairs["old_s"].median() + SHIFT_S
    stall_s = 0.0
    if count == 1:
        repeats = len(pairs["times"].iloc[0])
        stall_s = stalls.likely(old_s, repeats, comparisons) if repeats > 1 else _STALL_S

    def lower(centre: float, margin: float) -> float:
        # A stall is one kind of noise, so the wider of the two margins is taken, not their sum.
        return min(math.exp(centre - margin), math.exp(centre - _DRIFT) - stall_s / old_s)

    if pairs["repeated"].all():
        # A busy machine only ever adds time, so the fastest repeats must show the change too.
        centres = mean, pairs["fastest_log"].mean()
        error = math.sqrt((pairs["error"] ** 2).mean())
        margin = half_width(
            critical_value(comparisons, pairs["freedom"].iloc[0]) * error,
            critical * _shared_error(pairs) if count > 1 else 0.0,
        )
        low, high = lower(min(centres), margin), math.exp(max(centres) + margin)
        # Where seeds decide the time, the scatter between repeats is no noise. Each seed is then
        # better held against itself, and all of them must show the change.
        seeds, seed_noise = pairs["seed_logs"].map(len).min(), pairs["seed_noise"].iloc[0]
        if seeds > 1 and not math.isnan(seed_noise):
            by_seed = np.mean([logs[:seeds] for logs in pairs["seed_logs"]], axis=0)
            margin = half_width(critical * seed_noise)
            low = max(low, lower(min(by_seed.min(), mean), margin))
            high = min(high, math.exp(max(by_seed.max(), mean) + margin))
    else:
        # The instances stand in for repeats: most of them must show the change.
        margin = half_width(critical * _UNMEASURED_NOISE if count == 1 else 0.0)
        logs, rank = np.sort(pairs["log"]), max(1, median_rank(count, comparisons))
        low = min(lower(mean, margin), math.exp(logs[rank - 1] - _DRIFT))
        high = math.exp(max(mean + margin, logs[-rank] + _DRIFT))
    jitter = JITTER_S / math.sqrt(count) / old_s
    return RatioRange(math.exp(mean), max(low - jitter, 0.0), high + jitter)


def _shared_error(pairs: pd.DataFrame) -> float:
    """The standard error that the old run's whole repeats show, taken to hold for both runs.

    One repeat solves its instances in a row, so a slow spell hits them all and never averages out.
    """
    old, new = (min(map(len, pairs[side])) for side in ("times_old", "times"))
    if old == 1:
        return 0.0
    means = np.mean([log_times(times[:old]) for times in pairs["times_old"]], axis=0)
    return math.sqrt(means.var(ddof=1) * (1 / old + 1 / new))
