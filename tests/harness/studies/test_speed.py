import pytest

import instances
from harness.formatting.tables import Table
from harness.studies.speed import evaluator, limits, racing, sections


def test_the_baseline_solves_the_same_problem():
    times = racing.race(racing.some("cents", 12, 3, 2), [racing.BASELINE, "dp"])
    assert [(len(each.seconds), each.stopped) for each in times.values()] == [(2, 0)] * 2


def test_a_race_between_different_answers_is_void():
    with pytest.raises(RuntimeError, match=r"optima of .* differ"):
        racing.race([instances.generate(30)], ["greedy", "dp"])


def test_the_baseline_agrees_under_limits():
    problems = [each for _, each in limits.variants(4)]
    problems += racing.some("three-limits-cents", 4, None, 1)
    times = racing.race(problems, [racing.BASELINE, "milp"])
    assert [(len(each.seconds), each.stopped) for each in times.values()] == [(5, 0)] * 2


def test_the_evaluator_races_a_plain_version_that_agrees_with_it(monkeypatch):
    assert evaluator.measure(rounds=1).table.markdown().count("×") == 4
    monkeypatch.setattr(evaluator._Plain, "flat", lambda *_: (0.5, 1, 1, True))
    with pytest.raises(RuntimeError, match="differ"):
        evaluator.measure(rounds=1)


def test_a_part_renews_only_its_own_section():
    def part(title, method):
        return racing.Section(title, Table(["a", "b"], [["1", "2"]]), method)

    old = sections.as_markdown([part("A", "old"), part("B", "kept")])
    new = sections.as_markdown([part("A", "new"), part("B", "kept")])
    assert sections.as_markdown([part("A", "new")], old) == new
