"""A bound on reliability holds however its float is read."""

from decimal import Decimal
from fractions import Fraction

import instances
from instances.evaluation.exact import reliability_bound


def test_the_bound_is_just_above_the_exact_reliability():
    for percent in range(1, 100, 2):
        part = {"reliability": Decimal(percent) / 100, "cost": 1}
        instance = instances.from_dict({"target": 0.5, "subsystems": [{"components": [part]}]})
        for count in (1, 2, 5, 9, 40):
            exact = 1 - Fraction(100 - percent, 100) ** count
            bound = reliability_bound(instances.evaluate(instance, [[count]]))
            for read in (Fraction(bound), Fraction(repr(bound))):
                assert exact <= read <= min(1, exact * (1 + Fraction(1, 2**51)))
