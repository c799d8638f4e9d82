"""The report of a study of heuristics, on designs whose figures are worked by hand."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import harness
import instances
from harness.report.contents import Contents
from tests.harness.report.test_page import needs_browser, opened
from tests.support import DATA, part, system

SCRIPTED = f"{Path(__file__).with_name('scripted.py')}:solve"
ONE, TWO = "my_h[which_one=1]", "my_h[which_one=2]"
MAXIMISING = {"objective": "max-reliability"}
SYSTEMS = [
    system([part(0.9, 1, 9)], name="cheap", target=0.99),
    system([part(0.9, 1, 9)], name="sure", limits={"cost": 3}, **MAXIMISING),
    # With two units of the second part or with three, both floats are 0.5.
    system([part(0.5, 1, 1)], [part(0.999999999, 1, 3)], name="close", **MAXIMISING),
]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return harness.run(
        [instances.from_dict(each) for each in SYSTEMS],
        solvers=f"my_h={SCRIPTED}[which_one=[1,2]]",
        repeat=3,
        out=tmp_path_factory.mktemp("study"),
    )


@pytest.fixture(scope="module")
def tables(study):
    return harness.report_tables(study)


@pytest.fixture(scope="module")
def page(study):
    return harness.write_report(study)


def figures(tables, instance, columns):
    return list(tables["instances"].set_index(["instance", "solver"]).loc[instance, ONE][columns])


def test_costs_over_seeds(tables):
    """Costs of 2 and 4, and a run with no design."""
    values = ["reference", "best", "mean", "worst", "deviation", "gap_mean"]
    assert figures(tables, "cheap", values) == pytest.approx([2, 2, 3, 4, 2**0.5, 0.5])
    counts = ["runs", "valid", "optimal_share", "evaluations_to_best_median"]
    assert figures(tables, "cheap", counts) == pytest.approx([3, 2, 1 / 3, 2.5])


def test_reliabilities_over_seeds(tables):
    """0.999, 0.99 and 0.9, which fail 1, 10 and 100 times as often as the optimum."""
    values = ["reference", "best", "mean", "worst", "deviation"]
    assert figures(tables, "sure", values) == pytest.approx(
        [0.999, 0.999, 0.963, 0.9, 0.002997**0.5]
    )
    gaps = ["gap_mean", "unreliability_gap_mean"]
    assert figures(tables, "sure", gaps) == pytest.approx([0.036 / 0.999, (0 + 9 + 99) / 3])


def test_a_miss_too_small_for_floats_is_a_miss(tables):
    assert figures(tables, "close", ["reference", "worst", "optimal"]) == [0.5, 0.5, 1]
    last = tables["convergence-evaluations"].groupby("solver")["targets_share"].last()
    # Each setting has 3 instances × 3 seeds × 14 targets = 126 to reach.
    assert list(last[[ONE, TWO]]) == pytest.approx([(18 + 15 + 40) / 126, (15 + 42 + 42) / 126])


def test_seeds_are_not_instances_and_a_run_with_no_design_counts(tables):
    (test,) = tables["tests"].itertuples()
    assert test.instances == 3
    assert test.losses == 3
    assert test.p == 0.25  # 2 of the 2³ patterns of signs are this one-sided.
    assert test.finding == "too little data"
    gaps = tables["gaps"].set_index("solver").loc[ONE]  # Counted from `scripted.UNITS`.
    assert list(gaps[["runs", "valid", "optimal"]]) == [9, 8, 3]


def test_every_table_is_in_the_page_and_saved_three_ways(tables, page):
    assert {"instances", "tests-unreliability", "convergence-time"} <= set(tables)
    for name, numbers in tables.items():
        saved = page.with_suffix("") / name
        assert f"report/{name}.csv" in page.read_text()
        assert pd.read_csv(saved.with_suffix(".csv")).shape == numbers.shape
        assert f'"{ONE}"' in saved.with_suffix(".csv").read_text()
        assert r"my\_h\[which\_one=1\]" in saved.with_suffix(".md").read_text()
        assert r"my\_h{[}which\_one=1{]}" in saved.with_suffix(".tex").read_text()


@needs_browser
def test_the_page_leads_with_the_heuristics(page):
    words = opened(page)
    order = [f"{ONE}: 8 of 9 runs valid", "too little data", "Agreement", "Convergence", "Summary"]
    assert sorted(order, key=words.index) == order
    assert not any(each in words for each in ("profile", "Fastest", "best design found"))


def test_a_best_found_is_never_called_the_optimum(study, tmp_path):
    folder = shutil.copytree(study.folder, tmp_path / "run")
    (folder / "referee.jsonl").unlink()
    parts = Contents(folder).parts()
    for name in ("summary", "gaps", "instances", "convergence-time", "convergence-evaluations"):
        numbers, table = parts[name]
        assert set(numbers["gap_to"]) == {"best found"}
        assert "best design found" in table.note
        assert "optimal" not in table.head
    assert parts["instances"].table.rows[0][2] == "2*"
    assert "best design found" in parts["tests"].table.note


def test_a_released_run_keeps_its_files_and_shows_no_curve_of_one_point(tmp_path):
    folder = shutil.copytree(DATA / "format-1" / "run", tmp_path / "run")
    words = harness.write_report(folder).read_text()
    released = {
        f"{name}.{kind}" for name in ("summary", "ranking", "gaps") for kind in ("md", "tex")
    }
    released |= {
        f"{name}.{kind}" for name in ("profile", "time", "nodes", "gaps") for kind in ("svg", "pdf")
    }
    assert released <= {path.name for path in (folder / "report").iterdir()}
    assert words.index("Performance profile") < words.index("Each instance")
    assert not any(each in words for each in ("against n", "Convergence", "machines"))


def test_a_published_optimum_and_a_budget_spent_in_vain(tmp_path):
    def empty_handed(instance, options):
        while True:
            options.evaluate([0] * len(instance.lower))

    run = harness.run(suite="fyffe", solvers=empty_handed, max_evaluations=5, out=tmp_path)
    words = harness.write_report(run).read_text()
    assert all(each in words for each in ("0 of 33 runs valid", "ran out of evaluations"))
    assert not any(each in words for each in ("<img", "--redo"))
    known = harness.report_tables(run)["instances"].dropna(subset="reference")
    assert set(zip(known["reference_is"], known["optimal"], strict=True)) == {
        ("published optimum", 0)
    }


def test_one_solver_has_no_profile(tmp_path):
    run = harness.run(n=5, k=2, count=2, solvers="dp", out=tmp_path)
    words = harness.write_report(run).read_text()
    assert "dp solved 2 of 2 instances" in words
    assert not any(each in words for each in ("<img", "Fastest"))


def test_times_from_several_machines_are_flagged(tmp_path):
    folder = shutil.copytree(DATA / "format-1" / "run", tmp_path / "run")
    *lines, last = (folder / "solves.jsonl").read_text().splitlines()
    moved = json.dumps(json.loads(last) | {"host": "other"})
    (folder / "solves.jsonl").write_text("\n".join([*lines, moved, ""]))
    parts = Contents(folder).parts()
    for name in ("summary", "ranking", "tests-time", "gaps", "instances"):
        assert "2 machines" in parts[name].table.note
    assert "several machines: vm (5), other (1)" in harness.write_report(folder).read_text()


def test_a_rival_that_cannot_take_an_instance_does_not_lose_it(tmp_path):
    def parts(systems, folder):
        chosen = [instances.from_dict(each) for each in systems]
        run = harness.run(chosen, solvers="greedy,tabu", max_evaluations=50, out=tmp_path / folder)
        return Contents(run).parts()

    some, none = parts(SYSTEMS, "some"), parts(SYSTEMS[1:], "none")
    assert list(some["tests"].numbers["instances"]) == [1]
    assert "unequal budgets" in some["tests"].table.latex()
    assert list(none["gaps"].numbers["solver"]) == ["tabu"]
    assert "tests" not in none


def test_every_table_of_an_unfinished_run_says_so(study, tmp_path):
    folder = shutil.copytree(study.folder, tmp_path / "cut")
    lines = (folder / "solves.jsonl").read_text().splitlines(keepends=True)
    (folder / "solves.jsonl").write_text("".join(lines[:10]))
    said = ["unfinished" in part.table.markdown() for part in Contents(folder).parts().values()]
    assert len(said) > 3
    assert all(said)
    assert "unfinished" not in Contents(study).parts()["gaps"].table.markdown()
