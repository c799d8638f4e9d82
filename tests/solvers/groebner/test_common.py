"""What the two walk-backs have in common, against brute force."""

import math
from decimal import Decimal, localcontext

import numpy as np

import instances
from instances.evaluation.logspace import tolerance
from solvers import Result
from solvers.groebner.losses import parts_of, subsystem_loss
from solvers.groebner.relaxation import relax
from tests import oracle


def test_the_walks_start_at_the_cheapest_design():
    for seed in range(150):
        problem = oracle.random_problem(seed, wider=True) | {"mixing": True}
        instance = instances.from_dict(problem)
        allowed = [oracle.mixes(problem, each, 6) for each in problem["subsystems"]]
        relaxed = relax(instance)
        if not all(allowed):
            assert relaxed == Result("infeasible")
            continue
        design = instance.nest(relaxed.in_file_order(relaxed.optimum))
        for each, own, mixes in zip(problem["subsystems"], design, allowed, strict=True):
            assert tuple(own) in mixes
            assert oracle.use(each, own, "cost") == min(oracle.use(each, m, "cost") for m in mixes)


def test_a_subsystems_loss_is_within_the_tolerance():
    for seed in range(100):
        problem = oracle.random_problem(seed, wider=True)
        instance, first = instances.from_dict(problem), problem["subsystems"][0]
        parts = parts_of(instance, np.arange(len(instance.lower)))
        for mix in oracle.mixes(problem, first, 3):
            found = subsystem_loss(parts, np.array(mix), 0)
            exact = oracle.subsystem_reliability(first, mix)
            if not exact:
                assert found == math.inf
                continue
            with localcontext(prec=150):
                loss = -(Decimal(exact.numerator) / exact.denominator).ln()
            assert abs(Decimal(found) - loss) <= Decimal(tolerance(instance)) * loss
