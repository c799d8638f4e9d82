"""A design's reliability, enclosed in intervals that narrow until a question is decided."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, localcontext
from math import comb, prod

import numpy as np

from instances.model.decimals import EXACT, ONE, ZERO, Ints, rounded_to
from instances.model.schema import Instance

Mix = tuple[int, tuple[tuple[Decimal, int], ...]]
"""A subsystem's design: how many units must work, and each used type's reliability and count."""


def mixes(instance: Instance, counts: Ints) -> list[Mix]:
    used = np.flatnonzero(counts)
    column = instance.exact_reliability
    pairs = [(column[j], x) for j, x in zip(used.tolist(), counts[used].tolist(), strict=True)]
    ends = np.searchsorted(used, instance.offsets).tolist()
    return [
        (required, tuple(pairs[ends[i] : ends[i + 1]]))
        for i, required in enumerate(instance.required.tolist())
    ]


def failure(mix: Mix, context: Context = EXACT) -> Decimal:
    """The chance that too few units work.

    It only adds and multiplies numbers that are not negative, so rounding every step one way
    gives a bound on that side.
    """
    required, types = mix
    if required == 1:
        chance = ONE
        for r, count in types:
            chance = context.multiply(chance, _power(EXACT.subtract(ONE, r), count, context))
        return chance
    if sum(count for r, count in types if r) < required:
        return ONE
    with localcontext(context):
        working = [ONE] + [ZERO] * (required - 1)  # the chance that exactly t units work
        for r, count in types:
            q = EXACT.subtract(ONE, r)
            own = [
                comb(count, t) * _power(r, t, context) * _power(q, count - t, context)
                for t in range(min(count + 1, required))
            ]
            working = [
                sum((working[t - s] * p for s, p in enumerate(own[: t + 1])), ZERO)
                for t in range(required)
            ]
        return min(sum(working, ZERO), ONE)


def _power(base: Decimal, exponent: int, context: Context) -> Decimal:
    """By squaring, since `Decimal`'s own power does not promise to round in one direction."""
    if exponent <= 1:
        return base if exponent else ONE
    half = _power(base, exponent // 2, context)
    square = context.multiply(half, half)
    return context.multiply(square, base) if exponent % 2 else square


def enclosures(design: Sequence[Mix]) -> Iterator[tuple[Decimal, Decimal]]:
    """Ever narrower bounds on the reliability.

    It lies strictly between them until they meet, which they do once no digit is rounded away.
    """
    digits = 60
    while True:
        down, up = rounded_to(digits, ROUND_FLOOR), rounded_to(digits, ROUND_CEILING)
        yield _product(design, down, up), _product(design, up, down)
        digits *= 8


def _product(design: Sequence[Mix], towards: Context, away: Context) -> Decimal:
    with localcontext(towards):
        return abs(prod((ONE - failure(mix, away) for mix in design), start=ONE))


def exactly(design: Sequence[Mix]) -> Decimal:
    """Every digit of the reliability, however many that takes."""
    return _product(design, EXACT, EXACT)


def reaches(design: Sequence[Mix], target: Decimal) -> bool:
    """Whether the reliability is at least the target, exactly."""
    return next(low >= target for low, high in enclosures(design) if not low < target < high)


def compare(first: Sequence[Mix], second: Sequence[Mix]) -> int:
    """1 if the first design is the more reliable, -1 if the second is, and 0 for an exact tie."""
    bounds = zip(enclosures(first), enclosures(second), strict=True)
    same = sorted(first) == sorted(second)
    while not same:
        (low, high), (other_low, other_high) = next(bounds)
        same = low == high == other_low == other_high
        if not same and (low >= other_high or other_low >= high):
            return 1 if low >= other_high else -1
    return 0


def nearest(design: Sequence[Mix]) -> tuple[Decimal, Decimal]:
    """Bounds tight enough to round the reliability and its complement to floats."""
    return next(
        (low, high)
        for low, high in enclosures(design)
        if float(low) == float(high)
        and float(EXACT.subtract(ONE, low)) == float(EXACT.subtract(ONE, high))
    )
