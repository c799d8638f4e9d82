"""Parameters and placeholders that change nothing, and numbers as users write them."""

import copy
import json
import pickle
import sys

import pytest

import harness
import instances
import solvers
from harness.planning import cases, config
from instances import InputError, InputWarning
from solvers.plugins import program_command
from tests.harness.workers import pooled_plugins
from tests.support import bench_here

TINY = instances.generate(2, 2)


def solve_reading(read):
    def solver(instance, options):
        read(options.params)
        return instance.upper

    return solvers.solve(TINY, solver, params={"heat": 1})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "read",
    [
        dict, list, json.dumps, pickle.dumps, copy.copy, copy.deepcopy, "{heat}".format_map,
        lambda p: p["heat"], lambda p: p.get("heat"), lambda p: "heat" in p, lambda p: {**p},
        lambda p: (lambda heat: heat)(**p), lambda p: p.copy(), lambda p: p | {},
        lambda p: {} | p, lambda p: p.items(), lambda p: p.pop("heat"), lambda p: {}.update(p),
    ],
)  # fmt: skip
def test_no_way_of_reading_draws_a_warning(read):
    assert solve_reading(read).status == "feasible"


def test_a_solve_warns_of_a_parameter_that_it_did_not_read():
    with pytest.warns(InputWarning, match="parameter .heat.*haet"):
        solve_reading(lambda params: params.get("haet"))


def test_a_sweep_warns_once_of_each_parameter_that_no_solve_read(tmp_path):
    solver = f"mine={pooled_plugins.__file__}:inertia[inertai=[1,2],rare=1]"
    with pytest.warns(InputWarning) as caught:
        harness.run(
            n="2,3", count=1, solvers=solver, params={"odd": 1}, referee=False, out=tmp_path
        )
    own, shared = (str(each.message) for each in caught)
    assert own.startswith("solver mine never read the parameter")
    assert "inertai" in own
    assert "odd" in shared


def test_only_a_name_in_braces_looks_like_a_placeholder():
    words = "{instance} --seed={sede} {heat} ${HOME} a{3} {} {a,b} '{\"a\":1}'"
    (warning,) = program_command.parse(f"'{sys.executable}' {words}").unfilled({"heat"})
    assert "{sede}" in warning


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("ga[population=1e1]", "ga[population=10]"),
        ("tabu[steps=1e1]", "tabu[steps=10]"),
        ("aco[ants=1e1,evaporation=2%]", "aco[ants=10,evaporation=0.02]"),
    ],
)
def test_heuristics_take_exponents_and_percentages(written, plain):
    ours, usual = (solvers.solve(TINY, each, max_evaluations=200) for each in (written, plain))
    assert ours.allocation == usual.allocation
    assert ours.evaluations == usual.evaluations


def test_counts_in_a_config_file(tmp_path):
    path = tmp_path / "run.toml"
    path.write_text("repeat = 1e2")
    assert repr(config.read(path, {"repeat": int}, False)["repeat"]) == "100"
    path.write_text("repeat = 1.5")
    with pytest.raises(InputError, match="whole number"):
        config.read(path, {"repeat": int}, False)


def test_sizes_take_exponents():
    assert cases.sizes("1e1:3e1:1e1,1.5e3", "n") == [10, 20, 30, 1500]


def test_counts_in_flags(tmp_path):
    bench_here("generate", "--n", "2", "--count", "1e1", "--out", str(tmp_path))
    assert len(list(tmp_path.glob("*.json"))) == 10
    assert "'1.5' is not a whole number" in bench_here("run", "--repeat", "1.5").stderr
