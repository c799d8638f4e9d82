"""Simulated times, so that no test depends on a clock."""

import numpy as np
import pandas as pd
import pytest

from harness.analysis.slowdowns import slowdowns

USUAL_S = {"dp": 5e-5, "walk": 1e-3, "mine": 5e-3, "milp": 2e-2}


def failures(old, new):
    """Each run maps a solver to its times: a row an instance, and a column a repeat."""
    rows = [
        {"solver": solver, "instance": f"i{i}", "times_old": list(was), "times": list(now)}
        for solver in old
        for i, (was, now) in enumerate(zip(old[solver], new[solver], strict=True))
    ]
    return slowdowns(pd.DataFrame(rows).assign(family="file", n=5, k=3), 1.5).failures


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
        ([0.01] * 3, [1, 1, 0.01], False),  # The repeats do not confirm it.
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
