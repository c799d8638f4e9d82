"""Enclosures are true, and decide without writing out long numbers."""

import random
from decimal import Decimal
from fractions import Fraction
from itertools import count, islice
from math import prod

import pytest

from instances.evaluation import reliability
from instances.evaluation.checkpoints import checked_by, checkpoint


def works(mix):
    required, types = mix
    exactly = [Fraction(1)] + [Fraction(0)] * (required - 1)
    for r, units in types:
        r = Fraction(r)
        for _ in range(units):
            exactly = [a * (1 - r) + b * r for a, b in zip(exactly, [0, *exactly], strict=False)]
    return 1 - sum(exactly)


def random_design(rng):
    chances = [Decimal(r) for r in ("0", "1", "0.5", "0.03", "0.61", "0.875", "0.999")]
    return [
        (
            rng.choice([1, 2, 3, 6]),
            tuple((r, rng.choice([1, 2, 3, 7, 7, 210])) for r in rng.sample(chances, types)),
        )
        for types in rng.choices([1, 2, 3, 4], k=rng.randint(1, 2))
    ]


def test_enclosures_and_comparisons_agree_with_rationals():
    rng, before, its_value = random.Random(0), [], 1
    for _ in range(150):
        design = random_design(rng)
        value = prod(map(works, design))
        assert reliability.exactly(design) == value
        for low, high in islice(reliability.enclosures(design), 4):
            assert low < value < high or low == value == high
        assert reliability.compare(design, before) == (value > its_value) - (value < its_value)
        before, its_value = design, value


def at_most(steps):
    taken = count()

    def check():
        assert next(taken) < steps

    return checked_by(check)


@pytest.mark.parametrize("required", [1, 2, 1000])
def test_huge_counts_are_decided_at_the_first_precision(required):
    worse, better = ([(required, ((Decimal(r), 10**6),))] for r in ("0.61", "0.63"))
    with at_most(10 * required + 100):
        assert reliability.compare(worse, better) == -1
    with at_most(10):
        assert float(reliability.nearest(worse)[0]) == 1
        assert not reliability.reaches(worse, Decimal(1))


def test_exact_arithmetic_can_be_stopped_and_the_check_ends_with_its_block():
    with pytest.raises(AssertionError), at_most(3):
        reliability.exactly([(1000, ((Decimal("0.612345"), 10**6),))])
    checkpoint()
