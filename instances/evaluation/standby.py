"""Units of one type with exponential lifetimes, whose spares wait or run, and may fail together.

Take x units of reliability r, of which m must run. A share β of the failure rate (`common_cause`)
takes all units down at once, which leaves a = −(1 − β)·ln r for each running unit. A waiting spare
fails at the share d of that rate (`dormancy`), and a switch-over succeeds with chance `switch`.
The chance of coming through with exactly i units lost is a term tᵢ, and R = t₀ + … + tₓ₋ₘ:

    t₀ = r^β · e^(−m·a),    tᵢ₊₁ = tᵢ · (m·switch + i·d)·s / (i + 1),
    s = (1 − e^(−d·a)) / d, or a if d is 0.

All the terms sum to r^β · e^(−m·a·(1 − switch)), which caps R. Cold standby has d = 0, and units
that all run have d = 1 and a perfect switch. R is rounded as failure rates are, and that rounded
value is the subsystem's reliability. Rounding keeps order, so a spare never harms.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, getcontext, localcontext
from functools import lru_cache

from instances.evaluation.checkpoints import checkpoint
from instances.evaluation.subsystem import Mix, as_mix
from instances.model.decimals import (
    CHANCE_DIGITS,
    EXACT,
    HALF,
    ONE,
    ZERO,
    rounded_chance,
    rounded_to,
)

_DIGITS = 40, 500  # The second is for a value so near a tie that the first cannot round it.
_LOST_DIGITS = 15  # A million factors cost fewer than eight, and one subtraction at most five.
_BLOCK = 500  # factors of a long product, between checkpoints
_SLOW_TAIL = 50  # The tail is summed if it falls by e^50 within as many terms as the head has.


@dataclass(frozen=True)
class Spares:
    """The formula above, as tables.py takes it."""

    r: Decimal
    required: int
    switch: Decimal = ONE
    dormancy: Decimal = ZERO
    common_cause: Decimal = ZERO
    rises = True

    @property
    def levels_off(self) -> bool:
        return not self.r or (self.r < 1 and (self.switch < 1 or self.common_cause > 0))

    def failure(self, count: int) -> Decimal:
        return failure(self.r, count, self.required, self.switch, self.dormancy, self.common_cause)

    def mix(self, count: int) -> Mix:
        return as_mix(self.failure(count))


@lru_cache(maxsize=2**14)
def failure(
    r: Decimal,
    count: int,
    required: int,
    switch: Decimal,
    dormancy: Decimal = ZERO,
    common_cause: Decimal = ZERO,
) -> Decimal:
    """The chance of failure, 1 − R, of `count` units of one type, with R rounded to 15 digits.

    R is computed with an error bound. If both ends of the bound round alike, that is the correctly
    rounded value; otherwise more digits are used.
    """
    if count < required or not r:
        return ONE
    if count == required or not switch or r == 1 or common_cause == 1:
        # No spare is of use, so R is t₀, a power of r. That may be an exact tie.
        power = EXACT.subtract(required, EXACT.multiply(common_cause, required - 1))
        digits = _DIGITS[-1] if power == int(power) else _DIGITS[0] + _nines(r)
        return EXACT.subtract(ONE, rounded_chance(rounded_to(digits).power(r, power)))
    spares = Spares(r, required, switch, dormancy, common_cause)
    for digits in _DIGITS:
        with localcontext(rounded_to(digits)):
            works, fails = _chances(spares, count - required)
            error_bound = ONE.scaleb(_LOST_DIGITS - digits)
            least, most = (
                _rounded(works * (1 - error), fails * (1 + error))
                for error in (-error_bound, error_bound)
            )
        if least == most:
            break
    return most  # What still looks like a tie is R's limit, which it approaches from below.


def _rounded(works: Decimal, fails: Decimal) -> Decimal:
    if works < HALF:
        return EXACT.subtract(ONE, CHANCE_DIGITS.plus(works))
    return CHANCE_DIGITS.plus(fails)


class _Terms:
    """The terms tᵢ, to the digits of the context in which this is made."""

    def __init__(self, spares: Spares) -> None:
        self.digits, d = getcontext().prec, spares.dormancy
        hazard = -_log(spares.r, self.digits)
        a = EXACT.subtract(ONE, spares.common_cause) * hazard
        s = _one_minus_decay(d * a) / d if d else a
        self.first_ratio, self.growth = spares.required * spares.switch * s, d * s
        """tᵢ₊₁ / tᵢ is (`first_ratio` + i·`growth`) / (i + 1), and tends to `growth`."""
        shared = spares.common_cause * hazard
        self.first = _decay(shared + spares.required * a, self.digits)
        self.cap_exponent = shared + spares.required * a * EXACT.subtract(ONE, spares.switch)
        """All terms sum to e to the minus this."""

    def ratio(self, i: int) -> Decimal:
        return (self.first_ratio + i * self.growth) / (i + 1)

    def term(self, i: int) -> Decimal:
        term = self.first / math.perm(i, i % _BLOCK)
        for top in range(_BLOCK, i + 1, _BLOCK):
            term /= _block(top, self.digits)
        if not self.growth:
            return term * self.first_ratio**i
        for start in range(0, i, _BLOCK):
            checkpoint()
            factors = range(start, min(start + _BLOCK, i))
            term *= math.prod(self.first_ratio + j * self.growth for j in factors)
        return term

    def head(self, spares: int) -> Decimal:
        """t₀ + … + tₛ, summed from the last."""
        return self.term(spares) * _series(1 / self.ratio(i) for i in range(spares - 1, -1, -1))


def _chances(formula: Spares, spares: int) -> tuple[Decimal, Decimal]:
    """R and 1 − R, each with all but `_LOST_DIGITS` of the context's digits."""
    terms = _Terms(formula)
    if terms.ratio(spares) >= 1:  # The sum stops short of the mode, so R is below two thirds.
        works = terms.head(spares)
        return works, 1 - works
    steepest = max(terms.ratio(spares), terms.growth)  # No later ratio is greater.
    if (1 - steepest) * (spares + _BLOCK) < _SLOW_TAIL:
        # Terms that fall so slowly leave 1 − R above 1e-30, so twice the digits are enough.
        with localcontext(rounded_to(2 * terms.digits)):
            works = _Terms(formula).head(spares)
            return works, 1 - works
    # The subsystem fails by a common cause or a switch-over, or else if the spares run out.
    cap, stuck = _decay(terms.cap_exponent, terms.digits), _one_minus_decay(terms.cap_exponent)
    first = spares + 1
    if stuck and _is_negligible(terms, first, steepest, min(stuck, cap)):
        return cap, stuck
    run_out = terms.term(first) * _series(map(terms.ratio, range(first, 2**62)))
    return cap - run_out, stuck + run_out


