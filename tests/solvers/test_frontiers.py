import random
from decimal import Decimal
from fractions import Fraction

import pytest

import instances
import solvers
from solvers import frontiers
from solvers.common.stopping import Stopped
from tests import oracle
from tests.support import EXAMPLES, part, system


@pytest.mark.parametrize("wider", [False, True])
def test_the_frontier_equals_brute_force(wider):
    for seed in range(150):
        problem, expected = oracle.random_problem(seed, wider), []
        for cost, value in sorted(oracle.designs(problem), key=lambda pair: (pair[0], -pair[1])):
            if value > (expected[-1][1] if expected else -1):
                expected.append((cost, value))
        points = solvers.frontier(instances.from_dict(problem))
        assert [
            (Fraction(p.cost), oracle.reliability(problem, p.allocation)) for p in points
        ] == expected


def with_dead_parts(seed):
    """A series or a network, with limits or standby, in which cheap parts never work."""
    problem = oracle.random_network(seed, True, seed % 3 == 0, seed % 2 == 0, most_designs=60)
    for subsystem in problem["subsystems"][seed % 2 :]:
        min(subsystem["components"], key=lambda each: each["cost"])["reliability"] = 0
    return problem


@pytest.mark.filterwarnings("ignore::solvers.frontiers.SampleWarning")
@pytest.mark.parametrize("sampled", [False, True])
def test_designs_that_never_work_are_points_as_by_brute_force(sampled, monkeypatch):
    def too_many(*_):
        raise Stopped("memory")

    if sampled:
        monkeypatch.setattr(frontiers, "_all_points", too_many)
        monkeypatch.setattr(frontiers, "_SAMPLE_STEPS", 4)
    dead = 0
    for problem in map(with_dead_parts, range(60)):
        expected = []
        for cost, value in sorted(oracle.designs(problem), key=lambda pair: (pair[0], -pair[1])):
            if not expected or value > expected[-1][1]:
                expected.append((cost, value))
        found = pairs(problem, solvers.frontier(instances.from_dict(problem)))
        if sampled:
            assert {*expected[:1], *expected[-1:]} <= set(found) <= set(expected)
        else:
            assert found == expected
        dead += any(value == 0 for _, value in expected)
    assert dead > 10


@pytest.mark.parametrize(
    ("subsystems", "limits", "costs"),
    [
        ([[part(0, 1, 1), part(0.9, 9, 1)]], {"cost": 5}, [1]),  # The budget buys no live part.
        ([[part(0, 1, 1), part(0.9, 9, 1)]], {}, [1, 9]),
        ([[part(0, 1, 1)], [part(0.9, 2)]], {}, [3]),  # Endless units help nothing.
        ([[part(1e-100, 1, 1), part(0.9, 9, 1)]] * 4, {"cost": 12}, [4, 12]),  # R underflows.
    ],
)
def test_the_frontier_starts_at_the_cheapest_design(subsystems, limits, costs):
    instance = instances.from_dict(system(*subsystems, target=0.5, limits=limits))
    assert [point.cost for point in solvers.frontier(instance)] == costs


def test_a_low_end_leaves_out_a_design_that_never_works():
    instance = instances.from_dict(system([part(0, 1, 1), part(0.9, 9, 1)], target=0.5))
    assert [point.cost for point in solvers.frontier(instance, 0.1)] == [9]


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
    assert [point.cost for point in points] == [2, 4, 6, 8, 10, 12]  # Each unit adds a nine.


def test_an_end_that_cannot_be_reached_is_explained():
    instance = instances.from_dict(system([part(0.9, 2)], [part(0.9, 2, 1)], target=0.5))
    assert solvers.frontier(instance)[-1].reliability == pytest.approx(0.9, abs=1e-3)
    with pytest.raises(instances.InputError, match="no end"):
        solvers.frontier(instance, high=0.95)


def limited_problem(seed):
    rng = random.Random(seed)

    def component():
        reliability = Decimal(rng.choice(["0.7", "0.8", "0.9", "0.95"]))
        amounts = {"cost": rng.randint(1, 30), "resources": {"weight": rng.randint(1, 9)}}
        return {"reliability": reliability, "max": 2, **amounts}

    kinds = [{"components": [component(), component()]} for _ in range(3)]
    limits = {"weight": rng.choice([35, 50, 70, 1000]), "cost": rng.randint(150, 400)}
    return {"subsystems": rng.choices(kinds, k=4), "target": Decimal("0.5"), "limits": limits}


def true_points(problem):
    expected = []
    for cost, value in sorted(oracle.designs(problem), key=lambda pair: (pair[0], -pair[1])):
        if value > (expected[-1][1] if expected else 0):
            expected.append((cost, value))
    return [pair for pair in expected if pair[1] >= Fraction(1, 2)]


def pairs(problem, points):
    return [(Fraction(p.cost), oracle.reliability(problem, p.allocation)) for p in points]


def test_a_range_under_limits_equals_brute_force():
    for problem in map(limited_problem, range(25)):
        points, expected = solvers.frontier(instances.from_dict(problem), 0.5), true_points(problem)
        assert points.complete
        assert pairs(problem, points) == expected
        assert [(p.reliability, p.unreliability) for p in points] == [
            (float(value), float(1 - value)) for _, value in expected
        ]


def test_a_sample_has_true_points_and_nines_and_says_what_it_is(monkeypatch):
    def too_many(*_):
        raise Stopped("memory")

    monkeypatch.setattr(frontiers, "_all_points", too_many)
    monkeypatch.setattr(frontiers, "_SAMPLE_STEPS", 4)
    nines = 0
    for problem in map(limited_problem, range(15)):
        if not (expected := true_points(problem)):
            continue
        with pytest.warns(frontiers.SampleWarning):
            points = solvers.frontier(instances.from_dict(problem), 0.5)
        found = pairs(problem, points)
        assert not points.complete
        assert {expected[0], expected[-1]} <= set(found) <= set(expected)
        for goal, point in points.nines.items():
            assert point.cost == min(cost for cost, value in expected if value >= Fraction(goal))
            nines += 1
    assert nines > 5
