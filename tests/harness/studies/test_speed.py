from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

import instances
from harness.formatting.tables import Table
from harness.studies.speed import evaluator, feng, limits, racing, sections
from instances import InputError, InputWarning
from instances.feng import FengProblem, Known
from solvers import solve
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
