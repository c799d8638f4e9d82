"""The evaluator against exact arithmetic."""

import random
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pytest

import instances
from solvers import Options
from solvers.tracking import Tracker
from tests import oracle
from tests.support import part, system


def evaluator(problem):
    instance = problem if isinstance(problem, instances.Instance) else instances.from_dict(problem)
    return Tracker(instance, Options()).evaluate


def some_designs(problem, rng):
    """Mostly within the rules on counts, so that targets and limits decide."""

    def mix(subsystem, allowed):
        if allowed and rng.random() < 0.93:
            return list(rng.choice(allowed))
        return [rng.choice([0, 0, 1, 2, 4, 17]) for _ in subsystem["components"]]

    choices = [(each, oracle.mixes(problem, each, 3)) for each in problem["subsystems"]]
    return [[mix(*choice) for choice in choices] for _ in range(25)]


def test_figures_and_improvements_are_those_of_exact_arithmetic():
    feasible = hairs = 0
    for seed in range(150):
        problem = oracle.random_problem(seed, wider=seed % 4 > 0)
        instance, designs = instances.from_dict(problem), some_designs(problem, random.Random(seed))
        singly, batched, expected, best = [], [], [], None
        one = Tracker(instance, Options(), singly.append).evaluate
        flat = np.array([np.concatenate(design) for design in designs])
        batch = Tracker(instance, Options(), batched.append).evaluate(flat)
        for row, design in enumerate(designs):
            score, exact = one(design), instances.evaluate(instance, design)
            assert (score.violation >= 0, score.feasible) == (True, exact.feasible), seed
            for name in ("cost", "reliability", "unreliability"):
                value = float(getattr(exact, name))
                assert getattr(score, name) == pytest.approx(value, rel=1e-12, abs=1e-299), seed
                assert getattr(batch, name)[row] == getattr(score, name)
            assert batch.violation[row] == score.violation
            assert score.resources.keys() == exact.resources.keys() == instance.resources.keys()
            for name, used in exact.resources.items():
                assert score.resources[name] == batch.resources[name][row]
                assert score.resources[name] == pytest.approx(float(used), rel=1e-14)
                assert instance.resources[name] @ flat[row] == pytest.approx(float(used))
            feasible += exact.feasible
            hairs += 0 < score.violation < 1e-15
            if exact.feasible:
                by_cost = instance.objective == "min-cost"
                rank = exact.cost if by_cost else -oracle.reliability(problem, design)
                if best is None or rank < best:
                    best = rank
                    expected.append((row + 1, flat[row].tolist()))
        for trace in (singly, batched):
            assert [(each.evaluations, each.counts.tolist()) for each in trace] == expected, seed
    assert feasible > 500 and hairs > 10


def test_a_design_on_a_limit_in_cents_and_on_the_target_is_feasible():
    problem = system([part(0.7, 0.1)], [part(0.1, 0.2)], target=0.07, limits={"cost": 0.3})
    assert 0.1 + 0.2 > 0.3 and 0.7 * 0.1 < 0.07
    score = evaluator(problem)([1, 1])
    assert (score.violation, score.cost) == (0, 0.3)


@pytest.mark.parametrize("required", [1, 3])
def test_counts_up_to_a_million(required):
    subsystem = {"components": [part(0.000002, 1), part(0.5, 1)], "required": required}
    instance = instances.from_dict(system(subsystem, target=0.5))
    for design in ([[10**6, 0]], [[12345, 900]], [[15, 16]]):
        score, exact = evaluator(instance)(design), instances.evaluate(instance, design)
        assert score.unreliability == pytest.approx(exact.unreliability, rel=1e-9, abs=0)
        assert score.feasible == exact.feasible


@pytest.mark.parametrize(
    ("n", "reliability", "target", "path"),
    [
        (3, 0.9, 0.9, [[0, 0, 0], [1, 0, 0], [2, 0, 0], [2, 1, 0], [2, 1, 1]]),
        (1, 0.999, Decimal("0." + "9" * 40), [[count] for count in range(14)]),
        (1, 0.999, 1, [[count] for count in range(30)]),
        (2000, 0.1, 0.9, [[2] * more + [1] * (2000 - more) for more in range(4)]),
    ],
)
def test_the_violation_falls_with_each_step_towards_the_target(n, reliability, target, path):
    violations = evaluator(system(*[[part(reliability, 1, 50)]] * n, target=target))(
        np.array(path)
    ).violation
    assert all(np.inf > a > b > 0 for a, b in pairwise(violations))


def test_the_violation_adds_shares_of_limits_and_units_out_of_place():
    parts = [part(0.9, 10, 2, resources={"kg": 1000}), part(0.9, 10, resources={"kg": 0})]
    goal = {"objective": "max-reliability", "limits": {"cost": 20, "kg": 2000}, "mixing": False}
    score = evaluator(system(parts, **goal))(np.array([[2, 0], [0, 3], [3, 0], [1, 1], [0, 0]]))
    assert score.violation.tolist() == [0, 0.5, 0.5 + 0.5 + 1, 1, 1]
