"""Anytime curves: how good each heuristic's incumbent is at every budget.

A budget is a time or a count of evaluations. `solves` has a row for each solve, and
`reference_values` is the table of `references.references`. `docs/statistics.md` works an example.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from harness.analysis.references import SOLVE, VALUES, excess
from harness.judging.tolerance import within_tolerance

# The relative gaps that count as targets. They go up to 10 (1,000%), because the unreliability of
# a first design is often many times the optimum's.
TARGETS = (10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0)
_GRID_STEPS = 120  # More steps give a smoother curve, and a larger table.
_POWERS_OF_TEN = [float(f"1e{exponent}") for exponent in range(-6, 19)]
_SMALLEST_BUDGET = {"time_s": 1e-6, "evaluations": 1}  # A logarithmic scale has no 0.


def comparable(solves: pd.DataFrame, reference_values: pd.DataFrame) -> pd.DataFrame:
    """The solves of the instances that have a reference, and that every heuristic attempted."""
    attempts = solves.groupby("file")["solver"].transform("nunique")
    return solves[
        (attempts == solves["solver"].nunique()) & solves["file"].isin(reference_values.index)
    ]


def improvements(
    solves: pd.DataFrame,
    traces: pd.DataFrame,
    reference_values: pd.DataFrame,
    tolerant: Collection[str] = (),
) -> pd.DataFrame:
    """The traces of the valid solves, with each point's `excess` over the reference.

    On the `tolerant` files, a point within the tolerance has reached the reference.
    """
    valid = solves.loc[solves["designed"], [*SOLVE, "objective", "excess", *VALUES]]
    points = traces.astype(dict.fromkeys([*VALUES, *_SMALLEST_BUDGET], float)).merge(
        valid, on=SOLVE, suffixes=("", "_returned")
    )
    is_last = ~points.duplicated(SOLVE, keep="last")
    returned_values = points[[f"{name}_returned" for name in VALUES]]
    is_returned = is_last & (points[VALUES].to_numpy() == returned_values).all(axis=1)
    # Floats may not tell a near miss from the optimum. Only the returned design was compared with
    # the optimum exactly. An earlier point was improved on, so its excess must be above zero.
    positive_excess = excess(points, reference_values).clip(lower=np.finfo(float).tiny)
    reached = points["file"].isin(tolerant) & within_tolerance(1 + positive_excess, 1)
    positive_excess = positive_excess.mask(reached, 0.0)
    return points.assign(excess=points["excess"].where(is_returned, positive_excess))


def curves(solves: pd.DataFrame, points: pd.DataFrame, budget: str) -> pd.DataFrame:
    """A row a heuristic and budget: the quartiles of its excess, and its share of `TARGETS`.

    The quartiles are over an instance's seeds, and then averaged over the instances. A run with
    no valid design yet has an infinite excess. There are no rows if no run ever improved.
    """
    points = points.dropna(subset=budget)
    if not points.duplicated(SOLVE).any():
        return pd.DataFrame()
    spent = points[budget].clip(lower=_SMALLEST_BUDGET[budget])
    ends = solves.reindex(columns=[budget])[budget].astype(float)
    grid = _grid(spent.min(), np.fmax(spent.max(), ends.max()))
    grid = np.unique(grid.round()) if budget == "evaluations" else grid
    counting = set(points["solver"]) | set(solves.loc[ends > 0, "solver"])
    tables = []
    for solver, own in solves[solves["solver"].isin(counting)].groupby("solver", sort=False):
        best = _incumbent_excess(own, points[points["solver"] == solver], budget, grid)
        ordered, seeds = np.sort(best, axis=1), (~np.isnan(best[:, :, 0])).sum(axis=1)
        reached = np.mean([(best <= target).sum(axis=1) for target in TARGETS], axis=0)
        middle = [_quantile(ordered, seeds, 0.5, rounding) for rounding in (np.floor, np.ceil)]
        columns = {
            "gap_lower": _quantile(ordered, seeds, 0.25, np.floor),
            "gap_median": (middle[0] + middle[1]) / 2,
            "gap_upper": _quantile(ordered, seeds, 0.75, np.ceil),
            "valid_share": np.isfinite(best).sum(axis=1) / seeds[:, None],
            "targets_share": reached / seeds[:, None],
        }
        means = {name: values.mean(axis=0) for name, values in columns.items()}
        tables.append(pd.DataFrame({"solver": solver, budget: grid, **means}))
    return pd.concat(tables, ignore_index=True)


def _grid(least: float, most: float) -> np.ndarray:
    """Budgets from `least` to `most`, evenly spaced in logarithm, plus each power of ten."""
    powers = [power for power in _POWERS_OF_TEN if least <= power <= most]
    return np.unique([*np.geomspace(least, most, _GRID_STEPS).clip(least, most), *powers])


def milestones(table: pd.DataFrame, budget: str) -> pd.DataFrame:
    """The rows of `curves` at each power of ten, and at the end."""
    return table[table[budget].isin([*_POWERS_OF_TEN, table[budget].max()])]


def _incumbent_excess(
    solves: pd.DataFrame, points: pd.DataFrame, budget: str, grid: np.ndarray
) -> np.ndarray:
    """The least excess by instance, seed and budget. It is NaN for a run that was not made."""
    files, repeats = (pd.Index(solves[name].unique()) for name in ("file", "repeat"))

    def places(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        return files.get_indexer(rows["file"]), repeats.get_indexer(rows["repeat"])

    best = np.full((len(files), len(repeats), len(grid)), np.nan)
    best[places(solves)] = np.inf
    first = np.searchsorted(grid, points[budget]).clip(max=len(grid) - 1)
    np.minimum.at(best, (*places(points), first), points["excess"].to_numpy())
    return np.minimum.accumulate(best, axis=2)


def _quantile(
    ordered: np.ndarray, seeds: np.ndarray, share: float, rounding: np.ufunc
) -> np.ndarray:
    """A quantile over seeds, with the shape (instances, budgets).

    `ordered` has the shape (instances, seeds, budgets), sorted along the seeds with NaN last, and
    `seeds` counts each instance's runs. `rounding` picks the nearest seed below or above, since
    NumPy's quantiles cannot interpolate to infinity.
    """
    return np.asarray(ordered[np.arange(len(seeds)), rounding(share * (seeds - 1)).astype(int)])
