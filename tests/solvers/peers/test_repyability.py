"""RePyability's answers are passed on only where exact arithmetic bears them out."""

from contextlib import suppress
from decimal import Decimal

import pytest

import instances
import solvers
from instances.model import assembly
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


RANGE = {"min": 0.5, "max": 0.999, "cost_exponent": 1.5}
CHOSEN = {"reliability": RANGE, "cost": 1, "max": 2}


def maximised(*subsystems, budget=60, **more):
    goal = {"objective": "max-reliability", "limits": {"cost": budget}}
    return instances.from_dict(system(*subsystems, **goal | more))


@pytest.mark.parametrize(
    "structure", [None, "1 & 2 | 3", "1 & 2 | 1 & 3 | 2 & 3", "2 of (1, 2, 3)", "2 | 3"]
)
def test_repyability_chooses_reliabilities_as_well_as_the_exact_solver(structure):
    tabled = {"reliability": RANGE, "by_count": {"cost": [2, 3]}}
    instance = maximised([CHOSEN], [tabled], [part(0.8, 4, 2)], structure=structure)
    theirs, ours = (solvers.solve(instance, name) for name in ("repyability", "continuous"))
    assert theirs.status == "feasible"
    assert theirs.cost <= 60
    assert theirs.unreliability == pytest.approx(ours.unreliability, rel=1e-6)


@pytest.mark.parametrize(
    ("subsystem", "goal", "named"),
    [
        ([CHOSEN], {"objective": "min-cost", "target": 0.9}, "minimising cost"),
        ([CHOSEN], {"target": 0.9}, "a target"),
        ([CHOSEN, CHOSEN], {}, "several types"),
        ({"components": [CHOSEN], "required": 2}, {}, "k-out-of-n"),
        ([CHOSEN | {"min": 2}], {}, "a min count"),
        ([{"reliability": RANGE, "by_count": {"cost": [3, 2]}}], {}, "a total that falls"),
        ([{"cost": 1, "by_count": {"reliability": [0.8, 0.9]}}], {}, "a table of reliabilities"),
    ],
)
def test_repyability_names_what_it_cannot_state_beside_chosen_reliabilities(subsystem, goal, named):
    result = solvers.solve(maximised([CHOSEN], subsystem, **goal), "repyability")
    assert result.status == "unsupported"
    assert named in result.message


def test_repyability_takes_no_network_of_fixed_parts():
    result = answer([part(0.9, 1)], [part(0.9, 1)], structure="1 | 2", target=0.9)
    assert result.status == "unsupported"
    assert assembly.NETWORK in result.message


def test_repyability_does_not_call_chosen_reliabilities_infeasible():
    """At r = 0.1 a unit costs 0.29, though its listed cost of 1 is over the budget."""
    cheap = CHOSEN | {"reliability": RANGE | {"min": 0.1}}
    assert solvers.solve(maximised([cheap], budget=0.5), "repyability").status == "feasible"
    assert solvers.solve(maximised([cheap], budget=0.1), "repyability").status == "unsupported"
