"""What a solver may give to `options.evaluate` and `options.report`, and how its solve ends."""

import multiprocessing
import pickle
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

import instances
import solvers
from instances import InputError
from solvers import Options, Result
from solvers.solving import timed
from solvers.tracking import Tracker, tracker
from tests.support import ROOT, part, system

PAIRS = instances.from_dict(system(*[[part(0.9, 1, 5), part(0.8, 10, 5)]] * 2, target=0.9))
# Two units miss this target by less than a float can show.
ONE = instances.from_dict(system([part(0.9, 1, 20)], target=Decimal("0.99000000000000000001")))
FLAT = [2, 0, 1, 1]  # In PAIRS it costs 2 + 1 + 10 = 13.


def evaluate(x, instance=PAIRS):
    return Tracker(instance, Options()).evaluate(x)


@pytest.mark.parametrize(
    "x",
    [
        FLAT, tuple(FLAT), [[2, 0], [1, 1]], ((2, 0), (1, 1)), [2.0, 0, 1, 1], [[2.0, 0], [1, 1]],
        list(np.array(FLAT)), np.reshape(FLAT, (2, 2)), list(np.reshape(FLAT, (2, 2))),
        np.array(FLAT[::-1])[::-1], *(np.array(FLAT, kind) for kind in ("i1", ">i4", "u8", "f2")),
    ],
)  # fmt: skip
def test_the_forms_of_one_design(x):
    score = evaluate(x)
    assert type(score.cost) is float
    assert score.cost == 13
    assert score.feasible


@pytest.mark.parametrize(
    "x",
    [
        [FLAT] * 2, np.array([FLAT] * 4), np.array([FLAT]), np.empty((0, 4)),
        np.broadcast_to(FLAT, (3, 4)), np.array([FLAT] * 3, "u1", order="F"),
        np.array([FLAT] * 3, float),
    ],
)  # fmt: skip
def test_the_forms_of_a_batch(x):
    assert evaluate(x).cost.tolist() == [13] * len(x)


def test_one_subsystem_as_an_allocation_and_as_a_batch():
    assert [np.ndim(evaluate(x, ONE).cost) for x in ([3], [[3]], [[3.0]])] == [0, 0, 0]
    assert [evaluate(x, ONE).cost.tolist() for x in (np.array([[3]]), [[3], [4]])] == [[3], [3, 4]]


@pytest.mark.parametrize(
    ("x", "words"),
    [
        ([1, 1, 1], r"shape \(3,\)"),
        (np.ones((3, 5), int), r"shape \(3, 5\)"),
        (np.ones((3, 2, 2), int), "a 2-D array with 4 counts a row"),
        ([[1, 1, 1], [1]], "subsystem 1"),
        ([], "shape"),
        (None, "the design is"),
        (["1", 1, 1, 1], "other than counts"),
        ([2**70, 1, 1, 1], "other than counts"),
        ([1.5, 1, 1, 1], "count 1.5"),
        (np.array([FLAT, [np.nan] * 4]), "count nan"),
        ([[1, -1], [1, 1]], "count -1"),
        (np.array([FLAT, [1, 1, 1, -(2**63)]]), "count -9"),
        (np.full(4, 2**64 - 1, "u8"), "count 18"),
        ([10**6 + 1, 1, 1, 1], "count 1000001"),
        ([2**62] * 4, "count 46"),
    ],
)
def test_a_malformed_design_is_explained(x, words):
    trace = []
    following = Tracker(PAIRS, Options(), trace.append)
    with pytest.raises(InputError, match=words):
        following.evaluate(x)
    assert trace == []
    assert following.evaluations == 0


def singly(instance, options):
    for count in (9, 2, 7, 8, 5, 4, 3):
        with suppress(Exception):
            options.evaluate([count])
    return Result("feasible", [[3]], nodes=1)


def batched(instance, options):
    options.evaluate(np.array([[9], [2]]))
    options.evaluate(np.array([[7], [8], [5], [4], [3]]))
    return Result("feasible", [[3]], nodes=1)


def stubborn(instance, options):
    with suppress(BaseException):
        batched(instance, options)
        return Result("feasible", [[3]], nodes=1)
    return Result("optimal", [[3]])


def reporting(instance, options):
    for number, count in enumerate((9, 2, 7, 8, 5, 4, 3), 1):
        options.report([count], evaluations=number)
    return Result("feasible", [[3]], nodes=1)


@pytest.mark.parametrize("solver", [singly, batched, stubborn, reporting])
@pytest.mark.parametrize(("budget", "cost"), [(1, 9), (2, 9), (4, 7), (5.0, 5), (7, 3), (None, 3)])
def test_the_budget_ends_a_solve_with_its_best_true_design(solver, budget, cost):
    result = solvers.solve(ONE, solver, max_evaluations=budget)
    assert result.status == "feasible"
    assert result.cost == cost
    assert result.evaluations == (budget or 7)
    assert result.nodes == (1 if cost == 3 else None)


