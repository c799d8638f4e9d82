"""A subsystem in cold standby, with exponential lifetimes.

With x units of reliability r, m of them running, and a = −m·ln r failures expected in the mission,
R = e^(−a) · Σ (switch·a)^i / i! for i from 0 to x − m. It is rounded as failure rates are, and
that rounded value is the subsystem's reliability. Rounding keeps order, so a spare never harms.
"""

import math
from collections.abc import Iterable
from decimal import Decimal, getcontext, localcontext
from functools import lru_cache

from instances.evaluation.checkpoints import checkpoint
from instances.evaluation.subsystem import Mix
from instances.model.decimals import (
    CHANCE_DIGITS,
    EXACT,
    HALF,
    ONE,
    rounded_chance,
    rounded_to,
)

_DIGITS = 40, 500  # The second is for a value so near a tie that the first cannot round it.
_LOST_DIGITS = 10  # A million factors, or an exponent of 230,000, cost fewer than eight.
_BLOCK = 500  # factors of a factorial
_LONGEST = 1000  # nines that are written out
_NINE = Decimal("0.9")


def as_one_unit(required: int, types: Iterable[tuple[Decimal, int]], switch: Decimal) -> Mix:
    """An active mix with the same chance. Where types are wrongly mixed, the best alone counts."""
    fails = min((failure(r, count, required, switch) for r, count in types), default=ONE)
    if fails and (nines := -fails.adjusted() - 1) > _LONGEST:
        # 1 − fails may have millions of digits, so units of 0.9 stand for its nines.
        return 1, ((EXACT.subtract(ONE, EXACT.scaleb(fails, nines)), 1), (_NINE, nines))
    return 1, ((EXACT.subtract(ONE, fails), 1),)


@lru_cache(maxsize=2**14)
def failure(r: Decimal, count: int, required: int, switch: Decimal) -> Decimal:
    """The chance of failure, 1 − R, of `count` units of one type, with R rounded to 15 digits.

    R is computed with an error bound. If both ends of the bound round alike, that is the correctly
    rounded value; otherwise more digits are used.
    """
    if count < required or not r:
        return ONE
    if count == required or not switch or r == 1:  # A power may be an exact tie.
        return EXACT.subtract(ONE, rounded_chance(rounded_to(_DIGITS[-1]).power(r, required)))
    for digits in _DIGITS:
        with localcontext(rounded_to(digits)):
            works, fails = _chances(-required * _log(r, digits), switch, count - required)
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


def _chances(a: Decimal, switch: Decimal, spares: int) -> tuple[Decimal, Decimal]:
    """R and 1 − R. No subtraction takes over two thirds of a number, so digits are kept."""
    b = switch * a
    if spares + 1 <= b:  # The sum stops short of the median, so R is below a half.
        works = _term(a, b, spares) * _series(i / b for i in range(spares, 0, -1))
        return works, 1 - works
    # The subsystem fails if a switch-over does, or else if the spares run out.
    missed = EXACT.subtract(ONE, switch) * a
    wide = rounded_to(getcontext().prec - min(missed.adjusted(), 0))
    switches = wide.exp(-missed)
    stuck, first = wide.subtract(ONE, switches), spares + 1
    if stuck and _is_negligible(b, first, stuck):
        return switches, stuck
    run_out = _term(a, b, first) * _series(b / i for i in range(first + 1, 2**62))
    return switches - run_out, stuck + run_out


def _is_negligible(b: Decimal, first: int, beside: Decimal) -> bool:
    """Whether a Poisson tail is too small to change a digit: it is at most b^first / first!."""
    places = first * math.log10(b) - math.lgamma(first + 1) / math.log(10)
    return places < beside.adjusted() - getcontext().prec - 1


def _series(ratios: Iterable[Decimal]) -> Decimal:
    """1 + p + p·q + …, for falling ratios below 1."""
    total = term = ONE
    for ratio in ratios:
        term *= ratio
        if total + term == total:
            break
        total += term
    return total


def _term(a: Decimal, b: Decimal, i: int) -> Decimal:
    """e^(−a) · b^i / i!"""
    digits = getcontext().prec
    term = _decay(a, digits) * b**i / math.perm(i, i % _BLOCK)
    for top in range(_BLOCK, i + 1, _BLOCK):
        term /= _block(top, digits)
    checkpoint()
    return term


@lru_cache(maxsize=2**12)
def _block(top: int, digits: int) -> Decimal:
    """The product of the `_BLOCK` whole numbers up to `top`, cached for large factorials."""
    checkpoint()
    with localcontext(rounded_to(digits)):
        return Decimal(math.prod(range(top - _BLOCK + 1, top + 1), start=ONE))


@lru_cache(maxsize=2**10)
def _log(r: Decimal, digits: int) -> Decimal:
    """ln r. Digits of r far beyond its leading nines change nothing, so they are dropped first."""
    nines = -EXACT.subtract(ONE, r).adjusted()
    return rounded_to(digits).ln(rounded_to(2 * digits + nines).plus(r))


@lru_cache(maxsize=2**10)
def _decay(a: Decimal, digits: int) -> Decimal:
    return rounded_to(digits).exp(a.copy_negate())
