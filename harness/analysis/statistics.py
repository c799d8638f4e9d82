"""The statistics of a run, each computed in one place. `docs/reference/runs.md` defines them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from harness.analysis import models
from harness.judging.verdicts import BEST_FOUND, OPTIMUM
from harness.storage.manifest import Manifest
from harness.workers.messages import latest_answer

# Added to times before their logarithms are taken, so that microseconds of noise do not dominate.
SHIFT_S = 1e-5
SIZE = ["family", "n", "k"]


def heuristics(rows: pd.DataFrame, manifest: Manifest) -> set[str]:
    """The solvers that prove no optimum: by their adapter, or else by what they answered."""
    proved, denied, designed = (
        set(rows.loc[where, "solver"])
        for where in (
            rows["status"] == "optimal",
            rows["status"] == "infeasible",
            rows["cost"].notna(),
        )
    )
    # A heuristic may well see that an instance has no design at all.
    provers = proved | (denied - designed)
    return {
        name
        for name in set(rows["solver"])
        if (exact := manifest["solvers"].get(name, {}).get("exact")) is False
        or (exact is None and name not in provers)
    }


def scored(rows: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """The rows, with the columns that all the statistics build on.

    failed: the solve is refuted, invalid or ended by an error.
    solved: it claims a proof, of an optimum or of infeasibility, and has not failed.
    designed: it has a valid design.
    done: it is solved, or is a heuristic's that gave a design in time and has not failed.
    out_of_evaluations: it used up the evaluation budget without finding a design.
    charged_s: its time if it is done, and otherwise at least the time limit.
    """
    failed = rows["verdict"].isin(["refuted", "invalid"]) | (rows["status"] == "error")
    solved = rows["status"].isin(["optimal", "infeasible"]) & ~failed
    heuristic = rows["solver"].isin(heuristics(rows, manifest))
    designed = rows["cost"].notna() & (rows["verdict"] != "invalid")
    limit = manifest["settings"]["time_limit"]
    in_time = (rows["status"] == "timeout") & designed & (rows["time_s"] <= latest_answer(limit))
    done = solved | (heuristic & ((rows["status"] == "feasible") | in_time) & ~failed)
    penalty = np.fmax(rows["time_s"], limit)
    budget = manifest["settings"].get("max_evaluations")
    at_budget = rows["evaluations"].astype(float) >= budget if budget else False
    return rows.assign(
        out_of_evaluations=(rows["status"] == "timeout") & ~designed & at_budget,
        failed=failed,
        solved=solved,
        heuristic=heuristic,
        done=done,
        confirmed=rows["verdict"] == "confirmed",
        designed=designed,
        unsupported=rows["status"] == "unsupported",
        charged_s=rows["time_s"].where(done, penalty),
    )


def shifted_geometric_mean(times: Iterable[float]) -> float:
    """exp(mean(log(t + s))) − s. The shift s keeps the very smallest times from ruling it."""
    return float(np.exp(np.log(np.asarray(times, dtype=float) + SHIFT_S).mean()) - SHIFT_S)


def gaps_to(labels: Iterable[str]) -> str:
    """The reference of a figure made of several gaps: the optimum only if all are to it."""
    seen = set(labels)
    return next((label for label in (BEST_FOUND, OPTIMUM) if label in seen), "")


def per_instance(scores: pd.DataFrame) -> pd.DataFrame:
    """A row an instance and solver: the median over repeats, and solved only if all were."""
    return (
        scores.groupby([*SIZE, "file", "solver"], sort=False)
        .agg(
            charged_s=("charged_s", "median"),
            nodes=("nodes", "median"),
            solved=("solved", "all"),
            done=("done", "all"),
            heuristic=("heuristic", "first"),
            unsupported=("unsupported", "all"),
        )
        .reset_index()
    )


def summary(rows: pd.DataFrame, manifest: Manifest, by: list[str] = SIZE) -> pd.DataFrame:
    """The table of `summary.csv`: a row for each solver and each group of the columns `by`."""
    scores, keys = scored(rows, manifest), [*by, "solver"]
    table = scores.groupby(keys, sort=False).agg(
        heuristic=("heuristic", "first"),
        solves=("solved", "size"),
        solved=("solved", "sum"),
        confirmed=("confirmed", "sum"),
        failed=("failed", "sum"),
        unsupported=("unsupported", "sum"),
        designs=("designed", "sum"),
        nodes_mean=("nodes", "mean"),
        gap_mean=("gap", "mean"),
        gap_max=("gap", "max"),
        peak_mb_max=("peak_mb", "max"),
        gap_to=("gap_to", gaps_to),
    )
    if "objective" in scores:  # A gap in cost and a gap in reliability have no mean.
        mixed = scores[scores["designed"]].groupby(keys)["objective"].nunique() > 1
        table.loc[mixed.reindex(table.index, fill_value=False), ["gap_mean", "gap_max"]] = np.nan
    # A heuristic is charged no time for an instance that it cannot take.
    timed = scores[~(scores["heuristic"] & scores["unsupported"])]
    times = per_instance(timed).groupby(keys, sort=False)["charged_s"]
    table = table.assign(
        nodes_mean=table["nodes_mean"].astype(float),
        time_median_s=times.median(),
        time_sgm_s=times.agg(shifted_geometric_mean),
        model=scores.groupby(keys, sort=False)["model"].agg(models.joined),
    ).reset_index()
    place = {
        column: {value: place for place, value in enumerate(dict.fromkeys(order))}
        for column, order in (("family", rows["family"]), ("solver", manifest["solvers"]))
    }
    return table.sort_values(
        keys, key=lambda column: column.map(place[column.name]) if column.name in place else column
    ).reset_index(drop=True)


def common_instances(scores: pd.DataFrame) -> pd.DataFrame:
    """`per_instance` for the exact solvers, on the instances that all of them have attempted."""
    table = per_instance(scores[~scores["heuristic"]])
    attempts = table.groupby("file")["solver"].transform("size")
    return table[attempts == table["solver"].nunique()]


def performance_ratios(common: pd.DataFrame) -> pd.DataFrame:
    """Dolan and Moré (2002): each time over the instance's best, and infinite where unsolved."""
    times = common["charged_s"].clip(lower=1e-9).where(common["solved"], np.inf)
    wide = common.assign(time=times).pivot(index="file", columns="solver", values="time")
    return wide.div(wide.min(axis=1), axis=0).fillna(np.inf)
