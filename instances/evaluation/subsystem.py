"""A subsystem's chance of failure, in decimals.

The work only adds and multiplies numbers that are not negative, so rounding every step one way
gives a bound on that side.
"""

import math
from collections.abc import Iterable
from decimal import Context, Decimal, localcontext
from itertools import accumulate

from instances.evaluation.checkpoints import checkpoint
from instances.model.decimals import EXACT, ONE, ZERO

Mix = tuple[int, tuple[tuple[Decimal, int], ...]]
"""A subsystem's design: how many units must work, and each used type's reliability and count."""

DEAD: Mix = (1, ())

_MANY_UNITS = 200  # Powers of fewer units are quick, and need no shortcut or checkpoint.
_LONGEST = 1000  # nines that are written out
_NINE = Decimal("0.9")


def as_mix(fails: Decimal) -> Mix:
    """An active mix with exactly this chance of failure."""
    if fails and (nines := -fails.adjusted() - 1) > _LONGEST:
        # 1 − fails may have millions of digits, so units of 0.9 stand for its nines.
        return 1, ((EXACT.subtract(ONE, EXACT.scaleb(fails, nines)), 1), (_NINE, nines))
    return 1, ((EXACT.subtract(ONE, fails), 1),)


def failure(mix: Mix, context: Context = EXACT) -> Decimal:
    """The chance that too few units work."""
    required, types = mix
    if required == 1:
        chance = ONE
        for r, count in types:
            checkpoint()
            chance = context.multiply(chance, _power(EXACT.subtract(ONE, r), count, context))
        return chance
    if never_works(mix):
        return ONE
    # The first and the last type take time linear in `required`, so the most numerous go there.
    *others, last = sorted(types, key=lambda pair: pair[1])
    with localcontext(context):
        working = _binomial(*others.pop(), required, context) if others else [ONE]
        for r, count in others:
            working = _together(working, _binomial(r, count, required, context), required)
        at_most = list(accumulate(_binomial(*last, required, context)))
        at_most += at_most[-1:] * (required - len(at_most))
        return min(_dot(working, reversed(at_most)), ONE)


def never_works(mix: Mix) -> bool:
    required, types = mix
    return sum(count for r, count in types if r) < required


def never_fails(mix: Mix) -> bool:
    required, types = mix
    return sum(count for r, count in types if r == 1) >= required


def failure_is_negligible(mix: Mix, places: int) -> bool:
    """Whether a quick test shows the chance of failure to lie strictly between 0 and 10^−places.

    If fewer than k of x units work, some x − k + 1 fail: a chance of at most x^(k−1)·q^(x−k+1).
    The floats err by far less than the one place that is left to spare.
    """
    required, types = mix
    for r, count in types:
        if count >= required + _MANY_UNITS and r < 1:
            fail = (count - required + 1) * math.log10(EXACT.subtract(ONE, r))
            if (required - 1) * math.log10(count) + fail < -places - 1:
                return all(r < 1 for r, _ in types)
    return False


def _binomial(r: Decimal, count: int, required: int, context: Context) -> list[Decimal]:
    """The chances that exactly 0, 1, … of one type's units work, while that is too few."""
    q, most = EXACT.subtract(ONE, r), min(count, required - 1)
    chances, ways, working = [ONE], ONE, ONE
    for t in range(most):
        checkpoint()
        ways = EXACT.divide_int(EXACT.multiply(ways, count - t), t + 1)
        working *= r
        chances.append(ways * working)
    failing = _power(q, count - most, context)
    for t in range(most, -1, -1):
        checkpoint()
        chances[t] *= failing
        failing *= q
    return chances


def _together(first: list[Decimal], second: list[Decimal], required: int) -> list[Decimal]:
    """The distribution of the working units of two groups together, below `required`."""
    chances = [ZERO] * min(len(first) + len(second) - 1, required)
    for s, chance in enumerate(second):
        checkpoint()
        pairs = zip(chances[s : s + len(first)], first, strict=False)
        chances[s : s + len(first)] = [total + chance * other for total, other in pairs]
    return chances


def _dot(first: Iterable[Decimal], second: Iterable[Decimal]) -> Decimal:
    total = ZERO
    for one, other in zip(first, second, strict=False):
        checkpoint()
        total += one * other
    return total


def _power(base: Decimal, exponent: int, context: Context) -> Decimal:
    """By squaring, since `Decimal`'s own power does not promise to round in one direction."""
    if exponent <= 1:
        return base if exponent else ONE
    half = _power(base, exponent // 2, context)
    if exponent > _MANY_UNITS:
        checkpoint()
    square = context.multiply(half, half)
    return context.multiply(square, base) if exponent % 2 else square
