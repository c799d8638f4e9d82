"""The tables of a report: each as numbers, and as people read it."""

import os
from collections import defaultdict
from dataclasses import replace

import pandas as pd

from harness.analysis import statistics
from harness.analysis.runs import Run, load_run
from harness.report import findings, groups, overview, results, standings
from harness.report.cautions import cautions
from harness.report.differences import Differences, differences
from harness.report.groups import ReportTable
from harness.report.study import Study


class Contents:
    """The statistics of a run that its report shows."""

    def __init__(self, run: Run | str | os.PathLike[str]) -> None:
        self.run = run if isinstance(run, Run) else load_run(run)
        self.scores = statistics.scored(self.run.rows, self.run.manifest)
        self.common = statistics.common_instances(self.scores)
        self.ranked = findings.ranking(self.common)
        self.study = Study.of(self.run, self.scores)
        self.tests = differences(self.common, self.study)
        self.cautions = cautions(self.run, self.scores, self.study)

    def parts(self) -> dict[str, ReportTable]:
        """The tables that have rows, by the name of their files. Each carries every caution."""
        summary, study = self.run.summary, self.study
        parts = {"summary": ReportTable(summary, overview.summary_table(summary, full=True))}
        parts |= _comparisons(self.common, study, self.tests)
        if len(self.ranked) > 1:
            names = self.scores[["file", "instance"]].drop_duplicates()
            parts["results-time"] = results.of_exact_solvers(
                self.common.merge(names), list(self.ranked["solver"])
            )
        if study:
            parts["instances"] = ReportTable(study.by_instance, study.instance_table())
            parts["results"] = results.of_heuristics(study)
        for level in groups.LEVELS:
            parts |= self._by_group(level)
        for name, (numbers, table) in parts.items():
            note = " ".join(filter(None, [table.note, *self.cautions]))
            parts[name] = ReportTable(numbers, replace(table, note=note))
        return {name: part for name, part in parts.items() if part.table.rows}

    def _by_group(self, level: str) -> dict[str, ReportTable]:
        """The tables of `_comparisons` for each family or size, stacked."""
        nobody = self.common.iloc[:0]
        compared: list[tuple[groups.Group, pd.DataFrame, Study | None]] = []
        if self.study:
            compared += [(group, nobody, own) for group, own in self.study.groups[level]]
        if len(self.ranked) > 1:
            exact = self.scores[~self.scores["heuristic"]]
            compared += [
                (group, statistics.common_instances(exact[exact["file"].isin(group.files)]), None)
                for group in groups.split(exact, level)
            ]
        found = defaultdict(list)
        for group, common, study in compared:
            for name, part in _comparisons(common, study, differences(common, study)).items():
                found[f"{name}-by-{level}"].append((group, part))
        return {name: groups.stacked(level, parts) for name, parts in found.items()}


def _comparisons(
    common: pd.DataFrame, study: Study | None, tests: dict[str, Differences]
) -> dict[str, ReportTable]:
    """The tables that sum up some instances: all of a run's, or a family's, or a size's."""
    parts = {}
    if len(common):
        ranked = findings.ranking(common)
        parts["ranking"] = ReportTable(ranked, findings.ranking_table(ranked))
    if study:
        parts["gaps"] = ReportTable(study.by_solver, study.gap_table())
        if len(study.ranks):
            parts["ranks"] = standings.rank_table(study)
        for budget, curves in study.curves.items():
            parts[f"convergence-{budget}"] = ReportTable(curves, study.curve_table(budget))
    return parts | {name: ReportTable(each.tests, each.table()) for name, each in tests.items()}


def report_tables(run: Run | str | os.PathLike[str]) -> dict[str, pd.DataFrame]:
    """The numbers in each table of a run's report. Nothing is written.

    Args:
        run: A `Run` or its folder.

    Returns:
        A DataFrame for each table that has rows, by the name of its files, such as "summary".
            `docs/reference/runs.md` defines the tables.

    Raises:
        InputError: The folder holds no readable run.
    """
    return {name: part.numbers for name, part in Contents(run).parts().items()}
