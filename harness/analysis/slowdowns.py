"""Whether a solver got slower by more than noise explains. See `docs/reference/runs.md`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from harness.analysis.noise import critical_value, median_rank
from harness.analysis.statistics import SHIFT_S, SIZE
from harness.analysis.time_ranges import JITTER_S, Stalls, confidence_range, with_log_ratios
from harness.formatting import text

_BUSY_FACTOR = 4  # The most that a busy machine is taken to stretch the solves of one repeat.
# A busy machine may also pause: this long in any number of solves, and this long in one.
_PAUSE_S, _LONE_PAUSE_S = 0.25, 2.0
_NOTABLE_DELAY_S = 0.01  # Shorter delays of single solves are too common to warn of.
_TOO_WIDE = 4  # A range whose ends are further apart than this factor cannot show a doubled time.

RATIO_COLUMNS = ["solver", "size", "pairs", "old_s", "new_s", "ratio", "low", "high", "slower"]


@dataclass(frozen=True)
class Slowdowns:
    ratios: pd.DataFrame
    failures: list[str]
    warnings: list[str]
    judged_singly: int
    """How many pairs had the repeats to be judged by themselves."""


def slowdowns(pairs: pd.DataFrame, threshold: float) -> Slowdowns:
    """Judge each solver, size and instance. `times` and `times_old` hold each pair's repeats.

    An optional column `work` holds the number of evaluations to which a pair's times were scaled.
    """
    if pairs.empty:
        nothing = pd.DataFrame(columns=RATIO_COLUMNS).astype({"slower": bool})
        return Slowdowns(nothing, [], ["no solve finished in both runs, so no time is judged"], 0)
    pairs = pd.concat(with_log_ratios(own) for _, own in pairs.groupby("solver", sort=False))
    stalls = Stalls(pairs)
    ratios = _ratios(pairs, threshold, stalls)
    failures = [
        f"{row.solver} takes {text.figure(row.ratio)} times as long{_on_size(row.size)}"
        + (_rates(pairs[pairs["solver"] == row.solver]) if row.size == "all" else "")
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
    named = set(ratios.loc[ratios["slower"], "solver"])
    doubts: dict[str, list[str]] = {}
    for place, pair in enumerate(slow.itertuples()):
        change = (
            f"{text.figure(math.exp(pair.log))} times as long on {pair.instance} "
            f"(from {text.seconds(pair.old_s)} to {text.seconds(pair.new_s)})"
            f"{_rates(slow.iloc[[place]])}"
        )
        if pair.repeated and confidence_range(slow.iloc[[place]], repeated, stalls).low > threshold:
            failures.append(f"{pair.solver} takes {change}")
            named.add(pair.solver)
        elif pair.solver not in failed:
            doubts.setdefault(pair.solver, []).append(change)
    for solver, own in pairs.groupby("solver", sort=False):
        if solver not in named:
            for message, fails in _slow_repeats(own, threshold, pairs["solver"].nunique()):
                if fails:
                    failures.append(message)
                    doubts.pop(solver, None)
                else:
                    warnings.append(message)
    warnings += [
        f"{solver} took over {threshold:g} times as long on "
        f"{text.counted(len(changes), 'instance')}, which may be noise; at worst {changes[0]}"
        for solver, changes in doubts.items()
    ]
    warnings += _too_wide(ratios, threshold)
    return Slowdowns(ratios, failures, warnings, repeated)


def _rates(pairs: pd.DataFrame) -> str:
    """The evaluations a second, if some of these times were scaled to equal work."""
    if "work" not in pairs or (scaled := pairs.dropna(subset="work")).empty:
        return ""
    was, now = (
        text.figure((scaled["work"] / scaled[side]).median()) for side in ("old_s", "new_s")
    )
    return f" for the same work: its evaluations a second went from {was} to {now}"


def _slow_repeats(
    pairs: pd.DataFrame, threshold: float, solvers: int
) -> Iterator[tuple[str, bool]]:
    """Judge one solver's slowest solves, which medians hide. Yields a message and whether it fails.

    On each instance, the fastest new repeat is held against the fastest old one, and so on up to
    the slowest. Like `confidence_range`, this test can only get harsher as a new time rises.
    """
    ranked = [
        (np.sort(was[: len(now)]) + SHIFT_S, np.sort(now[: len(was)]) + SHIFT_S)
        for was, now in zip(pairs["times_old"], pairs["times"], strict=True)
    ]
    worst = np.array([(now / was).max() for was, now in ranked])
    beyond_jitter = np.sort([((now - JITTER_S) / was).max() for was, now in ranked])

    def on_most_instances(ratio: float) -> bool:
        rank = median_rank(len(ranked), solvers)
        return rank > 0 and bool(beyond_jitter[rank - 1] > ratio)

    # A solver whose old repeats lie far apart is allowed as much again. Two times enter a ratio.
    solves = sum(len(was) for was, _ in ranked)
    luck = np.exp(critical_value(solves * solvers) * math.sqrt(2) * pairs["spread"])
    allowed = threshold * np.maximum(_BUSY_FACTOR, luck)
    excess_s = np.concatenate(
        [now - most * was for (was, now), most in zip(ranked, allowed, strict=True)]
    )
    far = threshold * _BUSY_FACTOR
    fails = on_most_instances(far) or (excess_s > _PAUSE_S).sum() > 1
    fails = bool(fails or excess_s.max() > _LONE_PAUSE_S)
    hidden = (pairs["log"] <= math.log(threshold)).to_numpy()
    suspect = any(
        (now > far * was + _NOTABLE_DELAY_S).any()
        for (was, now), is_hidden in zip(ranked, hidden, strict=True)
        if is_hidden
    )
    if fails or suspect or (hidden.any() and on_most_instances(threshold)):
        place = int(worst.argmax())
        cause = "far beyond a busy machine" if fails else "which may be noise"
        yield (
            f"{pairs['solver'].iloc[0]} took over {threshold:g} times as long in some solves of "
            f"{text.counted(int((worst > threshold).sum()), 'instance')}, {cause}; at worst "
            f"{text.figure(worst[place])} times as long on {pairs['instance'].iloc[place]}",
            fails,
        )


def _too_wide(ratios: pd.DataFrame, threshold: float) -> list[str]:
    """A warning for each solver with a range that allows both no change and a large one."""
    undecided = ~ratios["slower"] & (ratios["high"] > threshold)
    wide = ratios[undecided & (ratios["high"] > _TOO_WIDE * ratios["low"])]
    return [
        f"the range of {row.solver}'s ratio of times{_on_size(row.size)}, {text.figure(row.low)} "
        f"to {text.figure(row.high)}, is too wide to judge; use more repeats, more or longer "
        "instances, or a quieter machine"
        for row in wide.drop_duplicates("solver").itertuples()
    ]


def _on_size(size: str) -> str:
    return "" if size == "all" else f" on {size}"


def _ratios(pairs: pd.DataFrame, threshold: float, stalls: Stalls) -> pd.DataFrame:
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
            found = confidence_range(own, len(groups), stalls)
            times = own["old_s"].median(), own["new_s"].median()
            rows.append([solver, size, len(own), *times, *found, found.low > threshold])
    return pd.DataFrame(rows, columns=RATIO_COLUMNS).astype({"slower": bool})
