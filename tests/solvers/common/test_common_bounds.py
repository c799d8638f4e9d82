"""The bounds that the exact solvers have in common, each against brute force."""

import math
import random
from decimal import Decimal, localcontext
from fractions import Fraction

import instances
from instances.evaluation import standby
from instances.evaluation.exact import flatten
from instances.evaluation.extremes import most_reliable, reachable_past_ceiling
from instances.evaluation.logspace import loss_budget, tolerance
from solvers.common.stopping import Stopped, cut_short, trivial_bound
from tests import oracle
from tests.support import part, system


def problems(count):
    for seed in range(count):
        yield oracle.random_problem(seed, wider=True)
        yield oracle.random_network(seed, wider=True, standby=True, network=seed % 2)


def loss(chance):
    """−log of a fraction, with digits to spare."""
    with localcontext(prec=150):
        return -(Decimal(chance.numerator) / chance.denominator).ln()


def test_the_most_reliable_design_is_the_best_of_every_subsystem():
    for problem in problems(100):
        instance = instances.from_dict(problem)
        allowed = [oracle.mixes(problem, each, 6) for each in problem["subsystems"]]
        counts = most_reliable(instance)
        assert (counts is not None) == all(allowed)
        if counts is not None:
            for each, own, mixes in zip(
                problem["subsystems"], instance.nest(counts), allowed, strict=True
            ):
                assert tuple(own) in mixes
                best = max(oracle.subsystem_reliability(each, mix) for mix in mixes)
                assert oracle.subsystem_reliability(each, own) == best


def test_a_target_is_reachable_past_the_ceiling_if_enough_units_reach_it():
    rng, answers = random.Random(0), set()
    for _ in range(60):
        parts = [
            part(Decimal(rng.choice(["0", "0.5", "0.9"])), 1, rng.choice([None, 1, 2]))
            for _ in range(2)
        ]
        parts[0]["max"] = None
        target = Decimal(rng.choice(["0.4", "0.5", "0.75", "0.9", "0.99", "1"]))
        problem = system(*([each] for each in parts), target=target)
        instance = instances.from_dict(problem)
        # 60 units of 0.5 or more come far nearer to 1 than these targets lie to each other.
        reached = oracle.reliability(problem, [[each["max"] or 60] for each in parts]) >= target
        assert reachable_past_ceiling(instance, most_reliable(instance)) == reached
        answers.add(reached)
    assert answers == {True, False}


def test_the_budget_of_loss_encloses_the_true_one():
    for problem in problems(60):
        if "target" in problem:
            budget = loss_budget(instances.from_dict(problem))
            assert budget.sure <= loss(Fraction(problem["target"])) <= budget.possible


def log_failure(reliability):
    r = float(reliability)
    if r == 1:
        return -math.inf
    return math.log1p(-r) if r < 0.5 else math.log(1 - reliability)


def test_a_loss_in_floats_is_within_the_tolerance():
    checked = 0
    for seed in range(200):
        problem, rng = oracle.random_problem(seed), random.Random(seed)
        allowed = [oracle.mixes(problem, each, 3) for each in problem["subsystems"]]
        design = [rng.choice(each) for each in allowed if each]
        if not all(allowed) or not 0 < (exact := oracle.reliability(problem, design)) < 1:
            continue
        in_floats = 0.0
        for each, mix in zip(problem["subsystems"], design, strict=True):
            logs = [log_failure(p["reliability"]) for p in each["components"]]
            log_q = sum(x * log for x, log in zip(mix, logs, strict=True) if x)
            in_floats -= (
                math.log1p(-math.exp(log_q)) if log_q < -1 else math.log(-math.expm1(log_q))
            )
        error = abs(Decimal(in_floats) / loss(exact) - 1)
        assert error <= tolerance(instances.from_dict(problem))
        checked += 1
    assert checked > 50


def test_a_solver_stopped_at_once_has_a_true_bound_and_only_a_valid_design():
    designs = 0
    for problem in problems(60):
        instance, optimum = instances.from_dict(problem), oracle.optimum(problem)
        result = cut_short(instance, Stopped("timeout"), None, trivial_bound(instance), 0)
        assert result.status == "timeout"
        if optimum is None:
            assert result.allocation is None
        elif instance.objective == "min-cost":
            assert result.bound <= optimum
        else:
            assert result.bound >= optimum
        if result.allocation is not None:
            design, designs = instance.nest(flatten(instance, result.allocation)), designs + 1
            assert oracle.reliability(problem, design) >= problem.get("target", 0)
            for name, limit in problem["limits"].items():
                assert oracle.total(problem, design, name) <= limit
    assert designs > 10


def test_the_chance_that_standby_fails_is_the_sum_over_its_failures():
    rng = random.Random(0)
    for _ in range(150):
        r, switch = Decimal(rng.randint(0, 1000)) / 1000, Decimal(rng.choice(["1", "0.97", "0"]))
        required, count = rng.randint(1, 4), rng.randint(0, 20)
        subsystem = {"components": [part(r, 1)], "required": required, "switch": switch}
        expected = 1 - oracle.subsystem_reliability(subsystem | {"standby": True}, [count])
        assert standby.failure(r, count, required, switch) == expected
