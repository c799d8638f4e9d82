"""Solvers look at the clock often, and say nothing false wherever they are stopped."""

import math
import random
import sys
import time
from decimal import Decimal
from fractions import Fraction
from itertools import count

import numpy as np
import pytest

import instances
import solvers
from solvers.catalogue import loading
from solvers.catalogue.registry import BUILT_IN
from solvers.common import stopping
from solvers.groebner import losses, pacing
from tests.support import DATA, EXACT, part, system

HARD = DATA / "cases" / "hard"
LONG = 10**6  # seconds, so that only a fake clock ends a solve


def jump_after(monkeypatch, looks):
    """A clock that is far past any deadline after so many looks."""
    seen = count()
    monkeypatch.setattr(
        stopping, "perf_counter", lambda: time.perf_counter() + 2 * LONG * (next(seen) > looks)
    )


@pytest.mark.parametrize("solver", [*EXACT, "greedy", "groebner-first"])
@pytest.mark.parametrize("limit", [1e-9, 0.02])
def test_a_stopped_solver_says_nothing_false_on_the_hard_cases(solver, limit):
    optima = {"k-of-n": 534, "exact-walk": 492, "greedy": Decimal("1136926.47")}
    for name, optimum in optima.items():
        instance = instances.load(HARD / f"{name}-overrun.json")
        if instance.features - BUILT_IN[solver].supports:
            continue
        result = solvers.solve(instance, solver, time_limit=limit)
        assert result.status in ("timeout", "feasible", "optimal")
        assert (result.bound or 0) <= optimum <= (result.cost or math.inf)


@pytest.mark.parametrize("solver", EXACT)
def test_a_stop_inside_an_exact_decision_loses_no_design(solver, monkeypatch):
    subsystems = [[part(0.9, 3, 4), part(0.8, 2, 4)], [part(0.5, 1, 9)]]
    instance = instances.from_dict(system(*subsystems, target=0.93))  # the optimum: 0.96 × 31/32
    optimum, statuses = solvers.solve(instance, solver).cost, set()
    for looks in [*range(40), 10**9]:
        jump_after(monkeypatch, looks)
        result = solvers.solve(instance, solver, time_limit=LONG)
        assert (result.bound or 0) <= optimum <= (result.cost or math.inf)
        statuses.add(result.status)
    assert statuses == {"timeout", "optimal"}


@pytest.mark.parametrize(
    ("name", "solver", "in_time", "status"),
    [
        ("k-of-n", "dp", 300, "timeout"),
        ("k-of-n", "dp", 2000, "optimal"),
        ("k-of-n", "milp", 2000, "timeout"),
        ("large-budget", "dp", 3, "timeout"),
        ("large-budget", "dp", 2000, "optimal"),
    ],
)
def test_little_is_done_between_two_looks_at_the_clock(name, solver, in_time, status, monkeypatch):
    instance, calls, looks = instances.load(HARD / f"{name}-overrun.json"), [0], []
    loading.load(BUILT_IN[solver])

    def look():
        looks.append(calls[0])
        return time.perf_counter() + 2 * LONG * (len(looks) > in_time)

    def tally(*_):
        calls[0] += 1

    monkeypatch.setattr(stopping, "perf_counter", look)
    sys.setprofile(tally)
    try:
        result = solvers.solve(instance, solver, time_limit=LONG)
    finally:
        sys.setprofile(None)
    assert result.status == status
    assert np.diff([*looks, calls[0]]).max() < 20_000


def test_a_kernel_gives_up_a_long_loss_at_its_deadline():
    subsystem = {"components": [part(0.002, 1)], "required": 900}
    instance = instances.from_dict(system(subsystem, target=0.9))
    parts = losses.parts_of(instance, np.arange(1), deadline=-math.inf)
    assert losses.subsystem_loss(parts, np.array([10**6]), 0) == math.inf
    assert pacing.out_of_time(parts.timer, 0)
    assert solvers.solve(instance, "greedy", time_limit=1e-9).status == "timeout"


def test_a_long_sort_is_right_and_can_be_stopped():
    items = random.Random(0).choices(range(50_000), k=100_000)
    stopped, finished = items.copy(), items.copy()
    pacing.sort_in_time(stopped, pacing.new_timer(-math.inf))
    pacing.sort_in_time(finished, pacing.new_timer(math.inf).tolist())
    assert stopped == items
    assert finished == sorted(items)


def test_an_infeasibility_is_worded_in_few_steps_or_else_briefly(monkeypatch):
    instance = instances.load(HARD / "unmixed-infeasible-overrun.json")
    for looks, words in [(10, "needs cost of at least 4"), (0, "a longer time limit")]:
        jump_after(monkeypatch, looks)
        result = solvers.solve(instance, lambda *_: solvers.Result("infeasible"), time_limit=LONG)
        assert words in result.message


def test_a_frontier_is_whole_or_says_that_the_time_ran_out(monkeypatch):
    instance = instances.from_dict(system([part(0.9, 2), part(0.8, 1)], [part(0.7, 1)], target=0.5))
    whole, finished = solvers.frontier(instance, high=0.99), []
    for looks in [*range(0, 200, 5), 10**9]:
        jump_after(monkeypatch, looks)
        try:
            finished.append(solvers.frontier(instance, high=0.99, time_limit=LONG))
        except instances.InputError as error:
            assert "passed the time limit" in str(error)
    assert 0 < len(finished) < 30
    assert all(points == whole for points in finished)


@pytest.mark.parametrize("solver", ["dp", "milp"])
def test_a_bound_on_reliability_is_never_below_the_optimum(solver, monkeypatch):
    instance = instances.load(HARD / "bound-below-optimum.json")
    for looks in [*range(30), 10**9]:
        jump_after(monkeypatch, looks)
        bound = solvers.solve(instance, solver, time_limit=LONG).bound
        assert min(Fraction(bound), Fraction(repr(bound))) >= 1 - Fraction(13, 100) ** 9
