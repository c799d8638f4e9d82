"""Counts and percentages as users write them: `1e5` and `2%`."""

import re
from decimal import Decimal
from typing import Any

# The digits are limited, so that no text makes a number that takes long to build.
_NUMBER = re.compile(r"[+-]?(\d[\d_]{0,40}\.?\d{0,40}|\.\d{1,40})(e[+-]?\d{1,2})?", re.IGNORECASE)
_LARGEST = 10**100


def number(text: str) -> Decimal | None:
    return Decimal(text) if _NUMBER.fullmatch(text.strip()) else None


def as_count(value: Any) -> Any:
    """Turn a whole float or `Decimal` into an `int`. Any other value is returned unchanged."""
    if isinstance(value, float | Decimal):
        exact = Decimal(value)
        if exact.is_finite() and exact.copy_abs() < _LARGEST and exact == exact.to_integral_value():
            return int(exact)
    return value


def as_share(value: Any) -> Any:
    """Turn text such as `2%` into 0.02. Any other value is returned unchanged."""
    if isinstance(value, str) and value.endswith("%"):
        percent = number(value[:-1])
        if percent is not None:
            return float(percent / 100)
    return value
