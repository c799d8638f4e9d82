"""`dp` and `milp` on cold standby."""

from decimal import Decimal
from fractions import Fraction

import pytest

import instances
import solvers
from instances.evaluation.standby import failure
from instances.model.assembly import NETWORK, STANDBY
from instances.model.decimals import ONE
from solvers.catalogue.registry import BUILT_IN
from tests import oracle
from tests.support import reference_cases, system

CASES = [case for case in reference_cases("structures") if "standby" in case["name"]]
both = pytest.mark.parametrize("name", ["dp", "milp"])


def part(reliability, cost, most=None):
    return {"reliability": reliability, "cost": cost} | ({"max": most} if most else {})


def cold(*parts, **more):
    return {"components": list(parts), "standby": True, **more}


def solved(problem, name):
    return solvers.solve(instances.from_dict(problem), name)


def check(problem, name, most=6):
    result, optimum = solved(problem, name), oracle.optimum(problem, most)
    assert result.status == ("infeasible" if optimum is None else "optimal"), result.message
    if optimum is not None and problem.get("objective") == "max-reliability":
        assert oracle.reliability(problem, result.allocation) == optimum
    elif optimum is not None:
        assert Fraction(result.cost) == optimum


@both
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_reference_cases(name, case):
    if not (instance := instances.load(case["path"])).features <= BUILT_IN[name].supports:
        pytest.skip("it takes no networks")
    result = solvers.solve(instance, name)
    assert result.status == case["status"]
    if case["cost"]:
        assert result.cost == Decimal(case["cost"])
    else:
        assert result.unreliability == pytest.approx(float(case["unreliability"]), rel=1e-12)


@both
def test_against_brute_force(name):
    for seed in range(60):
        network = seed % 2 and NETWORK in BUILT_IN[name].supports
        check(oracle.random_network(seed, seed % 5 > 0, standby=True, network=network), name)


@both
@pytest.mark.parametrize("switch", [1, 0.95])
def test_counts_with_no_max(name, switch):
    subsystems = cold(part(0.3, 2), part(0.8, 7), switch=switch), cold(part(0.6, 3), required=2)
    for target in ("0.9", "0.988", "0.9999999999"):
        check(system(*subsystems, target=Decimal(target)), name, most=20)
    check(system(*subsystems, objective="max-reliability", limits={"cost": 60}), name, most=30)


@both
def test_what_no_number_of_spares_reaches_is_infeasible(name):
    assert solved(system(cold(part(0.9, 1)), target=1), name).status == "infeasible"
    assert solved(system(cold(part(0.9, 1), part(1, 500)), target=1), name).cost == 500
    limit = system(cold(part(0.81, 1), switch=0.5), target=0.9)  # R tends to 0.9 exactly.
    assert solved(limit, name).status == "optimal"
    assert solved(limit | {"target": Decimal("0.9" + "0" * 20 + "1")}, name).status == "infeasible"


@both
def test_an_answer_that_rests_on_an_optimistic_mix_is_not_taken(name):
    """The second subsystem leaves so little room that the first needs far more than its share."""
    target = Decimal("0.8" + "9" * 29)
    check(system(cold(part(0.5, 1)), [part(0.9, 1, 1)], target=target), name, most=40)
    generous = system(cold(part(0.5, 1)), objective="max-reliability", limits={"cost": 40})
    check(generous, name, most=40)


@both
def test_chances_too_small_for_a_float_are_told_apart(name):
    problem = system(cold(part(0.9, 1, 500)), objective="max-reliability")
    whole, limited = solved(problem, name), solved(problem | {"limits": {"cost": 400}}, name)
    assert whole.status == "optimal"
    assert whole.allocation == [[500]]
    assert limited.status == "optimal"
    assert limited.allocation == [[400]]
    parallel = system(*[cold(part(0.9, 1))] * 2, objective="max-reliability", structure="1 | 2")
    in_a_network = solved(parallel | {"limits": {"cost": 400}}, name)
    assert in_a_network.status == "optimal"
    assert sum(map(sum, in_a_network.allocation)) == 400


@both
def test_what_is_left_of_a_budget_buys_spares_however_little_they_gain(name):
    subsystems = [part(0.95, 500)], cold(part(0.999, 3))
    result = solved(system(*subsystems, objective="max-reliability", limits={"cost": 1100}), name)
    assert result.status == "optimal"
    assert result.allocation == [[2], [33]]  # Two pumps leave 100, and a third is too dear.


@both
def test_a_thousand_required(name):
    instance = instances.from_dict(system(cold(part(0.5, 1), required=1000), target=0.999))
    result = solvers.solve(instance, name)
    assert result.status == "optimal"
    assert not instances.evaluate(instance, [[result.allocation[0][0] - 1]]).feasible


def test_a_table_of_over_a_thousand_rows():
    parts = [part(Decimal(600 + j) / 1000, 10 + j * j % 37 + j, 4) for j in range(260)]
    result = solved(system(cold(*parts), target=0.995), "dp")
    rows = [(each, count) for each in parts for count in range(1, 5)]
    costs = (p["cost"] * x for p, x in rows if failure(p["reliability"], x, 1, ONE) <= 0.005)
    assert result.status == "optimal"
    assert result.cost == min(costs)


@pytest.mark.parametrize("name", ["groebner", "groebner-bounded", "bnb", "greedy", "repyability"])
def test_the_others_refuse_it_by_name(name):
    result = solved(system(cold(part(0.9, 1, 3)), target=0.99), name)
    assert result.status == "unsupported"
    assert STANDBY in result.message
