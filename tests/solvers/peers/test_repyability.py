"""RePyability's answers are passed on only where exact arithmetic bears them out."""

from contextlib import suppress
from decimal import Decimal

import instances
import solvers
from tests.support import DATA, part, system


def test_repyability_finds_our_optimum():
    problems = [instances.generate(4, 2, target=0.999), instances.suite("fyffe-unmixed")[11]]
    for instance in problems:
        theirs, ours = solvers.solve(instance, "repyability"), solvers.solve(instance)
        assert theirs.status == "feasible"
        assert theirs.cost == ours.cost
        assert theirs.reliability == ours.reliability


def test_repyability_is_never_given_a_different_problem_silently():
    bounded = instances.from_dict(system([part(0.9, 1, 1), part(0.9, 5, 3)], target=0.99))
    for instance in (bounded, instances.load(DATA / "cases" / "core" / "lower-bounds.json")):
        assert solvers.solve(instance, "repyability").status == "unsupported"


def answer(*subsystems, params=None, **goal):
    instance = instances.from_dict(system(*subsystems, **goal))
    return solvers.solve(instance, "repyability", params=params)


def test_repyability_says_infeasible_only_where_that_is_proven():
    assert answer([part(0.9, 1, 2)], target=0.999).status == "infeasible"
    assert answer([part(0.9, 1, 1), part(0.5, 9, 2)], target=0.99).status == "infeasible"
    assert answer([part(0.9, 5)], target=0.5, limits={"cost": 4}).status == "infeasible"
    capped = answer([part(0.9, 1)], target=0.9999, params={"max_units": 2})
    assert capped.status == "unsupported"
    assert "proves nothing" in capped.message
    for units in range(1, 9):  # Targets that are met exactly, where floats may see a miss.
        target = 1 - Decimal("0.3") ** units
        assert answer([part(0.7, 1, units)], target=target).status in ("feasible", "unsupported")


def test_repyability_keeps_a_budget_exactly():
    for cost, limit, units in (  # The units are the limit over the cost, rounded down.
        ("1", "2.9999999999", 2),
        ("1e-12", "3e-12", 3),
        ("0.1", "0.3", 3),
        ("1000000000001", "3000000000002", 2),
        ("1000000000001", "3000000000003", 3),
    ):
        parts = [part(0.9, Decimal(cost)), part(0.01, Decimal(cost) + 1)]
        result = answer(parts, objective="max-reliability", limits={"cost": Decimal(limit)})
        assert result.status == "feasible"
        assert result.allocation[0][0] == units


def test_a_design_that_only_floats_accept_is_not_passed_on():
    result = answer([part(0.5, 1, 5)], target=Decimal("0.75000000000000000001"))
    assert result.status == "unsupported"
    assert result.allocation is None


def test_repyability_is_stopped_at_its_time_limit(monkeypatch):
    def endless(*_, **__):
        while True:
            with suppress(Exception):
                sum(range(100))

    instance = instances.generate(2, 2)
    assert solvers.solve(instance, "repyability", time_limit=600).status == "feasible"
    monkeypatch.setattr("repyability.NonRepairableRBD.allocate_redundancy", endless)
    for limit in (1e-9, 0.05):
        assert solvers.solve(instance, "repyability", time_limit=limit).status == "timeout"
