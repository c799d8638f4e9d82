"""The heuristics of a run, in tables and words."""

import math
from functools import cached_property
from itertools import groupby
from typing import Any

import pandas as pd

from harness.analysis import anytime, heuristics, references
from harness.analysis.runs import Run
from harness.formatting import text
from harness.formatting.tables import Table
from harness.judging.verdicts import BEST_FOUND, OPTIMUM
from harness.report import overview
from instances.model.decimals import as_decimal

BUDGETS = {"evaluations": "evaluations", "time": "time_s"}
_VALUES = ("reference", "best", "mean", "worst")
_EQUAL_BUDGETS = 1.1  # the most that one heuristic may spend, over the least
_DIGITS, _DIGITS_PAST_NINES = 6, 4  # Papers give six.


def taking_part(scores: pd.DataFrame) -> pd.Series:
    """The rows of the heuristics, less those that could take no instance at all."""
    return scores["heuristic"] & ~scores["unsupported"].groupby(scores["solver"]).transform("all")


class Study:
    """All figures on a run's heuristics."""

    def __init__(self, run: Run, scores: pd.DataFrame) -> None:
        self._run, self._reference_values = run, references.references(run, scores)
        solves = scores.assign(reference_is=references.kinds(run, scores))[taking_part(scores)]
        self.solves = references.measured(solves, self._reference_values)
        self.by_solver = heuristics.by_solver(self.solves)
        self.traced = anytime.comparable(self.solves, self._reference_values)

    @cached_property
    def by_instance(self) -> pd.DataFrame:
        return heuristics.by_instance(self.solves, self._reference_values)

    def attempted(self, table: pd.DataFrame) -> pd.DataFrame:
        """These rows of `by_instance`, less those that the heuristic could not take."""
        keys = ["file", "solver"]
        taken = self.solves.loc[~self.solves["unsupported"], keys].drop_duplicates()
        return table.merge(taken, on=keys)

    @property
    def maximising(self) -> pd.DataFrame:
        return self.by_instance[self.by_instance["objective"] == references.MAX_RELIABILITY]

    @cached_property
    def curves(self) -> dict[str, pd.DataFrame]:
        """By the name of the budget, for those in which some run improved."""
        points = anytime.improvements(self.traced, self._run.traces, self._reference_values)
        curves = {name: anytime.curves(self.traced, points, by) for name, by in BUDGETS.items()}
        to = self._curves_to()
        return {name: table.assign(gap_to=to) for name, table in curves.items() if len(table)}

    def _curves_to(self) -> str:
        return BEST_FOUND if (self.traced["reference_is"] == BEST_FOUND).any() else OPTIMUM

    def reference_name(self) -> str:
        """What the curves' gaps are to."""
        return "optimum" if self._curves_to() == OPTIMUM else "best design found"

    def published_note(self) -> str:
        files = self.solves.loc[self.solves["reference_is"] == references.PUBLISHED_OPTIMUM, "file"]
        if files.empty:
            return ""
        return (
            f"On {text.counted(files.nunique(), 'instance')} the optimum is published, and not "
            "proven here: reaching it means matching its printed digits."
        )

    def gap_name(self) -> str:
        """What the curves show."""
        maximising = self.traced["objective"] == references.MAX_RELIABILITY
        if not maximising.any():
            measure = "cost"
        elif maximising.all():
            measure = "unreliability"
        else:
            measure = "cost or unreliability"
        return f"gap in {measure} to the {self.reference_name()}"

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
        solves = self.solves[~self.solves["unsupported"]]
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

    def headlines(self) -> list[str]:
        """A line a heuristic: those with more valid runs first, and then by mean gap."""
        ranked = self.by_solver.sort_values(["valid_share", "gap_mean"], ascending=[False, True])
        lines = []
        for row in ranked.itertuples():
            parts = [f"{row.valid:,} of {text.counted(row.runs, 'run')} valid"]
            if not math.isnan(row.gap_mean):
                to = " to the best design found" if row.gap_to == BEST_FOUND else ""
                whose = "their " if row.valid < row.runs else ""
                parts.append(f"{whose}mean gap {text.percent(row.gap_mean)}{to}")
            if not math.isnan(row.unreliability_gap_mean):
                parts[-1] += f" ({text.percent(row.unreliability_gap_mean)} in unreliability)"
            if row.valid and row.runs_with_optimum:
                parts.append(f"the optimum in {row.optimal:,} of {row.runs_with_optimum:,}")
                if row.runs_with_optimum < row.runs:
                    parts[-1] += " where it is known"
            lines.append(f"{row.solver}: {', '.join(parts)}.")
        return lines

    def gap_table(self) -> Table:
        rows = list(self.by_solver.itertuples())
        columns = {
            "solver": [row.solver for row in rows],
            "valid": [_out_of(row.valid, row.runs) for row in rows],
            "optimal": [_out_of(row.optimal, row.runs_with_optimum) for row in rows],
            "confirmed": [f"{row.confirmed:,}" for row in rows],
            **_gaps(rows),
            "worst gap": [overview.gap(row.gap_max, row.gap_to) for row in rows],
            "median time": [text.seconds(row.time_median_s) for row in rows],
            "evaluations": [text.figure(row.evaluations_median) for row in rows],
        }
        return _table(columns, 1, overview.best_found_note(self.by_solver), self.published_note())

    def instance_table(self) -> Table:
        table = self.by_instance
        shared = table.groupby("instance")["file"].transform("nunique") > 1
        rows = list(table.itertuples())
        values = [
            cells for _, own in groupby(rows, lambda row: row.file) for cells in _values(list(own))
        ]
        columns = {
            "instance": list(table["instance"].mask(shared, table["file"])),
            "solver": list(table["solver"]),
            "optimum": [
                f"{cells[0]}*" if row.reference_is == BEST_FOUND else cells[0]
                for row, cells in zip(rows, values, strict=True)
            ],
            **{name: [cells[at] for cells in values] for at, name in enumerate(_VALUES) if at},
            "deviation": [text.figure(row.deviation) for row in rows],
            "valid": [_out_of(row.valid, row.runs) for row in rows],
            "optimal": [_out_of(row.optimal, row.runs) for row in rows],
            **_gaps(rows),
            "time to best": [text.seconds(row.time_to_best_median_s) for row in rows],
            "evals to best": [text.figure(row.evaluations_to_best_median) for row in rows],
        }
        starred = overview.best_found_note(table.assign(gap_to=table["reference_is"]))
        return _table(columns, 2, starred, self.published_note())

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
        return _table(columns, 2, overview.best_found_note(table), meaning)


