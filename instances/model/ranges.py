"""A component whose reliability the design chooses, within a range and at a price."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal, localcontext

from instances.model import checks, size_limits
from instances.model.decimals import EXACT, ONE, rounded_to
from instances.model.errors import InputError, shown

_MOST_EXPONENT = 20  # far beyond the literature's 1.5, and small enough that no cost underflows
_WORKING_DIGITS = 50
_COST_DIGITS = rounded_to(15, ROUND_CEILING)


@dataclass(frozen=True)
class ReliabilityRange:
    """The reliabilities that a design may choose for a part.

    Attributes:
        min, max: The ends of the range, both allowed.
        cost_exponent: At reliability r, the part's total cost is multiplied by
            (−ln r)^(−cost_exponent).
    """

    min: Decimal
    max: Decimal
    cost_exponent: Decimal

    def cost(self, total: Decimal, r: Decimal) -> Decimal:
        """What units of this total cost come to at reliability r, rounded up to 15 digits."""
        if not self.cost_exponent or not total:
            return _COST_DIGITS.plus(total)
        # The product is irrational, so it is never on a boundary between roundings.
        with localcontext(rounded_to(_WORKING_DIGITS)):
            return _COST_DIGITS.plus(total * (-r.ln()) ** -self.cost_exponent)

    def check(self, place: str, dearest: Decimal) -> None:
        """Raise an `InputError` unless the range is valid for a part of this greatest cost."""
        for key, end in (("min", self.min), ("max", self.max)):
            checks.checked(end, open_probability, f"{place}: reliability {key}")
        if self.min > self.max:
            raise InputError(
                f"{place}: reliability min is {shown(self.min)}, above max {shown(self.max)}; "
                "swap them"
            )
        exponent = self.cost_exponent
        if not (exponent.is_finite() and 0 <= exponent <= _MOST_EXPONENT):
            raise InputError(
                f"{place}: cost_exponent is {shown(exponent)}; "
                f"write a number from 0 to {_MOST_EXPONENT}"
            )
        if self.cost(dearest, self.max) >= EXACT.scaleb(ONE, size_limits.AMOUNT_EXPONENT):
            raise InputError(
                f"{place}: at reliability {shown(self.max)} its cost passes "
                f"1e{size_limits.AMOUNT_EXPONENT}; lower that max, or use a larger unit"
            )


def open_probability(value: Decimal) -> str | None:
    """A rule of checks.py. At 0 and 1 the cost of a chosen reliability has no value."""
    if value.is_finite() and value in (0, 1):
        return "write a number above 0 and below 1"
    return checks.probability(value)
