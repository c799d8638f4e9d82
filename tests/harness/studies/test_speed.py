import pytest

import instances
from harness.studies.speed import racing


def test_the_baseline_solves_the_same_problem():
    times = racing.race(racing.some("cents", 12, 3, 2), [racing.BASELINE, "dp"])
    assert [(len(each.seconds), each.stopped) for each in times.values()] == [(2, 0)] * 2


def test_a_race_between_different_answers_is_void():
    with pytest.raises(RuntimeError, match=r"optima of .* differ"):
        racing.race([instances.generate(30)], ["greedy", "dp"])
