"""A run in a few words and one table, for the terminal and the report alike."""

import pandas as pd

from harness.analysis.runs import Run
from harness.formatting import text
from harness.formatting.tables import Table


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
    others = ", ".join(f"{count:,} {kind}" for kind, count in rest.value_counts().items())
    if not confirmed:
        return f"No disagreement, but nothing is confirmed by a second solver: {others}."
    return (
        f"No disagreement: {confirmed:,} of {text.counted(len(rows), 'solve')} confirmed; {others}."
    )


def summary_table(summary: pd.DataFrame, full: bool) -> Table:
    """The summary for reading. The short form fits 80 columns."""
    family = summary["family"].nunique() > 1
    gaps = bool(summary["heuristic"].any())
    head = [*["family"] * family, "solver", "n", "k", "solved", "confirmed", "nodes", "time"]
    head += ["shifted mean"] * full + ["gap"] * gaps
    rows = []
    for row in summary.itertuples():
        cells = [*[row.family] * family, row.solver, f"{row.n:,}", str(row.k)]
        if row.unsupported == row.solves:
            rows.append([*cells, "unsupported", *["-"] * (len(head) - len(cells) - 1)])
            continue
        cells += ["-" if row.heuristic else f"{row.solved:,}/{row.solves:,}"]
        cells += [f"{row.confirmed:,}/{row.solves:,}", text.figure(row.nodes_mean)]
        cells += [text.seconds(row.time_median_s), *[text.seconds(row.time_sgm_s)] * full]
        rows.append(cells + [text.percent(row.gap_mean) if row.heuristic else "-"] * gaps)
    return Table(head, rows, labels=1 + family)
