"""Which heuristic is ahead: the table of mean ranks, and the headlines."""

import math
from typing import Any

import pandas as pd

from harness.analysis import heuristics, ranks, significance
from harness.analysis.references import MAX_RELIABILITY
from harness.formatting import text
from harness.formatting.tables import Table
from harness.judging.verdicts import BEST_FOUND
from harness.report.differences import p_value
from harness.report.groups import ReportTable
from harness.report.study import Study

# The chi-squared approximation needs instances. On fewer, no exact test could part any one pair.
_LEAST_INSTANCES = significance.instances_needed(1)
_UNSURE_P = f"The p-value is approximate, and needs {_LEAST_INSTANCES} instances that are not ties."


def finding(study: Study) -> str:
    """What Friedman's test shows, in the words of the paired tests. Empty if there is no test."""
    test = study.friedman
    if math.isnan(test.p):
        return ""
    if (study.ranks.nunique(axis=1) > 1).sum() < _LEAST_INSTANCES:
        return significance.TOO_FEW
    return significance.DIFFERENT if test.p <= significance.LEVEL else significance.NOT_SHOWN


def friedman_sentence(study: Study) -> str:
    if not (found := finding(study)):
        return ""
    test = study.friedman
    meaning = "the ranks differ" if found == significance.DIFFERENT else found
    sentence = (
        f"Friedman's test over {text.counted(len(study.ranks), 'shared instance')}: {meaning} "
        f"(chi-squared {test.statistic:.2f}, p {p_value(test.p)})."
    )
    if found == significance.DIFFERENT:
        sentence += (
            f" Two mean ranks differ at the {significance.LEVEL:.0%} level if they are over "
            f"{test.critical_difference:.2f} apart (Nemenyi)."
        )
    return f"{sentence} {_UNSURE_P}" if found == significance.TOO_FEW else sentence


def rank_table(study: Study) -> ReportTable:
    """A row a heuristic, best first. It has no rows if there is nothing to rank."""
    test, wide = study.friedman, study.ranks
    numbers = pd.DataFrame(
        {
            "mean_rank": study.mean_ranks,
            "best_on": wide.eq(wide.min(axis=1), axis=0).sum()[study.mean_ranks.index],
            "instances": len(wide),
            "friedman_statistic": test.statistic,
            "friedman_p": test.p,
            "critical_difference": test.critical_difference,
            "finding": finding(study),
        }
    ).reset_index(names="solver")
    head = ["solver", "mean rank", "best on"]
    rows = [
        [row.solver, f"{row.mean_rank:.2f}", f"{row.best_on:,}/{row.instances:,}"]
        for row in numbers.itertuples()
    ]
    if len(numbers) >= ranks.LEAST_SOLVERS:
        head += ["Friedman p", "critical difference", "finding"]
        shared = [p_value(test.p), f"{test.critical_difference:.2f}", finding(study)]
        for place, row in enumerate(rows):  # The test is of all the rows, and stands in the first.
            row += [""] * len(shared) if place else shared
    note = (
        "Ranks on the instances that all the heuristics listed ran, by the share of valid runs "
        "and then the mean gap; 1 is best, and a tie for best counts for each."
    )
    if finding(study) == significance.TOO_FEW:
        note += f" {_UNSURE_P}"
    return ReportTable(numbers, Table(head, rows, note=note))


def headlines(study: Study) -> list[str]:
    """A line a heuristic, by mean rank. Every figure is over the instances that all of them ran."""
    ranked, shared = len(study.mean_ranks) > 0, study.shared["file"].nunique()
    lines = []
    if not shared:
        lines.append("No instance was run by every heuristic, so these are in no order.")
    elif shared < (instances := study.solves["file"].nunique()):
        lead = f"On the {shared:,} of {instances:,} instances that every heuristic ran"
        if absent := [
            group.name
            for group, _ in study.groups["family"]
            if group.files.isdisjoint(study.shared["file"])
        ]:
            lead += f" (none is of {' or '.join(absent)})"
        lines.append(f"{lead}:")
    solves = study.shared if shared else study.solves
    for row in study.in_order(heuristics.by_solver(solves)).itertuples():
        parts = [f"{row.valid:,} of {text.counted(row.runs, 'run')} valid"]
        if ranked:
            parts.append(f"mean rank {study.mean_ranks[row.solver]:.2f}")
        if study.is_one_family and not math.isnan(row.gap_mean):
            parts.append(_mean_gap(row))
        if row.valid and row.runs_with_optimum:
            parts.append(f"the optimum in {row.optimal:,} of {row.runs_with_optimum:,}")
            if row.runs_with_optimum < row.runs:
                parts[-1] += " where it is known"
        lines.append(f"{row.solver}: {', '.join(parts)}.")
    return lines


def _mean_gap(row: Any) -> str:
    words = f"mean gap {text.percent(row.gap_mean)}"
    if row.gap_to == BEST_FOUND:
        words += " to the best design found"
    if not math.isnan(row.unreliability_gap_mean):
        words += f" ({text.percent(row.unreliability_gap_mean)} in unreliability)"
    return f"{words} over the valid runs" if row.valid < row.runs else words


def family_lines(study: Study) -> list[str]:
    """A line a family: its heuristics by mean rank, with their gaps on the shared instances."""
    lines = []
    for group, family in study.groups["family"]:
        if family.shared.empty:
            lines.append(f"{group.name}: no instance was run by all of its heuristics.")
            continue
        maximising = group.keys["objective"] == MAX_RELIABILITY
        table = family.in_order(heuristics.by_solver(family.shared))
        figures = []
        for row in table.itertuples():
            gap = row.unreliability_gap_mean if maximising else row.gap_mean
            figure = f"{row.solver} {'no gap' if math.isnan(gap) else text.percent(gap)}"
            if row.valid < row.runs:
                figure += f" ({row.valid:,} of {row.runs:,} runs valid)"
            figures.append(figure)
        measure = "unreliability" if maximising else "cost"
        if (table["gap_to"] == BEST_FOUND).any():
            measure += " to the best design found"
        instances = text.counted(family.shared["file"].nunique(), "instance")
        lines.append(
            f"{group.name}, in order of rank, with the mean gap in {measure} on {instances}: "
            f"{'; '.join(figures)}."
        )
    return lines
