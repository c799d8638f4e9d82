"""What every built-in heuristic promises."""

import math
import shutil
from fractions import Fraction
from importlib import import_module

import pytest

import instances
import solvers
from instances import InputError
from solvers import tracking
from solvers.catalogue import loading
from solvers.catalogue.registry import BUILT_IN
from tests import oracle
from tests.support import part, reference_cases, system

HEURISTICS = ["ga", "tabu", "aco"]
LIMITED = instances.generate(20, family="two-limits")

pytestmark = pytest.mark.parametrize("name", HEURISTICS)


@pytest.fixture(scope="module")
def drawn():
    problems = [oracle.random_problem(seed, wider=seed % 5 > 0) for seed in range(60)]
    problems += [
        oracle.random_network(seed, True, seed % 3 > 0, seed % 3 < 2) for seed in range(24)
    ]
    problems += [oracle.random_tables(seed, seed % 2 > 0) for seed in range(30)]
    return [(each, instances.from_dict(each), oracle.optimum(each)) for each in problems]


def test_it_is_valid_and_usually_optimal_on_tiny_problems(name, drawn):
    hits, features, objectives = [], set(), set()
    for problem, instance, optimum in drawn:
        result = solvers.solve(instance, name, max_evaluations=400)
        assert result.bound is None
        if result.status != "feasible":
            assert result.status == "timeout"
            assert result.allocation is None
            assert "no feasible design" in result.message
            if optimum is not None:
                hits.append(False)
            continue
        for subsystem, counts in zip(problem["subsystems"], result.allocation, strict=True):
            assert tuple(counts) in oracle.mixes(problem, subsystem, 6)
        for resource, limit in problem.get("limits", {}).items():
            assert oracle.total(problem, result.allocation, resource) <= Fraction(limit)
        reliability = oracle.reliability(problem, result.allocation)
        assert reliability >= Fraction(problem.get("target", 0))
        value = Fraction(result.cost) if instance.objective == "min-cost" else reliability
        hits.append(math.isclose(value, optimum, rel_tol=1e-12))
        features |= instance.features
        objectives.add(instance.objective)
    assert features == BUILT_IN[name].supports
    assert len(objectives) == 2
    assert sum(hits) >= 0.9 * len(hits)


def test_it_is_valid_and_usually_optimal_on_the_reference_tables(name):
    hits = []
    for case in reference_cases("tables"):
        instance = instances.load(case["path"])
        result = solvers.solve(instance, name, max_evaluations=3000)
        if case["status"] == "infeasible":
            assert result.allocation is None, case["name"]
            continue
        found = instances.evaluate(instance, result.allocation)
        assert found.feasible, case["name"]
        goal = "cost" if instance.objective == "min-cost" else "unreliability"
        hits.append(math.isclose(getattr(found, goal), float(case[goal]), rel_tol=1e-9))
    assert sum(hits) >= 0.8 * len(hits)


def test_it_reaches_a_good_count_between_bad_ones(name):
    table = {"reliability": [0] * 16 + [0.99] + [0] * 12 + [0.995], "cost": [5] * 29 + [90]}
    instance = instances.from_dict(system(*[[{"by_count": table}, part(0.9, 20)]] * 3, target=0.95))
    assert solvers.solve(instance, name, max_evaluations=5000).allocation == [[17, 0]] * 3


def test_it_finds_designs_of_hundreds_of_units(name):
    weak = instances.from_dict(system([part(0.01, 1)], [part(0.02, 3), part(0.01, 2)], target=0.99))
    result = solvers.solve(weak, name, max_evaluations=3000)
    assert result.status == "feasible"
    assert result.cost <= 1.1 * 1330  # `bnb` proves 1309.


def test_it_finds_a_design_for_a_thousand_subsystems(name):
    assert solvers.solve(instances.generate(1000), name, max_evaluations=500).status == "feasible"


def test_a_seed_decides_the_search(name):
    seeds = 1, 1, 2, -1, 2**80
    found = [solvers.solve(LIMITED, name, seed=seed, max_evaluations=600) for seed in seeds]
    first, again, *others = [each.allocation for each in found]
    assert first
    assert first == again
    assert any(first != other for other in others)


def test_it_stops_by_itself_and_claims_nothing(name):
    result = solvers.solve(instances.generate(2, 2), name)
    assert result.status == "feasible"
    assert result.bound is None
    assert result.evaluations > 0
    hopeless = solvers.solve(instances.from_dict(system([part(0.5, 1, 2)], target=0.9)), name)
    assert hopeless.status == "timeout"
    assert hopeless.allocation is None
    assert hopeless.message


@pytest.mark.parametrize("budget", [1, 77, 2000])
def test_it_uses_its_whole_budget_and_no_more(name, budget):
    one_design = instances.from_dict(system([part(0.9, 1, 1)], target=0.5))
    for instance in (LIMITED, one_design):
        assert solvers.solve(instance, name, max_evaluations=budget).evaluations == budget


def test_the_time_limit_ends_it(name):
    result = solvers.solve(LIMITED, name, time_limit=0.02, max_evaluations=10**12)
    assert result.status == "timeout"


def test_it_refuses_unknown_parameters_and_bad_values(name):
    with pytest.raises(InputError, match="has no parameter"):
        solvers.solve(LIMITED, f"{name}[colour=1]")
    assert solvers.solve(LIMITED, name, params={"colour": "red"}, max_evaluations=9).evaluations
    for key in BUILT_IN[name].parameters:
        assert f"`{key}`" in import_module(f"solvers.heuristics.{name}").__doc__
        for value in (-1, "many", True, [1], math.nan, math.inf):
            with pytest.raises(InputError, match=key):
                solvers.solve(LIMITED, name, params={key: value})


def test_a_copy_of_its_file_is_the_same_solver(name, tmp_path):
    copy = shutil.copy(import_module(f"solvers.heuristics.{name}").__file__, tmp_path / "mine.py")
    own, built_in = (
        solvers.solve(LIMITED, each, max_evaluations=600) for each in (f"{copy}:solve", name)
    )
    assert own.allocation
    assert own.allocation == built_in.allocation


def test_loading_it_brings_in_the_evaluator(name, monkeypatch):
    monkeypatch.setattr(loading, "_ready", {})
    tracking.warm_up.cache_clear()
    loading.load_lazily(BUILT_IN[name])
    assert tracking.warm_up.cache_info().currsize == 1
