"""The heuristics of a run, in tables and words."""

import math
from functools import cached_property
from itertools import groupby
from typing import Any

import pandas as pd

from harness.analysis import anytime, heuristics, ranks, references
from harness.analysis.ranks import Friedman
from harness.analysis.runs import Run, files_with_tolerance
from harness.formatting import text
from harness.formatting.tables import Table
from harness.judging.verdicts import BEST_FOUND, OPTIMUM
from harness.report import overview
from harness.report.groups import FAMILY, LEVELS, Group, split
from harness.report.values import STATISTICS, shown_values

BUDGETS = {"evaluations": "evaluations", "time": "time_s"}
_MEAN_GAPS = ["gap_mean", "gap_max", "unreliability_gap_mean"]
_QUARTILES = ["gap_lower", "gap_median", "gap_upper"]
_NOT_POOLED = "Gaps are not averaged over families or objectives; see the table by family."
_EQUAL_BUDGETS = 1.1  # the most that one heuristic may spend, over the least


def taking_part(scores: pd.DataFrame) -> pd.Series:
    """The rows of the heuristics, less the instances that a heuristic cannot take."""
    return scores["heuristic"] & ~scores["unsupported"]


class Study:
    """All figures on a run's heuristics, or on one group of its instances."""

    def __init__(self, run: Run, solves: pd.DataFrame, reference_values: pd.DataFrame) -> None:
        self._run, self.solves, self._reference_values = run, solves, reference_values
        self.traced = anytime.comparable(solves, reference_values)
        attempts = solves.groupby("file")["solver"].transform("nunique")
        self.shared = solves[attempts == solves["solver"].nunique()]
        """The solves of the instances that every heuristic ran."""
        self.is_one_family = solves.groupby(FAMILY).ngroups == 1
        """Whether there is one family and one objective, so that gaps may be averaged."""

    @classmethod
    def of(cls, run: Run, scores: pd.DataFrame) -> "Study | None":
        """The study of a whole run, or None if no heuristic took an instance."""
        if not taking_part(scores).any():
            return None
        reference_values = references.references(run, scores)
        solves = scores.assign(reference_is=references.kinds(run, scores))[taking_part(scores)]
        return cls(run, references.measured(solves, reference_values), reference_values)

    @cached_property
    def groups(self) -> "dict[str, list[tuple[Group, Study]]]":
        """The study of each family and of each size, by the name of the level."""

        def part(group: Group) -> Study:
            solves = self.solves[self.solves["file"].isin(group.files)]
            return Study(self._run, solves, self._reference_values)

        return {
            level: [(group, part(group)) for group in split(self.solves, level)] for level in LEVELS
        }

    @cached_property
    def by_solver(self) -> pd.DataFrame:
        table = self.in_order(heuristics.by_solver(self.solves))
        return table if self.is_one_family else table.assign(**dict.fromkeys(_MEAN_GAPS, math.nan))

    @cached_property
    def by_instance(self) -> pd.DataFrame:
        return heuristics.by_instance(self.solves, self._reference_values)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """A row a shared instance and a column a heuristic. One heuristic alone has no ranks."""
        if self.shared["solver"].nunique() < 2:
            return pd.DataFrame()
        table = self.by_instance[self.by_instance["file"].isin(self.shared["file"])]
        table = table.assign(rank=ranks.on_each_instance(table))
        return table.pivot(index="file", columns="solver", values="rank")[table["solver"].unique()]

    @cached_property
    def mean_ranks(self) -> pd.Series:
        """By heuristic, best first."""
        return self.ranks.mean().sort_values(kind="stable")

    @cached_property
    def friedman(self) -> Friedman:
        return ranks.friedman(self.ranks)

    def in_order(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table with a row a heuristic, by mean rank. Without ranks its order stays."""
        if self.is_one_family and len(self.mean_ranks):  # The gap orders those of equal rank.
            table = table.sort_values("gap_mean", kind="stable")
        return table.sort_values(
            "solver", key=lambda names: names.map(self.mean_ranks), kind="stable", ignore_index=True
        )

    @property
    def maximised_families(self) -> int:
        maximising = self.solves["objective"] == references.MAX_RELIABILITY
        return int(self.solves.loc[maximising, "family"].nunique())

    @property
    def maximising(self) -> pd.DataFrame:
        return self.by_instance[self.by_instance["objective"] == references.MAX_RELIABILITY]

    @cached_property
    def curves(self) -> dict[str, pd.DataFrame]:
        """By the name of the budget, for those in which some run improved."""
        points = anytime.improvements(
            self.traced, self._run.traces, self._reference_values, files_with_tolerance(self._run)
        )
        curves = {name: anytime.curves(self.traced, points, by) for name, by in BUDGETS.items()}
        columns: dict[str, object] = {"gap_to": _gaps_to(self.traced)}
        if not self.is_one_family:
            columns |= dict.fromkeys(_QUARTILES, math.nan)
        return {name: table.assign(**columns) for name, table in curves.items() if len(table)}

    def reference_name(self) -> str:
        """What the curves' gaps are to."""
        return _reference_name(self.traced)

    def published_note(self) -> str:
        files = self.solves.loc[self.solves["reference_is"] == references.PUBLISHED_OPTIMUM, "file"]
        if files.empty:
            return ""
        return (
            f"On {text.counted(files.nunique(), 'instance')} the optimum is published, and not "
            "proven here: reaching it means matching its printed digits."
        )

    def gap_name(self, solves: pd.DataFrame | None = None) -> str:
        """What the `excess` of some solves is. By default they are those of the curves."""
        solves = self.traced if solves is None else solves
        maximising = solves["objective"] == references.MAX_RELIABILITY
        if not maximising.any():
            measure = "cost"
        elif maximising.all():
            measure = "unreliability"
        else:
            measure = "cost or unreliability"
        return f"gap in {measure} to the {_reference_name(solves)}"

    def without_curve(self, budget: str) -> list[str]:
        """Why each heuristic that a plot of convergence lacks is not in it."""
        least = self.curves[budget].groupby("solver")["gap_median"].min()
        sentences = []
        for solver in self.by_solver["solver"]:
            if not math.isinf(least.get(solver, math.inf)):
                continue
            if solver in least:
                reason = "on some instance, half its runs or more have no finite gap"
            elif budget == "evaluations":
                reason = f"none of its designs has a known count of {budget}"
            else:
                reason = "it gave no design in time"
            sentences.append(f"{solver} has no curve: {reason}.")
        return sentences

    def unequal_budgets(self) -> str:
        """A caution, unless on every instance all spent alike in evaluations, or all in time."""
        columns = {"evaluations": text.figure, "time_s": text.seconds}
        solves = self.solves
        spent = solves.reindex(columns=list(columns)).astype(float)
        if solves["solver"].nunique() < 2:
            return ""
        medians = spent.groupby([solves["file"], solves["solver"]]).median()
        counted = medians.groupby("file")
        alike = (counted.max() <= _EQUAL_BUDGETS * counted.min()).all() & medians.notna().all()
        if alike.any():
            return ""
        efforts = []
        for row in spent.groupby(solves["solver"], sort=False).mean().itertuples():
            effort = f"{row.Index} {text.seconds(row.time_s)}"
            if row.evaluations > 0:
                effort += f" and {text.figure(row.evaluations)} evaluations"
            efforts.append(effort)
        caution = (
            f"The heuristics spent unequal budgets. A mean run took: {'; '.join(efforts)}. "
            "Compare them at one budget, or set --max-evaluations so that it ends every run."
        )
        if not (medians["evaluations"] > 0).all():
            caution += " It counts only the calls of options.evaluate."
        return caution

    def gap_table(self) -> Table:
        rows = list(self.by_solver.itertuples())
        columns = {
            "solver": [row.solver for row in rows],
            "valid": [_out_of(row.valid, row.runs) for row in rows],
            "optimal": [_out_of(row.optimal, row.runs_with_optimum) for row in rows],
            **_gaps(rows),
            "worst gap": [overview.gap(row.gap_max, row.gap_to) for row in rows],
            "median time": [text.seconds(row.time_median_s) for row in rows],
            "evaluations": [text.figure(row.evaluations_median) for row in rows],
        }
        if not self.is_one_family:
            unknown = ""
            if (self.by_solver["gap_to"] == BEST_FOUND).any():
                unknown = "Where no optimum is known, they are to the best design found."
            return _table(columns, 1, _NOT_POOLED, unknown)
        meaning = "Gaps are over the valid runs."
        return _table(columns, 1, meaning, overview.best_found_note(self.by_solver))

    def instance_table(self) -> Table:
        table = self.by_instance
        rows = list(table.itertuples())
        values = [
            cells
            for _, own in groupby(rows, lambda row: row.file)
            for cells in shown_values(list(own))
        ]
        columns = {
            "instance": list(instance_names(table)),
            "solver": list(table["solver"]),
            "optimum": [
                f"{cells[0]}*" if row.reference_is == BEST_FOUND else cells[0]
                for row, cells in zip(rows, values, strict=True)
            ],
            **{name: [cells[at] for cells in values] for at, name in enumerate(STATISTICS) if at},
            "deviation": [text.figure(row.deviation) for row in rows],
            "valid": [_out_of(row.valid, row.runs) for row in rows],
            "optimal": [_out_of(row.optimal, row.runs) for row in rows],
            **_gaps(rows),
            "time to best": [text.seconds(row.time_to_best_median_s) for row in rows],
            "evals to best": [text.figure(row.evaluations_to_best_median) for row in rows],
        }
        starred = overview.best_found_note(table.assign(gap_to=table["reference_is"]))
        return _table(columns, 2, starred)

    def curve_table(self, name: str) -> Table:
        budget = BUDGETS[name]
        table = anytime.milestones(self.curves[name], budget).sort_values(budget, kind="stable")

        def gaps(column: str) -> list[str]:
            return list(map(overview.gap, table[column], table["gap_to"]))

        columns = {
            name: list(map(text.seconds if budget == "time_s" else text.figure, table[budget])),
            "solver": list(table["solver"]),
            "valid": list(map(text.percent, table["valid_share"])),
            "lower quartile": gaps("gap_lower"),
            "median gap": gaps("gap_median"),
            "upper quartile": gaps("gap_upper"),
            "targets reached": gaps("targets_share"),
        }
        meaning = f"The {self.gap_name()}; inf where too few runs have a valid design."
        if not self.is_one_family:
            meaning = _NOT_POOLED
        return _table(columns, 2, overview.best_found_note(table), meaning)


def is_about_heuristics(run: Run, scores: pd.DataFrame) -> bool:
    """Whether heuristics lead the report: one is a plugin, or they are half the solvers or more."""
    names = set(scores.loc[taking_part(scores), "solver"])
    own = any(run.manifest["solvers"].get(name, {}).get("exact") is None for name in names)
    return own or 2 * len(names) >= max(1, scores["solver"].nunique())


def instance_names(table: pd.DataFrame) -> pd.Series:
    """Each row's instance by name, or by file where several instances have that name."""
    ambiguous = table.groupby("instance")["file"].transform("nunique") > 1
    return table["instance"].mask(ambiguous, table["file"])


def _gaps_to(solves: pd.DataFrame) -> str:
    return BEST_FOUND if (solves["reference_is"] == BEST_FOUND).any() else OPTIMUM


def _reference_name(solves: pd.DataFrame) -> str:
    return "optimum" if _gaps_to(solves) == OPTIMUM else "best design found"


def _out_of(count: int, total: int) -> str:
    return "-" if pd.isna(count) or not total else f"{count:,}/{total:,}"


def _gaps(rows: list[Any]) -> dict[str, list[str]]:
    return {
        "mean gap": [overview.gap(row.gap_mean, row.gap_to) for row in rows],
        "unreliability gap": [overview.gap(row.unreliability_gap_mean, row.gap_to) for row in rows],
    }


def _table(columns: dict[str, list[str]], labels: int, *notes: str) -> Table:
    """A table of these columns, less the empty ones. The first `labels` columns always stay."""
    kept = {
        name: cells
        for place, (name, cells) in enumerate(columns.items())
        if place < labels or set(cells) != {"-"}
    }
    note = " ".join(filter(None, notes))
    return Table(list(kept), list(zip(*kept.values(), strict=True)), labels, note=note)
