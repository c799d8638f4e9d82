"""Times are written into the runs, so that no test depends on a clock."""

import json
import shutil
from itertools import count

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import harness
from harness.cli import app
from instances import InputError
from tests.support import DATA


def command(*words):
    return CliRunner().invoke(app, ["compare", *map(str, words)])


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return harness.run(
        n="6,7",
        family="table3",
        count=5,
        solvers=["dp", "greedy"],
        out=tmp_path_factory.mktemp("run"),
    ).folder


@pytest.fixture
def copy(original, tmp_path):
    def copy(name, change=lambda solve: None):
        folder = shutil.copytree(original, tmp_path / name, ignore=shutil.ignore_patterns("*.csv"))
        lines = [json.loads(line) for line in (folder / "solves.jsonl").read_text().splitlines()]
        for line in lines:
            if "solver" in line:
                line["time_s"] = 0.01
                change(line)
        (folder / "solves.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
        return folder

    return copy


def test_a_slowdown_fails_and_its_threshold_can_be_set(copy):
    """Every copied solve takes 10 ms, and dp's new ones take 30 ms."""
    old, new = (
        copy("old"),
        copy("new", lambda solve: solve["solver"] == "dp" and solve.update(time_s=0.03)),
    )
    done = command(old, new)
    assert done.exit_code == 1
    assert "dp takes 3 times as long" in done.stdout
    assert "greedy takes" not in done.stdout
    assert command(old, new, "--threshold", 4).exit_code == 0
    assert harness.compare(new, old).ok


def test_noise_is_no_regression(copy):
    factors = iter(np.tile([12.0, 12.0, 0.25, 0.25], 5))
    result = harness.compare(
        copy("old"), copy("new", lambda solve: solve.update(time_s=0.01 * next(factors)))
    )
    assert result.ratios["ratio"].max() > 1.5
    assert result.ok


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": "1", "bound": "1"}, "optimum of table3-n6-k3-s0-i0 changed from"),
        ({"status": "timeout"}, "no longer solves"),
    ],
)
def test_a_changed_optimum_or_a_lost_solve_fails(copy, change, message):
    def first_only(solve):
        if solve["solver"] == "dp" and solve["file"].endswith("n6-k3-s0-i0"):
            solve.update(change)

    (failure,) = harness.compare(copy("old"), copy("new", first_only)).failures
    assert message in failure


def test_another_machine_is_a_warning(copy):
    result = harness.compare(copy("old"), copy("new", lambda solve: solve.update(host="elsewhere")))
    assert result.ok
    assert "machines differ" in result.warnings[0]


def test_nothing_in_common_is_a_usage_error(original):
    with pytest.raises(InputError, match="in common"):
        harness.compare(original, DATA / "format-1" / "run")


def test_a_heuristic_that_got_worse_is_a_warning(copy):
    new = copy("new", lambda solve: solve["solver"] == "greedy" and solve.update(cost="9999"))
    result = harness.compare(copy("old"), new)
    assert result.ok
    assert result.warnings[-1].startswith("greedy's designs are worse on 10 of 10 instances")


