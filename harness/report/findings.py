"""What a report says in words and tables."""

from dataclasses import dataclass

import pandas as pd

from harness.analysis import statistics
from harness.analysis.runs import Problem, Run
from harness.formatting import text
from harness.formatting.tables import Table
from harness.judging.verdicts import BEST_FOUND, OPTIMUM
from instances.evaluation.chosen import Reliabilities
from instances.model.decimals import plain
from instances.model.schema import Allocation

_DESIGN_CHARACTERS = 2000
_HOSTS_SHOWN = 5


def ranking(common: pd.DataFrame) -> pd.DataFrame:
    """The exact solvers over the instances that all have attempted, fastest first."""
    table = common.groupby("solver", sort=False).agg(
        solved=("solved", "sum"),
        instances=("solved", "size"),
        time_median_s=("charged_s", "median"),
        time_sgm_s=("charged_s", statistics.shifted_geometric_mean),
    )
    return table.sort_values("time_sgm_s").reset_index()


def ranking_table(ranked: pd.DataFrame) -> Table:
    rows = [
        [
            row.solver,
            f"{row.solved:,}/{row.instances:,}",
            text.seconds(row.time_sgm_s),
            f"{text.figure(row.time_sgm_s / ranked['time_sgm_s'].iloc[0])}×",
            text.seconds(row.time_median_s),
        ]
        for row in ranked.itertuples()
    ]
    return Table(["solver", "solved", "shifted mean", "relative", "median"], rows)


def fastest(ranked: pd.DataFrame) -> str:
    if ranked.empty or not ranked["solved"].any():
        return "None: no instance was solved that every exact solver has attempted."
    first, *others = ranked.itertuples()
    words = f"{first.solver}, at {text.seconds(first.time_sgm_s)} a solve (shifted geometric mean)."
    if others:
        factor = text.figure(others[0].time_sgm_s / first.time_sgm_s)
        words += f" Next is {others[0].solver}, which takes {factor} times as long."
    return words


def sole_result(ranked: pd.DataFrame) -> str:
    """What a run's one exact solver did."""
    (row,) = ranked.itertuples()
    return (
        f"{row.solver} solved {row.solved:,} of {text.counted(row.instances, 'instance')}, "
        f"at {text.seconds(row.time_sgm_s)} a solve (shifted geometric mean)."
    )


def shortfalls(scores: pd.DataFrame) -> list[str]:
    """For each solver, the solves that it did not finish rightly, or with the optimum."""
    words = {"timeout": "timed out", "memory": "ran out of memory", "error": "ended in an error"}
    words |= {"feasible": "unproven", "unsupported": "unsupported, which is no failure"}
    words |= {OPTIMUM: "missed the optimum", BEST_FOUND: "missed the best design found"}
    words |= {
        "": "could not be held against an optimum",
        "out_of_evaluations": "ran out of evaluations with no design",
    }
    kinds = scores["verdict"].where(
        scores["verdict"].isin(["refuted", "invalid"]),
        scores["status"].mask(scores["out_of_evaluations"], "out_of_evaluations"),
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


def hosts(run: Run) -> pd.Series:
    """How many solves each machine did."""
    return run.rows.loc[run.rows["host"] != "", "host"].value_counts()


def machines(run: Run) -> str:
    """A caution, if the times come from more than one."""
    solves = hosts(run)
    if len(solves) < 2:
        return ""
    each = [f"{host} ({count:,})" for host, count in solves.head(_HOSTS_SHOWN).items()]
    if len(solves) > _HOSTS_SHOWN:
        each.append("…")
    return (
        f"The solves come from several machines: {', '.join(each)}. "
        "Times, and what is reached within a time limit, compare only if those "
        f"{len(solves):,} machines are alike."
    )


@dataclass(frozen=True)
class Dispute:
    """A solve that fails the check, with the designs that a reader needs to verify that."""

    problem: Problem
    designs: list[tuple[str, str]]
    """Each solver's design, in full."""

    def shortened(self, most: int = _DESIGN_CHARACTERS) -> list[tuple[str, str]]:
        return [
            (name, f"{design[:most]} …" if len(design) > most else design)
            for name, design in self.designs
        ]


def _design_text(counts: Allocation, reliabilities: Reliabilities | None) -> str:
    words = " | ".join(" ".join(map(str, each)) for each in counts)
    if reliabilities:
        chosen = " | ".join(" ".join(map(plain, each)) for each in reliabilities)
        words += f", with the reliabilities {chosen}"
    return words


def disputes(run: Run) -> list[Dispute]:
    return [
        Dispute(
            problem,
            [
                (each.solver, _design_text(design, each.reliabilities))
                for each in problem.solves
                if (design := run.design(each))
            ],
        )
        for problem in run.problems
    ]


def panels(summary: pd.DataFrame, scores: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The summary by family and k, those with several n first."""
    complete = scores.groupby([*statistics.SIZE, "solver"])["done"].all().rename("complete")
    rows = summary[summary["unsupported"] < summary["solves"]].merge(complete.reset_index())
    groups = sorted(rows.groupby(["family", "k"]), key=lambda group: group[1]["n"].nunique() < 2)
    return {f"{family}, k={k}": own for (family, k), own in groups}


def facts(run: Run) -> dict[str, dict[str, str]]:
    """The run's settings, versions, machines and solvers as text, by the title of each section."""
    manifest = run.manifest
    machines = manifest.get("machines") or [manifest["machine"]]
    sections = {key.capitalize(): manifest[key] for key in ("settings", "versions")}
    if len(machines) > 1:
        sections |= {f"Machine {place}": each for place, each in enumerate(machines, 1)}
    else:
        sections["Machine"] = machines[0] | {"solved on": ", ".join(sorted(hosts(run).index))}
    shown = {
        title: {
            key.replace("_", " "): "none" if value in (None, {}, "") else str(value)
            for key, value in section.items()
        }
        for title, section in sections.items()
    }
    sources = {name: each["source"] for name, each in manifest["solvers"].items()}
    named = {name: source for name, source in sources.items() if source != name}
    return shown | ({"Solvers": named} if named else {})
