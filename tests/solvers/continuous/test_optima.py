"""The answers of `continuous`, against known values and against sampled designs."""

import csv
import itertools
import math
from decimal import Decimal

import pytest

import instances
import solvers
from instances import rrap
from solvers.common.stopping import SolveLimits, Stopped
from tests.solvers.continuous.problems import bound_on_merit, random_problem, sampled_merits
from tests.support import DATA, part, system

CASES = DATA / "cases" / "continuous"
with (CASES / "best.csv").open() as file:
    BEST_FOUND = {row["name"]: float(row["unreliability"]) for row in csv.DictReader(file)}
RANGE = {"min": 0.5, "max": 0.9999, "cost_exponent": 1.5}


def solved(document):
    return solvers.solve(instances.from_dict(document), "continuous")


def assert_proven(result):
    assert result.status == "optimal"
    assert 1 - 1e-9 <= float(1 - result.bound) / result.unreliability <= 1


@pytest.mark.parametrize("name", BEST_FOUND)
def test_the_proof_reaches_the_best_of_many_local_searches(name):
    result = solvers.solve(instances.load(CASES / f"{name}.json"), "continuous")
    assert_proven(result)
    assert result.unreliability == pytest.approx(BEST_FOUND[name], rel=1e-9)


@pytest.mark.parametrize("instance", instances.suite("rrap"), ids=lambda each: each.name)
def test_the_classic_problems_are_proven_and_reach_their_published_values(instance):
    result = solvers.solve(instance, "continuous")
    assert_proven(result)
    if published := rrap.published().get(instance.name):
        assert round(result.bound, -published.as_tuple().exponent) >= published


@pytest.mark.parametrize("seed", range(34))
def test_no_sampled_design_beats_the_bound(seed):
    document = random_problem(seed)
    result = solved(document)
    merits = sampled_merits(document, result)
    if result.status == "infeasible":
        assert len(merits) == 0
        return
    own = float(result.cost) if "target" in document else result.unreliability
    assert result.status == "optimal"
    assert own * (1 - 1e-9) <= bound_on_merit(document, result) <= merits.min(initial=own)


@pytest.mark.parametrize("steps", [0, 3, 8, 11])
def test_a_stopped_solve_has_a_true_bound(steps, monkeypatch):
    """The clock is replaced by a count of the search's steps."""
    instance, calls = instances.suite("rrap")[1], itertools.count()

    def check(self, needed_bytes=0):
        if next(calls) >= steps:
            raise Stopped("timeout")

    monkeypatch.setattr(SolveLimits, "check", check)
    result = solvers.solve(instance, "continuous")
    assert result.status == "timeout"
    assert rrap.published()[instance.name] - Decimal("5e-9") <= result.bound <= 1
    assert (result.allocation is not None) == (steps > 3)


def test_counts_with_no_max_are_listed_until_more_cannot_help():
    """With a steep cost, the best design has many units at the least reliability."""
    steep = {"min": 0.05, "max": 0.9, "cost_exponent": 3}
    unit_cost = (-math.log(0.05)) ** -3
    result = solved(system([{"reliability": steep, "cost": 1}], target=0.99))
    by_count = {x: x * (-math.log(1 - 0.01 ** (1 / x))) ** -3 for x in range(2, 90)}
    by_count[90] = 90 * unit_cost  # 0.95⁹⁰ is the first power below 0.01.
    assert result.status == "optimal"
    assert result.allocation == [[min(by_count, key=by_count.get)]]
    assert float(result.cost) == pytest.approx(min(by_count.values()), rel=1e-9)


def test_a_range_of_one_value_beside_ordinary_subsystems_gives_the_optimum_of_dp():
    """Mixes with no max, and spares with common cause, stand beside it."""
    mixed = [{"reliability": 0.6, "cost": 1}, {"reliability": 0.8, "cost": 2.1}]
    spares = {"components": [{"reliability": 0.7, "cost": 2}], "standby": True}
    others = mixed, spares | {"common_cause": 0.001}
    one_value = {"min": 0.9, "max": 0.9, "cost_exponent": 0}
    result = solved(system([part(one_value, 3, 6)], *others, target=0.999))
    fixed = solvers.solve(instances.from_dict(system([part(0.9, 3, 6)], *others, target=0.999)))
    assert (result.status, result.cost) == ("optimal", fixed.cost)


def test_a_limit_that_is_missed_by_less_than_floats_can_tell_is_still_missed():
    heavy = part(RANGE, 1, 2) | {"resources": {"weight": Decimal("1.00000000000000000001")}}
    result = solved(system([heavy], objective="max-reliability", limits={"cost": 99, "weight": 2}))
    assert (result.status, result.allocation) == ("optimal", [[1]])


def test_a_design_that_never_fails_is_optimal():
    result = solved(
        system(
            [part(RANGE, 1, 2)],
            [part(1, 5, 1)],
            structure="1 | 2",
            objective="max-reliability",
            limits={"cost": 99},
        )
    )
    assert (result.status, result.unreliability, result.bound) == ("optimal", 0, 1)


def test_an_unreliability_that_floats_cannot_hold_is_not_called_optimal():
    result = solved(system([part(RANGE, 0, 90)], objective="max-reliability", limits={"cost": 1}))
    assert (result.status, result.bound) == ("feasible", 1)


@pytest.mark.parametrize(
    ("subsystem", "words"),
    [
        ([part(0.9, 1, 3)], "reliabilities are all fixed"),
        ({"components": [part(RANGE, 1, 3)], "standby": True}, "standby or common cause"),
        ({"components": [part(RANGE, 1, 3)], "common_cause": 0.1}, "standby or common cause"),
    ],
)
def test_what_it_cannot_take_is_refused_by_name(subsystem, words):
    result = solved(system(subsystem, target=0.9))
    assert result.status == "unsupported"
    assert words in result.message
