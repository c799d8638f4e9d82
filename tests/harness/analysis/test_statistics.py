"""The worked example of docs/statistics.md."""

import math

import pandas as pd
import pytest

from harness.analysis import statistics
from harness.report import findings

MANIFEST = {"settings": {"time_limit": 0.99999}, "solvers": {"A": {}, "B": {}, "H": {}}}
ROWS = pd.DataFrame(
    [
        ("p", "A", "optimal", "confirmed", 90e-6, 0),
        ("q", "A", "optimal", "confirmed", 990e-6, 0),
        ("r", "A", "optimal", "confirmed", 9990e-6, 0),
        ("p", "B", "optimal", "confirmed", 990e-6, 0),
        ("q", "B", "optimal", "confirmed", 90e-6, 0),
        ("r", "B", "optimal", "refuted", 1e-6, 0.1),
        ("p", "H", "feasible", "confirmed", 1e-6, 0),
        ("q", "H", "feasible", "suboptimal", 1e-6, 0.02),
        ("r", "H", "feasible", "suboptimal", 1e-6, 0.04),
    ],
    columns=["file", "solver", "status", "verdict", "time_s", "gap"],
).assign(family="f", n=1, k=1, nodes=1, peak_mb=0, cost=1, gap_to="optimum", model="")


def test_the_summary():
    a, b, h = statistics.summary(ROWS, MANIFEST).itertuples()
    assert a.solved == 3
    assert a.time_median_s == pytest.approx(990e-6)
    assert a.time_sgm_s == pytest.approx(990e-6)
    assert b.solved == 2
    assert b.failed == 1
    assert b.time_median_s == pytest.approx(990e-6)
    assert b.time_sgm_s == pytest.approx(4632e-6, abs=1e-6)
    assert h.heuristic
    assert h.solved == 0
    assert h.gap_mean == pytest.approx(0.02)
    assert h.gap_max == pytest.approx(0.04)


def test_the_profile_and_ranking_leave_the_heuristic_out():
    common = statistics.common_instances(statistics.scored(ROWS, MANIFEST))
    ratios = statistics.performance_ratios(common)
    assert list(ratios) == list(findings.ranking(common)["solver"]) == ["A", "B"]
    assert list(ratios["A"]) == pytest.approx([1, 11, 1])
    assert list(ratios["B"]) == pytest.approx([11, 1, math.inf])


def test_an_instance_that_no_one_solves_stays_in_the_profile():
    rows = ROWS.assign(status=ROWS["status"].where(ROWS["file"] != "p", "timeout"))
    ratios = statistics.performance_ratios(
        statistics.common_instances(statistics.scored(rows, MANIFEST))
    )
    assert list(ratios.loc["p"]) == [math.inf, math.inf]
