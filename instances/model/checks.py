"""The rules that an instance's values must keep, whatever file or program they came from."""

from collections.abc import Callable
from decimal import Decimal

import numpy as np

from instances.model import size_limits
from instances.model.decimals import EXACT, ONE, Column, decimal_places
from instances.model.errors import InputError, shown

Rule = Callable[[Decimal], str | None]  # gives the cure for a value that breaks it


def probability(value: Decimal) -> str | None:
    if value.is_finite() and 1 < value <= 100:
        return f"write a number from 0 to 1 ({shown(value)}% is {shown(value.scaleb(-2))})"
    if not value.is_finite() or not 0 <= value <= 1:
        return "write a number from 0 to 1"
    if len(value.as_tuple().digits) > size_limits.DIGITS:
        return f"write at most {size_limits.DIGITS:,} digits"
    least = size_limits.PROBABILITY_EXPONENT
    if 0 < value < 1 and (
        value.adjusted() < least or EXACT.subtract(ONE, value).adjusted() < least
    ):
        return f"write 0, 1, or a number at least 1e{least} away from both"
    return None


def target(value: Decimal) -> str | None:
    return "write a number above 0 and at most 1" if value.is_zero() else probability(value)


def amount(value: Decimal) -> str | None:
    if not value.is_finite() or value < 0:
        return "write a number that is zero or more"
    if value and value.adjusted() >= size_limits.AMOUNT_EXPONENT:
        return f"write a number below 1e{size_limits.AMOUNT_EXPONENT}, in a larger unit"
    if decimal_places(value) > size_limits.AMOUNT_DECIMALS:
        return f"write at most {size_limits.AMOUNT_DECIMALS} decimal places"
    return None


def whole(least: int, most: int) -> Rule:
    def rule(value: Decimal) -> str | None:
        if value.is_finite() and least <= value <= most and value == value.to_integral_value():
            return None
        return f"write a whole number from {least:,} to {most:,}"

    return rule


count = whole(0, size_limits.COUNT)


def checked(value: Decimal, rule: Rule, what: str) -> Decimal:
    """The value, if it keeps the rule. `what` names its place."""
    if cure := rule(value):
        raise InputError(f"{what} is {shown(value)}; {cure}")
    return value


def check_column(column: Column, rule: Rule, what: Callable[[int], str]) -> None:
    """Apply `probability` or `amount` to a column. Plainly valid values are passed in bulk."""
    # A short number in this range keeps its rule. Any other is checked exactly, once.
    most = 1.0 if rule is probability else 1e20
    passed = (column.floats == 0) | ((column.floats >= 1e-20) & (column.floats <= most))
    seen: set[Decimal] = set()
    for index in sorted({*np.flatnonzero(~passed).tolist(), *column.long}):
        value = column[index]
        if value not in seen and rule(value):
            checked(value, rule, what(index))
        seen.add(value)


def check_size(size: int, most: int, what: str) -> None:
    if not 1 <= size <= most:
        raise InputError(f"{what}: there are {size:,}; give from 1 to {most:,}")


def check_name(name: str, what: str) -> None:
    if len(name) > size_limits.NAME_LENGTH:
        raise InputError(
            f"{what} is {shown(name)}; keep it to {size_limits.NAME_LENGTH:,} characters"
        )
    check_text(name, what)


def check_text(text: str, what: str) -> None:
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError(f"{what} is {shown(text)}, which is not Unicode text; retype it") from None
