"""Both exact solvers on networks: the reference cases, and sizes that are beyond brute force."""

import random
from decimal import Decimal

import pytest

import instances
import solvers
from tests import oracle
from tests.support import part, reference_cases, system

BRIDGE = "1 & 2 | 3 & 4 | 1 & 5 & 4 | 3 & 5 & 2"

pytestmark = pytest.mark.parametrize("solver", ["dp", "milp"])


def agrees_with_brute_force(solver, problem, **params):
    result = solvers.solve(instances.from_dict(problem), solver, params=params)
    expected = oracle.optimum(problem)
    if expected is None:
        return result.status == "infeasible"
    found = oracle.total(problem, result.allocation, "cost")
    if problem.get("objective") == "max-reliability":
        found = oracle.reliability(problem, result.allocation)
    return (result.status, found) == ("optimal", expected)


@pytest.mark.parametrize("case", reference_cases("structures"), ids=lambda case: case["name"])
def test_reference_cases(solver, case):
    result = solvers.solve(instances.load(case["path"]), solver)
    assert result.status == case["status"]
    if case["cost"]:
        assert result.cost == Decimal(case["cost"])
    elif case["unreliability"]:
        assert result.unreliability == pytest.approx(float(case["unreliability"]), 1e-9, 0)


def test_parts_with_no_max_and_many_nines(solver):
    """The cheaper side takes all, far past the count at which its mix becomes optimistic."""
    # Each unit adds a nine, and 49 · 2 + 3 = 101 buys the most: 50.
    sides = [part(0.9, 2)], [part(0.9, 3)]
    most = system(*sides, structure="1 | 2", objective="max-reliability", limits={"cost": 101})
    assert solvers.solve(instances.from_dict(most), solver).allocation == [[49], [1]]
    least = system(*sides, structure="1 | 2", target=Decimal("0." + "9" * 50))
    assert solvers.solve(instances.from_dict(least), solver).cost == 101


def test_a_pair_in_a_plant_is_one_subsystem_of_two_types(solver):
    rng = random.Random(1)
    rest = [
        [part(rng.randint(80, 99) / 100, rng.randint(1, 20), 5) for _ in range(2)]
        for _ in range(200)
    ]
    pair = [part(0.8, 3, 5, min=1), part(0.9, 5, 5, min=1)]
    network = system(pair[:1], pair[1:], *rest, structure="1 | 2", target=0.95)
    found, expected = (
        solvers.solve(instances.from_dict(each), solver)
        for each in (network, system(pair, *rest, target=0.95))
    )
    assert found.status == "optimal"
    assert found.cost == expected.cost
