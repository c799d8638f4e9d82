"""What a report says in words and tables."""

from dataclasses import dataclass

import pandas as pd

from harness.analysis import statistics
from harness.analysis.runs import Problem, Run
from harness.formatting import text
from harness.formatting.tables import Table
from harness.judging.verdicts import BEST_FOUND, OPTIMUM
from harness.report import overview

_DESIGN_CHARACTERS = 2000


def ranking(common: pd.DataFrame) -> pd.DataFrame:
    """The exact solvers over the instances that all have attempted, fastest first."""
    table = common.groupby("solver", sort=False).agg(
        solved=("solved", "sum"),
        instances=("solved", "size"),
        median=("charged_s", "median"),
        mean=("charged_s", statistics.shifted_geometric_mean),
    )
    return table.sort_values("mean").reset_index()


def ranking_table(ranked: pd.DataFrame) -> Table:
    rows = [
        [
            row.solver,
            f"{row.solved:,}/{row.instances:,}",
            text.seconds(row.mean),
            f"{text.figure(row.mean / ranked['mean'].iloc[0])}×",
            text.seconds(row.median),
        ]
        for row in ranked.itertuples()
    ]
    return Table(["solver", "solved", "shifted mean", "relative", "median"], rows)


def fastest(ranked: pd.DataFrame) -> str:
    if ranked.empty or not ranked["solved"].any():
        return "None: no instance was solved that every exact solver has attempted."
    first, *others = ranked.itertuples()
    words = f"{first.solver}, at {text.seconds(first.mean)} a solve (shifted geometric mean)."
    if others:
        factor = text.figure(others[0].mean / first.mean)
        words += f" Next is {others[0].solver}, which takes {factor} times as long."
    return words


def shortfalls(scores: pd.DataFrame) -> list[str]:
    """For each solver, the solves that it did not finish rightly, or with the optimum."""
    words = {"timeout": "timed out", "memory": "ran out of memory", "error": "ended in an error"}
    words |= {"feasible": "unproven", "unsupported": "unsupported, which is no failure"}
    words |= {OPTIMUM: "missed the optimum", BEST_FOUND: "missed the best design found"}
    words |= {"": "could not be held against an optimum"}
    kinds = scores["verdict"].where(
        scores["verdict"].isin(["refuted", "invalid"]), scores["status"]
    )
    unproven = scores["done"] & ~scores["solved"]
    missed = scores["gap_to"].where(scores["gap"] > 0, "")
    kinds = kinds.mask(unproven, missed)
    optimal = (scores["gap"] == 0) & (scores["gap_to"] == OPTIMUM)
    short = ~scores["done"] | (unproven & ~optimal)
    solves = scores["solver"].value_counts()
    return [
        f"{solver}, of {text.counted(solves[solver], 'solve')}: "
        + "; ".join(
            f"{count:,} {words.get(kind, kind)}" for kind, count in own.value_counts().items()
        )
        for solver, own in kinds[short].groupby(scores.loc[short, "solver"], sort=False)
    ]


def gap_table(heuristic: pd.DataFrame) -> Table:
    rows = [
        [
            solver,
            f"{own['designed'].sum():,}/{len(own):,}",
            f"{own['confirmed'].sum():,}",
            *(
                overview.gap(gap, statistics.gaps_to(own["gap_to"]))
                for gap in (own["gap"].mean(), own["gap"].max())
            ),
            text.seconds(own["charged_s"].median()),
        ]
        for solver, own in heuristic.groupby("solver", sort=False)
    ]
    head = ["solver", "valid", "confirmed", "mean gap", "worst gap", "median time"]
    return Table(head, rows, note=overview.best_found_note(heuristic))


@dataclass(frozen=True)
class Dispute:
    problem: Problem
    designs: list[tuple[str, str]]
    """Each solver's design, in full."""

    def shortened(self, most: int = _DESIGN_CHARACTERS) -> list[tuple[str, str]]:
        return [
            (name, design[:most] + " …" * (len(design) > most)) for name, design in self.designs
        ]


def disputes(run: Run) -> list[Dispute]:
    return [
        Dispute(
            problem,
            [
                (each.solver, str(design).replace(", ", " ").replace("] [", " | ").strip("[]"))
                for each in problem.solves
                if (design := run.design(each))
            ],
        )
        for problem in run.problems
    ]


def panels(summary: pd.DataFrame, scores: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The summary by family and k, those with the most sizes first."""
    complete = scores.groupby([*statistics.SIZE, "solver"])["done"].all().rename("complete")
    rows = summary[summary["unsupported"] < summary["solves"]].merge(complete.reset_index())
    groups = sorted(
        rows.groupby(["family", "k"]), key=lambda group: -min(group[1]["n"].nunique(), 2)
    )
    return {f"{family}, k={k}": own for (family, k), own in groups}


def facts(run: Run) -> dict[str, dict[str, str]]:
    manifest = run.manifest
    sections = {key.capitalize(): manifest[key] for key in ("settings", "versions", "machine")}
    sections["Machine"] = sections["Machine"] | {
        "solved on": ", ".join(sorted(set(run.rows["host"]) - {""}))
    }
    return {
        title: {
            key.replace("_", " "): "none" if value in (None, {}, "") else str(value)
            for key, value in section.items()
        }
        for title, section in sections.items()
    }
