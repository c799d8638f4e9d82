"""The downtime a year that an availability stands for."""

from decimal import Decimal

from harness.formatting import text
from instances.model.decimals import EXACT, ONE

DOWNTIME_KEY = "downtime_hours_per_year"
"""The name of the figure in JSON and in saved tables."""
_HOURS_A_YEAR = 8760  # 365 days, as in mission times


def hours(unavailability: float) -> float:
    """The hours a year that a system is down, on average over many years."""
    # Twelve digits drop the noise of float arithmetic, so that 0.001 gives 8.76.
    return float(f"{unavailability * _HOURS_A_YEAR:.12g}")


def complement(availability: Decimal) -> float:
    """The unavailability. The subtraction is exact, so it keeps its digits near availability 1."""
    return float(EXACT.subtract(ONE, availability))


def in_words(unavailability: float) -> str:
    """The downtime a year to three digits, in hours, minutes or seconds."""
    down = hours(unavailability)
    for unit, in_an_hour in (("h", 1), ("min", 60)):
        if down * in_an_hour >= 1:
            return f"{text.figure(down * in_an_hour)} {unit}"
    return f"{text.figure(down * 3600)} s"


def aside(measure: str, value: Decimal) -> str:
    """Words to follow an availability in a sentence. A reliability gets none."""
    return f" (down {in_words(complement(value))} a year)" if measure == "availability" else ""


def field(measure: str, unavailability: float | None) -> dict[str, float | None]:
    """The entry for a JSON object or a table's row. A reliability gets none."""
    if measure != "availability":
        return {}
    return {DOWNTIME_KEY: None if unavailability is None else hours(unavailability)}
