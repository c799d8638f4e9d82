"""Compares two runs for changed optima, lost solves, slower solvers and worse designs.

The unit of comparison is a *pair*: one instance, known by its digest, and one solver. In a table of
pairs, columns that end in `_old` are from the old run, and the others from the new.
"""

import math
import os
from dataclasses import dataclass
from typing import Any

import pandas as pd

from harness.analysis import comparison_output, equal_work, models, quality, statistics
from harness.analysis.runs import Run, claimed_optima, files_with_tolerance, load_run, optima_agree
from harness.analysis.slowdowns import RATIO_COLUMNS, slowdowns
from harness.analysis.statistics import SIZE
from harness.formatting import text
from harness.storage import manifest
from instances import InputError
from instances.model.errors import shown

_PAIR = ["digest", "solver"]


@dataclass(frozen=True)
class Comparison:
    """What `compare` found.

    Attributes:
        ratios: New time over old, with its range. There is a row for each solver, and then one for
            each solver and size if there are several sizes.
        failures: A message for each regression.
        warnings: A message for each doubt that does not fail the comparison.
        checked: What was checked, and what was not, in words.
        ok: Whether there are no failures.
    """

    ratios: pd.DataFrame
    failures: list[str]
    warnings: list[str]
    checked: str = ""

    @property
    def ok(self) -> bool:
        return not self.failures

    def to_json(self) -> str:
        """One JSON object with the five attributes. A figure that is not finite is `null`."""
        findings = {name: getattr(self, name) for name in ("ok", "failures", "warnings", "checked")}
        return comparison_output.json_text(findings, self.ratios)

    def to_markdown(self) -> str:
        """A summary for a pull request: the outcome, the messages and the table of times."""
        return comparison_output.markdown_text(
            self.ratios, self.failures, self.warnings, self.checked
        )


def compare(
    old: Run | str | os.PathLike[str],
    new: Run | str | os.PathLike[str],
    *,
    threshold: float = 1.5,
    max_gap_increase: float | None = None,
    max_unreliability_ratio: float | None = None,
    strict: bool = False,
) -> Comparison:
    """Judge a new run against an old one. Solves pair up by instance content and solver.

    Args:
        old: The baseline, as a `Run` or its folder.
        new: The run to judge, as a `Run` or its folder.
        threshold: A ratio of times, 1 or more. A slowdown fails if it exceeds this by more than
            noise explains.
        max_gap_increase: The most that a heuristic's gap may rise, in percentage points. With None,
            worse designs only give warnings.
        max_unreliability_ratio: When maximising, how many times as often a heuristic's designs may
            fail, 1 or more. With None, a rise only gives a warning.
        strict: Whether to fail where a solver or a solve of the old run has no partner.

    Returns:
        A `Comparison`. A regression is listed in its `failures`, and is not raised.

    Raises:
        InputError: An argument is out of range, a folder holds no readable run, the runs have no
            instance and solver in common, or one solver label has different parameters in the two.
    """
    if not 1 <= threshold < math.inf:
        raise InputError(f"threshold is {shown(threshold)}; give a ratio of 1 or more, such as 1.5")
    if max_gap_increase is not None and not 0 <= max_gap_increase < math.inf:
        raise InputError(
            f"max gap increase is {shown(max_gap_increase)}; "
            "give 0 or more percentage points, such as 2"
        )
    if max_unreliability_ratio is not None and not 1 <= max_unreliability_ratio < math.inf:
        raise InputError(
            f"max unreliability ratio is {shown(max_unreliability_ratio)}; "
            "give a ratio of 1 or more, such as 2"
        )
    before, after = (each if isinstance(each, Run) else load_run(each) for each in (old, new))
    failures = [_unfinished("new", after)] if after.missing else []
    if before.rows[_PAIR].drop_duplicates().merge(after.rows[_PAIR]).empty:
        if failures:
            return Comparison(
                pd.DataFrame(columns=RATIO_COLUMNS), failures, [], "Nothing was compared."
            )
        raise InputError(
            f"{before.folder} and {after.folder} have no instance and solver in common; "
            "run both on the same instances"
        )
    _refuse_unlike_solvers(before, after)
    sides = {"old": before, "new": after}
    scores = pd.concat(
        [
            equal_work.with_limit_flags(
                statistics.scored(run.rows, run.manifest), run.manifest
            ).assign(side=side, tolerant=run.rows["file"].isin(files_with_tolerance(run)))
            for side, run in sides.items()
        ],
        ignore_index=True,
    )
    scores = quality.with_common_gaps(scores)
    was, now = (_outcomes(scores[scores["side"] == side]) for side in sides)
    pairs = was.merge(now, on=_PAIR, suffixes=("_old", ""))
    added = now[~now.set_index(_PAIR).index.isin(was.set_index(_PAIR).index)]

    failures += _changed_optima_and_lost_solves(before, after, pairs)
    failures += [
        _fault(each) for each in added[added["failed"] | added["overclaimed"]].itertuples()
    ]
    if not failures and not pairs["ever_done"].any():
        failures.append("none of the paired solves of the new run finished, so nothing can pass")
    if strict:
        failures += _without_partner(before, after)
    finished = pairs[pairs["done_old"] & pairs["done"]]
    timed = equal_work.scaled(finished)
    times = slowdowns(timed, threshold)
    failures += times.failures
    warnings = _unlike_settings(before, after) + models.changes(before.rows, after.rows)
    if before.missing:
        warnings.append(_unfinished("old", before))
    warnings += _unjudged_pairs(pairs, len(was) - len(pairs), len(added)) + times.warnings
    if not strict:
        warnings += _solvers_gone(before, after)
    if len(timed) < len(finished):
        warnings.append(
            f"{text.counted(len(finished) - len(timed), 'pair')} of instance and solver ran until "
            "the time limit without counting evaluations, so only the designs are judged; "
            "call options.evaluate to have the speed judged too"
        )
    heuristic = pairs[pairs["heuristic_old"] | pairs["heuristic"]]
    for worsening in quality.worsenings(heuristic, max_gap_increase, max_unreliability_ratio):
        if worsening.fails:
            failures.append(worsening.message)
        else:
            warnings.append(worsening.message)

    checked = (
        f"Checked {text.counted(len(pairs), 'pair')} of instance and solver for changed optima and "
        f"lost solves, and {len(timed):,} for slowdowns surely beyond {threshold:g} times"
    )
    if times.judged_singly < len(timed):
        checked += f" ({len(timed) - times.judged_singly:,} only on average, for want of repeats)"
    if scaled := timed["work"].notna().sum():
        checked += f", {scaled:,} of them by evaluations a second"
    checked += f". {_designs_checked(heuristic, max_gap_increase, max_unreliability_ratio)}"
    if max_unreliability_ratio is not None and (heuristic["objective"] == "min-cost").all():
        warnings.append(
            "no heuristic maximises reliability in both runs, so no unreliability is judged"
        )
    if max_gap_increase is not None and heuristic.empty:
        warnings.append("the runs have no heuristic in common, so no gap is judged")
    return Comparison(times.ratios, failures, warnings, checked.strip())