@pytest.fixture
def written(tmp_path):
    """Writes a run in which `mine` answers what `answer(instance, repeat)` changes, or nothing."""
    numbers = count()

    def written(answer=lambda i, r: {}, instances=10, repeats=3, missing=0, exact=None, **entry):
        folder = tmp_path / str(next(numbers))
        folder.mkdir()
        lines, solves = [], 0
        for i in range(instances):
            known = {"file": f"i{i}", "instance": f"i{i}", "family": "file", "n": 5, "k": 3}
            lines.append(known | {"objective": "min-cost", "digest": str(i), "published": None})
            lines[-1] |= entry
            for r in range(repeats):
                solve = {"file": f"i{i}", "solver": "mine", "repeat": r, "status": "feasible"}
                solve |= {"valid": True, "cost": "101", "reliability": 0.9, "unreliability": 0.1}
                lines.append(solve | {"time_s": 0.01, "allocation": [[1]]} | answer(i, r))
                solves += 1
            if exact:
                lines.append(solve | {"solver": "dp", "status": "optimal", "time_s": 0.01} | exact)
                solves += 1
        (folder / "solves.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
        manifest = json.loads((DATA / "format-1" / "run" / "manifest.json").read_text())
        manifest["solvers"]["mine"] = {"source": "mine", "exact": None, "files": {}}
        (folder / "manifest.json").write_text(json.dumps(manifest | {"planned": solves + missing}))
        return folder

    return written


def timed(seconds):
    return lambda i, r: {"time_s": seconds(i, r)}


def costing(cost):
    return lambda i, r: {"cost": str(cost(i, r))}


NO_DESIGN = {"status": "timeout", "valid": None} | dict.fromkeys(
    ["cost", "reliability", "unreliability"]
)


@pytest.mark.parametrize(("slow", "seconds"), [({0, 3, 4, 9}, 1.0), ({7}, 0.05)])
def test_slow_instances_are_named_where_repeats_confirm_them(written, slow, seconds):
    new = written(timed(lambda i, r: seconds if i in slow else 0.01))
    failures = harness.compare(written(), new).failures
    assert {i for i in range(10) if any(f" on i{i} (from 10 ms" in f for f in failures)} == slow


def test_without_repeats_it_says_what_was_not_judged(written):
    old = written(repeats=1)
    result = harness.compare(old, written(timed(lambda i, r: 1 if i == 2 else 0.01), repeats=1))
    assert result.ok
    assert "could not be judged" in result.warnings[0]
    assert "99.9 times as long on i2" in result.warnings[1]  # 1 s over 10 ms, each plus 10 µs
    assert "10 only on average" in result.checked
    uniform = harness.compare(old, written(timed(lambda i, r: 0.02), repeats=1))
    assert uniform.failures == ["mine takes 2 times as long"]


def test_an_unfinished_new_run_fails_and_a_subset_or_unfinished_old_run_warns(written):
    whole, cut = written(), written(instances=6, missing=12)
    (failure,) = harness.compare(whole, cut).failures
    assert "new run is unfinished, with 12 solves still to do" in failure
    assert not harness.compare(whole, written(instances=0, missing=30)).ok
    subset, against_cut = harness.compare(whole, written(instances=6)), harness.compare(cut, whole)
    assert subset.ok
    assert against_cut.ok
    assert subset.warnings == [
        "4 pairs of instance and solver in the old run had no partner in the new one"
    ]
    assert "old run is unfinished" in against_cut.warnings[0]
    assert against_cut.checked.startswith("Checked 6 pairs")


@pytest.mark.parametrize("status", ["error", "timeout", "unsupported"])
def test_runs_that_finish_nothing_do_not_pass(written, status):
    old, new = (written(lambda i, r: NO_DESIGN | {"status": status}) for _ in range(2))
    (failure,) = harness.compare(old, new).failures
    assert "none of the paired solves" in failure


def test_a_new_fault_fails_whatever_the_old_run_did_there(written):
    def third(answer):
        return written(lambda i, r: answer if i == 2 else {})

    error = third(NO_DESIGN | {"status": "error"})
    for old in (written(instances=2), third(NO_DESIGN)):
        assert harness.compare(old, error).failures == ["mine fails on i2 in the new run: error"]
    both = harness.compare(error, error)
    assert both.ok
    assert "wrong answer in both runs" in both.warnings[0]
    false_claim = written(lambda i, r: {"status": "optimal", "cost": "102"}, instances=1)
    assert harness.compare(written(), false_claim).failures == [
        "mine fails on i0 in the new run: refuted by a design of the old run"
    ]


def test_runs_that_finished_nothing_claim_no_timing(written):
    run = written(lambda i, r: NO_DESIGN)
    result = harness.compare(run, run, max_gap_increase=1)
    assert result.ratios.empty
    assert "no time is judged" in result.warnings[0]
    assert "and 0 for slowdowns" in result.checked


@pytest.mark.parametrize("proven_in", ["old", "new"])
def test_gaps_are_to_an_optimum_of_either_run(written, proven_in):
    """The optimum costs 100, so costs of 101 and 207 are gaps of 1% and 107%: 106 points apart."""
    exact = {proven_in: {"cost": "100"}}
    old = written(exact=exact.get("old"))
    new = written(costing(lambda i, r: 207), exact=exact.get("new"))
    figures = "from 1% to 107% (against the optimum)"
    result = harness.compare(old, new)
    assert result.ok
    assert figures in result.warnings[-1]
    assert figures in harness.compare(old, new, max_gap_increase=105).failures[0]
    assert harness.compare(old, new, max_gap_increase=106).ok
    assert harness.compare(new, old, max_gap_increase=0).ok


def test_one_bad_instance_among_many_fails_without_an_exact_solver(written):
    old = written(costing(lambda i, r: 100), instances=50, repeats=1)
    new = written(costing(lambda i, r: 120 if i == 31 else 100), instances=50, repeats=1)
    assert harness.compare(old, new, max_gap_increase=5).failures == [
        "mine's gap on i31 went from 0% to 20% (against the best found in either run)"
    ]


def test_a_random_heuristic_fails_only_beyond_its_luck(written):
    random = np.random.default_rng(0)

    def run(extra=lambda i: 0):
        cost = costing(lambda i, r: 100 + random.integers(10) + extra(i))
        return written(cost, exact={"cost": "100"})

    old = run()
    lucky = harness.compare(old, run(), max_gap_increase=2)
    assert lucky.ok
    assert "vary too much" in lucky.warnings[-1]
    assert "mean gap" in harness.compare(old, run(lambda i: 4), max_gap_increase=2).failures[0]
    (failure,) = harness.compare(old, run(lambda i: 30 * (i == 4)), max_gap_increase=5).failures
    assert "gap on i4" in failure


@pytest.mark.parametrize(
    ("best", "was", "now", "figures"),
    [
        (0.2, 0.208, 0.28, "from 1% to 10%"),
        (0.8, 0.802, 0.9, "from 1% to 50%"),
        (1e-20, 2e-20, 5e-20, "from 1e-18% to 4e-18%"),
    ],
)
def test_gaps_when_maximising(written, best, was, now, figures):
    """The arguments are unreliabilities. A gap is the reliability lost, over the optimum's."""

    def design(unreliability):
        return {"reliability": 1 - unreliability, "unreliability": unreliability}

    old, new = (
        written(lambda i, r, u=u: design(u), exact=design(best), objective="max-reliability")
        for u in (was, now)
    )
    assert figures in harness.compare(old, new, max_gap_increase=0).failures[0]
    assert harness.compare(new, old, max_gap_increase=0).ok


def test_a_heuristic_that_loses_its_designs(written):
    def run(designs):
        return written(lambda i, r: NO_DESIGN if i == 0 and r >= designs else {})

    for was, now in ((3, 2), (2, 0)):
        assert harness.compare(run(was), run(now)).failures == ["mine no longer solves i0: timeout"]
    # 29 of the 30 solves, and then 28.
    share = "mine's share of solves with a valid design fell from 96.7% to 93.3%"
    assert harness.compare(run(2), run(1)).warnings == [share]
    assert harness.compare(run(2), run(1), max_gap_increase=50).failures == [share]


def test_the_command_gates_gaps_and_says_what_it_checked(written):
    old, new = written(costing(lambda i, r: 100)), written(costing(lambda i, r: 103))

    assert "Worse designs do not fail" in " ".join(command(old, new).stdout.split())
    # The gap rose by 3 points.
    assert command(old, new, "--max-gap-increase", "2").exit_code == 1
    assert command(old, new, "--max-gap-increase", "3").exit_code == 0
    for bad in (-1, float("nan"), float("inf")):
        with pytest.raises(InputError, match="percentage points"):
            harness.compare(old, new, max_gap_increase=bad)


def test_gaps_are_to_a_published_optimum(written):
    old, new = (written(costing(lambda i, r, c=c: c), published="100") for c in (101, 207))
    assert "from 1% to 107% (against the optimum)" in harness.compare(old, new).warnings[-1]
    goal = {"objective": "max-reliability", "published": "0.8000"}
    old, new = (
        written(lambda i, r, u=u: {"reliability": 1 - u, "unreliability": u}, **goal)
        for u in (0.208, 0.28)
    )
    assert "from 1% to 10% (against the optimum)" in harness.compare(old, new).warnings[-1]


def test_a_table_that_a_spreadsheet_saved_changes_nothing(tmp_path):
    old = DATA / "format-1" / "run"
    table = shutil.copytree(old, tmp_path / "new") / "runs.csv"
    pd.read_csv(table).assign(cost=1, time_s=99).to_csv(table, index=False, float_format="%.3g")
    same, resaved = harness.compare(old, old), harness.compare(old, table.parent)
    assert resaved.failures == []
    assert resaved.warnings == same.warnings
    assert resaved.ratios.equals(same.ratios)


def failing(written, unreliability):
    def design(i, r):
        return {"reliability": 1 - unreliability(i), "unreliability": unreliability(i)}

    return written(design, objective="max-reliability")


def test_lost_nines_are_stated_and_gated_as_a_ratio(written):
    old, new = failing(written, lambda i: 3e-7), failing(written, lambda i: 8000 * 3e-7)
    by_gap = harness.compare(old, new, max_gap_increase=2)
    assert by_gap.ok
    assert "8,000 times as often" in by_gap.warnings[0]
    assert command(old, new, "--max-unreliability-ratio", 7999).exit_code == 1
    assert harness.compare(old, new, max_unreliability_ratio=8000).ok
    assert harness.compare(new, old, max_unreliability_ratio=1).ok
    for bad in (0.5, float("nan"), float("inf")):
        with pytest.raises(InputError, match="ratio of 1 or more"):
            harness.compare(old, new, max_unreliability_ratio=bad)


@pytest.mark.parametrize(("was", "times"), [(1e-20, "5 times"), (0.0, "infinitely many times")])
def test_one_instance_that_fails_more_often_is_named(written, was, times):
    old, new = (failing(written, lambda i, u=u: u if i == 4 else 1e-9) for u in (was, 5e-20))
    failures = harness.compare(old, new, max_unreliability_ratio=2).failures
    assert f"{times} as often on i4" in failures[-1]


def test_a_search_that_runs_until_its_limit_is_judged_by_designs_and_evaluations(written):
    limit = harness.load_run(written()).manifest["settings"]["time_limit"]

    def search(evaluations, cost="101"):
        stopped = {"status": "timeout", "time_s": 1.1 * limit + 0.1}
        return written(lambda i, r: stopped | {"evaluations": evaluations, "cost": cost})

    old = search(90_000)
    assert harness.compare(old, search(85_000)).ok
    failure = harness.compare(old, search(30_000)).failures[0]
    assert "3 times as long for the same work: its evaluations a second" in failure
    assert not harness.compare(old, search(90_000, "150"), max_gap_increase=2).ok
    uncounted = harness.compare(search(None), search(None))
    assert uncounted.ok
    assert "only the designs are judged" in uncounted.warnings[-1]
    assert "no longer solves" in harness.compare(written(), old).failures[0]


def test_strict_fails_on_a_solver_or_solve_without_a_partner(written):
    old = written(exact={"cost": "100"})
    renamed = written(exact={"cost": "100", "solver": "other"})
    assert harness.compare(old, renamed).ok
    assert "solver dp of the old run" in harness.compare(old, renamed, strict=True).failures[0]
    whole = written()
    assert "lacks 10 solves" in harness.compare(whole, written(repeats=2), strict=True).failures[0]
    assert command(whole, written(instances=9), "--strict").exit_code == 1
    assert harness.compare(whole, written(instances=11), strict=True).ok


def test_json_is_one_valid_object(written):
    done = command(written(), written(timed(lambda i, r: 0.1)), "--json")
    assert done.exit_code == 1
    found = json.loads(done.stdout)
    assert list(found) == ["ok", "failures", "warnings", "checked", "ratios"]
    assert found["ratios"][0]["slower"] is True
    odd = harness.Comparison(pd.DataFrame({"low": [np.nan], "high": [np.inf]}), [], [])
    assert json.loads(odd.to_json())["ratios"] == [{"low": None, "high": None}]


def test_markdown_is_appended_and_names_stay_text(written, tmp_path):
    old, new = (written(timed(lambda i, r, s=s: s), instance="<b>|*x*") for s in (0.01, 0.1))
    page = tmp_path / "summary.md"
    page.write_text("Earlier")
    assert command(old, new, "--markdown", page).exit_code == 1
    assert page.read_text().startswith("Earlier\n\n### bench compare: FAILED\n")
    assert r"on \<b\>\|\*x\* " in page.read_text()
    assert "give a file that can be written" in str(command(old, new, "--markdown", old).exception)


def test_a_mean_gap_that_improved_is_not_called_worse(written):
    new = written(costing(lambda i, r: 102 if i == 0 else 100))
    (warning,) = harness.compare(written(), new).warnings
    assert warning.startswith("mine's gap rose on 1 of 10 instances, but not on average")
