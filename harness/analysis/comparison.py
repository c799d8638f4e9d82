"""Two runs side by side: changed optima, lost solves and slower solvers."""

import math
import os
from dataclasses import dataclass

import numpy as np
import pandas as pd

from harness.analysis import statistics
from harness.analysis.runs import Run, claimed_optima, load_run
from harness.analysis.statistics import SHIFT_S, SIZE
from harness.formatting import text
from instances import InputError
from instances.model.errors import shown

_LEAST_SPREAD = 0.15  # of a log ratio; runs differ by this much even where their solves agree
_T_975 = (4.0, 4.0, 4.3, 3.2, 2.8, 2.6, 2.5, 2.4, 2.3, 2.3)  # by degrees of freedom; none: a guess


@dataclass(frozen=True)
class Comparison:
    ratios: pd.DataFrame
    """New time over old, a row a solver, then a row a solver and size if there are several."""
    failures: list[str]
    warnings: list[str]

    @property
    def ok(self) -> bool:
        return not self.failures


def compare(
    old: Run | str | os.PathLike[str], new: Run | str | os.PathLike[str], *, threshold: float = 1.5
) -> Comparison:
    """Judge a new run against an old one. Solves pair up by instance content and solver."""
    if not 1 <= threshold < math.inf:
        raise InputError(f"threshold is {shown(threshold)}; give a ratio of 1 or more, such as 1.5")
    before, after = (each if isinstance(each, Run) else load_run(each) for each in (old, new))
    sides = _outcomes(before), _outcomes(after)
    pairs = sides[0].merge(sides[1], on=["digest", "solver"], suffixes=("_old", ""))
    if pairs.empty:
        raise InputError(
            f"{before.folder} and {after.folder} have no instance and solver in common; "
            "run both on the same instances"
        )
    failures = _changed_optima(before, after, pairs)
    for pair in pairs[
        pairs["done_old"] & ~pairs["done"] | pairs["solved_old"] & ~pairs["solved"]
    ].itertuples():
        failures.append(f"{pair.solver} no longer solves {pair.instance}: {pair.outcome}")
    ratios = _ratios(pairs[pairs["done_old"] & pairs["done"]], threshold)
    for row in ratios[ratios["slower"]].itertuples():
        where = f" on {row.size}" if row.size != "all" else ""
        failures.append(f"{row.solver} takes {text.figure(row.ratio)} times as long{where}")
    warnings = _warnings(before, after, len(sides[0]) - len(pairs))
    worse = pairs[~pairs["solved"] & pairs["done"] & (pairs["value"] > pairs["value_old"])]
    for solver, count in worse["solver"].value_counts().items():
        warnings.append(f"{solver}'s designs are worse on {text.counted(count, 'instance')}")
    return Comparison(ratios, failures, warnings)


def _outcomes(run: Run) -> pd.DataFrame:
    scores = statistics.scored(run.rows, run.manifest)
    scores["outcome"] = scores["verdict"].where(
        scores["verdict"].isin(["refuted", "invalid"]), scores["status"]
    )
    scores["value"] = scores["cost"].where(
        scores["objective"] == "min-cost", scores["unreliability"]
    )
    worst_first = scores.sort_values(["done", "solved"], kind="stable")
    return (
        worst_first.groupby(["digest", "solver"], sort=False)
        .agg(
            **{name: (name, "first") for name in ("instance", "file", "outcome", *SIZE)},
            done=("done", "all"),
            solved=("solved", "all"),
            time_s=("time_s", "median"),
            value=("value", "median"),
        )
        .reset_index()
    )


def _changed_optima(before: Run, after: Run, pairs: pd.DataFrame) -> list[str]:
    old, new = claimed_optima(before), claimed_optima(after)
    failures = []
    for pair in pairs.itertuples():
        was, now = old.get((pair.file_old, pair.solver)), new.get((pair.file, pair.solver))
        if was and now and was != now:
            failures.append(
                f"{pair.solver}'s optimum of {pair.instance} changed from {was} to {now}"
            )
    return failures


def _ratios(pairs: pd.DataFrame, threshold: float) -> pd.DataFrame:
    pairs = pairs.assign(log=np.log((pairs["time_s"] + SHIFT_S) / (pairs["time_s_old"] + SHIFT_S)))
    groups = [(solver, "all", own) for solver, own in pairs.groupby("solver", sort=False)]
    if len(pairs.groupby(SIZE)) > 1:
        by_size = pairs.groupby(["solver", *SIZE], sort=False)
        groups += [
            (solver, f"{family} n={n} k={k}", own) for (solver, family, n, k), own in by_size
        ]
    rows = []
    for solver, size, own in groups:
        logs, freedom = own["log"], len(own) - 1
        spread = max(logs.std() if freedom else 0.0, _LEAST_SPREAD)
        half = (_T_975[freedom] if freedom < len(_T_975) else 2.2) * spread / math.sqrt(len(own))
        low, ratio, high = np.exp(logs.mean() + np.array([-half, 0, half]))
        times = own["time_s_old"].median(), own["time_s"].median()
        rows.append([solver, size, len(own), *times, ratio, low, high, low > threshold])
    columns = ["solver", "size", "pairs", "old_s", "new_s", "ratio", "low", "high", "slower"]
    return pd.DataFrame(rows, columns=columns).astype({"slower": bool})


def _warnings(before: Run, after: Run, unpaired: int) -> list[str]:
    warnings = []
    machines = [run.manifest["machine"] for run in (before, after)]
    hosts = [set(run.rows["host"]) - {""} for run in (before, after)]
    if machines[0] != machines[1] or hosts[0] != hosts[1]:
        keys = [key for key in machines[0] if machines[0][key] != machines[1].get(key)] or ["hosts"]
        warnings.append(f"the machines differ ({', '.join(keys)}), so the times may not compare")
    for key in ("time_limit", "memory_limit", "threads", "jobs", "params"):
        was, now = (run.manifest["settings"].get(key) for run in (before, after))
        if was != now:
            warnings.append(f"{key.replace('_', ' ')} was {was} and is {now}")
    if unpaired:
        warnings.append(f"{unpaired:,} of the old run's solves have no partner in the new one")
    return warnings
