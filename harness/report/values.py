"""An instance's costs or reliabilities as text, with the digits that tell them apart."""

import math
from decimal import Decimal
from itertools import count
from typing import Any

import pandas as pd

from harness.analysis import references
from harness.formatting import text
from instances.model.decimals import EXACT, ONE, as_decimal

STATISTICS = ("reference", "best", "mean", "worst")
_DIGITS, _DIGITS_PAST_NINES = 6, 4  # Papers give six.
_MANY_NINES = Decimal("1e-6")  # Nobody counts more nines than this at a glance.


def shown_values(rows: list[Any]) -> list[list[str]]:
    """`STATISTICS` for each row of one instance, with the digits that tell them all apart."""
    maximising = rows[0].objective == references.MAX_RELIABILITY
    exact = {
        (place, name): text.from_floats(value, getattr(row, f"{name}_unreliability"))
        if maximising
        else as_decimal(value)
        for place, row in enumerate(rows)
        for name in STATISTICS
        if not math.isnan(value := getattr(row, name))
    }
    for place, row in enumerate(rows):
        for name in _at_optimum(row):
            exact[place, name] = exact[place, "reference"]
    values = set(exact.values())
    if maximising:
        small = min((min(each, 1 - each) for each in values if 0 < each < 1), default=None)
        places = max(_DIGITS, _DIGITS_PAST_NINES - 1 - small.adjusted()) if small else 0
    else:
        places = max(0, _DIGITS - 1 - min(values).adjusted()) if values else 0
    shown = text.told_apart(values, places, padded=maximising)
    if maximising and values and 0 < EXACT.subtract(ONE, max(values)) < _MANY_NINES:
        shown = _as_complements(values)
    return [
        [shown[exact[place, name]] if (place, name) in exact else "-" for name in STATISTICS]
        for place in range(len(rows))
    ]


def _at_optimum(row: Any) -> tuple[str, ...]:
    """The statistics that count as the optimum, and must not be told from it.

    Where designs choose reliabilities, they may differ from it within the tolerance of its proof.
    """
    if pd.isna(row.optimal) or not row.optimal:
        return ()
    return ("best", "mean", "worst") if row.optimal == row.valid else ("best",)


def _as_complements(reliabilities: set[Decimal]) -> dict[Decimal, str]:
    """Each reliability R as 1 less its unreliability, such as "1 − 2.350e-9"."""
    for places in count(_DIGITS_PAST_NINES - 1):
        shown = {each: f"1 − {EXACT.subtract(ONE, each):.{places}e}" for each in reliabilities}
        if len(set(shown.values())) == len(shown):
            break
    return shown
