"""Designs that choose reliabilities. Exact evaluation gives every expected figure."""

import json
import math
from decimal import Decimal

import numpy as np
import pytest

import instances
import solvers
from instances.evaluation.chosen import NO_RELIABILITIES
from solvers.plugins.program_output import read
from solvers.tracking import Tracker

RANGE = {"min": 0.3, "max": 0.9999999999, "cost_exponent": 1.5}
RANGED = {"reliability": RANGE, "cost": 0.01, "max": 5, "resources": {"weight": 1.5}}
PLAIN = {"reliability": 0.9, "cost": 1.1, "max": 3, "resources": {"weight": 1}}
BUDGET = {"objective": "max-reliability", "limits": {"cost": 30, "weight": 40}}
TARGET = {"target": 0.99}
RULES = [
    {},
    {"required": 2},
    {"standby": True},
    {"standby": True, "switch": 0.99, "dormancy": 0.2, "required": 2},
    {"common_cause": 0.05},
]


def problem(goal=BUDGET, rules=None, **keys):
    subsystems = [
        {"name": "a", "components": [RANGED, PLAIN], **(rules or {})},
        {"name": "b", "components": [PLAIN, PLAIN]},
        {"name": "c", "components": [RANGED]},
    ]
    return instances.from_dict({"format": 3, **goal, "subsystems": subsystems, **keys})


def tracked(instance):
    return Tracker(instance, solvers.Options())


COUNTS = [4, 0, 2, 1, 3]


def values(r):
    return [r, 0.9, 0.9, 0.9, 0.95]


def edge(instance):
    """The first reliability at which floats pass the budget, or meet the target."""
    tracker, low, high = tracked(instance), 0.3, 0.99999
    for _ in range(60):
        score = tracker.evaluate(COUNTS, values(middle := (low + high) / 2))
        past = score.reliability >= 0.99 if instance.target else score.cost > 30
        low, high = (low, middle) if past else (middle, high)
    return high


@pytest.mark.parametrize("structure", [{}, {"structure": "2 of (a, b, c)"}])
@pytest.mark.parametrize("rules", RULES)
def test_a_batch_has_the_exact_figures(rules, structure):
    instance, rng = problem(BUDGET, rules, **structure), np.random.default_rng(0)
    counts = rng.integers(1, 4, (12, 5))
    counts[:9, 1] = counts[9:, 0] = 0
    chosen = 1 - 10 ** -rng.uniform(0.1, 10, counts.shape)
    score = tracked(instance).evaluate(counts, chosen)
    exact = [instances.evaluate(instance, *each) for each in zip(counts, chosen, strict=True)]
    assert score.feasible.tolist() == [each.feasible for each in exact]
    for name in ("cost", "reliability", "unreliability"):
        expected = [float(getattr(each, name)) for each in exact]
        assert getattr(score, name) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("goal", [BUDGET, TARGET])
@pytest.mark.parametrize("rules", [{}, RULES[3]])
def test_feasibility_is_exact_to_the_last_bit(goal, rules):
    instance = problem(goal, rules)
    r, tracker = edge(instance), tracked(instance)
    near = [values(r + step * math.ulp(r)) for step in range(-20, 21)]
    expected = [instances.evaluate(instance, COUNTS, each).feasible for each in near]
    assert len(set(expected)) == 2
    assert [tracker.evaluate(COUNTS, each).feasible for each in near] == expected


@pytest.mark.parametrize(("r", "distance"), [(0.2, 0.1), (0.0, 0.3), (-1, 1.3)])
def test_a_value_outside_its_range_adds_its_distance(r, distance):
    assert tracked(problem()).evaluate(COUNTS, values(r)).violation == pytest.approx(distance)


@pytest.mark.parametrize(
    ("given", "words"),
    [(values(math.nan), "chosen reliability"), ([0.9], "shape"), (None, "no reliabilities")],
)
def test_bad_reliabilities_are_explained(given, words):
    with pytest.raises(instances.InputError, match=words):
        tracked(problem()).evaluate(COUNTS, given)


def test_a_plugin_that_gives_no_reliabilities_is_told_so():
    result = solvers.solve(problem(), lambda _, options: options.evaluate(COUNTS))
    assert result.message == NO_RELIABILITIES


def test_the_last_valid_design_replaces_an_answer_over_the_budget():
    def overspend(instance, options):
        options.report(COUNTS, 7, reliabilities=[[0.8, 0.9], [0.9, 0.9], [0.95]])
        return solvers.Result("optimal", COUNTS, reliabilities=values(edge(instance)))

    result = solvers.solve(problem(), overspend)
    assert result.status == "feasible"
    assert result.reliabilities[0][0] == Decimal("0.8")
    assert "over the limit of 30 by " in result.message


def test_a_programs_reliabilities_keep_their_digits():
    long, instance = "0.80000000000000000001", problem()
    line = json.dumps({"allocation": COUNTS, "reliabilities": values(0.8)}).replace("0.8", long)
    answer, tracker = read(line.encode(), 1, instance), tracked(instance)
    tracker.report(answer.allocation, None, answer.reliabilities)
    assert tracker.answer().reliabilities[0] == Decimal(long)


@pytest.mark.parametrize("goal", [BUDGET, TARGET])
def test_de_nears_the_optimum_that_the_default_solver_proves(goal):
    best = solvers.solve(problem(goal))
    found = solvers.solve(problem(goal), "de", max_evaluations=9000)
    figure = "cost" if goal is TARGET else "unreliability"
    assert best.status == "optimal"
    assert float(getattr(found, figure)) == pytest.approx(float(getattr(best, figure)), rel=0.01)


@pytest.mark.parametrize("mixing", [True, False])
def test_de_takes_fixed_parts_with_no_max(mixing):
    parts = [{"reliability": 0.9, "cost": 3}, {"reliability": 0.7, "cost": 2}]
    keys = {"target": 0.99, "mixing": mixing, "subsystems": [{"components": parts}] * 2}
    instance = instances.from_dict(keys)
    assert solvers.solve(instance, "de").cost == solvers.solve(instance, "dp").cost


def test_a_named_solver_that_cannot_choose_says_so():
    assert solvers.solve(problem(), "dp").status == "unsupported"
