"""What a report concludes, from run folders that are written here with figures set by hand."""

import json
import math
import shutil
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from scipy import stats

import harness
from harness.analysis import ranks
from harness.analysis.renewal import renew_tables
from harness.analysis.runs import write_tables
from harness.cli.printing.sweep import summarise
from harness.judging.verdicts import REFEREE
from harness.report import overview, standings, values
from harness.report.contents import Contents
from tests.support import DATA, bench_here

UNSUPPORTED, NO_DESIGN = "unsupported", "timeout"


def fabricated(folder, results, **settings):
    """A run from {(family, n, number): {solver: a value or status for each seed}}.

    dp has proved a cost of 100 or, in the family "sure", an unreliability of 0.001.
    """
    folder.mkdir(exist_ok=True)
    manifest = json.loads((DATA / "format-1" / "run" / "manifest.json").read_text())
    names = dict.fromkeys(name for each in results.values() for name in each)
    manifest["solvers"] = {name: {"source": name, "exact": False} for name in names}
    manifest["settings"] |= settings
    manifest["planned"] = 0
    lines, proofs = [], []
    for (family, n, number), solvers in results.items():
        file, maximising = f"{family}-{n}-{number}", family == "sure"
        entry = {"file": file, "instance": file, "family": family, "n": n, "k": 1, "digest": file}
        entry |= {"objective": "max-reliability" if maximising else "min-cost", "published": None}
        lines.append(entry)
        proof = solve(file, REFEREE, 0, 0.001 if maximising else 100) | {"status": "optimal"}
        proofs.append(proof)
        for name, seeds in solvers.items():
            lines += [solve(file, name, seed, value) for seed, value in enumerate(seeds)]
    (folder / "manifest.json").write_text(json.dumps(manifest))
    for name, content in (("solves", lines), ("referee", proofs)):
        (folder / f"{name}.jsonl").write_text("".join(json.dumps(each) + "\n" for each in content))
    return harness.load_run(folder)


