"""The tabu search's steps, and the example that builds on it."""

from pathlib import Path

import numpy as np
import pytest

import instances
import solvers
from solvers.heuristics.tabu import SLOTS, TabuSearch
from tests import oracle
from tests.support import part, system

EXAMPLE = f"{Path(__file__).parents[3]}/examples/tabu.py:solve"
PAPER = instances.generate(12)


@pytest.mark.parametrize("solver", ["tabu", EXAMPLE])
@pytest.mark.parametrize("steps", [0, 7, 30.0])
@pytest.mark.parametrize("budget", [None, 10**9])
def test_its_nodes_are_the_steps_asked_for(solver, steps, budget):
    result = solvers.solve(PAPER, solver, params={"steps": steps}, max_evaluations=budget)
    assert result.status == "feasible"
    assert result.nodes == steps


def test_a_step_evaluates_at_most_its_neighbours():
    none, ten = (solvers.solve(PAPER, f"tabu[steps={steps},neighbours=5]") for steps in (0, 10))
    assert 0 < ten.evaluations - none.evaluations <= 50  # 10 steps of 5 neighbours


def test_neighbours_are_new_distinct_and_within_the_bounds_on_counts():
    checked = 0
    for seed in range(40):
        problem = oracle.random_problem(seed, wider=True)
        mixes = [sorted(oracle.mixes(problem, each, 6)) for each in problem["subsystems"]]
        instance = instances.from_dict(problem)
        if not all(mixes) or instance.upper.max() > 6:
            continue
        search = TabuSearch(instance, solvers.Options(seed=seed))
        design = np.concatenate([each[-1] for each in mixes])
        visited, tabu = np.zeros(SLOTS, bool), np.arange(instance.n) == 1
        visited[design @ search.hash_keys % SLOTS] = True
        designs, changed = search.neighbours(design, 50, tabu, visited)
        assert len({tuple(each) for each in (design, *designs)}) == len(designs) + 1
        for each, where in zip(designs, changed, strict=True):
            assert set(search.owner[each != design]) == {where}
            assert where != 1  # That subsystem is tabu.
            assert tuple(instance.nest(each)[where]) in mixes[where]
            checked += 1
    assert checked > 30


def test_the_example_proves_infeasibility_only_in_the_papers_model():
    hopeless = instances.from_dict(system([part(0.5, 1, 2)], target=0.9))
    assert solvers.solve(hopeless, EXAMPLE).status == "infeasible"
    too_dear = instances.from_dict(system([part(0.5, 1, 9)], target=0.9) | {"limits": {"cost": 3}})
    assert solvers.solve(too_dear, EXAMPLE, params={"steps": 5}).status == "timeout"


def test_the_example_has_a_design_at_any_time_limit():
    assert solvers.solve(PAPER, EXAMPLE, time_limit=1e-9).status == "feasible"
