"""Whether a solver got slower by more than noise explains. `docs/comparing.md` defines the test."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harness.analysis.noise import TAIL, critical_value, deviations, robust_spread
from harness.analysis.statistics import SHIFT_S, SIZE
from harness.formatting import text

# These three are logarithms of ratios of times.
_LEAST_NOISE = 0.15  # An instance's time moves this much between runs, even if its repeats agree.
_UNMEASURED_NOISE = 0.3  # Assumed of a lone solve, which has nothing to be measured against.
_DRIFT = 0.1  # A shared machine moves a whole run by this much, so it does not average out.

_JITTER_S = 5e-5  # What cold caches can add to every repeat of a solve.
_STALL_S = 0.05  # The most that a busy machine is taken to add to a solve.

RATIO_COLUMNS = ["solver", "size", "pairs", "old_s", "new_s", "ratio", "low", "high", "slower"]


@dataclass(frozen=True)
class Slowdowns:
    ratios: pd.DataFrame
    failures: list[str]
    warnings: list[str]
    judged_singly: int
    """How many pairs had the repeats to be judged by themselves."""


class _Range(NamedTuple):
    ratio: float
    low: float
    high: float


class _Stalls:
    """The delays seen in both runs: how much slower each repeat was than its pair's fastest."""

    def __init__(self, pairs: pd.DataFrame) -> None:
        repeats = [sorted(times) for times in (*pairs["times_old"], *pairs["times"])]
        self.fastest_s = np.array([times[0] for times in repeats for _ in times[1:]])
        self.delay_s = np.array([time - times[0] for times in repeats for time in times[1:]])

    def likely(self, time_s: float, repeats: int, comparisons: int) -> float:
        """The delay that could hit all the repeats of one solve by chance.

        Only solves that took at most `time_s` are evidence. A delay that hits a share p of solves
        hits all the repeats with chance p ** repeats, which is set equal to the corrected tail.
        """
        delays = self.delay_s[self.fastest_s <= time_s]
        share = (TAIL / comparisons) ** (1 / repeats)
        return min(float(np.quantile(delays, 1 - share, method="nearest")), _STALL_S)


def slowdowns(pairs: pd.DataFrame, threshold: float) -> Slowdowns:
    """Judge each solver, size and instance. `times` and `times_old` hold each pair's repeats."""
    if pairs.empty:
        nothing = pd.DataFrame(columns=RATIO_COLUMNS).astype({"slower": bool})
        return Slowdowns(nothing, [], ["no solve finished in both runs, so no time is judged"], 0)
    pairs = pd.concat(_with_log_ratios(own) for _, own in pairs.groupby("solver", sort=False))
    stalls = _Stalls(pairs)
    ratios = _ratios(pairs, threshold, stalls)
    failures = [
        f"{row.solver} takes {text.figure(row.ratio)} times as long"
        + (f" on {row.size}" if row.size != "all" else "")
        for row in ratios[ratios["slower"]].itertuples()
    ]
    repeated = int(pairs["repeated"].sum())
    warnings = []
    if repeated < len(pairs):
        warnings.append(
            f"the new run has no repeats of {len(pairs) - repeated:,} of the "
            f"{text.counted(len(pairs), 'timed pair')}, so a slowdown on only some of their "
            "instances could not be judged; run both with --repeat 3"
        )
    slow = pairs[pairs["log"] > math.log(threshold)].sort_values("log", ascending=False)
    failed = set(ratios.loc[ratios["slower"] & (ratios["size"] == "all"), "solver"])
    doubts: dict[str, list[str]] = {}
    for place, pair in enumerate(slow.itertuples()):
        change = (
            f"{text.figure(math.exp(pair.log))} times as long on {pair.instance} "
            f"(from {text.seconds(pair.old_s)} to {text.seconds(pair.new_s)})"
        )
        if (
            pair.repeated
            and _confidence_range(slow.iloc[[place]], repeated, stalls).low > threshold
        ):
            failures.append(f"{pair.solver} takes {change}")
        elif pair.solver not in failed:
            doubts.setdefault(pair.solver, []).append(change)
    warnings += [
        f"{solver} took over {threshold:g} times as long on "
        f"{text.counted(len(changes), 'instance')}, which may be noise; at worst {changes[0]}"
        for solver, changes in doubts.items()
    ]
    return Slowdowns(ratios, failures, warnings, repeated)