def test_a_solver_that_returns_nothing_gets_its_best_design():
    def search(_, options):
        options.evaluate(np.array([[3, 0, 3, 0], [2, 0, 2, 0], [1, 0, 1, 0]]))

    result = solvers.solve(PAIRS, search)
    assert result.status == "feasible"
    assert result.cost == 4
    assert result.evaluations == 3
    assert solvers.solve(PAIRS, lambda *_: None).status == "error"


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (
            [2, 0, 2, 0],
            "returned nothing, so this is the best design that it evaluated or reported",
        ),
        ([1, 0, 1, 0], "returned nothing, with no feasible design"),  # It misses the target.
    ],
)
def test_a_solver_that_only_reports_is_not_said_to_have_been_stopped(design, message):
    assert solvers.solve(PAIRS, lambda _, options: options.report(design)).message == message


def test_a_budget_spent_on_nothing_feasible():
    result = solvers.solve(ONE, lambda _, o: o.evaluate([[1], [2], [3]]), max_evaluations=2)
    assert result.status == "timeout"
    assert result.allocation is None
    assert result.evaluations == 2
    assert result.message == "stopped after 2 evaluations, with no feasible design"


def test_the_time_limit_ends_a_solve_with_its_best_timely_design(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(tracker, "perf_counter", lambda: now[0])

    def slow(instance, options):
        for now[0], count in ((0.5, 9), (1.05, 8), (2, 7)):
            options.evaluate([count])

    result = solvers.solve(ONE, slow, time_limit=1)
    assert result.status == "timeout"
    assert result.cost == 9
    assert result.evaluations == 2


def test_the_wait_for_the_kernel_is_not_timed(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(tracker, "perf_counter", lambda: now[0])
    monkeypatch.setattr(tracker, "warm_up", lambda: now.insert(0, 30.0))
    assert solvers.solve(ONE, singly).time_s == 0
    assert now[0] == 30


def test_reports_are_traced_but_not_counted():
    def solver(instance, options):
        design = np.array([9])
        for design[0] in (9, 2, 9, 4, 6):
            options.report(design)
        return [[4]]

    trace, options = [], Options(max_evaluations=1)
    result = timed(solver, ONE, options, Tracker(ONE, options, trace.append))
    assert [each.counts.tolist() for each in trace] == [[9], [4]]
    assert result.evaluations is None
    assert result.message == ""


def test_threads_share_one_budget():
    def solver(instance, options):
        def search(count):
            while True:
                assert options.evaluate([count]).cost == count

        with ThreadPoolExecutor(3) as pool:
            list(pool.map(search, [5, 6, 7]))

    assert solvers.solve(ONE, solver, max_evaluations=5000).evaluations == 5000


@pytest.mark.filterwarnings("ignore:.*fork")
def test_options_stay_plain_data_and_never_evaluate_uncounted():
    by_hand = Options(seed=3)

    def refuses(options):
        options.report([3])
        with pytest.raises(InputError, match=r"solvers\.solve"):
            options.evaluate([3])

    def solver(instance, options):
        assert options == by_hand
        assert repr(options) == repr(by_hand)
        refuses(pickle.loads(pickle.dumps(options)))
        if sys.platform == "linux":
            child = multiprocessing.get_context("fork").Process(target=refuses, args=[options])
            child.start()
            child.join()
            assert child.exitcode == 0
        replace(options, seed=4).evaluate([3])
        return [[3]]

    assert timed(solver, ONE, by_hand).evaluations == 1
    refuses(by_hand)


def test_the_global_generators_are_seeded_and_then_put_back():
    def draws(seed):
        def solver(instance, options):
            return Result("timeout", message=(random.random(), np.random.random()))

        return solvers.solve(ONE, solver, seed=seed).message

    random.seed(8)
    np.random.seed(8)
    seeds = [0, 1, -1, 2**32 + 1, 10**30]
    drawn = [draws(seed) for seed in seeds]
    assert drawn == [draws(seed) for seed in seeds]
    assert len(set(np.ravel(drawn))) == 2 * len(seeds)
    assert (random.random(), np.random.random()) == draws(8)


def test_a_solve_that_evaluates_nothing_imports_no_numba():
    code = (
        "import sys, instances, solvers, solvers.tracking\n"
        "solvers.solve(instances.generate(3), lambda instance, options: instance.upper)\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_a_diagram_that_is_too_large_is_no_fault_of_the_solver(monkeypatch):
    monkeypatch.setattr("solvers.common.diagrams.splitting._STEPS", (1,))
    result = solvers.solve(instances.generate(5, family="ladder"), singly)
    assert result.status == "unsupported"
    assert "too large" in result.message
