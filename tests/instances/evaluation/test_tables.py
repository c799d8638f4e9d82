"""Tables by count: their formulas against a Markov chain, and designs against brute force."""

import math
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm

import instances
from instances.evaluation import reliability
from instances.evaluation.exact import flatten
from instances.evaluation.extremes import least_uses, most_reliable
from instances.evaluation.standby import Spares
from tests import oracle
from tests.support import system


def by_markov_chain(r, count, required, switch, dormancy, beta):
    """State i has lost i units. The rates that lead out of these states are failures."""
    rate, states = -math.log(r), count - required + 1
    generator = np.zeros((states, states))
    for lost in range(states):
        running = required * (1 - beta) * rate
        waiting = (states - 1 - lost) * dormancy * (1 - beta) * rate
        generator[lost, lost] = -(running + waiting + beta * rate)
        if lost + 1 < states:
            generator[lost, lost + 1] = running * switch + waiting
    return expm(generator)[0].sum()


def test_the_formula_is_that_of_the_markov_chain():
    rng = random.Random(0)
    for _ in range(300):
        r, required = rng.choice([0.01, 0.3, 0.9, 0.999]), rng.randint(1, 3)
        count = required + rng.randint(0, 6)
        shares = [rng.choice(each) for each in ([1, 0.99, 0.5, 0], [0, 0.1, 1], [0, 0.1, 0.5, 1])]
        formula = Spares(Decimal(str(r)), required, *(Decimal(str(each)) for each in shares))
        expected = by_markov_chain(r, count, required, *shares)
        assert float(1 - formula.failure(count)) == pytest.approx(expected, rel=1e-9), formula


@pytest.mark.parametrize("r", ["1e-30", "0.0001", "0.05", "0.9", "0.999999999999"])
@pytest.mark.parametrize("dormancy", ["0", "1e-20", "0.3", "1"])
def test_every_digit_is_right_at_the_extremes(r, dormancy):
    """The oracle sums the terms plainly, in 400 digits."""
    for switch, beta in (("1", "0"), ("0.99", "0"), ("1", "1e-9"), ("0.001", "0.5")):
        subsystem = {"standby": True, "required": 2, "switch": switch}
        subsystem |= {"dormancy": dormancy, "common_cause": beta}
        formula = Spares(Decimal(r), 2, *map(Decimal, (switch, dormancy, beta)))
        for count in (2, 3, 7, 25):
            expected = oracle.one_type_reliability(subsystem, {"reliability": r}, count)
            assert Fraction(formula.failure(count)) == 1 - expected, (formula, count)


@pytest.mark.parametrize(("r", "count"), [("0.9", 40), ("0.001", 3000), ("0.05", 20_000)])
def test_spares_that_fail_as_if_running_are_units_in_parallel(r, count):
    fails = Spares(Decimal(r), 1, dormancy=Decimal(1)).failure(count)
    assert abs(fails / (1 - Decimal(r)) ** count - 1) < 1e-14


@pytest.mark.parametrize("network", [False, True])
def test_evaluation_equals_brute_force(network):
    for seed in range(80):
        problem, rng = oracle.random_tables(seed, network), random.Random(seed)
        instance = instances.from_dict(problem)
        choices = [oracle.mixes(problem, each, 5) for each in problem["subsystems"]]
        if not all(choices):
            assert most_reliable(instance) is None, seed
            continue
        design = [rng.choice(each) for each in choices]
        exact = reliability.exactly(reliability.system(instance, flatten(instance, design)))
        assert Fraction(exact) == oracle.reliability(problem, design), seed
        found = instances.evaluate(instance, design)
        for name, used in {"cost": found.cost, **found.resources}.items():
            assert Fraction(used) == oracle.total(problem, design, name), (seed, name)
            least = instance.amounts[name].value(int(least_uses(instance, name).sum()))
            assert least <= used, (seed, name)
        best = instances.evaluate(instance, most_reliable(instance))
        assert best.unreliability <= found.unreliability, seed


def test_a_plugin_sees_the_table():
    part = {"reliability": 0.9, "resources": {"power": 5}, "by_count": {"cost": [10, 18, 17]}}
    subsystem = {"components": [part, part | {"standby": True}]}
    instance = instances.from_dict(system(subsystem, target=0.9, running=["power"]))
    rows = instances.table_by_count(instance, 0)
    assert [(row.component, row.count) for row in rows] == [
        (j, x) for j in (0, 1) for x in (1, 2, 3)
    ]
    assert [row.cost for row in rows] == [10, 18, 17] * 2
    assert [row.resources["power"] for row in rows] == [5, 10, 15, 5, 5, 5]
    assert rows[1].reliability == 0.99
    assert rows[4].reliability == pytest.approx(0.9 * (1 - math.log(0.9)))
