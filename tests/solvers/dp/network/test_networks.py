"""`dp`'s two searches of a network, against brute force and against each other."""

import random
from decimal import Decimal
from itertools import count

import pytest

import instances
import solvers
from solvers.common.stopping import SolveLimits, Stopped
from solvers.dp.network import block_designs, one_diagram, search, walk
from tests import oracle
from tests.solvers.test_networks import BRIDGE, agrees_with_brute_force
from tests.support import part, system

ONE_DIAGRAM, BLOCK_SERIES = 1000, -1  # values of `search.FEW` that force each search


@pytest.fixture(params=[ONE_DIAGRAM, BLOCK_SERIES], ids=["one-diagram", "block-series"])
def either(request, monkeypatch):
    monkeypatch.setattr(search, "FEW", request.param)


def solved(problem):
    return solvers.solve(instances.from_dict(problem))


def several_blocks(seed):
    """Up to 13 subsystems, some alike, with too many designs for brute force."""
    rng = random.Random(seed)
    groups, subsystems = [], []
    for size in rng.choice([(3, 4), (5, 2), (2, 3, 4), (6,), (4, 4)]):
        names = [str(len(subsystems) + i + 1) for i in range(size)]
        groups.append(f"({oracle.random_structure(rng, names)} | {rng.choice(names)})")
        subsystems += [None] * size
    subsystems += [None] * rng.randint(0, 4)
    for i in range(len(subsystems)):
        subsystems[i] = [
            part(
                rng.randint(50, 99) / 100,
                rng.randint(10, 90) / 10,
                rng.choice([2, 3, None]),
                resources={"weight": rng.randint(1, 9)},
            )
            for _ in range(rng.randint(1, 3))
        ]
        if i and rng.random() < 0.3:
            subsystems[i] = subsystems[i - 1]
    limits = {"cost": 9 * len(subsystems), "weight": 9 * len(subsystems)}
    goal = rng.choice(
        [
            {"target": rng.choice([0.5, 0.99, 0.9999])},
            {"target": 0.8, "limits": {"weight": limits["weight"]}},
            {"objective": "max-reliability", "limits": {"cost": limits["cost"]}},
            {"objective": "max-reliability", "limits": limits},
        ]
    )
    return system(*subsystems, structure=" & ".join(groups), **goal)


def outcome(problem):
    result = solved(problem)
    assert result.status in ("optimal", "infeasible")
    return result.unreliability if "objective" in problem else result.cost


@pytest.mark.parametrize("coarse", [False, True])
def test_brute_force(either, coarse, monkeypatch):
    if coarse:  # The tables all but vanish, and the search starts again and pauses at every step.
        monkeypatch.setattr(one_diagram, "_CELLS_A_LEVEL", 1)
        monkeypatch.setattr(block_designs, "_CELLS_A_LEVEL", 1)
        monkeypatch.setattr(one_diagram, "_FIRST_STEPS", 3)
        monkeypatch.setattr(walk, "_WORK_A_LOOK", 0)
    for seed in range(1000 * coarse, 1000 * coarse + 100):
        problem = oracle.random_network(seed, seed % 4 > 0, seed % 5 == 0)
        assert agrees_with_brute_force("dp", problem), seed


def test_the_two_searches_agree_on_several_blocks(monkeypatch):
    for seed in range(30):
        found = []
        for few in ONE_DIAGRAM, BLOCK_SERIES:
            monkeypatch.setattr(search, "FEW", few)
            found.append(outcome(several_blocks(seed)))
        assert found[0] == found[1], seed


def test_like_subsystems_are_not_tried_in_every_order():
    names = ", ".join(map(str, range(1, 21)))
    goal = {"objective": "max-reliability", "limits": {"cost": 30}}
    result = solved(system(*[[part(0.8, 1, 3)]] * 20, structure=f"18 of ({names})", **goal))
    assert result.status == "optimal"
    assert sorted(result.allocation) == [[1]] * 10 + [[2]] * 10  # 30 units, spread evenly
    assert result.nodes < 10_000  # 184,756 designs tie.


@pytest.mark.parametrize("target", [1, 0.9])
def test_a_target_that_endless_units_only_approach(either, target):
    endless = [part(0.5, 1)]
    result = solved(
        system(endless, endless, [part(target, 1, 1)], structure="1 | 2", target=target)
    )
    assert result.status == "infeasible"


def test_a_target_of_one_needs_a_perfect_path(either):
    sides = [[part(0.9, 1), part(1, price)] for price in (10, 30, 25, 12, 2)]
    # The cheapest perfect path is 1, 5, 4. The other two subsystems take a part of cost 1.
    assert solved(system(*sides, structure=BRIDGE, target=1)).cost == 10 + 12 + 2 + 1 + 1


def test_costs_too_long_for_floats(either):
    sides = ([part(0.9, Decimal(10**25 + more), 4)] for more in (3, 1, 2))
    result = solved(system(*sides, structure="1 | 2 | 3", target=0.99999))
    assert result.allocation == [
        [1],
        [3],
        [1],
    ]  # Five nines take five units; the second is cheapest.


@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_a_search_that_is_stopped_anywhere_claims_nothing_false(either, seed, monkeypatch):
    problem = several_blocks(seed)
    instance, best = instances.from_dict(problem), solved(problem)
    for power in count():
        looks = count()

        def check(self, needed_bytes=0, looks=looks, most=2**power):
            if next(looks) >= most:
                raise Stopped("timeout")

        monkeypatch.setattr(SolveLimits, "check", check)
        result = solvers.solve(instance)
        if result.status == "optimal":
            break
        assert result.status == "timeout"
        if instance.objective == "min-cost":
            assert result.bound <= best.cost
        else:
            assert result.bound >= best.reliability
    assert power > 3
