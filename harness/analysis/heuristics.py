"""What heuristics achieve over their seeds: on each instance, and over all."""

from typing import Any

import numpy as np
import pandas as pd

from harness.analysis.references import MAX_RELIABILITY, best_first
from harness.analysis.statistics import per_instance
from harness.judging.verdicts import BEST_FOUND, OPTIMUM

_EFFORT = ["evaluations", "time_to_best_s", "evaluations_to_best"]
_OUTCOMES: dict[str, Any] = {
    "runs": ("designed", "size"),
    "valid": ("designed", "sum"),
    "optimal": ("optimal", "sum"),
    "gap_mean": ("gap", "mean"),
    "gap_max": ("gap", "max"),
    "unreliability_gap_mean": ("unreliability_gap", "mean"),
    "time_to_best_median_s": ("time_to_best_s", "median"),
    "evaluations_to_best_median": ("evaluations_to_best", "median"),
    "to_optimum": ("to_optimum", "any"),
    "to_best_found": ("to_best_found", "any"),
}


def _outcomes(solves: pd.DataFrame, by: list[str], **more: Any) -> pd.DataFrame:
    """Aggregate the solves, grouped `by` these columns, into `_OUTCOMES` and `more`."""
    effort = solves.reindex(columns=_EFFORT).astype(float)
    to_optimum = solves["gap_to"] == OPTIMUM
    optimum_known = solves["reference_is"] != BEST_FOUND
    table = (
        solves.assign(
            evaluations=effort["evaluations"],
            time_to_best_s=effort["time_to_best_s"].where(solves["designed"]),
            evaluations_to_best=effort["evaluations_to_best"].where(solves["designed"]),
            optimal=to_optimum & (solves["gap"] == 0),
            optimum_known=optimum_known,
            to_optimum=to_optimum,
            to_best_found=solves["gap_to"] == BEST_FOUND,
        )
        .groupby(by, sort=False)
        .agg(**_OUTCOMES, **more)
    )
    to = np.select([table.pop("to_best_found"), table.pop("to_optimum")], [BEST_FOUND, OPTIMUM], "")
    return table.assign(gap_to=to, valid_share=table["valid"] / table["runs"])


def by_solver(solves: pd.DataFrame) -> pd.DataFrame:
    """A row for each heuristic. `optimal` is counted out of `runs_with_optimum`."""
    times = per_instance(solves).groupby("solver")["charged_s"].median()
    table = _outcomes(
        solves,
        ["solver"],
        runs_with_optimum=("optimum_known", "sum"),
        confirmed=("confirmed", "sum"),
        evaluations_median=("evaluations", "median"),
    )
    return table.assign(time_median_s=times).reset_index()


def by_instance(solves: pd.DataFrame, reference_values: pd.DataFrame) -> pd.DataFrame:
    """A row an instance and heuristic. Values are of the objective, over the valid runs."""
    keys = ["file", "solver"]
    table = _outcomes(
        solves,
        keys,
        instance=("instance", "first"),
        objective=("objective", "first"),
        reference_is=("reference_is", "first"),
    )
    groups = best_first(solves[solves["designed"]]).groupby(keys, sort=False)
    maximising = table["objective"] == MAX_RELIABILITY
    files = table.index.get_level_values("file")
    figures = {"reference": reference_values.reindex(files).set_axis(table.index)}
    for name, how in (("best", "first"), ("mean", "mean"), ("worst", "last"), ("deviation", "std")):
        figures[name] = groups[list(reference_values)].agg(how).reindex(table.index)
    # The mean of equal floats may differ from them in its last bit.
    figures["mean"] = figures["mean"].mask(figures["best"] == figures["worst"], figures["best"])
    for name, values in figures.items():
        table[name] = values["reliability"].where(maximising, values["cost"])
        table[f"{name}_unreliability"] = values["unreliability"].where(maximising)
    # R and 1 − R have the same standard deviation, but near R = 1 only 1 − R keeps its digits.
    deviation = table.pop("deviation_unreliability")
    table["deviation"] = table["deviation"].mask(maximising & (table["mean"] > 0.5), deviation)
    proven = table["reference_is"] != BEST_FOUND
    table["reference_is"] = table["reference_is"].mask(table["reference"].isna(), "")
    table["optimal"] = table["optimal"].astype("Int64").where(proven)
    table["optimal_share"] = table["optimal"].astype(float) / table["runs"]
    first = ["instance", "solver", "objective", "reference", "reference_is", "best", "mean"]
    first += ["worst", "deviation", "runs", "valid", "valid_share", "optimal", "optimal_share"]
    table = table.reset_index()
    return table[[*first, *(name for name in table if name not in [*first, "file"]), "file"]]
