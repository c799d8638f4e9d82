"""The paper's three tables, rerun and set beside its published figures."""

import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from harness.analysis import statistics
from harness.analysis.runs import Run
from harness.formatting import text
from harness.formatting.tables import Table
from harness.judging.verdicts import OPTIMUM
from harness.planning import cases, solve_options, solver_specs
from harness.progress import Progress
from harness.report import overview
from harness.sweep import Plan
from instances import InputError
from instances.formats.writing import write_whole
from instances.model.errors import shown

SOLVERS = ("groebner", "groebner-bounded", "dp", "milp", "bnb", "groebner-first", "greedy")
_INSTANCES_PER_ROW = 10  # as in the paper
CAVEAT = (
    "The 'paper' and 'R-S' columns are quoted from Castro, Gago, Hartillo, Puerto and Ucha; R-S "
    "counts the iterations of Ruan and Sun. The 'our' columns are measured, as means. The paper's "
    "instances are not public, and it ran in MATLAB on a 2.6 GHz Opteron 252, so only magnitudes "
    "compare. bnb is in the manner of Ruan and Sun's method and no copy of it: its nodes are "
    "boxes, and do not compare with R-S."
)


def published() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("data") / "paper-tables.csv")


def rerun_paper(
    tables: Iterable[int] = (1, 2, 3),
    *,
    time_limit: float = 60,
    jobs: int = 1,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Run:
    """Solve ten instances for each row of the paper's tables, and write `paper.md`.

    Args:
        tables: Which of the tables 1, 2 and 3 to rerun.
        time_limit: Seconds for each solve.
        jobs: How many solves run at once.
        out: A new folder, or a run to resume. By default a new one in results/runs.
        progress: Follows the sweep.

    Returns:
        The run. Its folder holds `paper.md`, with our figures beside the published ones.

    Raises:
        InputError: A table is unknown, a setting is invalid, or `out` cannot take this run.
    """
    rows, tables = published(), list(tables)
    unknown = set(tables) - set(rows["table"])
    if unknown:
        raise InputError(f"table is {shown(next(iter(unknown)))}; choose from 1, 2, 3")
    chosen = [
        case
        for row in rows[rows["table"].isin(tables)].itertuples()
        for case in cases.generated(
            row.n, row.k, f"table{row.table}", None, _INSTANCES_PER_ROW, seed=0
        )
    ]
    options = solve_options.options(time_limit, memory_limit=None, seed=0, threads=1, params=None)
    plan = Plan(chosen, solver_specs.resolve(SOLVERS), options, jobs=jobs)
    run = plan.carry_out(out, progress or Progress())
    sections = [f"## {title}\n\n{table.markdown()}" for title, table in side_by_side(run).items()]
    head = (
        f"# The paper, rerun\n\nMade by `bench paper` on {run.manifest['machine']['processor']}.\n"
    )
    write_whole(run.folder / "paper.md", "\n".join([head, CAVEAT + "\n", *sections]))
    return run


def side_by_side(run: Run) -> dict[str, Table]:
    """Each of the paper's tables that the run covers, and the tests of two of its claims."""
    scores = statistics.scored(run.rows, run.manifest)
    walks = scores[scores["solver"] == "groebner"].groupby(statistics.SIZE)
    ours = walks.agg(
        ours_nodes=("nodes", "mean"),
        ours_s=("time_s", "mean"),
        confirmed=("confirmed", "sum"),
        solves=("confirmed", "size"),
    )
    quoted = published().assign(family=lambda rows: "table" + rows["table"].astype(str))
    result = {}
    for number, rows in quoted.merge(ours.reset_index()).groupby("table"):
        first = rows.iloc[0]
        order = "ordered" if first["ordered"] else "unordered"
        title = f"Table {number}: r in [{first['r_low']}, {first['r_high']}], {order}"
        head = ["n", "k", "paper nodes", "our nodes", "paper time", "our time", "R-S", "confirmed"]
        result[title] = Table(head, [_cells(row) for row in rows.itertuples()], labels=0)
    if (scores["solver"] == "bnb").any():  # An older run has none.
        result["The walk-back and branch and bound"] = _walk_back_against_bnb(scores, quoted)
    return result | {"Stopping early, on the instances that need a search": _early_stops(scores)}


def _cells(row: "pd.Series") -> list[str]:
    return [
        str(row.n),
        str(row.k),
        text.figure(row.nodes),
        text.figure(row.ours_nodes),
        f"{row.cpu_s:,.{int(row.cpu_s < 100)}f} s",
        text.seconds(row.ours_s),
        text.figure(row.ruan_sun_iterations),
        f"{row.confirmed}/{row.solves}",
    ]


def _walk_back_against_bnb(scores: pd.DataFrame, quoted: pd.DataFrame) -> Table:
    """Mean nodes and times of `groebner` and `bnb`, for each row of the paper's tables.

    The column `confirmed` counts the instances on which both optima are confirmed.
    """
    walks, boxes = (scores[scores["solver"] == name] for name in ("groebner", "bnb"))
    pairs = walks.merge(boxes, on=["file", *statistics.SIZE], suffixes=("", "_bnb"))
    rows = []
    for (table, n, k), own in pairs.merge(quoted[["table", *statistics.SIZE]]).groupby(
        ["table", "n", "k"]
    ):
        nodes = [text.figure(own[name].mean()) for name in ("nodes", "nodes_bnb")]
        times = [text.seconds(own[name].mean()) for name in ("time_s", "time_s_bnb")]
        both = (own["confirmed"] & own["confirmed_bnb"]).sum()
        rows.append([str(table), str(n), str(k), *nodes, *times, f"{both}/{len(own)}"])
    head = ["table", "n", "k", "walk nodes", "bnb nodes", "walk time", "bnb time", "confirmed"]
    return Table(head, rows, labels=0)


def _early_stops(scores: pd.DataFrame) -> Table:
    """The time saved and the gap left by stopping early, on the instances that need a search."""
    searched = scores.loc[(scores["solver"] == "groebner") & (scores["nodes"] > 0), "file"]
    own = scores[scores["file"].isin(searched)]
    full, rows = own.loc[own["solver"] == "groebner", "time_s"].sum(), []
    for solver in ("groebner", "groebner-first", "greedy"):
        solves = own[own["solver"] == solver]
        if len(solves):
            rows.append(
                [
                    solver,
                    text.seconds(solves["time_s"].sum()),
                    text.percent(1 - solves["time_s"].sum() / full),
                    f"{solves['designed'].sum()}/{len(solves)}",
                    f"{((solves['gap'] == 0) & (solves['gap_to'] == OPTIMUM)).sum()}/{len(solves)}",
                    overview.gap(solves["gap"].mean(), statistics.gaps_to(solves["gap_to"])),
                    overview.gap(solves["gap"].max(), statistics.gaps_to(solves["gap_to"])),
                ]
            )
    head = ["solver", "total time", "time saved", "valid", "optimal", "mean gap", "worst gap"]
    return Table(head, rows, note=overview.best_found_note(own))
