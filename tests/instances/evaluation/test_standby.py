import math
from decimal import Decimal, localcontext
from itertools import pairwise, product

import numpy as np
import pytest

from instances.evaluation import reliability, standby
from instances.model.decimals import EXACT, ONE, rounded_chance


def fails(r, count, required=1, switch="1"):
    return standby.failure(Decimal(r), count, required, Decimal(switch))


def as_written(r, count, required, switch):
    """The formula, with digits enough to cancel."""
    with localcontext(prec=400):
        a = -required * Decimal(r).ln()
        terms = (
            (Decimal(switch) * a) ** i / math.factorial(i) for i in range(count - required + 1)
        )
        return EXACT.subtract(ONE, rounded_chance((-a).exp() * sum(terms)))


@pytest.mark.parametrize("r", ["1e-30", "0.02", "0.5", "0.9", "0.999999", "0." + "9" * 20])
def test_it_is_the_formula_correctly_rounded(r):
    for spares, required, switch in product((1, 2, 12), (1, 3, 40), ("1", "0.3", "0." + "9" * 25)):
        case = r, required + spares, required, switch
        assert fails(*case) == as_written(*case)


def test_hundreds_of_spares_are_right_on_both_sides_of_the_median():
    for count in (1550, 1692, 1693, 2100):
        assert fails("0.5", count, 1000) == as_written("0.5", count, 1000, "1")


def test_the_ends_of_its_range():
    assert fails("0", 5) == fails("0.9", 1, 2) == fails("1", 0) == 1
    assert fails("1", 1) == fails("1", 9, 3, "0.5") == 0
    assert fails("0.9", 2, 2) == fails("0.9", 50, 2, "0") == Decimal("0.19")
    assert fails("0.81", 10**6, 1, "0.5") == Decimal("0.1")  # R tends to r^(1 − switch).
    assert fails("1e-100", 10**6, 1000).adjusted() < -300_000
    assert 0.49 < fails("1e-100", 1000 + 230_258, 1000) < 0.51


def test_ties_round_to_even_and_a_limit_is_not_reached():
    assert 1 - fails("0.5", 22, 22) == Decimal("2.38418579101562e-7")  # from …5625
    limit = "0.1000000000000015"
    assert 1 - fails(limit, 1) == Decimal("0.100000000000002")
    squared = EXACT.multiply(Decimal(limit), Decimal(limit))
    assert 1 - fails(squared, 10**6, 1, "0.5") == Decimal("0.100000000000001")


@pytest.mark.parametrize("switch", ["1", "0.9", "1e-14"])
def test_a_spare_never_harms(switch):
    for r, required in (("0.9", 1), ("0.3", 30), ("0.123456789012345678", 2)):
        counts = [*range(150), 1000, 10**6]
        assert all(a >= b for a, b in pairwise(fails(r, x, required, switch) for x in counts))


def test_a_million_units_make_a_short_mix():
    mix = standby.Spares(Decimal("0.9"), 1).mix(10**6)
    assert reliability.failure(mix) == fails("0.9", 10**6) > 0
    assert len(str(mix)) < 200
    assert not reliability.reaches([mix], ONE)


@pytest.mark.parametrize("r, count, required, switch", [(0.6, 3, 1, 1), (0.7, 5, 2, 0.9)])
def test_a_simulated_mission_agrees(r, count, required, switch):
    rng, trials = np.random.default_rng(1), 200_000
    every, mean_life = np.arange(trials), -1 / math.log(r)
    ends = rng.exponential(mean_life, (trials, required))
    lost = np.zeros(trials, bool)
    for _ in range(count - required):  # A spare starts when it replaces the first to fail.
        lost |= (ends.min(1) < 1) & (rng.random(trials) > switch)
        ends[every, ends.argmin(1)] += rng.exponential(mean_life, trials)
    expected = float(fails(str(r), count, required, str(switch)))
    observed = (lost | (ends.min(1) < 1)).mean()
    assert abs(observed - expected) < 4 * math.sqrt(expected / trials)
