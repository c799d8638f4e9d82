"""dp as plain Python, which is how a small `bench solve` runs it."""

from functools import partial

import pytest

import instances
from solvers import Options
from solvers.dp import adapter
from solvers.kernels import interpreting
from tests import oracle


@pytest.mark.parametrize("wider", [False, True])
def test_against_brute_force(wider):
    for seed in range(80):
        problem = oracle.random_problem(seed, wider)
        instance, expected = instances.from_dict(problem), oracle.optimum(problem)
        result = interpreting.attempt(partial(adapter.solve, instance, Options()), 60)
        assert result, seed
        assert result.status == ("infeasible" if expected is None else "optimal"), seed
        if expected is not None:
            assert instances.evaluate(instance, result.allocation).feasible
            design = instance.nest(result.allocation)
            if instance.objective == "min-cost":
                assert oracle.total(problem, design, "cost") == expected, seed
            else:
                assert oracle.reliability(problem, design) == expected, seed
