"""The frontier's table never shows a better design as less reliable."""

import random
from decimal import Decimal
from fractions import Fraction

from harness.cli.printing.frontier import reliability_column
from instances.model.decimals import EXACT, ONE


def rising_values(draw):
    """Clusters near 0, near 1 and between, with steps from large to beyond any printed digit."""
    values = []
    for _ in range(3):
        small = Decimal(draw.randrange(1, 10**9)).scaleb(-draw.choice([9, 12, 20, 21, 40, 130]))
        value = draw.choice([small, EXACT.subtract(ONE, small)])
        for _ in range(draw.randint(1, 4)):
            values.append(value)
            step = Decimal(draw.randrange(100)).scaleb(-draw.choice([5, 9, 16, 30, 70, 140]))
            value = min(EXACT.add(value, step), ONE)
    return sorted(values)


def test_the_column_never_falls_and_never_overstates():
    draw = random.Random(0)
    for _ in range(300):
        values = rising_values(draw)
        shown = [
            1 - Fraction(each[4:]) if each.startswith("1 - ") else Fraction(each)
            for each in reliability_column(values)
        ]
        assert shown == sorted(shown), values
        assert all(each <= Fraction(value) for each, value in zip(shown, values, strict=True))
