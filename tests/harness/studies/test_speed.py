import math
import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

import instances
from harness.formatting.tables import Table
from harness.studies.speed import (
    catalogue_lists,
    continuous,
    evaluator,
    feng,
    fronts,
    limits,
    modules,
    racing,
    sections,
    tabled,
)
from instances import InputError, InputWarning
from instances.feng import FengProblem, Known
from solvers import Result, solve
from tests.instances.test_feng import write


def test_the_baseline_solves_the_same_problem():
    times = racing.race(racing.first_instances("cents", 12, 3, 2), [racing.BASELINE, "dp"])
    assert [(len(each.seconds), each.stopped) for each in times.values()] == [(2, 0)] * 2


def test_a_race_between_different_answers_is_void():
    with pytest.raises(RuntimeError, match=r"optima of .* differ"):
        racing.race([instances.generate(30)], ["greedy", "dp"])


def test_the_baseline_agrees_under_limits():
    problems = [each for _, each in limits.variants(4)]
    problems += racing.first_instances("three-limits-cents", 4, None, 1)
    times = racing.race(problems, [racing.BASELINE, "milp"])
    assert [(len(each.seconds), each.stopped) for each in times.values()] == [(5, 0)] * 2


def test_the_evaluator_races_a_plain_version_that_agrees_with_it(monkeypatch):
    assert evaluator.measure(rounds=1).table.markdown().count("×") == 4
    monkeypatch.setattr(evaluator._PlainEvaluator, "flat", lambda *_: (0.5, 1, 1, True))
    with pytest.raises(RuntimeError, match="differ"):
        evaluator.measure(rounds=1)


def test_a_part_renews_only_its_own_section():
    def part(title, method):
        return racing.SpeedSection(title, Table(["a", "b"], [["1", "2"]]), method)

    old = sections.as_markdown([part("A", "old"), part("B", "kept")])
    new = sections.as_markdown([part("A", "new"), part("B", "kept")])
    assert sections.as_markdown([part("A", "new")], old) == new


def test_the_published_networks_are_told_from_better_and_unproved_ones():
    bridge = instances.generate(5, family="ladder")
    optimum = Decimal(instances.evaluate(bridge, solve(bridge, "dp").allocation).reliability)

    def problem(design, recorded=optimum):
        return FengProblem(bridge, 1, Path(), Known(design, 100.0, recorded))

    outcomes = feng.solve_all([problem(optimum), problem(optimum - Decimal("1e-9"))])
    outcomes.append(replace(outcomes[0], optimum=None))
    assert feng.by_system(outcomes).rows[-1][2:6] == ["3", "2", "1", "1"]
    assert "proves 2 of the 3" in feng.findings(outcomes)
    with pytest.raises(RuntimeError, match="on record"):
        feng.solve_all([problem(optimum, optimum + Decimal("1e-9"))])


def test_figures_for_the_published_networks_need_all_of_them(tmp_path):
    told = []
    assert not list(sections.measure(["feng"], told.append))
    assert "--data DIR" in told[-1]
    with pytest.warns(InputWarning), pytest.raises(InputError, match="0 of the 384"):
        list(sections.measure(["feng"], told.append, write(tmp_path)))


@pytest.mark.parametrize(("required", "switch"), [(1, 1), (2, 0.99)])
def test_the_baselines_standby_fronts_have_the_exact_chances(required, switch):
    parts = [{"reliability": 0.9, "cost": 2}, {"reliability": 0.99, "cost": 5}]
    pump = {"components": parts, "standby": True, "required": required, "switch": switch}
    instance = catalogue_lists.capped(instances.from_dict({"target": 0.9, "subsystems": [pump]}))
    front = fronts.front(instance, 0)
    exact = [instances.evaluate(instance, [mix]) for mix in front.counts.tolist()]
    assert all(each.feasible or each.reliability < 0.9 for each in exact)
    assert front.counts.sum(axis=1).max() == 7
    losses = [-math.log1p(-each.unreliability) for each in exact]
    assert front.loss.tolist() == pytest.approx(losses, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("goal", "better", "worse"),
    [({"target": 0.9}, 1, 2), ({"objective": "max-reliability", "limits": {"cost": 2}}, 2, 1)],
)
def test_no_design_may_beat_an_optimum_of_a_catalogue(goal, better, worse):
    part = {"reliability": 0.9, "cost": 1}
    instance = instances.from_dict({**goal, "subsystems": [{"components": [part]}]})
    right, wrong = Result("optimal", [[better]]), Result("optimal", [[worse]])
    catalogue_lists.check_answers(instance, [right, Result("timeout", [[worse]])], [[worse]])
    for results, capped_design in (([right, wrong], None), ([wrong], [[better]])):
        with pytest.raises(RuntimeError, match="beats the optimum"):
            catalogue_lists.check_answers(instance, results, capped_design)


def test_unproven_solves_are_shown(monkeypatch):
    def stopped(*_, **__):
        return Result("timeout", time_s=5.0)

    def no_list(*_, **__):
        raise InputError("not even a sample fits")

    monkeypatch.setattr(racing, "solve", stopped)
    monkeypatch.setattr(catalogue_lists, "solve", stopped)
    monkeypatch.setattr(modules, "frontier", no_list)
    rows = catalogue_lists.measure(count=2).table.rows
    assert [row[1] for row in rows] == ["2/2", "0/2", "0/2"]
    rows = modules.measure({"tiny": ("{} | {}", [1, 1])}).table.rows
    assert [cell[0] for row in rows for cell in row[2:]] == [">"] * 8  # 3 goals and a frontier


def test_the_structures_of_modules_have_their_sizes():
    made = [modules.problem(*each, "target", cents=True) for each in modules.STRUCTURES.values()]
    assert [each.n for each in made] == [20, 40, 200, 30, 24, 20]
    assert {each.amounts["cost"].unit for each in made} == {Decimal("0.01")}


def test_the_baseline_agrees_on_tables_by_count():
    """The race raises an error where the optima differ."""
    rows = tabled.measure(n=3).table.rows
    assert [row[0] for row in rows] == ["strategies, n=3", "nonlinear, n=3"]


def test_chosen_reliabilities_are_measured_with_and_without_the_peer(monkeypatch):
    part = {"reliability": {"min": 0.5, "max": 0.9, "cost_exponent": 1}, "cost": 1, "max": 2}
    goal = {"objective": "max-reliability", "limits": {"cost": 100}}
    ample = instances.from_dict({**goal, "subsystems": [{"components": [part]}]})
    ours, theirs = continuous.measure([ample]).table.rows
    assert ours[3:] == ["0.990000000000", "yes"]  # two units of 0.9
    assert theirs[3:] == ["0.990000000000", "no"]
    monkeypatch.setitem(sys.modules, "repyability", None)
    alone = continuous.measure([ample])
    assert [row[1] for row in alone.table.rows] == ["continuous"]
    assert "pip install repyability" in alone.method


def test_no_design_may_beat_an_optimum_with_chosen_reliabilities():
    instance, optimum = instances.generate(2), Result("optimal", unreliability=0.1)
    continuous.check_answers(instance, [optimum, Result("timeout")])
    with pytest.raises(RuntimeError, match="beats the optimum"):
        continuous.check_answers(instance, [optimum, Result("feasible", unreliability=0.0999)])
