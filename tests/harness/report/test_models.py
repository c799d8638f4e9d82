"""A run says which models `milp` built, wherever their figures are mixed."""

import pytest

import harness
from tests.support import bench_here

MIXED = "The figures of milp mix different methods: the textbook model and priced columns."


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """At n=300 the textbook model would have some 20,000 columns."""
    folder = tmp_path_factory.mktemp("mixed")
    done = bench_here(
        "run", "--n", "4,300", "--count", "1", "--solver", "dp", "--solver", "milp", "--out", folder
    )
    return " ".join(done.stdout.split()), harness.load_run(folder)


def test_each_row_says_what_ran(mixed):
    rows = mixed[1].rows.set_index(["solver", "n"])
    assert rows.loc["milp", "model"].to_dict() == {4: "all", 300: "priced"}
    assert rows.loc[("milp", 4), "backend_calls"] == 1
    assert rows.loc[("milp", 4), "columns"] > rows.loc[("milp", 300), "columns"]
    assert rows.loc["dp", "backend_calls"].isna().all()
    assert list(mixed[1].summary["model"]) == ["", "all", "", "priced"]


def test_the_terminal_the_page_the_tables_and_the_plots_say_so(mixed):
    printed, run = mixed
    assert "milp used the textbook model in 1 solve (its back end ran in 1), and priced" in printed
    assert MIXED in printed
    assert MIXED in harness.write_report(run).read_text()
    for name in ("summary.md", "ranking.tex", "profile.svg", "time.svg", "nodes.svg"):
        assert "mix different methods" in (run.folder / "report" / name).read_text(), name


def test_the_main_job_is_confirmed_by_highs(tmp_path):
    printed = bench_here("run", "--n", "15", "--k", "3", "--out", tmp_path).stdout
    assert "milp used the textbook model in 10 solves (its back end ran in 10)." in printed
    assert "mix different methods" not in printed
    assert "40 of 40 solves confirmed" in printed


def test_a_comparison_warns_of_a_change_of_model(mixed, tmp_path):
    params = {"columns": "priced"}
    priced = harness.run(n=4, count=1, solvers="milp", params=params, out=tmp_path)
    warning = "milp used the textbook model in the old run, and priced columns in the new"
    assert any(warning in each for each in harness.compare(mixed[1], priced).warnings)
