from dataclasses import replace
from decimal import Decimal

import pytest

import instances
from harness.designs.solving.outcome import solve_each
from harness.designs.writing import wording
from harness.planning import cases, solver_specs
from solvers import Options, Result
from tests.support import part, system

HEAVY = part(0.9, 10, 4, resources={"weight": 2})
LIGHT = part(0.9, 25, 4, resources={"weight": 1})
# Three units reach 0.999. Each case is the parts, the target, the limits and what is said.
CASES = {
    "budget": (
        [HEAVY], 0.999, {"cost": 25},
        "The target would cost 30, which is 5 over budget (proven cheapest). "
        "The budget buys reliability 0.99, at a cost of 20 (proven best).",
    ),
    "other limits are kept": (
        [HEAVY, LIGHT], 0.999, {"cost": 35, "weight": 4},
        "would cost 60, which is 25 over budget, within the other limits (proven cheapest)",
    ),
    "other limits are the cause": (
        [HEAVY], 0.999, {"cost": 100, "weight": 3},
        "No budget reaches the target with weight at most 3. With no limits it would cost 30, "
        "with weight 6 (proven cheapest). The limits allow reliability 0.9, at a cost of 10",
    ),
    "no money": ([HEAVY], 0.99999, {"cost": 25}, "even with no limits, the reliability is at best"),
    "no money, endless parts": ([part(0.9, 10)], 1, {"cost": 25}, "only parts that never fail"),
    "buys nothing": ([HEAVY], 0.999, {"cost": 5}, "The budget buys no working design"),
}  # fmt: skip


def outcomes_of(problems, solver="dp"):
    chosen = cases.given(map(instances.from_dict, problems), {}, print)
    return list(solve_each(chosen, solver_specs.resolve(solver), Options(time_limit=60), print))


@pytest.fixture(scope="module")
def outcomes():
    problems = {
        name: system(parts, target=target, limits=limits)
        for name, (parts, target, limits, _) in CASES.items()
    }
    problems["free"] = system([HEAVY], [part(0.5, 0)], target=0.999, limits={"cost": 25})
    problems["met"] = system([HEAVY], target=0.999, limits={"cost": 30})
    problems["no limits"] = system([HEAVY], target=0.99999)
    return dict(zip(problems, outcomes_of(problems.values()), strict=True))


@pytest.mark.parametrize("name", CASES)
def test_what_is_said(outcomes, name):
    outcome = outcomes[name]
    assert CASES[name][3] in " ".join(wording.shortfall(outcome.instance, outcome.shortfall))


def test_a_free_part_leaves_no_best_within_the_budget(outcomes):
    outcome = outcomes["free"]
    needed, affordable = wording.shortfall(outcome.instance, outcome.shortfall)
    assert "would cost 40" in needed
    assert "without end" in affordable


def test_there_is_none_unless_limits_rule_out_a_target(outcomes):
    assert outcomes["met"].shortfall is None
    assert outcomes["no limits"].shortfall is None


def test_solves_that_were_cut_short_claim_no_proof(outcomes):
    def stopped(solved, **changes):
        return replace(solved, record=replace(solved.record, status="timeout", **changes))

    instance, found = outcomes["budget"].instance, outcomes["budget"].shortfall
    found = replace(
        found,
        needed=stopped(found.needed, bound=Decimal(27)),
        affordable=stopped(found.affordable, bound=None),
    )
    assert wording.shortfall(instance, found) == [
        "The target would cost at most 30, which is 5 over budget "
        "(not proven: stopped at the time limit; no design costs less than 27).",
        "The budget buys reliability at least 0.99, at a cost of 20 "
        "(not proven: stopped at the time limit).",
    ]
    empty = stopped(found.needed, valid=None, bound=None)
    lines = wording.shortfall(instance, replace(found, needed=empty, affordable=empty))
    assert all("is not known: the search stopped at the time limit" in line for line in lines)


def test_the_further_solves_refute_a_false_claim():
    def gives_up(instance, options):
        return Result("infeasible")

    (outcome,) = outcomes_of([system([HEAVY], target=0.999, limits={"cost": 30})], gives_up)
    assert outcome.solves[0].finding.verdict == "refuted"
    assert outcome.shortfall is None