def is_about_heuristics(run: Run, scores: pd.DataFrame) -> bool:
    """Whether heuristics lead the report: one is a plugin, or they are half the solvers or more."""
    names = set(scores.loc[taking_part(scores), "solver"])
    own = any(run.manifest["solvers"].get(name, {}).get("exact") is None for name in names)
    return own or 2 * len(names) >= max(1, scores["solver"].nunique())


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


def _values(rows: list[Any]) -> list[list[str]]:
    """`_VALUES` for each row of one instance, with the digits that tell them all apart."""
    maximising = rows[0].objective == references.MAX_RELIABILITY
    exact = {
        (place, name): text.from_floats(value, getattr(row, f"{name}_unreliability"))
        if maximising
        else as_decimal(value)
        for place, row in enumerate(rows)
        for name in _VALUES
        if not math.isnan(value := getattr(row, name))
    }
    values = set(exact.values())
    if maximising:
        small = min((min(each, 1 - each) for each in values if 0 < each < 1), default=None)
        places = max(_DIGITS, _DIGITS_PAST_NINES - 1 - small.adjusted()) if small else 0
    else:
        places = max(0, _DIGITS - 1 - min(values).adjusted()) if values else 0
    shown = text.told_apart(values, places, padded=maximising)
    return [
        [shown[exact[place, name]] if (place, name) in exact else "-" for name in _VALUES]
        for place in range(len(rows))
    ]
