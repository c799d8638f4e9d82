"""Algorithm 1, Theorem 1 and Algorithm 2, each against an independent computation."""

import math
import os
import shutil
import subprocess
from fractions import Fraction
from itertools import product

import pytest

import instances
import solvers
from solvers.groebner import basis
from tests import oracle
from tests.support import bench_here, part, system


def as_problem(instance):
    subsystems = [
        [part(c.reliability, c.cost, c.max) for c in s.components] for s in instance.subsystems
    ]
    return system(*subsystems, target=instance.target)


def algorithm_1(problem):
    """The paper's pseudocode, a unit at a time, in exact fractions."""
    design = [[each["max"] for each in s["components"]] for s in problem["subsystems"]]
    rates = {
        (i, j): float(each["cost"]) / -math.log(1 - each["reliability"])
        for i, s in enumerate(problem["subsystems"])
        for j, each in enumerate(s["components"])
    }
    for i, j in sorted(rates, key=lambda key: -rates[key]):
        while design[i][j]:
            design[i][j] -= 1
            if oracle.reliability(problem, design) < problem["target"]:
                design[i][j] += 1
                break
    return design


@pytest.mark.parametrize("family", ["table1", "table3", "weak"])
def test_greedy_is_algorithm_1(family):
    for index in range(5):
        instance = instances.generate(4 if family == "weak" else 7, 3, family=family, index=index)
        assert solvers.solve(instance, "greedy").allocation == algorithm_1(as_problem(instance))


def test_greedy_goes_down_to_exactly_the_target():
    instance = instances.from_dict(system([part(0.9, 2, 4)], [part(0.9, 1, 2)], target=0.891))
    assert solvers.solve(instance, "greedy").allocation == [[1], [2]]  # 0.9 · 0.99 = 0.891


@pytest.mark.parametrize("solver", ["greedy", "groebner-first"])
def test_heuristics_are_valid_and_claim_no_optimum(solver):
    for seed in range(200):
        problem = oracle.random_problem(seed)
        result = solvers.solve(instances.from_dict(problem), solver)
        assert result.status == ("infeasible" if oracle.optimum(problem) is None else "feasible")


@pytest.mark.skipif(
    not shutil.which("4ti2-groebner") and not os.environ.get("CI"), reason="needs 4ti2"
)
@pytest.mark.parametrize(
    "costs", [[[5, 3]], [[2, 7, 4], [3, 3]], [[0.5, 1.25], [2], [1, 0.75, 3]], [[4, 4, 4]]]
)
def test_the_closed_form_is_what_4ti2_computes(tmp_path, costs):
    instance = instances.from_dict(
        system(*([part(0.9, c, 3) for c in own] for own in costs), target=0.9)
    )
    instances.save(instance, tmp_path / "x.json")
    assert bench_here("basis", "x.json", "--4ti2", "x", cwd=tmp_path).returncode == 0
    subprocess.run(["4ti2-groebner", "-q", "x"], cwd=tmp_path, check=True, capture_output=True)
    theirs = {
        tuple(map(int, line.split())) for line in (tmp_path / "x.gro").read_text().splitlines()[1:]
    }
    ours = {
        tuple(
            each.lead.get(name, 0) - each.trail.get(name, 0) for name in basis.variables(instance)
        )
        for each in basis.binomials(instance)
    }
    assert ours == theirs


def test_the_walk_expands_each_cheaper_point_once_and_prunes_nothing_else():
    for index in range(4):
        instance = instances.generate(3, 2, family="cents", index=index, target=0.999)
        problem, result = as_problem(instance), solvers.solve(instance, "groebner")
        costs = [
            [oracle.use(s, mix, "cost") for mix in oracle.mixes(problem, s, 4)]
            for s in problem["subsystems"]
        ]
        cheaper_points = sum(sum(each) < Fraction(result.cost) for each in product(*costs))
        assert cheaper_points > 0
        assert result.nodes == cheaper_points


def test_the_small_walk_in_the_manual():
    """The expected values are those drawn in docs/algorithms.md."""
    pumps, sensors = [part(0.9, 4, 2), part(0.98, 9, 1)], [part(0.95, 3, 3)]
    instance = instances.from_dict(system(pumps, sensors, target=0.899))
    result = solvers.solve(instance, "groebner")
    assert solvers.solve(instance, "greedy").allocation == [[1, 0], [3]]
    assert [move.price for move in basis.binomials(instance)] == [9, 5, 4, 3]
    assert result.allocation == [[2, 0], [1]]
    assert result.nodes == 2


@pytest.mark.parametrize("solver", ["groebner", "groebner-bounded", "groebner-first"])
def test_no_node_is_expanded_where_the_relaxed_optimum_is_reliable(solver):
    assert solvers.solve(instances.generate(5, 3), solver).nodes == 0
