"""Simulated times, so that no test depends on a clock."""

import numpy as np
import pandas as pd
import pytest

from harness.analysis.slowdowns import slowdowns

USUAL_S = {"dp": 5e-5, "walk": 1e-3, "mine": 5e-3, "milp": 2e-2}


def judged(old, new):
    """Each run maps a solver to its times: a row an instance, and a column a repeat."""
    rows = [
        {"solver": solver, "instance": f"i{i}", "times_old": list(was), "times": list(now)}
        for solver in old
        for i, (was, now) in enumerate(zip(old[solver], new[solver], strict=True))
    ]
    return slowdowns(pd.DataFrame(rows).assign(family="file", n=5, k=3), 1.5)


def failures(old, new):
    return judged(old, new).failures


def shared_machine(random, repeats):
    """A run that drifts by 10%, scatters by 15%, and stalls in one solve of 20."""
    shape, drift = (10, repeats), random.lognormal(0, 0.1)
    hardness = np.geomspace(0.5, 4, 10)[:, None]
    return {
        solver: usual * hardness * drift * random.lognormal(0, 0.15, shape)
        + (random.random(shape) < 0.05) * random.exponential(0.004, shape)
        for solver, usual in USUAL_S.items()
    }


@pytest.mark.parametrize("repeats", [1, 2, 3])
def test_unchanged_runs_raise_no_alarm(repeats):
    random = np.random.default_rng(repeats)
    for _ in range(20):
        assert failures(shared_machine(random, repeats), shared_machine(random, repeats)) == []


def test_one_instance_in_ten_five_times_slower_is_named():
    random = np.random.default_rng(0)
    for trial in range(20):
        old, new = shared_machine(random, 3), shared_machine(random, 3)
        new["mine"][trial % 10] *= 5
        (failure,) = failures(old, new)
        assert failure.startswith("mine takes")
        assert f" on i{trial % 10} " in failure


def test_times_that_depend_on_the_seed_hide_no_slowdown():
    random = np.random.default_rng(0)
    by_seed = 0.1 * random.lognormal(0, 1.5, (10, 3))
    old, new = (by_seed * random.lognormal(0, 0.05, (10, 3)) for _ in range(2))
    new[6] *= 5
    (failure,) = failures({"mine": old}, {"mine": new})
    assert " on i6 " in failure


@pytest.mark.parametrize(
    ("old", "new", "fails"),
    [
        ([0.01] * 3, [0.2, 0.2, 0.01], False),  # The repeats do not confirm it,
        ([0.01] * 3, [1, 1, 0.01], True),  # but no busy machine explains this.
        ([0.01] * 3, [0.05, 0.05, 3], True),  # A stall does not hide it.
        ([0.01], [0.1] * 2, True),
        ([1e-5] * 3, [6e-5] * 3, False),  # Too short to tell.
        ([1e-5] * 3, [1e-3] * 3, True),
        ([1e-3], [3e-2], False),  # A lone solve may have stalled,
        ([1.0], [10.0], True),  # but not for so long.
    ],
)
def test_a_run_of_one_instance(old, new, fails):
    assert bool(failures({"mine": [old]}, {"mine": [new]})) == fails


def test_spells_that_hit_whole_repeats_do_not_average_out():
    hardness = np.geomspace(1e-3, 1e-2, 40)[:, None]
    old = {"walk": hardness * [1.1, 0.7, 0.9]}
    assert failures(old, {"walk": hardness * [1.8, 2.4, 1.7]}) == []
    assert failures({"walk": hardness * [1, 1, 1]}, {"walk": hardness * [2, 2, 2]}) != []


@pytest.mark.parametrize("usual_s", [2e-4, 5e-3, 1.0])
@pytest.mark.parametrize("same_seed", [True, False])
def test_one_seed_in_three_far_slower_fails(usual_s, same_seed):
    random = np.random.default_rng(0)
    old, new = usual_s * random.lognormal(0, 0.1, (2, 10, 3))
    new[range(10), 1 if same_seed else np.arange(10) % 3] *= 28
    (failure,) = failures({"mine": old}, {"mine": new})
    assert "far beyond a busy machine" in failure


def test_one_repeat_in_a_busy_spell_only_warns():
    old = np.full((10, 3), 0.01)
    result = judged({"mine": old}, {"mine": old * [1, 3, 1]})
    assert result.failures == []
    assert "in some solves of 10 instances, which may be noise" in result.warnings[0]


def test_a_run_slower_in_every_solve_than_one_that_fails_fails_too():
    random, failed = np.random.default_rng(0), 0
    for _ in range(40):
        count, repeats = random.choice([1, 3, 8]), random.integers(1, 4)
        old = 10 ** random.uniform(-4, 0) * random.lognormal(0, 0.2, (count, repeats))
        new = old * random.uniform(1.5, 4) * random.lognormal(0, 0.2, old.shape)
        slower = new * np.where(random.random(old.shape) < 0.3, random.uniform(2, 50), 1.001)
        first, second = (judged({"mine": old}, {"mine": times}) for times in (new, slower))
        assert second.ratios["low"][0] >= first.ratios["low"][0]
        if first.failures:
            failed += 1
            assert second.failures
    assert 10 < failed < 40  # Both outcomes were drawn.


def test_a_range_too_wide_to_judge_is_a_warning():
    erratic, steady = ({"mine": [times]} for times in ([0.01, 0.1, 1], [0.1] * 3))
    assert "too wide to judge" in judged(erratic, erratic).warnings[0]
    assert judged(steady, steady).warnings == []