def solve(file, solver, repeat, value):
    line = {"file": file, "solver": solver, "repeat": repeat, "allocation": None}
    if value == UNSUPPORTED:
        return line | {"status": value}
    line |= {"time_s": 2.0 if solver == "slow" else 1.0}
    if value == NO_DESIGN:
        return line | {"status": value}
    cost, rest = (1, value) if value < 1 else (value, 0.01)
    design = {"cost": str(cost), "reliability": 1 - rest, "unreliability": rest}
    return line | design | {"status": "feasible", "valid": True, "allocation": [[1]]}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A beats B on the six costs, and loses hugely on two reliabilities, which slow cannot take."""
    costs = {"B": [102, 104], "A": [100, 102], "slow": [101, NO_DESIGN]}
    sure = {"B": [0.002] * 2, "A": [0.501] * 2, "slow": [UNSUPPORTED] * 2}
    results = {("cheap", n, number): costs for n in (1, 2) for number in range(3)}
    results |= {("sure", 1, number): sure for number in range(2)}
    return Contents(fabricated(tmp_path_factory.mktemp("mixed"), results))


@pytest.fixture(scope="module")
def parts(mixed):
    return mixed.parts()


def test_the_worked_example_of_friedmans_test():
    """From docs/statistics.md. Demšar (2006, table 5) gives q = 2.343."""
    test = ranks.friedman(pd.DataFrame([[1, 2, 3]] * 3 + [[2, 1, 3]]))
    assert test.statistic == pytest.approx(6.5)
    assert test.p == pytest.approx(math.exp(-3.25))
    assert test.critical_difference == pytest.approx(2.343 * math.sqrt(12 / 24), rel=1e-3)


@pytest.mark.parametrize("solvers", [3, 4, 7])
def test_friedmans_test_with_ties_is_scipys(solvers):
    gaps = np.random.default_rng(solvers).integers(0, 4, (15, solvers))
    table = pd.DataFrame(gaps).rename_axis("file").reset_index().melt("file", var_name="solver")
    table = table.assign(gap_mean=table["value"], unreliability_gap_mean=np.nan, valid_share=1)
    table["rank"] = ranks.on_each_instance(table)
    test = ranks.friedman(table.pivot(index="file", columns="solver", values="rank"))
    assert test[:2] == pytest.approx(tuple(stats.friedmanchisquare(*gaps.T)))


def test_solvers_that_always_tie_do_not_differ():
    assert ranks.friedman(pd.DataFrame([[2, 2, 2]] * 9)).p == 1


def test_gaps_are_not_pooled_over_objectives(mixed, parts):
    assert parts["gaps"].numbers["gap_mean"].isna().all()
    assert "gap" not in " ".join(standings.headlines(mixed.study))
    by_family = parts["gaps-by-family"].numbers.set_index(["family", "solver"])
    assert by_family.loc[("cheap", "A"), "gap_mean"] == pytest.approx(0.01)
    assert by_family.loc[("sure", "A"), "unreliability_gap_mean"] == pytest.approx(500)


def test_a_familys_line_names_its_measure_and_its_runs(mixed):
    cheap, sure = standings.family_lines(mixed.study)
    assert cheap.endswith("cost on 6 instances: A 1%; B 3%; slow 1% (6 of 12 runs valid).")
    assert sure.endswith("unreliability on 2 instances: B 100%; A 50,000%.")


def test_ranks_are_on_shared_instances_and_valid_runs_come_first(parts):
    table = parts["ranks"].numbers
    assert dict(zip(table["solver"], table["mean_rank"], strict=True)) == {
        "A": 1,
        "B": 2,
        "slow": 3,
    }
    assert set(table["instances"]) == {6}
    assert set(table["finding"]) == {"different"}
    assert set(parts["ranks-by-size"].numbers["finding"]) == {"too little data", ""}


def test_one_familys_large_gaps_do_not_swamp_the_test(parts):
    test = parts["tests"].numbers.set_index(["first", "second"]).loc["B", "A"]
    assert test["effect"] == pytest.approx((2 - 6) / 8)  # Every win is by one rank.


def test_each_size_has_its_tests(parts):
    tests = parts["tests-by-size"].numbers
    assert tests.groupby(["family", "n"])["instances"].max().tolist() == [3, 3, 2]


def test_a_solver_that_ran_only_easy_instances_is_not_listed_first(tmp_path):
    results = {("cheap", 1, 0): {"easy": [102], "all": [101]}, ("cheap", 9, 0): {"all": [150]}}
    contents = Contents(fabricated(tmp_path, results))
    lead, first, _ = standings.headlines(contents.study)
    assert "1 of 2 instances" in lead
    assert first.startswith("all: 1 of 1 run valid, mean rank 1.00, mean gap 1%")
    assert list(contents.parts()["gaps"].numbers["solver"]) == ["all", "easy"]


def test_solvers_that_share_nothing_are_not_ranked(tmp_path):
    run = fabricated(tmp_path, {("cheap", 1, 0): {"A": [102]}, ("cheap", 1, 1): {"B": [101]}})
    assert "in no order" in standings.headlines(Contents(run).study)[0]
    assert "ranks" not in harness.report_tables(run)


def test_unsupported_is_no_failure_and_costs_no_time(tmp_path):
    seeds = [[101], [UNSUPPORTED], [UNSUPPORTED]]
    run = fabricated(tmp_path, {("cheap", 1, at): {"A": each} for at, each in enumerate(seeds)})
    (row,) = harness.report_tables(run)["gaps"].itertuples()
    assert row.valid_share == 1
    assert row.time_median_s == 1
    assert list(run.summary["time_median_s"]) == [1]


def test_the_best_of_each_instance_is_bold(parts):
    table = parts["results"].table
    assert list(table.head) == ["instance", "optimum", "A", "B", "slow"]
    assert table.rows[0] == ["cheap-1-0", "100", "101", "103", "101 (1/2)"]
    assert table.bold == {(row, 2) for row in range(6)} | {(6, 3), (7, 3)}


def test_many_nines_are_shown_by_their_unreliability():
    near = {Decimal("0.99999999765"), Decimal("0.9999999976499")}
    assert set(values._as_complements(near).values()) == {"1 − 2.3500e-9", "1 − 2.3501e-9"}


def test_the_terminal_the_page_and_every_table_carry_the_same_cautions(mixed, parts, capsys):
    summarise(mixed.run)
    terminal = " ".join(capsys.readouterr().out.split())
    page = harness.write_report(mixed.run)
    folder, words = page.with_suffix(""), page.read_text().replace("&#39;", "'")
    assert any("unequal budgets" in each for each in mixed.cautions)
    assert (folder / "cautions.txt").read_text().splitlines() == mixed.cautions
    for caution in mixed.cautions:
        assert caution in terminal
        assert caution in words
        assert all(caution in part.table.note for part in parts.values())
    assert all(f"report/{name}.csv" in words for name in parts)
    assert "<strong>101</strong>" in words
    assert {"ranks.pdf", "boxes-of-sure.pdf"} <= {path.name for path in folder.iterdir()}


def test_a_run_at_the_optimum_is_not_put_in_doubt(mixed, parts):
    assert "confirmed" not in parts["gaps"].table.head
    assert overview.agreement(mixed.run).startswith("No disagreement: ")
    assert "6 at the optimum" in overview.agreement(mixed.run)


@pytest.mark.parametrize(
    ("status", "limit", "advice"),
    [
        ("timeout", None, ""),
        ("memory", 10**9, ""),
        ("memory", None, "memory"),
        ("error", None, "error"),
    ],
)
def test_only_a_fault_is_worth_redoing(tmp_path, status, limit, advice):
    fabricated(tmp_path, {("cheap", 1, 0): {"A": [NO_DESIGN]}}, memory_limit=limit)
    journal = tmp_path / "solves.jsonl"
    journal.write_text(journal.read_text().replace(NO_DESIGN, status))
    assert overview.worth_redoing(harness.load_run(tmp_path)) == advice


@pytest.fixture
def stale(tmp_path):
    """A run whose one solve was redone after its tables were written."""
    write_tables(fabricated(tmp_path, {("cheap", 1, 0): {"A": [NO_DESIGN]}}))
    return fabricated(tmp_path, {("cheap", 1, 0): {"A": [101]}})


def statuses(run):
    return list(pd.read_csv(run.folder / "runs.csv")["status"])


def test_the_report_renews_stale_tables(stale):
    assert "Renewed runs.csv" in bench_here("report", stale.folder).stdout
    assert statuses(stale) == ["feasible"]
    assert renew_tables(stale) == ""


def test_tables_are_left_to_a_sweep_that_is_writing(stale):
    with FileLock(stale.folder / ".lock"):
        assert "still writing" in renew_tables(stale)
    assert statuses(stale) == ["timeout"]


def test_a_read_only_folder_is_no_error(stale, monkeypatch):
    def refuse(run):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("harness.analysis.renewal.write_tables", refuse)
    assert "could not be renewed: Permission denied" in renew_tables(stale)


def test_a_released_runs_tables_stay_as_they_are(tmp_path):
    folder = shutil.copytree(DATA / "format-1" / "run", tmp_path / "run")
    assert renew_tables(harness.load_run(folder)) == ""
