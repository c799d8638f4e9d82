"""Exact evaluation of networks, against a sum over every state in rationals."""

import random

import instances
from instances.evaluation import exact
from tests import oracle


def test_evaluation_and_comparison_agree_with_brute_force():
    for seed in range(300):
        problem, rng = oracle.random_network(seed, wider=True), random.Random(seed)
        instance = instances.from_dict(problem)
        first, second = (
            [[rng.randint(0, 3) for _ in each["components"]] for each in problem["subsystems"]]
            for _ in range(2)
        )
        value, other = oracle.reliability(problem, first), oracle.reliability(problem, second)
        found = instances.evaluate(instance, first)
        assert found.reliability == float(value), seed
        assert found.unreliability == float(1 - value), seed
        counts = exact.flatten(instance, first), exact.flatten(instance, second)
        assert exact.meets_target(instance, counts[0]) == (value >= problem.get("target", 0)), seed
        assert exact.compare_reliability(instance, *counts) == (value > other) - (value < other)
