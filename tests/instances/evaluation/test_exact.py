import random
from decimal import Decimal
from fractions import Fraction

import pytest

import instances
from tests import oracle
from tests.support import part, system


def test_evaluation_equals_rational_arithmetic():
    feasible = 0
    for seed in range(300):
        problem, rng = oracle.random_problem(seed, wider=True), random.Random(seed)
        options = [oracle.mixes(problem, each, 3) for each in problem["subsystems"]]
        if not all(options):
            continue
        design = [rng.choice(each) for each in options]
        found, exact = (
            instances.evaluate(instances.from_dict(problem), design),
            oracle.reliability(problem, design),
        )
        used = {name: oracle.total(problem, design, name) for name in ("cost", "weight", "volume")}
        assert found.reliability == float(exact)
        assert found.unreliability == float(1 - exact)
        assert {"cost": found.cost, **found.resources} == used
        within = all(used[name] <= limit for name, limit in problem["limits"].items())
        assert found.feasible == (within and exact >= Fraction(problem.get("target", 0)))
        feasible += found.feasible
    assert feasible > 50


@pytest.mark.parametrize(
    ("target", "feasible"), [("0.891", True), ("0.891" + "0" * 200 + "1", False)]
)
def test_equality_is_enough(target, feasible):
    instance = instances.from_dict(system([part(0.9, 1)], [part(0.9, 1)], target=Decimal(target)))
    assert instances.evaluate(instance, [[1], [2]]).feasible == feasible


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ([0, 2], "below its min"),
        ([3, 0], "above its max"),
        ([1, 0], "too few"),
        ([2, 2], "max_units"),
        ([1, 1], "mixes"),
    ],
)
def test_each_rule_on_counts_is_checked(design, fault):
    parts = [part(0.9, 1, 2, min=1), part(0.9, 1, 2)]
    problem = system({"components": parts, "required": 2, "max_units": 3}, target=0.1, mixing=False)
    assert fault in "; ".join(instances.evaluate(instances.from_dict(problem), [design]).violations)


@pytest.mark.parametrize(
    "design", [None, "ab", [[1, 1]], [[1], [1]], [[1.5, 1]] * 2, [[-1, 1]] * 2, [["1", 1]] * 2]
)
def test_a_malformed_allocation_is_refused(design):
    with pytest.raises(instances.InputError, match="allocation"):
        instances.evaluate(instances.generate(2, 2), design)


def test_flat_counts_may_be_a_list():
    instance = instances.generate(2, 2)
    assert instance.nest([1, 0, 2, 1]) == [[1, 0], [2, 1]]
    assert instances.evaluate(instance, [1, 0, 2, 1]) == instances.evaluate(
        instance, [[1, 0], [2, 1]]
    )
    for malformed in ([1, 0, 2], [1, [0], 2, 1], [1, 0, 2.5, 1]):
        with pytest.raises(instances.InputError, match="allocation"):
            instances.evaluate(instance, malformed)
