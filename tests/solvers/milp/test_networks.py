"""`milp` on networks: the reference cases, brute force, and a plant too large for that."""

import random
from decimal import Decimal

import pytest

import instances
import solvers
from solvers.milp import handover
from solvers.milp.network import search
from solvers.milp.network.blocks import Block
from solvers.stopping import Stopped
from tests import oracle
from tests.solvers.milp.test_backends import pytestmark as needs_backends
from tests.support import part, reference_cases, system

BRIDGE = "1 & 2 | 3 & 4 | 1 & 5 & 4 | 3 & 5 & 2"


@pytest.fixture
def unguided(monkeypatch):
    """No good designs to start from, so that the master must find them."""
    monkeypatch.setattr(Block, "climb", lambda block, *_: [(0,) * len(block.fronts)])


def agrees_with_brute_force(problem, **params):
    result = solvers.solve(instances.from_dict(problem), "milp", params=params)
    expected = oracle.optimum(problem)
    if expected is None:
        return result.status == "infeasible"
    found = oracle.total(problem, result.allocation, "cost")
    if problem.get("objective") == "max-reliability":
        found = oracle.reliability(problem, result.allocation)
    return (result.status, found) == ("optimal", expected)


@pytest.mark.parametrize("case", reference_cases("structures"), ids=lambda case: case["name"])
def test_reference_cases(case):
    result = solvers.solve(instances.load(case["path"]), "milp")
    assert result.status == case["status"]
    if case["cost"]:
        assert result.cost == Decimal(case["cost"])
    elif case["unreliability"]:
        assert result.unreliability == pytest.approx(float(case["unreliability"]), 1e-9, 0)


@pytest.mark.parametrize("priced", [False, True])
def test_brute_force(priced, unguided, monkeypatch):
    if priced:
        monkeypatch.setattr(search, "_SERIES_COLUMNS", 0)
    for seed in range(220 * priced, 220 * priced + 65):
        assert agrees_with_brute_force(oracle.random_network(seed, seed % 4 > 0, False)), seed


@needs_backends
@pytest.mark.parametrize("backend", ["cbc", "glpk"])
def test_other_back_ends(backend, monkeypatch):
    monkeypatch.setattr(handover, "solve", None)
    for seed in range(12):
        assert agrees_with_brute_force(oracle.random_network(seed, True), backend=backend), seed


def test_a_model_that_highs_cannot_close_with_no_gap():
    assert agrees_with_brute_force(oracle.random_network(462, True, True, most_designs=1500))


def test_parts_with_no_max_and_many_nines():
    """The cheaper side takes it all, far past the count at which it is first idealised."""
    sides = [part(0.9, 2)], [part(0.9, 3)]
    most = system(*sides, structure="1 | 2", objective="max-reliability", limits={"cost": 101})
    assert solvers.solve(instances.from_dict(most), "milp").allocation == [[49], [1]]
    least = system(*sides, structure="1 | 2", target=Decimal("0." + "9" * 50))
    assert solvers.solve(instances.from_dict(least), "milp").cost == 101


def test_a_pair_in_a_plant_is_one_subsystem_of_two_types():
    rng = random.Random(1)
    rest = [
        [part(rng.randint(80, 99) / 100, rng.randint(1, 20), 5) for _ in range(2)]
        for _ in range(200)
    ]
    pair = [part(0.8, 3, 5, min=1), part(0.9, 5, 5, min=1)]
    network = system(pair[:1], pair[1:], *rest, structure="1 | 2", target=0.95)
    found, expected = (
        solvers.solve(instances.from_dict(each), "milp")
        for each in (network, system(pair, *rest, target=0.95))
    )
    assert (found.status, found.cost) == ("optimal", expected.cost)


def test_a_stopped_search_gives_its_design_and_a_true_bound(unguided, monkeypatch):
    subsystems = [[part(0.6 + i / 20, 2 + i, 3), part(0.9, 9 - i, 2)] for i in range(5)]
    instance = instances.from_dict(system(*subsystems, structure=BRIDGE, target=0.9999))
    best, learn = solvers.solve(instance, "milp"), search.NetworkSearch._learn

    def once(self):
        learn(self)
        raise Stopped("timeout")

    monkeypatch.setattr(search.NetworkSearch, "_learn", once)
    result = solvers.solve(instance, "milp")
    assert result.status == "timeout"
    assert 0 < result.bound <= best.cost <= result.cost
