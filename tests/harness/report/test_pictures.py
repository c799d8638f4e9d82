"""What the plots draw."""

import numpy as np
import pandas as pd
import pytest

from harness.report import curves, distributions, plots

LOOKS = plots.styles(list("abcd"))


def test_bars_join_the_largest_groups_within_the_critical_difference():
    ranks = pd.Series({"c": 3.0, "a": 1.25, "b": 2.0, "d": 3.75})
    assert distributions.indistinguishable(ranks, 0.8) == [(1.25, 2.0), (3.0, 3.75)]
    assert distributions.indistinguishable(ranks, 1.8) == [(1.25, 3.0), (2.0, 3.75)]
    assert distributions.indistinguishable(ranks, 0.5) == []
    axes = distributions.critical_difference(ranks, 0.8, LOOKS).axes[0]
    assert [each.get_text() for each in axes.texts][:2] == ["a (1.25)", "b (2.00)"]


def test_a_box_spans_the_quartiles_and_runs_without_a_gap_are_counted():
    runs = pd.DataFrame({"solver": "a", "gap": [0, 0.01, 0.02, 0.03, 0.5, np.nan, np.inf]})
    axes = distributions.box_plots({"p": runs}, "gap", LOOKS).axes[0]
    assert list(axes.patches[0].get_bbox().intervalx) == [1, 3]  # the 2nd and 4th of five
    assert axes.texts[0].get_text() == "2 of 7\nhave no gap"


def gap_axes(gaps):
    """The axis of gaps in each plot that has one."""
    runs = pd.DataFrame({"solver": "a", "gap": gaps, "gap_to": "optimum"})
    curve = runs.assign(gap_lower=gaps, gap_median=gaps, gap_upper=gaps, evaluations=runs.index + 1)
    return [
        plots.gaps(runs, LOOKS).axes[0].xaxis,
        distributions.box_plots({"p": runs}, "gap", LOOKS).axes[0].xaxis,
        curves.convergence(curve, "evaluations", "gap", LOOKS).axes[0].yaxis,
    ]


def test_every_axis_of_gaps_is_logarithmic_with_a_place_for_zero():
    for axis in gap_axes([10, 1e-3, 1e-4, 1e-5, 0]):
        zero, *places, end = axis.get_transform().transform([0, 1e-3, 1e-2, 1e-1, 1e3])
        assert axis.get_view_interval()[0] == 0
        assert axis.get_ticklabels()[0].get_text() == "0"
        assert places[2] - places[1] == pytest.approx(places[1] - places[0])
        assert places[0] - zero > (end - zero) / 10


@pytest.mark.parametrize("gaps", [[0, 0], [-1e-4, 0.5], [1e-30, 1e9]])
def test_an_axis_of_gaps_holds_them_all(gaps):
    for axis in gap_axes(gaps):
        start, end = axis.get_view_interval()
        assert start <= 100 * min(gaps)
        assert end > 100 * max(gaps)


def test_no_two_of_many_solvers_share_a_colour_or_a_marker():
    looks = plots.styles(["dp", "milp", "ga", *map(str, range(37))]).values()
    assert len({look["color"].lower() for look in looks}) == 40
    assert len({str(look["marker"]) for look in looks}) == 40


def test_a_built_in_solver_looks_the_same_in_any_company():
    assert plots.styles(["ga"])["ga"] == plots.styles(["mine", "dp", "ga"])["ga"]
