"""What the plots draw."""

import numpy as np
import pandas as pd

from harness.report import distributions, plots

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