def _outcomes(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each instance and solver, whose `outcome` is that of its worst repeat.

    `overclaimed` marks a claimed proof that a design of either run contradicts. The other flags are
    those of `statistics.scored`, over all the repeats.
    """
    wrong = scores["verdict"].isin(["refuted", "invalid"])
    scores = scores.assign(
        unreliability=scores["unreliability"].where(scores["designed"]),
        outcome=scores["verdict"].where(wrong, scores["status"]),
        overclaimed=scores["solved"] & scores["beaten"],
    )
    worst_first = scores.sort_values(["failed", "done", "solved"], ascending=[False, True, True])
    outcome = worst_first.groupby(_PAIR)["outcome"].first()
    same = ("instance", "file", "heuristic", "to_optimum", "objective", *SIZE)
    # The sort is stable, so it keeps the order of the pairs' first repeats.
    table = (
        scores.sort_values("repeat", kind="stable")
        .groupby(_PAIR, sort=False)
        .agg(
            **{name: (name, "first") for name in same},
            done=("done", "all"),
            ever_done=("done", "any"),
            solved=("solved", "all"),
            failed=("failed", "any"),
            overclaimed=("overclaimed", "any"),
            times=("time_s", list),
            gaps=("gap", list),
            unreliabilities=("unreliability", list),
            evaluations=("evaluations", list),
            at_limit=("at_limit", list),
            in_time=("in_time", "all"),
        )
    )
    return table.join(outcome).reset_index()


def _changed_optima_and_lost_solves(before: Run, after: Run, pairs: pd.DataFrame) -> list[str]:
    old, new = claimed_optima(before), claimed_optima(after)
    tolerant, failures = files_with_tolerance(after), []
    for pair in pairs.itertuples():
        was, now = old.get((pair.file_old, pair.solver)), new.get((pair.file, pair.solver))
        changed = was and now and was != now
        if changed and pair.file in tolerant:
            changed = not optima_agree(before, pair.file_old, after, pair.file, pair.solver)
        if changed:
            failures.append(
                f"{pair.solver}'s optimum of {pair.instance} changed from {was} to {now}"
            )
        elif pair.overclaimed and not pair.failed:
            failures.append(_fault(pair))
        if (
            (pair.done_old and not pair.done)
            or (pair.in_time_old and not any(pair.at_limit_old) and not pair.in_time)
            or (pair.solved_old and not pair.solved)
            or (pair.ever_done_old and not pair.ever_done)
        ):
            failures.append(f"{pair.solver} no longer solves {pair.instance}: {pair.outcome}")
        elif pair.failed and not pair.failed_old:
            failures.append(_fault(pair))
    return failures


def _fault(solve: Any) -> str:
    why = solve.outcome if solve.failed else "refuted by a design of the old run"
    return f"{solve.solver} fails on {solve.instance} in the new run: {why}"


def _unfinished(side: str, run: Run) -> str:
    return (
        f"the {side} run is unfinished, with {text.counted(run.missing, 'solve')} still to do; "
        f"repeat its command with --out {run.folder}"
    )


def _unjudged_pairs(pairs: pd.DataFrame, dropped: int, added: int) -> list[str]:
    counts = {
        "in the old run had no partner in the new one": dropped,
        "in the new run had no partner in the old one": added,
        "had an error or a wrong answer in both runs": (
            pairs["failed_old"] & pairs["failed"]
        ).sum(),
    }
    return [
        f"{text.counted(count, 'pair')} of instance and solver {what}"
        for what, count in counts.items()
        if count
    ]


def _solvers_gone(before: Run, after: Run) -> list[str]:
    kept = set(after.rows["solver"])
    return [
        f"solver {name} of the old run is not in the new one; if it was renamed, "
        "give it one label in both, as in --solver LABEL=FILE.py:NAME"
        for name in before.rows["solver"].unique()
        if name not in kept
    ]


def _without_partner(before: Run, after: Run) -> list[str]:
    """A message for each solver of the old run that lacks some or all of its solves in the new."""
    keys = [*_PAIR, "repeat"]
    partnered = before.rows.set_index(keys).index.isin(after.rows.set_index(keys).index)
    alone = before.rows[~partnered & before.rows["solver"].isin(after.rows["solver"])]
    return _solvers_gone(before, after) + [
        f"the new run lacks {text.counted(len(own), 'solve')} of {solver}, "
        f"such as repeat {own['repeat'].iloc[0]} of {own['instance'].iloc[0]}"
        for solver, own in alone.groupby("solver", sort=False)
    ]


def _designs_checked(
    heuristic: pd.DataFrame, max_increase: float | None, max_ratio: float | None
) -> str:
    if heuristic.empty:
        return ""
    designed = heuristic[["gaps_old", "gaps"]].map(lambda gaps: pd.notna(gaps).any()).all(axis=1)
    maximising = designed & (heuristic["objective"] != "min-cost")
    sentences = []
    if max_increase is not None:
        count = text.counted(designed.sum(), "pair")
        sentences.append(
            f"Checked {count} for gaps that surely rose by over {max_increase:g} points."
        )
    elif max_ratio is None or (designed & ~maximising).any():
        sentences.append("Worse designs do not fail without --max-gap-increase.")
    if max_ratio is not None:
        count = text.counted(maximising.sum(), "pair")
        sentences.append(
            f"Checked {count} for designs that fail over {max_ratio:g} times as often."
        )
    elif maximising.any():
        sentences.append("Lost nines do not fail without --max-unreliability-ratio.")
    return " ".join(sentences)


def _refuse_unlike_solvers(before: Run, after: Run) -> None:
    """A label pairs solves up, so it must stand for the same settings in both runs."""
    old, new = (run.manifest["solvers"] for run in (before, after))
    for name in (name for name in old if name in new):
        was, now = old[name].get("params", {}), new[name].get("params", {})
        if was != now:
            raise InputError(
                f"solver {name} has the parameters {shown(was)} in {before.folder} and "
                f"{shown(now)} in {after.folder}; give both the same, or different labels"
            )


def machine_note(run: Run) -> str:
    """A caution, for a run that was merged from several machines."""
    if len(run.manifest.get("machines", ())) < 2:
        return ""
    hosts = ", ".join(sorted(set(run.rows["host"]) - {""}))
    return f"the times come from several machines ({hosts}), and may not compare"


def _unlike_settings(before: Run, after: Run) -> list[str]:
    """Warnings on the differences in machines, limits and solvers that may explain a change."""
    warnings = []
    machines = [run.manifest["machine"] for run in (before, after)]
    hosts = [set(run.rows["host"]) - {""} for run in (before, after)]
    if machines[0] != machines[1] or hosts[0] != hosts[1]:
        keys = [key for key in machines[0] if machines[0][key] != machines[1].get(key)] or ["hosts"]
        warnings.append(f"the machines differ ({', '.join(keys)}), so the times may not compare")
    for side, run in (("old", before), ("new", after)):
        if note := machine_note(run):
            warnings.append(f"in the {side} run, {note}")
        warnings += [f"in the {side} run, {each}" for each in manifest.numba_cautions(run.manifest)]
    for key in (
        "time_limit",
        "memory_limit",
        "threads",
        "jobs",
        "params",
        "max_evaluations",
        "solver_seed",
    ):
        was, now = (run.manifest["settings"].get(key) for run in (before, after))
        if was != now:
            warnings.append(f"{key.replace('_', ' ')} was {was} and is {now}")
    old, new = (run.manifest["solvers"] for run in (before, after))
    for name in (name for name in old if name in new):
        was, now = manifest.method(old[name]), manifest.method(new[name])
        if was != now:
            warnings.append(f"solver {name} was {was} and is {now}")
    return warnings
