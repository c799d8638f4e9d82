"""A gap is to the optimum, or says that it is not."""

import csv
from decimal import Decimal
from fractions import Fraction

import pandas as pd
import pytest

import harness
import instances
from harness.report import overview, plots
from solvers import Result
from tests.support import DATA, part, plugin, system


def first_types(instance, options):
    return [[1] + [0] * (end - start - 1) for start, end in instance.spans()]


def stops(instance, options):
    return Result("timeout", instance.upper)


def often_fails(instance, options):
    return instance.upper if instance.name[-1] in "01" else Result("timeout")


def spares_one(instance, options):
    counts = instance.upper.copy()
    counts[0] -= 1
    return counts


def test_a_referee_gives_the_true_gap_and_is_no_row(tmp_path):
    run = harness.run(suite="fyffe", solvers=first_types, out=tmp_path)
    optima = csv.DictReader((DATA / "fyffe-optima.csv").read_text().splitlines())
    best = pd.Series([float(row["with_mixing"]) for row in optima])
    rows = harness.load_run(tmp_path).rows
    assert list(rows["gap"]) == pytest.approx(list(1 - rows["reliability"] / best), abs=1e-8)
    assert set(rows["gap_to"]) == {"optimum"}
    assert set(rows["verdict"]) == {"suboptimal"}
    assert set(rows["solver"]) == {"first_types"}
    assert set(run.manifest["solvers"]) == {"first_types"}
    assert (
        "first_types, of 33 solves: 33 missed the optimum" in harness.write_report(run).read_text()
    )


def test_with_no_referee_a_published_optimum_serves(tmp_path):
    """The suite has published optima for four of its instances. The first one's is 0.954565."""
    rows = harness.run(suite="fyffe", solvers=first_types, referee=False, out=tmp_path).rows
    assert rows["gap"].notna().sum() == 4
    assert rows["gap"][0] == pytest.approx(1 - rows["reliability"][0] / 0.954565)


def test_the_referee_refutes_but_never_confirms(tmp_path):
    """Two units reach the target. The plugin takes all it can: two, and then three, 50% more."""
    only = instances.from_dict(system([part(0.9, 1, 2)], target=0.99, name="only"))
    more = instances.from_dict(system([part(0.9, 1, 3)], target=0.99, name="more"))
    run = harness.run([only, more], solvers=plugin("claims_optimal"), out=tmp_path)
    assert list(run.rows["verdict"]) == ["unconfirmed", "refuted"]
    assert list(run.rows["gap"]) == [0, 0.5]
    assert "--solver dp" in run.problems[0].command
    assert "the referee (dp): 2" in harness.write_report(run).read_text()


def test_any_other_gap_is_marked_wherever_it_is_shown(tmp_path):
    run = harness.run(
        n=3, count=6, solvers=[stops, often_fails, spares_one], referee=False, out=tmp_path
    )
    assert set(run.summary["gap_to"]) == {"best found"}
    assert set(run.rows.dropna(subset="cost")["gap_to"]) == {"best found"}
    assert list(run.summary["heuristic"]) == [True] * 3
    assert (
        run.summary.set_index("solver")["time_median_s"]["stops"]
        == run.rows.query("solver == 'stops'")["time_s"].median()
    )
    table = overview.summary_table(run.summary, full=False)
    assert [(row[-2], row[-1][-2:]) for row in table.rows] == [
        ("6/6", "%*"),
        ("2/6", "%*"),
        ("6/6", "%*"),
    ]
    page = harness.write_report(run).read_text()
    assert "Fastest" not in page
    assert "Nothing." not in page
    assert "4 timed out; 2 missed the best design found" in page
    assert "6 could not be held against an optimum" in page
    for name in ("gaps.md", "gaps.tex", "summary.md", "summary.tex"):
        assert "To the best design found" in (tmp_path / "report" / name).read_text()


def test_a_bound_on_reliability_is_never_below_the_optimum(tmp_path):
    """The optimum spends the whole limit on units of cost 1, each of which fails with 0.13."""
    problems = [
        instances.from_dict(
            system([part(0.87, 1)], objective="max-reliability", limits={"cost": most})
        )
        for most in range(1, 25)
    ]
    rows = harness.run(problems, solvers="dp", out=tmp_path).rows
    written = pd.read_csv(tmp_path / "runs.csv", dtype=str)["bound"]
    for most, bound, text in zip(range(1, 25), rows["bound"], written, strict=True):
        assert 1 >= min(Fraction(bound), Fraction(Decimal(text))) >= 1 - Fraction(13, 100) ** most


def test_long_names_stay_apart_in_a_legend():
    names = [f"{'a' * size}{number}{'b' * size}" for size in (30, 500) for number in range(9)]
    labels = plots.legend_labels(names)
    assert len(set(labels)) == len(names)
    assert [label.replace("\n", "") for label in labels[:9]] == names[:9]
