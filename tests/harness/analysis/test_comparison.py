"""Times are written into the runs, so that no test depends on a clock."""

import json
import shutil

import numpy as np
import pytest

import harness
from instances import InputError
from tests.support import DATA, bench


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
    old, new = (
        copy("old"),
        copy("new", lambda solve: solve["solver"] == "dp" and solve.update(time_s=0.03)),
    )
    done = bench("compare", old, new)
    assert (
        done.returncode,
        "dp takes 3 times as long" in done.stdout,
        "greedy takes" in done.stdout,
    ) == (1, True, False)
    assert bench("compare", old, new, "--threshold", 4).returncode == 0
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
    assert harness.compare(copy("old"), new).warnings == [
        "greedy's designs are worse on 10 instances"
    ]
