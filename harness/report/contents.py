"""The tables of a report: each as numbers, and as people read it."""

import os
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from harness.analysis import models, statistics
from harness.analysis.runs import Run, load_run
from harness.formatting.tables import Table
from harness.report import findings, overview
from harness.report.differences import differences
from harness.report.study import Study, taking_part

_AT_THE_END_OF_RUNS = ("gaps", "instances", "tests", "tests-unreliability")
_WITH_EXACT_SOLVERS = ("summary", "ranking", "tests-time")


class ReportTable(NamedTuple):
    """One table in two forms: its numbers, and the text that people read."""

    numbers: pd.DataFrame
    table: Table


class Contents:
    """The statistics of a run that its report shows."""

    def __init__(self, run: Run | str | os.PathLike[str]) -> None:
        self.run = run if isinstance(run, Run) else load_run(run)
        self.scores = statistics.scored(self.run.rows, self.run.manifest)
        self.common = statistics.common_instances(self.scores)
        self.ranked = findings.ranking(self.common)
        self.study = Study(self.run, self.scores) if taking_part(self.scores).any() else None
        self.tests = differences(self.common, self.study)

    def parts(self) -> dict[str, ReportTable]:
        """The tables that have rows, by the name of their files."""
        summary = self.run.summary
        parts = {
            "summary": ReportTable(summary, overview.summary_table(summary, full=True)),
            "ranking": ReportTable(self.ranked, findings.ranking_table(self.ranked)),
        }
        if study := self.study:
            parts["gaps"] = ReportTable(study.by_solver, study.gap_table())
            parts["instances"] = ReportTable(study.by_instance, study.instance_table())
            for budget, curves in study.curves.items():
                parts[f"convergence-{budget}"] = ReportTable(curves, study.curve_table(budget))
        parts |= {name: ReportTable(each.tests, each.table()) for name, each in self.tests.items()}
        cautions = []  # A table travels without the page.
        if (machines := len(findings.hosts(self.run))) > 1:
            cautions.append(f"The solves come from {machines:,} machines.")
        if self.run.missing:
            cautions.append("The run is unfinished.")
        unequal_budgets = study and study.unequal_budgets()
        for name, (numbers, table) in parts.items():
            notes = [table.note, *cautions]
            if unequal_budgets and name in _AT_THE_END_OF_RUNS:
                notes.append("The heuristics spent unequal budgets.")
            if name in _WITH_EXACT_SOLVERS:
                notes += models.cautions(self.run.rows)
            parts[name] = ReportTable(numbers, replace(table, note=" ".join(filter(None, notes))))
        return {name: part for name, part in parts.items() if part.table.rows}


def report_tables(run: Run | str | os.PathLike[str]) -> dict[str, pd.DataFrame]:
    """The numbers in each table of a run's report. Nothing is written.

    Args:
        run: A `Run` or its folder.

    Returns:
        A DataFrame for each table that has rows, by the name of its files, such as "summary".
            `docs/statistics.md` defines the tables.

    Raises:
        InputError: The folder holds no readable run.
    """
    return {name: part.numbers for name, part in Contents(run).parts().items()}
