from fractions import Fraction

import pytest

import instances
import solvers
from tests import oracle
from tests.support import EXAMPLES, part, system


@pytest.mark.parametrize("wider", [False, True])
def test_the_frontier_equals_brute_force(wider):
    for seed in range(150):
        problem, expected = oracle.random_problem(seed, wider), []
        for cost, value in sorted(oracle.designs(problem), key=lambda pair: (pair[0], -pair[1])):
            if value > (expected[-1][1] if expected else 0):
                expected.append((cost, value))
        points = solvers.frontier(instances.from_dict(problem))
        assert [
            (Fraction(p.cost), oracle.reliability(problem, p.allocation)) for p in points
        ] == expected


def test_points_equal_single_solves():
    path = EXAMPLES / "parts.csv"
    points = solvers.frontier(instances.load(path, target=0.5), "0.99", "0.9999")
    assert points[0].cost == solvers.solve(instances.load(path, target=0.99), "milp").cost
    assert points[-1].cost == solvers.solve(instances.load(path, target=0.9999), "milp").cost
    for point in points:
        best = solvers.solve(instances.load(path, budget=point.cost), "milp")
        assert best.unreliability == point.unreliability


def test_an_endless_frontier_stops_at_six_nines():
    points = solvers.frontier(instances.from_dict(system([part(0.9, 2)], target=0.5)))
    assert [point.cost for point in points] == [2, 4, 6, 8, 10, 12]


def test_an_end_that_cannot_be_reached_is_explained():
    instance = instances.from_dict(system([part(0.9, 2)], [part(0.9, 2, 1)], target=0.5))
    assert solvers.frontier(instance)[-1].reliability == pytest.approx(0.9, abs=1e-3)
    with pytest.raises(instances.InputError, match="no end"):
        solvers.frontier(instance, high=0.95)
