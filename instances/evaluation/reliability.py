"""A design's reliability, enclosed in intervals that narrow until a question is decided."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, localcontext

import numpy as np

from instances.evaluation.checkpoints import checkpoint
from instances.evaluation.subsystem import Mix, all_but_perfect, failure
from instances.model.decimals import EXACT, ONE, ZERO, Ints, rounded_to
from instances.model.schema import Instance

__all__ = ["Mix", "compare", "enclosures", "exactly", "failure", "mixes", "nearest", "reaches"]

_FIRST_DIGITS, _GROWTH = 60, 8


def mixes(instance: Instance, counts: Ints) -> list[Mix]:
    used = np.flatnonzero(counts)
    column = instance.exact_reliability
    pairs = [(column[j], x) for j, x in zip(used.tolist(), counts[used].tolist(), strict=True)]
    ends = np.searchsorted(used, instance.offsets).tolist()
    return [
        (required, tuple(pairs[ends[i] : ends[i + 1]]))
        for i, required in enumerate(instance.required.tolist())
    ]


def enclosures(design: Sequence[Mix]) -> Iterator[tuple[Decimal, Decimal]]:
    """Ever narrower bounds on the reliability.

    It lies strictly between them until they meet, which they do once no digit is rounded away.
    """
    for down, up in _roundings():
        places = _GROWTH * down.prec
        faint = EXACT.scaleb(ONE, -places)
        least, most = [], []
        for mix in design:
            slight = all_but_perfect(mix, places)
            least.append(ZERO if slight else failure(mix, down))
            most.append(faint if slight else failure(mix, up))
        yield _product(most, down), _product(least, up)
        # Small chances of failure hold more than a product near 1 had room for.
        down, up = rounded_to(places, ROUND_FLOOR), rounded_to(places, ROUND_CEILING)
        yield _product(most, down), _product(least, up)


def _roundings() -> Iterator[tuple[Context, Context]]:
    """Rounding down and up, to ever more digits."""
    digits = _FIRST_DIGITS
    while True:
        yield rounded_to(digits, ROUND_FLOOR), rounded_to(digits, ROUND_CEILING)
        digits *= _GROWTH


def _product(failures: Iterable[Decimal], context: Context) -> Decimal:
    """The chance that none of these failures occurs."""
    chance = ONE
    with localcontext(context):
        for each in failures:
            checkpoint()
            chance *= ONE - each
        return abs(chance)


def _any_of(failures: Iterable[Decimal], context: Context) -> Decimal:
    """The chance that one occurs. Unlike 1 − `_product`, it keeps its digits however small."""
    chance = ZERO
    with localcontext(context):
        for each in failures:
            checkpoint()
            chance = min(chance + each * (ONE - chance), ONE)
    return chance


def exactly(design: Sequence[Mix]) -> Decimal:
    """Every digit of the reliability, however many that takes."""
    return _product(map(failure, design), EXACT)


def reaches(design: Sequence[Mix], target: Decimal) -> bool:
    """Whether the reliability is at least the target, exactly."""
    return next(low >= target for low, high in enclosures(design) if not low < target < high)


def compare(first: Sequence[Mix], second: Sequence[Mix]) -> int:
    """1 if the first design is the more reliable, -1 if the second is, and 0 for an exact tie."""
    if sorted(first) == sorted(second):
        return 0
    roundings = _roundings()
    while True:
        down, up = next(roundings)
        least, other_least = ([failure(mix, down) for mix in each] for each in (first, second))
        most, other_most = ([failure(mix, up) for mix in each] for each in (first, second))
        low, high = _product(most, down), _product(least, up)
        other_low, other_high = _product(other_most, down), _product(other_least, up)
        if low == high == other_low == other_high:
            return 0
        if low >= other_high or _any_of(most, up) < _any_of(other_least, down):
            return 1
        if other_low >= high or _any_of(other_most, up) < _any_of(least, down):
            return -1


def nearest(design: Sequence[Mix]) -> tuple[Decimal, Decimal]:
    """Bounds tight enough to round the reliability and its complement to floats."""
    return next(
        (low, high)
        for low, high in enclosures(design)
        if float(low) == float(high)
        and float(EXACT.subtract(ONE, low)) == float(EXACT.subtract(ONE, high))
    )
