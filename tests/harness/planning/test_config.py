import shutil
import sys
import warnings

import pytest
from typer.testing import CliRunner

import harness
from harness.cli import app
from harness.planning.config import overridden
from harness.storage import experiment
from instances import InputError, InputWarning
from tests.support import EXAMPLES

PLUGIN = """
from helper import WORD
from solvers import Result
def solve(instance, options):
    return Result("feasible", instance.upper, message=f"{WORD} {options.params} {options.seed}")
"""
PROGRAM = "import json, sys; print(json.dumps({'status': 'timeout', 'message': sys.argv[1]}))"
SAME = ["instance", "digest", "solver", "repeat", "status", "cost", "message"]


@pytest.fixture
def home(tmp_path, monkeypatch):
    home = tmp_path / "it's a hôme"
    home.mkdir()
    for name, content in (("mine", PLUGIN), ("helper", "WORD = 'old'"), ("program", PROGRAM)):
        (home / f"{name}.py").write_text(content)
    shutil.copy(EXAMPLES / "parts.csv", home)
    monkeypatch.chdir(home)
    return home


def test_a_copied_folder_repeats_its_run_without_the_originals(home, tmp_path, monkeypatch):
    first = harness.run(
        "parts.csv",
        target="99.9%",
        goal={"budget": 10**6},
        solvers=["q=mine.py:solve[a=[1,null]]", f"exec:{sys.executable} program.py {{seed}}"],
        params={"odd key": [None, {"é": '"\n'}]},
        solver_seed=5,
        referee=False,
        out="run",
    )
    assert first.rows["status"].tolist() == ["feasible", "feasible", "timeout"]
    copy = shutil.copytree("run", tmp_path / "else where")
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(home)
    again = harness.run(config=copy / "experiment.toml", out="again")
    assert again.rows[SAME].equals(first.rows[SAME])
    assert again.manifest["readings"] == first.manifest["readings"]
    redone = harness.run(out=copy, redo="timeout")
    assert redone.rows[SAME].equals(first.rows[SAME])
    assert (copy / "solves.jsonl").read_text().count('"timeout"') == 2


def test_an_edited_solver_is_not_passed_over_in_silence(home):
    harness.run(n=3, count=1, solvers="mine.py:solve", referee=False, out="run")
    (home / "helper.py").write_text("WORD = 'newer'")
    for keywords in [{"config": "run/experiment.toml", "out": "again"}, *2 * [{"out": "run"}]]:
        with pytest.warns(InputWarning, match="helper.py has changed .* the old code runs"):
            assert harness.run(**keywords).rows["message"][0].startswith("old")
    with warnings.catch_warnings(action="error", category=InputWarning):
        new = harness.run(config="run/experiment.toml", solvers="mine.py:solve", out="new")
    assert new.rows["message"][0].startswith("newer")


def test_a_parameter_that_no_built_in_solver_has_is_told(home):
    with pytest.warns(InputWarning, match="'populaton'; did you mean 'population'"):
        harness.run(n=3, count=1, solvers="dp,ga", params={"populaton": 5}, max_evaluations=9)


def test_flags_override_a_file_even_with_their_defaults(home, monkeypatch):
    (home / "mine.toml").write_text(
        'sources = "parts.csv"\ntarget = 0.9\nsolvers = "mine.py:solve"\nseed = 4\nrepeat = 2\n'
        'referee = false\nout = "run"\ngoal.budget = 1e6\nparams = {a = 1, b = 0.5}'
    )
    monkeypatch.chdir(home.parent)
    words = ["run", "--config", str(home / "mine.toml"), "--seed", "0", "--param", "a=2"]
    for n in ("3", "4"):
        assert CliRunner().invoke(app, [*words, "--n", n, "--count", "1"]).exit_code == 0
    rows = harness.load_run(home / "run").rows
    assert rows["message"].tolist() == [f"old {{'a': 2, 'b': 0.5}} {seed}" for seed in (0, 1)] * 2
    assert experiment.stored(home / "run")["n"] == [3, 4]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("time-limit = 3", "did you mean 'time_limit'"),
        ("budget = 3", r"under \[goal\]"),
        ("goal.budgit = 3", "did you mean 'budget'"),
        ("repeat = true", "repeat is True; write a whole number"),
        ("n = [1, 2.5]", "n is 2.5"),
        ("solvers = [3]", "solvers is 3"),
        ("params.when = 2020-01-01", "params is"),
        ("n = ", "not TOML"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, content, fault):
    (tmp_path / "bad.toml").write_text(content)
    with pytest.raises(InputError, match=f"bad.toml.*{fault}"):
        harness.run(config=tmp_path / "bad.toml", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_file_of_the_users_is_never_replaced(home):
    (home / "experiment.toml").write_text(content := 'n = 3\nsolvers = "mine.py:solve"')
    with pytest.raises(InputError, match="would replace"):
        harness.run(config="experiment.toml", out=".")
    assert (home / "experiment.toml").read_text() == content


def test_a_suites_data_goes_with_it():
    stored = {"suite": "feng", "data": "here"}
    assert overridden(stored, {"suite": "fyffe"}) == {"suite": "fyffe"}
    assert overridden(stored, {"suite": "feng"}) == stored
