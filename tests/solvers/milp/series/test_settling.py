"""Bands, settling and tables lose no optimum: against brute force, and on lists worked by hand."""

import random
from decimal import Decimal
from fractions import Fraction

import pytest

import instances
import solvers
from solvers.milp import adapter
from solvers.milp.network import search as network_search
from solvers.milp.series import settling
from tests import oracle
from tests.support import system

MOST = 12  # No limit of `far_apart` leaves room for more units of a type.


def part(reliability, cost, **more):
    return {"reliability": reliability, "cost": cost, **more}


def far_apart(seed):
    """Dear and cheap subsystems with no `max`. Reliabilities and subsystems repeat, for ties."""
    rng = random.Random(seed)

    def subsystem(price, types):
        parts = [
            part(
                Decimal(rng.choice(["0.9", "0.99", "0.9999"])),
                price + rng.randint(0, 1),
                resources={"w": rng.randint(2, 3)},
            )
            for _ in range(types)
        ]
        spares = {"standby": True, "switch": rng.choice([1, Decimal("0.99")])}
        kind = rng.choice([{}, {}, spares])
        return {"components": parts, "required": rng.choice([1, 1, 2]), **kind}

    dear, cheap = subsystem(20, 1), subsystem(1, 1)
    subsystems = [dear, rng.choice([dear, cheap]), subsystem(rng.choice([1, 4]), 2)]
    goal = rng.choice([{"objective": "max-reliability"}] * 2 + [{"target": Decimal("0.97")}])
    return system(*subsystems, limits={"cost": rng.randint(60, 110), "w": 2 * MOST + 4}, **goal)


def check(problem, solver, most):
    result = solvers.solve(instances.from_dict(problem), solver)
    expected = oracle.optimum(problem, most)
    assert result.status == ("infeasible" if expected is None else "optimal"), problem
    if expected is not None and problem.get("objective") == "max-reliability":
        assert oracle.reliability(problem, result.allocation) == expected, problem
    elif expected is not None:
        assert Fraction(result.cost) == expected, problem


@pytest.mark.parametrize("hidden", ["1e-4", "5e-3"])
def test_bands_alone_against_brute_force(hidden, monkeypatch):
    """No pricing gives a first design. A larger hidden share makes more mixes optimistic."""
    monkeypatch.setattr(adapter, "_proved_by_prices", settling.prove_optimum)
    monkeypatch.setattr(settling, "_HIDDEN_SHARE", Decimal(hidden))
    first = 0 if hidden == "1e-4" else 100
    for seed in range(first, first + 15):
        check(far_apart(seed), "milp", MOST)
    for seed in range(first, first + 40):
        check(oracle.random_problem(seed, True), "milp[columns=priced]", 6)
        check(oracle.random_network(seed, True, True, network=False), "milp[columns=priced]", 6)


@pytest.mark.parametrize("solver", ["milp", "milp[columns=all]"])
def test_tables_against_brute_force(solver):
    for seed in range(200, 208):
        check(far_apart(seed), solver, MOST)


def test_what_is_left_is_shared_at_a_scale_below_floats():
    subsystems = [part(0.9, 1000)], [part(0.999, 3)], [part(0.999, 3)]
    problem = system(*subsystems, objective="max-reliability", limits={"cost": 2900})
    result = solvers.solve(instances.from_dict(problem), "milp")
    assert result.status == "optimal"
    assert result.allocation == [[2], [150], [150]]  # Two dear units leave 900, for 300 cheap ones.


def test_a_tie_between_dear_choices_goes_to_the_one_that_leaves_more():
    subsystems = [part(0.9, 310)], [part(0.9, 300)], [part(0.99, 1)]
    problem = system(*subsystems, objective="max-reliability", limits={"cost": 1000})
    result = solvers.solve(instances.from_dict(problem), "milp")
    assert result.status == "optimal"
    assert result.allocation == [[1], [2], [90]]  # [2], [1] is as reliable, but leaves only 80.


@pytest.mark.parametrize("standby", [False, True])
def test_a_weak_part_with_no_max(standby):
    weak = {"components": [part(Decimal("0.00008"), 3)], "standby": standby}
    check(system(weak, [part(0.99, 1)], target=Decimal("0.001")), "milp", 15)


def test_a_weak_part_with_no_max_in_a_network():
    weak = [part(Decimal("0.00008"), 3)]
    check(system(weak, weak, structure="1 | 2", target=Decimal("0.001")), "milp", 15)


def parallel_ties(seed):
    """Subsystems in parallel that share their parts, so that many designs tie exactly."""
    rng = random.Random(seed)
    parts = [part(Decimal(r), c, max=2) for r, c in (("0.5", 1), ("0.75", 2), ("0.9", 4))]
    subsystems = [
        {"components": rng.sample(parts, rng.randint(1, 2)), "standby": rng.random() < 0.2}
        for _ in range(4)
    ]
    structure = rng.choice(["1 | 2 | 3 | 4", "(1 | 2 | 3) & 4", "(1 | 2) & 3 | 4"])
    goal = {"objective": "max-reliability", "limits": {"cost": rng.randint(9, 16)}}
    return system(*subsystems, structure=structure, **goal)


def test_ties_in_parallel_against_brute_force():
    for seed in range(15):
        check(parallel_ties(seed), "milp", 2)


def test_trimmed_networks_against_brute_force(monkeypatch):
    """Prices stand for even the shortest series, and the blocks always start again."""
    monkeypatch.setattr(network_search, "_WORTH_TRIMMING", 1)
    for seed in range(300, 340):
        monkeypatch.setattr(network_search, "_SERIES_COLUMNS", seed % 4)
        check(oracle.random_network(seed, True, standby=True), "milp", 6)
