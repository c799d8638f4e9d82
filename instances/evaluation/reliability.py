"""A design's reliability, enclosed in intervals that narrow until a question is decided.

The exact value is a decimal, but may have millions of digits. Rounding every step down, and then
up, gives bounds on both sides (see `subsystem` and `network`). Most questions are decided by the
first pair. The bounds meet once no digit is rounded away, so every question is decided in the end.

A design is a `System`, or a bare list of mixes, which are then in series.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from instances.evaluation.network import System, arrange
from instances.evaluation.subsystem import DEAD, Mix, failure, failure_is_negligible, never_works
from instances.evaluation.tables import formula
from instances.model.decimals import EXACT, ONE, ZERO, Ints, rounded_to
from instances.model.schema import Instance

__all__ = [
    "Mix",
    "compare",
    "enclosures",
    "exactly",
    "failure",
    "mixes",
    "nearest",
    "reaches",
    "system",
]

# The first precision is far beyond a float's, so that it decides nearly all near ties. Fast growth
# keeps the rounds few for an exact tie, which needs every digit. Neither changes an answer.
_FIRST_DIGITS, _GROWTH = 60, 8
_ROUGH = rounded_to(_FIRST_DIGITS)

ExactDesign = System | Sequence[Mix]


def mixes(instance: Instance, counts: Ints) -> list[Mix]:
    """Each subsystem's mix. One with a table is given as an active mix of the same chance."""
    used = np.flatnonzero(counts)
    column = instance.exact_reliability
    pairs = [(column[j], x) for j, x in zip(used.tolist(), counts[used].tolist(), strict=True)]
    ends = np.searchsorted(used, instance.offsets).tolist()
    found = [
        (required, tuple(pairs[ends[i] : ends[i + 1]]))
        for i, required in enumerate(instance.required.tolist())
    ]
    for i in np.flatnonzero(instance.tabled).tolist():
        own = [
            formula(instance, i, j).mix(counts.item(j))
            for j in used[ends[i] : ends[i + 1]].tolist()
        ]
        # Where types are wrongly mixed, the best alone counts.
        found[i] = (
            min(own, key=lambda mix: failure(mix, _ROUGH)) if len(own) > 1 else [*own, DEAD][0]
        )
    return found


def system(instance: Instance, counts: Ints) -> System:
    """A design's mixes, joined as the instance's structure says."""
    return arrange(mixes(instance, counts), instance.exact_diagram)


def _as_system(design: ExactDesign) -> System:
    return design if isinstance(design, System) else arrange(design, None)


def enclosures(design: ExactDesign) -> Iterator[tuple[Decimal, Decimal]]:
    """Ever narrower bounds on the reliability.

    The reliability lies strictly between the bounds until they meet.
    """
    whole = _as_system(design)
    for down, up in _roundings():
        places = _GROWTH * down.prec
        negligible = EXACT.scaleb(ONE, -places)
        least, most = [], []
        for mix in whole.mixes:
            is_negligible = failure_is_negligible(mix, places)
            least.append(ZERO if is_negligible else failure(mix, down))
            most.append(negligible if is_negligible else failure(mix, up))
        yield whole.works(most, down), whole.works(least, up)
        # Small chances of failure hold more than a product near 1 had room for.
        down, up = rounded_to(places, ROUND_FLOOR), rounded_to(places, ROUND_CEILING)
        yield whole.works(most, down), whole.works(least, up)


def _roundings() -> Iterator[tuple[Context, Context]]:
    """Rounding down and up, to ever more digits."""
    digits = _FIRST_DIGITS
    while True:
        yield rounded_to(digits, ROUND_FLOOR), rounded_to(digits, ROUND_CEILING)
        digits *= _GROWTH


def exactly(design: ExactDesign) -> Decimal:
    """Every digit of the reliability, however many that takes."""
    whole = _as_system(design)
    return whole.works([failure(mix) for mix in whole.mixes], EXACT)


def reaches(design: ExactDesign, target: Decimal) -> bool:
    """Whether the reliability is at least the target, exactly."""
    bounds = enclosures(design)
    low, high = next(bounds)
    while low < target < high:
        low, high = next(bounds)
    return low >= target


def compare(first: ExactDesign, second: ExactDesign) -> int:
    """1 if the first design is the more reliable, -1 if the second is, and 0 for an exact tie."""
    one, other = _without_common(_as_system(first), _as_system(second))
    roundings = _roundings()
    while True:
        down, up = next(roundings)
        least, other_least = ([failure(mix, down) for mix in each.mixes] for each in (one, other))
        most, other_most = ([failure(mix, up) for mix in each.mixes] for each in (one, other))
        low, high = one.works(most, down), one.works(least, up)
        other_low, other_high = other.works(other_most, down), other.works(other_least, up)
        if low == high == other_low == other_high:
            return 0
        # Near R = 1, the chances of failure tell designs apart with far fewer digits.
        if low >= other_high or one.fails(most, up) < other.fails(other_least, down):
            return 1
        if other_low >= high or other.fails(other_most, up) < one.fails(least, down):
            return -1


def _without_common(first: System, second: System) -> tuple[System, System]:
    """Cancel the factors that both systems share, whose digits a tie would otherwise need."""
    series = [Counter(each.mixes[: each.in_series]) for each in (first, second)]
    common = series[0] & series[1]
    if any(map(never_works, common)):
        return System([], 0), System([], 0)
    one, other = first.with_series([]), second.with_series([])
    if one == other:
        one = other = System([], 0)
    own, others = (list((each - common).elements()) for each in series)
    return one.with_series(own), other.with_series(others)


def nearest(design: ExactDesign) -> tuple[Decimal, Decimal]:
    """Bounds tight enough to round the reliability and its complement to floats."""
    return next(
        (low, high)
        for low, high in enclosures(design)
        if float(low) == float(high)
        and float(EXACT.subtract(ONE, low)) == float(EXACT.subtract(ONE, high))
    )
