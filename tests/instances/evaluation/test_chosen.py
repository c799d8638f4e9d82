"""Designs that choose reliabilities: the format, and their exact evaluation."""

import math
import random
from decimal import Decimal

import numpy as np
import pytest

import instances
from tests.support import DATA, part, system

RANGE = {"min": 0.5, "max": 0.999, "cost_exponent": 1.5}
RRAP = {each.name: each for each in instances.suite("rrap")}


def test_evaluation_equals_the_formulas_in_floats():
    """The series problem, with its constants as the literature prints them."""
    alphas = [2.33e-5, 1.45e-5, 0.541e-5, 8.05e-5, 1.95e-5]
    volumes, weights, rng = np.array([1, 2, 3, 4, 2]), np.array([7, 8, 8, 6, 9]), random.Random(0)
    for _ in range(30):
        x = np.array([rng.randint(1, 10) for _ in alphas])
        r = np.array([rng.uniform(0.5, 0.999999) for _ in alphas])
        found = instances.evaluate(RRAP["rrap-series"], x, r)
        cost = alphas @ ((-1000 / np.log(r)) ** 1.5 * (x + np.exp(x / 4)))
        assert float(found.cost) == pytest.approx(cost, rel=1e-12)
        assert found.resources["volume"] == int(volumes @ x**2)
        assert float(found.resources["weight"]) == pytest.approx(weights @ (x * np.exp(x / 4)))
        assert found.reliability == pytest.approx(np.prod(1 - (1 - r) ** x), rel=1e-13)


def test_a_cost_is_rounded_up_to_15_digits():
    instance = instances.from_dict(system([part(RANGE, 2, 5)], target=0.5))
    cost = instances.evaluate(instance, [[3]], [[Decimal("0.9")]]).cost
    exact = 6 * (-Decimal("0.9").ln()) ** Decimal("-1.5")  # to 28 digits
    assert len(cost.as_tuple().digits) <= 15
    assert 0 < cost - exact < Decimal("1e-12")


def test_ordinary_parts_and_standby_stand_beside_a_range():
    spares = {"components": [part(RANGE, 1), part(0.7, 4)], "standby": True}
    instance = instances.from_dict(system(spares, [part(0.8, 3)], target=0.5))
    found = instances.evaluate(instance, [[2, 0], [1]], [[0.9, None], [None]])
    assert found.reliability == pytest.approx(0.9 * (1 - math.log(0.9)) * 0.8)
    assert float(found.cost) == pytest.approx(2 * (-math.log(0.9)) ** -1.5 + 3)
    assert instances.evaluate(instance, [[0, 2], [1]]).cost == 11  # It has nothing to choose.


def test_a_reliability_outside_its_range_is_a_violation():
    instance = instances.from_dict(system([part(RANGE, 1, 2)], target=0.1))
    (violation,) = instances.evaluate(instance, [[1]], [0.4]).violations
    assert violation.endswith("has reliability 0.4, outside its range from 0.5 to 0.999")
    assert instances.evaluate(instance, [[1]], [0.999]).feasible
    assert instances.evaluate(instance, [[3]], [0.9]).violations == (
        "subsystem 1 has a count above its max",
    )


@pytest.mark.parametrize(
    ("reliabilities", "words"),
    [
        (None, "has no reliabilities"),
        ([0.9, 0.9], "one for each component"),
        (0.9, "one for each component"),
        ([[1]], "above 0 and below 1"),
        ([math.nan], "from 0 to 1"),
        (["0.9"], "give a decimal number"),
    ],
)
def test_malformed_reliabilities_are_refused(reliabilities, words):
    instance = instances.from_dict(system([part(RANGE, 1, 2)], target=0.1))
    with pytest.raises(instances.InputError, match=words):
        instances.evaluate(instance, [[1]], reliabilities)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"max": 1}, "reliability max is 1; write a number above 0 and below 1"),
        ({"min": 0.9999}, "above max"),
        ({"cost_exponent": -1}, "cost_exponent is -1"),
        ({"cost_exponent": 20}, "its cost passes 1e30"),
        ({"exponent": 1}, "did you mean 'cost_exponent'"),
        ({"min": "0.5"}, "write a number"),
    ],
)
def test_a_bad_range_is_named(change, words):
    with pytest.raises(instances.InputError, match=words):
        instances.from_dict(system([part(RANGE | change, 1, 2)], target=0.1))


def test_ranges_are_saved_whole(tmp_path):
    for instance in (RRAP["rrap-bridge"], instances.load(DATA / "cases/continuous/series.json")):
        instances.save(instance, tmp_path / "saved.json")
        assert instances.load(tmp_path / "saved.json") == instance
    one, other = (system([part(RANGE | {"min": low}, 1, 2)], target=0.1) for low in (0.5, 0.6))
    assert instances.from_dict(one).digest() != instances.from_dict(other).digest()
