"""The paired tests, by hand and against SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from harness.analysis import significance


def paired(**solvers):
    """Each solver's mean gaps, with (share, gap) where not every run is valid."""
    rows = [
        (f"i{place}", solver, *(each if isinstance(each, tuple) else (1.0, each)))
        for solver, values in solvers.items()
        for place, each in enumerate(values)
    ]
    table = pd.DataFrame(rows, columns=["file", "solver", "share", "gap"])
    return list(significance.paired_tests(table, "share", "gap").itertuples())


def test_the_worked_example():
    """That of docs/statistics.md. Of 64 patterns of signs, 3 have negative ranks of 2 or less."""
    (row,) = paired(a=[1, 3, 1, 1, 1, 1, 7], b=[2, 1, 4, 5, 6, 7, 7])
    assert (row.instances, row.wins, row.ties, row.losses) == (7, 5, 1, 1)
    assert (row.effect, row.p, row.p_holm) == pytest.approx(((19 - 2) / 21, 6 / 64, 6 / 64))
    assert (row.finding, row.better) == ("no difference shown", "")


@pytest.mark.parametrize(("size", "digits"), [(8, 9), (8, 0), (33, 9), (80, 9), (300, 9)])
def test_p_is_scipys(size, digits):
    a, b = np.random.default_rng(size).uniform(0, 9, (2, size)).round(digits)
    (row,) = paired(a=a, b=b)
    method = "exact" if digits else "auto"  # With ties, SciPy enumerates up to 13 instances.
    assert row.p == pytest.approx(stats.wilcoxon(a, b, method=method).pvalue)
    ranks = stats.rankdata(abs(margins := (b - a)[a != b]))
    assert row.effect == pytest.approx(ranks @ np.sign(margins) / ranks.sum())


@pytest.mark.parametrize(("wins", "losses"), [(12, 4), (4, 12), (8, 8), (270, 230), (1050, 950)])
def test_margins_of_one_size_give_the_sign_test(wins, losses):
    (row,) = paired(a=[1] * (wins + losses + 5), b=[2] * wins + [0] * losses + [1] * 5)
    assert row.p == pytest.approx(stats.binomtest(wins, wins + losses).pvalue)


def test_twelve_wins_and_four_losses_show_no_difference():
    (row,) = paired(a=[1] * 16, b=[2] * 12 + [0] * 4)
    assert row.p == pytest.approx(2 * (1 + 16 + 120 + 560 + 1820) / 2**16)  # 0.0768
    assert row.finding == "no difference shown"


@pytest.mark.parametrize("size", [17, 33, 300])
def test_p_with_ties_and_zeros_is_that_of_enumeration(size):
    """Enumerates how many margins of each size are won, which is binomial."""
    margins = np.random.default_rng(size).choice([-3, -2, -1, 0, 1, 2, 3, 3], size)
    (row,) = paired(a=np.zeros(size), b=margins)
    signs = np.sign(margins[margins != 0])
    ranks = stats.rankdata(abs(margins[margins != 0]))
    sums, chances = np.zeros(1), np.ones(1)
    for rank, count in zip(*np.unique(ranks, return_counts=True), strict=True):
        won = np.arange(count + 1)
        sums = np.add.outer(sums, rank * (2 * won - count))
        chances = np.multiply.outer(chances, stats.binom.pmf(won, count, 0.5))
    assert row.p == pytest.approx(chances[abs(sums) >= abs(ranks @ signs)].sum())


def test_thousands_of_untied_instances_get_the_normal_approximation():
    a, b = np.random.default_rng(0).uniform(0, 9, (2, 3000))
    (row,) = paired(a=a, b=b)
    assert row.p == pytest.approx(stats.wilcoxon(a, b, method="approx", correction=True).pvalue)


def test_holm_by_hand():
    """In rising order the p-values are multiplied by 5, 4, 3, 2 and 1, and may never fall."""
    adjusted = significance.holm(np.array([0.04, 0.01, 0.03, 0.6, 0.7]))
    assert list(adjusted) == pytest.approx([0.12, 0.05, 0.12, 1, 1])


@pytest.mark.parametrize(
    ("solvers", "size", "finding"),
    [(2, 1, "too little data"), (2, 5, "too little data"), (2, 6, "different"),
     (3, 6, "too little data"), (3, 7, "different")],
)  # fmt: skip
def test_a_clean_sweep_needs_more_instances_with_more_pairs(solvers, size, finding):
    rows = paired(**{f"s{-at}": -at * np.arange(1.0, size + 1) for at in range(solvers)})
    assert {row.finding for row in rows} == {finding}
    assert [row.p_holm for row in rows] == pytest.approx([len(rows) * 2 / 2**size] * len(rows))
    assert all(row.better == (row.second if finding == "different" else "") for row in rows)


def test_runs_without_a_design_lose_by_more_than_any_gap():
    (row,) = paired(a=[(0.5, 0), (0, np.nan), 0, (0, np.nan)], b=[90, 90, 90, (0, np.nan)])
    assert (row.instances, row.wins, row.ties, row.losses) == (4, 1, 1, 2)
    assert row.effect == pytest.approx((1 - 2 - 3) / 6)


def test_the_order_of_a_sum_makes_no_winner():
    (row,) = paired(a=[0.1 + 0.2 + 0.3] * 9, b=[0.3 + 0.2 + 0.1] * 9)
    assert row.ties == 9
    assert row.effect == 0
    assert row.p == 1
    assert row.finding == "too little data"
