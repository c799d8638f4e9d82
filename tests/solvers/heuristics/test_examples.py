"""The example plugins take tables by count, or refuse them by name."""

import json
import runpy
from pathlib import Path

import pytest

import instances
import solvers
from tests.support import part, reference_cases, system

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.parametrize("name", ["annealing", "tabu"])
def test_a_plugin_takes_tables(name):
    (case,) = (each for each in reference_cases("tables") if each["name"] == "nonlinear-weight")
    instance = instances.load(case["path"])
    result = solvers.solve(instance, f"{EXAMPLES / name}.py:solve", max_evaluations=1000)
    assert instances.evaluate(instance, result.allocation).feasible


@pytest.mark.parametrize("keys", [{"standby": True}, {"by_count": {"resources": {"kg": [2, 1]}}}])
def test_the_program_names_a_key_that_it_does_not_take(keys, tmp_path, monkeypatch, capsys):
    path = tmp_path / "instance.json"
    instances.save(instances.from_dict(system([part(0.9, 1, 2, **keys)], target=0.5)), path)
    monkeypatch.setattr("sys.argv", ["program.py", str(path), "0", "1"])
    with pytest.raises(SystemExit):
        runpy.run_path(str(EXAMPLES / "program.py"))
    answer = json.loads(capsys.readouterr().out)
    assert answer["status"] == "unsupported"
    assert next(iter(keys)) in answer["message"]
