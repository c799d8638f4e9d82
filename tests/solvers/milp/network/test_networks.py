"""`milp` on networks: its master model, its prices and its back ends, against brute force."""

import pytest

import instances
import solvers
from solvers.common.stopping import Stopped
from solvers.milp.backends import to_highs
from solvers.milp.network import search
from solvers.milp.network.blocks import BlockFronts
from tests import oracle
from tests.solvers.milp.backends.test_backends import pytestmark as needs_backends
from tests.solvers.test_networks import BRIDGE, agrees_with_brute_force
from tests.support import part, system


@pytest.fixture
def unguided(monkeypatch):
    """No good designs to start from, so that the master must find them."""
    monkeypatch.setattr(BlockFronts, "climb", lambda block, *_: [(0,) * len(block.fronts)])


@pytest.mark.parametrize("priced", [False, True])
def test_brute_force(priced, unguided, monkeypatch):
    if priced:
        monkeypatch.setattr(search, "_SERIES_COLUMNS", 0)
    first_seed = 220 if priced else 0
    for seed in range(first_seed, first_seed + 65):
        problem = oracle.random_network(seed, seed % 4 > 0, False)
        assert agrees_with_brute_force("milp", problem), seed


@needs_backends
@pytest.mark.parametrize("backend", ["cbc", "glpk"])
def test_other_back_ends(backend, monkeypatch):
    monkeypatch.setattr(to_highs, "solve", None)
    for seed in range(12):
        assert agrees_with_brute_force(
            "milp", oracle.random_network(seed, True), backend=backend
        ), seed


def test_a_model_that_highs_cannot_close_with_no_gap():
    assert agrees_with_brute_force(
        "milp", oracle.random_network(462, True, True, most_designs=1500)
    )


def test_a_stopped_search_gives_its_design_and_a_true_bound(unguided, monkeypatch):
    subsystems = [[part(0.6 + i / 20, 2 + i, 3), part(0.9, 9 - i, 2)] for i in range(5)]
    instance = instances.from_dict(system(*subsystems, structure=BRIDGE, target=0.9999))
    best, learn = solvers.solve(instance, "milp"), search.NetworkSearch._solve_master

    def once(self):
        learn(self)
        raise Stopped("timeout")

    monkeypatch.setattr(search.NetworkSearch, "_solve_master", once)
    result = solvers.solve(instance, "milp")
    assert result.status == "timeout"
    assert 0 < result.bound <= best.cost  # the optimum of the search that was not stopped
    assert result.cost >= best.cost