def _with_log_ratios(pairs: pd.DataFrame) -> pd.DataFrame:
    """One solver's pairs, with the log ratio of each and its standard error."""
    old, new = (
        [np.log(np.asarray(times) + SHIFT_S) for times in pairs[side]]
        for side in ("times_old", "times")
    )
    old_s, new_s = pairs["times_old"].map(np.median), pairs["times"].map(np.median)
    scatter = _scatter(old, new)
    pooled = np.concatenate(scatter)
    common = robust_spread(pooled)
    # An instance's few repeats can only show that it is far noisier than the rest.
    spread = np.array([max(common, robust_spread(own) / 2) for own in scatter])
    weight = np.array([1 / len(was) + 1 / len(now) for was, now in zip(old, new, strict=True)])
    return pairs.assign(
        old_s=old_s,
        new_s=new_s,
        log=np.log((new_s + SHIFT_S) / (old_s + SHIFT_S)),
        fastest_log=[now.min() - was.min() for was, now in zip(old, new, strict=True)],
        error=spread * np.sqrt(weight),
        freedom=max(1, len(pooled) / 2),  # A median makes use of about half of its data.
        repeated=pairs["times"].map(len) > 1,
    )


def _scatter(
    old: list[NDArray[np.float64]], new: list[NDArray[np.float64]]
) -> list[NDArray[np.float64]]:
    """How far each pair's repeats lie from one another.

    Each repeat has a seed of its own. Where the same repeats are slow in both runs, that is the
    seed's doing and no noise, and shows as a far smaller scatter in the repeats' own ratios.
    """
    sides = list(zip(old, new, strict=True))
    apart = [np.concatenate([deviations(was), deviations(now)]) for was, now in sides]
    if any(len(was) != len(now) for was, now in sides):
        return apart
    matched = [deviations(now - was) / math.sqrt(2) for was, now in sides]
    seeded = robust_spread(np.concatenate(matched)) < robust_spread(np.concatenate(apart)) / 2
    return matched if seeded else apart


def _confidence_range(pairs: pd.DataFrame, comparisons: int, stalls: _Stalls) -> _Range:
    """The geometric mean of the pairs' ratios of times, and its 95% range.

    The range holds jointly for `comparisons` such ranges. In logarithms, its half-width combines
    three independent errors: the noise of single solves, which averages out over the pairs; the
    drift of a whole run; and the noise that the solves of one repeat share.
    """
    count, mean = len(pairs), pairs["log"].mean()
    centres = [mean]
    least = _LEAST_NOISE
    noise = stall_s = shared_noise = 0.0
    if pairs["repeated"].all():
        # A busy machine only ever adds time, so the fastest repeats must show the change too.
        centres.append(pairs["fastest_log"].mean())
        error = math.sqrt((pairs["error"] ** 2).mean())
        noise = critical_value(comparisons, pairs["freedom"].iloc[0]) * error
        if count == 1:
            (times,) = pairs["times"]
            stall_s = stalls.likely(min(times), len(times), comparisons)
        else:
            shared_noise = critical_value(comparisons) * _shared_error(pairs)
    elif count > 1:
        noise = critical_value(comparisons, count - 1) * pairs["log"].std()
    else:
        least, stall_s = _UNMEASURED_NOISE, _STALL_S
    noise = max(noise, critical_value(comparisons) * least)
    half_width = math.hypot(noise / math.sqrt(count), _DRIFT, shared_noise)
    old_s = pairs["old_s"].median() + SHIFT_S
    jitter = _JITTER_S / math.sqrt(count) / old_s
    # A stall is one kind of noise, so the wider of the two margins is taken, and not their sum.
    low = min(np.exp(min(centres) - half_width), np.exp(min(centres) - _DRIFT) - stall_s / old_s)
    return _Range(
        math.exp(mean), max(low - jitter, 0.0), np.exp(max(centres) + half_width) + jitter
    )


def _shared_error(pairs: pd.DataFrame) -> float:
    """The standard error that whole repeats show.

    One repeat solves its instances in a row, so a slow spell hits them all and never averages out.
    """
    variance = 0.0
    for side in ("times_old", "times"):
        repeats = min(map(len, pairs[side]))
        means = np.log(np.array([times[:repeats] for times in pairs[side]]) + SHIFT_S).mean(axis=0)
        variance += means.var(ddof=1) / repeats if repeats > 1 else 0.0
    return math.sqrt(variance)


def _ratios(pairs: pd.DataFrame, threshold: float, stalls: _Stalls) -> pd.DataFrame:
    """A row for each solver, then one for each solver and size if there are several sizes."""
    kinds = [[(solver, "all", own) for solver, own in pairs.groupby("solver", sort=False)]]
    if len(pairs.groupby(SIZE)) > 1:
        by_size = pairs.groupby(["solver", *SIZE], sort=False)
        kinds.append(
            [(solver, f"{family} n={n} k={k}", own) for (solver, family, n, k), own in by_size]
        )
    rows = []
    for groups in kinds:
        for solver, size, own in groups:
            found = _confidence_range(own, len(groups), stalls)
            times = own["old_s"].median(), own["new_s"].median()
            rows.append([solver, size, len(own), *times, *found, found.low > threshold])
    return pd.DataFrame(rows, columns=RATIO_COLUMNS).astype({"slower": bool})
