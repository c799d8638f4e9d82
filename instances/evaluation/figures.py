"""A design's reliability as a message prints it beside a target."""

from decimal import Decimal

from instances.evaluation import reliability
from instances.model.decimals import EXACT, ONE, rounded_to

UNSEEN = Decimal("1e-40")
"""A design that misses its target by this much has a figure that shows the miss."""
_MOST_DIGITS = 45  # enough for UNSEEN, and fewer than an enclosure of the reliability holds
_NEAR_ONE = Decimal("1e-6")  # A smaller chance of failure q is printed as "1 - q".


def beside_target(design: reliability.ExactDesign, target: Decimal, digits: int) -> str | None:
    """The reliability to `digits` digits, or to as many more as put it on its side of the target.

    Gives None for a design that is too near the target for any figure of readable length.
    """
    low, high = reliability.nearest(design)
    reaches = reliability.reaches(design, target)
    failure = EXACT.subtract(ONE, low)
    if failure and high == ONE:
        return "almost 1" if reaches or target == ONE else None
    for kept in range(digits, _MOST_DIGITS + 1):
        if 0 < failure < _NEAR_ONE:  # The nines that are not printed count as six digits.
            rounded = rounded_to(kept - 6).normalize(failure)
            value, words = EXACT.subtract(ONE, rounded), f"1 - {rounded:g}"
        else:
            value = rounded_to(kept).normalize(low)
            words = f"{value:g}"
        if (value >= target) == reaches:
            return words
    return None
