"""A run in a few words and one table, for the terminal and the report alike."""

import pandas as pd

from harness.analysis import statistics
from harness.analysis.runs import Run
from harness.formatting import text
from harness.formatting.tables import Table
from harness.judging.verdicts import BEST_FOUND, OPTIMUM

_NAMES_SHOWN = 3


def readings(run: Run) -> list[str]:
    """How the run's files were read: a paragraph for all those that were read alike."""
    alike: dict[str, list[str]] = {}
    for each in run.manifest.get("readings", ()):
        if sentences := text.reading(each["account"], each["measure"]):
            alike.setdefault(" ".join(sentences), []).append(each["instance"])
    return [f"{_first_names(names)}: {account}" for account, names in alike.items()]


def _first_names(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    shown = ", ".join(names[:_NAMES_SHOWN])
    return f"{shown} and {more:,} more" if more > 0 else shown


def measure_note(run: Run) -> str:
    """What the released columns' names mean in a run on availabilities."""
    read = run.manifest.get("readings", ())
    if names := [each["instance"] for each in read if each["measure"] == "availability"]:
        return f"For {_first_names(names)}, the reliability columns of runs.csv hold availability."
    return ""


def agreement(run: Run) -> str:
    """One line on whether all agree."""
    rows = run.rows
    if rows.empty:
        return "No solve has finished yet."
    if not run.ok:
        kinds = pd.Series([problem.kind for problem in run.problems]).value_counts()
        words = {"refuted": "refuted", "invalid": "invalid", "error": "ended in an error"}
        found = ", ".join(f"{count:,} {words[kind]}" for kind, count in kinds.items())
        return f"The check FAILED. Of {text.counted(len(rows), 'solve')}: {found}."
    confirmed = int((rows["verdict"] == "confirmed").sum())
    if confirmed == len(rows):
        return f"All solvers agree: {confirmed:,} of {text.counted(confirmed, 'solve')} confirmed."
    stopped = rows["status"].isin(["timeout", "memory", "unsupported"]) & (
        rows["verdict"] != "confirmed"
    )
    rest = rows["status"].where(stopped, rows["verdict"])[rows["verdict"] != "confirmed"]
    # Only a second solver confirms, but a heuristic that meets a known optimum is in no doubt.
    heuristic = rows["solver"].isin(statistics.heuristics(rows, run.manifest))
    at_optimum = (heuristic & (rows["gap"] == 0) & (rows["gap_to"] == OPTIMUM))[rest.index]
    rest = rest.mask(at_optimum, "more at the optimum" if confirmed else "at the optimum")
    others = ", ".join(f"{count:,} {kind}" for kind, count in rest.value_counts().items())
    if not confirmed and at_optimum.any():
        return f"No disagreement: {others}."
    if not confirmed:
        return f"No disagreement, but nothing is confirmed by a second solver: {others}."
    return (
        f"No disagreement: {confirmed:,} of {text.counted(len(rows), 'solve')} confirmed; {others}."
    )


def summary_table(summary: pd.DataFrame, full: bool) -> Table:
    """The summary for reading. The short form fits 80 columns."""
    family = summary["family"].nunique() > 1
    gaps = bool(summary["heuristic"].any())
    head = ["family"] if family else []
    head += ["solver", "n", "k", "solved", "confirmed", "nodes", "time"]
    if full:
        head.append("shifted mean")
    if gaps:
        head += ["valid", "gap"]
    rows = []
    for row in summary.itertuples():
        cells = [row.family] if family else []
        cells += [row.solver, f"{row.n:,}", str(row.k)]
        if row.unsupported == row.solves:
            rows.append([*cells, "unsupported", *["-"] * (len(head) - len(cells) - 1)])
            continue
        cells += ["-" if row.heuristic else f"{row.solved:,}/{row.solves:,}"]
        runs = row.solves - row.unsupported if row.heuristic else row.solves
        cells += [f"{row.confirmed:,}/{runs:,}", text.figure(row.nodes_mean)]
        cells += [text.seconds(row.time_median_s)]
        if full:
            cells += [text.seconds(row.time_sgm_s)]
        if gaps:
            cells += [f"{row.designs:,}/{runs:,}"]
            cells += [gap(row.gap_mean, row.gap_to) if row.heuristic else "-"]
        rows.append(cells)
    return Table(
        head, rows, labels=2 if family else 1, note=best_found_note(summary[summary["heuristic"]])
    )


def gap(share: float, to: str) -> str:
    """A gap, marked if it is not to the optimum. A table with the mark needs `best_found_note`."""
    mark = "*" if to == BEST_FOUND and not pd.isna(share) else ""
    return text.percent(share) + mark


def best_found_note(rows: pd.DataFrame) -> str:
    if (rows["gap_to"] == BEST_FOUND).any():
        return "* To the best design found, where no optimum is known; the true gap may be larger."
    return ""


def gap_note(summary: pd.DataFrame) -> str:
    heuristic = summary[summary["heuristic"]]
    if heuristic["gap_mean"].isna().all():
        return ""
    marked = " unless marked" if best_found_note(heuristic) else ""
    return (
        f"Gaps are means over the valid solves, to the optimum{marked}. Confirmed counts only "
        "what a second solver of the run bears out: a heuristic may be at the optimum more often."
    )


def worth_redoing(run: Run) -> str:
    """The statuses that a fault outside the solver may have caused, as `--redo` takes them.

    A solve that meets a limit which the user set has ended normally, and would meet it again.
    """
    faults = ["error"] if run.manifest["settings"].get("memory_limit") else ["error", "memory"]
    seen = set(run.rows.loc[run.rows["verdict"] != "invalid", "status"])
    return ",".join(status for status in faults if status in seen)
