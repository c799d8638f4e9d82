import numpy as np
import pytest

import instances
import solvers
from solvers.catalogue import loading
from solvers.dp import adapter
from solvers.dp.knapsack import search as knapsack
from solvers.kernels import interpreting
from solvers.kernels.marks import Unready, helper, kernel, ready_only


@helper
def _twice(x):
    return 2 * x


def test_a_kernel_is_refused_in_a_timed_solve_until_it_is_ready_for_those_types():
    double = kernel(lambda x: _twice(x))
    for x, refusals in ((21, 2), (4, 0), (0.25, 1)):
        for _ in range(refusals):
            with pytest.raises(Unready) as refused, ready_only():
                double(x)
            refused.value.prepare()
        with ready_only():
            assert double(x) == 2 * x
    assert len(double.signatures) == 2


def test_a_kernel_may_call_another():
    inner = kernel(_twice)
    assert kernel(lambda x: inner(x) + 1)(3) == 7


def test_a_solve_starts_again_after_an_unforeseen_kernel(monkeypatch):
    unforeseen, real, tries = kernel(lambda x: x + 1), knapsack.solve, []
    instance = instances.generate(4)
    expected = solvers.solve(instance)

    def falling_back(*given):
        tries.append("began")
        unforeseen(1)
        tries.append("went on")
        return real(*given)

    monkeypatch.setattr(knapsack, "solve", falling_back)
    assert solvers.solve(instance).cost == expected.cost
    assert tries == ["began"] * 3 + ["went on"]


def test_an_attempt_compiles_nothing_and_gives_up_on_long_work_and_on_overflow():
    square = kernel(lambda x: x * x)

    def endless():
        while True:
            square(1)

    assert interpreting.attempt(lambda: square(3), 10) == 9
    assert interpreting.attempt(lambda: square(np.int32(2**20)), 10) is None
    assert interpreting.attempt(endless, 0.02) is None
    assert interpreting.attempt(lambda: loading.when_ready(lambda: square(4)), 10) == 16
    assert not square.signatures
    assert loading.when_ready(lambda: square(5)) == 25
    assert square.signatures


@pytest.mark.parametrize(
    "family", ["table2", "cents", "identical", "nines", "weak", "two-limits", "three-limits-cents"]
)
def test_plain_python_finds_what_compiled_code_does(family):
    for seed in range(4):
        instance = instances.generate(3 + seed, family=family, seed=seed)
        plain = interpreting.attempt(lambda: adapter.solve(instance, solvers.Options()), 60)  # noqa: B023
        compiled = solvers.solve(instance)
        assert plain.status == compiled.status
        if plain.allocation is not None:
            found = instances.evaluate(instance, plain.allocation)
            assert found.feasible
            goal = "cost" if instance.objective == "min-cost" else "unreliability"
            assert getattr(found, goal) == getattr(compiled, goal)