def _is_negligible(terms: _Terms, first: int, steepest: Decimal, beside: Decimal) -> bool:
    """Whether the tail from this term on is too small to change a digit.

    The term is at most t₀ times its largest factor to the power `first`, over `first` factorial.
    With g = `growth` and k = `first_ratio` / g, ratio i is g·(k + i) / (i + 1), which is at most
    g·((i + 2) / (i + 1))^k. So the term is also at most t₀·g^first·(first + 1)^k. That bound is the
    one that spares a weak part's million factors.
    """
    largest = float((terms.first_ratio + first * terms.growth).log10())
    places = first * largest - math.lgamma(first + 1) / math.log(10)
    if terms.growth:
        k = float(terms.first_ratio / terms.growth)
        places = min(places, first * float(terms.growth.log10()) + k * math.log10(first + 1))
    places += terms.first.adjusted() + 1
    return places - math.log10(1 - steepest) < beside.adjusted() - terms.digits - 1


def _one_minus_decay(exponent: Decimal) -> Decimal:
    """1 − e^(−exponent), with the context's digits however small it is."""
    wide = rounded_to(getcontext().prec - min(exponent.adjusted(), 0))
    return +wide.subtract(ONE, wide.exp(exponent.copy_negate()))


def _series(ratios: Iterable[Decimal]) -> Decimal:
    """1 + p + p·q + …, until the terms are too small to count."""
    total = term = ONE
    for ratio in ratios:
        term *= ratio
        if total + term == total:
            break
        total += term
    return total


@lru_cache(maxsize=2**12)
def _block(top: int, digits: int) -> Decimal:
    """The product of the `_BLOCK` whole numbers up to `top`, cached for large factorials."""
    checkpoint()
    with localcontext(rounded_to(digits)):
        return Decimal(math.prod(range(top - _BLOCK + 1, top + 1), start=ONE))


@lru_cache(maxsize=2**10)
def _log(r: Decimal, digits: int) -> Decimal:
    """ln r. Digits of r far beyond its leading nines change nothing, so they are dropped first."""
    return rounded_to(digits).ln(rounded_to(2 * digits + _nines(r)).plus(r))


def _nines(r: Decimal) -> int:
    """About how many nines r starts with."""
    return -EXACT.subtract(ONE, r).adjusted()


@lru_cache(maxsize=2**10)
def _decay(a: Decimal, digits: int) -> Decimal:
    return rounded_to(digits).exp(a.copy_negate())
