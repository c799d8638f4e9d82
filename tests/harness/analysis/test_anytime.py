"""Convergence and targets, worked by hand. The optimum costs 100."""

from math import inf, nan

import pandas as pd
import pytest

from harness.analysis import anytime

KNOWN = pd.DataFrame({"cost": 100.0, "reliability": 0.9, "unreliability": 0.1}, index=["p", "q"])


def curves(runs, excess=None):
    """From each (file, repeat)'s costs by evaluations. `excess` overrides the exact judgement."""
    same = {"solver": "h", "reliability": 0.9, "unreliability": 0.1}
    solves, traces = [], []
    for (file, repeat), steps in runs.items():
        own, cost = same | {"file": file, "repeat": repeat}, min(steps.values(), default=nan)
        judged = {"designed": bool(steps), "excess": excess or (cost - 100) / 100}
        solves.append(own | judged | {"cost": cost, "objective": "min-cost", "evaluations": 1000})
        traces += [own | {"evaluations": at, "time_s": nan, "cost": c} for at, c in steps.items()]
    solves = pd.DataFrame(solves)
    points = anytime.improvements(solves, pd.DataFrame(traces), KNOWN)
    table = anytime.curves(solves, points, "evaluations")
    return table.drop(columns="solver").set_index("evaluations") if len(table) else table


def test_the_worked_example():
    """That of docs/statistics.md: the quartiles, the share of valid runs, and that of targets."""
    table = curves({("p", 0): {1: 130, 10: 100}, ("p", 1): {10: 110, 100: 104}, ("p", 2): {}})
    assert list(table.loc[1]) == pytest.approx([0.3, inf, inf, 1 / 3, 5 / 42])
    assert list(table.loc[9]) == list(table.loc[1])
    assert list(table.loc[10]) == pytest.approx([0, 0.1, inf, 2 / 3, 21 / 42])
    assert list(table.loc[100]) == pytest.approx([0, 0.04, inf, 2 / 3, 22 / 42])
    assert list(table.loc[1000]) == list(table.loc[100])


def test_instances_weigh_alike_and_the_band_is_over_seeds():
    """The quartiles are 1%, 2% and 3% on p, and 20%, 30% and 40% on q."""
    runs = {("p", seed): {1: 200, 10: 100 + seed} for seed in range(5)}
    table = curves(runs | {("q", 0): {1: 120}, ("q", 1): {1: 140}})
    assert list(table.loc[10])[:3] == pytest.approx([0.21 / 2, 0.32 / 2, 0.43 / 2])


def test_a_miss_too_small_for_floats_does_not_reach_the_optimum():
    """Of the 14 targets, only the gap of 0 is missed."""
    table = curves({("p", 0): {1: 100, 10: 100}}, excess=1e-30)
    assert list(table["targets_share"].unique()) == pytest.approx([13 / 14])


def test_single_points_make_no_curve():
    assert curves({("p", 0): {1: 130}, ("p", 1): {10: 110}}).empty
