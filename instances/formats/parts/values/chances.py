"""Computes a part's reliability or availability from whichever columns give it.

Failures are taken to come at a constant rate λ = 1 / MTBF. With a mission time t:

    a reliability R            R, or R^(t / T) if the column says that R is for a time T
    an unreliability Q         1 − Q, and then as above
    a failure rate or an MTBF  R = exp(−λ·t)
    the same with an MTTR      availability = 1 / (1 + λ·MTTR), if availability is asked for

Where a row gives several of these, they must agree within their printed digits. All arithmetic is
in decimals, with digits to spare, so that only the last rounding shows.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from instances.formats.column_flags import column_flag
from instances.formats.parts.labels.headers import (
    AVAILABILITIES,
    CHANCES,
    PROBABILITIES,
    REPAIRS,
    TIMED,
)
from instances.formats.parts.values.fields import CellValue, Field
from instances.formats.quantities import numbers, units
from instances.formats.spreadsheets.sheets import Row
from instances.model import checks
from instances.model.decimals import EXACT, ONE, ZERO, plain, rounded_chance, rounded_to
from instances.model.errors import InputError, shown

_MOST_DIGITS = 150  # of intermediate results: far more than are kept, yet quick to compute
_PRECISE = rounded_to(_MOST_DIGITS)
_SPARE_DIGITS = 32  # so many more than 15 that rounding twice gives what rounding once would
_MOST_EXPECTED_FAILURES = 200  # in a mission; more suggests a wrong unit
_SUSPECT_RATE = Decimal("0.001")  # per hour: a part that fails every six weeks
_SUSPECT_MTBF = 1 / _SUSPECT_RATE  # hours
_SUSPECT_FAILURES = 3  # in a mission, which only one part in twenty would then last
_LEAST = Decimal("1e-200")  # keeps the low end of a range above 0, since an MTBF is divided by
_context = cache(rounded_to)


def scaled(number: Decimal, by: Fraction) -> Decimal:
    """The product, exact wherever a decimal can be."""
    if by == 1:
        return number
    product = EXACT.multiply(number, by.numerator)
    digits = max(_MOST_DIGITS, len(product.as_tuple().digits))
    return _context(digits).divide(product, by.denominator)


def survival(exposure: Decimal) -> Decimal:
    """The reliability exp(−exposure), rounded, where the exposure is failure rate × time.

    1 − R loses a digit for each leading zero of the exposure, and needs as many again to be told
    from the exposure itself. The precision grows to match.
    """
    context = _context(min(_MOST_DIGITS, _SPARE_DIGITS - 2 * min(0, exposure.adjusted())))
    return rounded_chance(context.exp(context.minus(exposure)))


class _Estimate(NamedTuple):
    """A figure, and the range that the printed digits of its source allow."""

    field: Field
    figure: Decimal
    low: Decimal
    high: Decimal
    digits: int


class Chances:
    """Gives each row's reliability over the mission, or its availability.

    Attributes:
        time: The mission time in hours, if one was given.
        offered: Every column that gives a chance, a failure rate or an MTBF.
        fields: Those of the offered columns that are read.
        repairs: The columns of MTTRs and repair rates.
        notes: Warnings for `finish` to give, one of each kind.
    """

    def __init__(
        self, fields: Sequence[Field], rows: Sequence[Row], time: Decimal | None, availability: bool
    ) -> None:
        self.time, self.availability = time, availability
        self.repairs = [each for each in fields if each.meaning in REPAIRS]
        self.offered = [each for meaning in CHANCES for each in fields if each.meaning == meaning]
        wanted: tuple[str, ...]
        if not availability:
            wanted = ("reliability", "unreliability", *TIMED)
        elif self.repairs:
            wanted = (*AVAILABILITIES, *TIMED)
        else:
            wanted = AVAILABILITIES
        self.fields = [each for each in self.offered if each.meaning in wanted]
        # A column with an unknown unit is passed over if the others serve every row.
        understood = [each for each in self.fields if each.column.unit]
        if understood and _cover(understood, self.fields, rows):
            self.fields = understood
        # So are rates and MTBFs, when there is no mission time to apply them to.
        direct = [each for each in self.fields if each.meaning in PROBABILITIES]
        if time is None and not availability and direct and _cover(direct, self.fields, rows):
            self.fields = direct
        self.time_used = False
        self.notes: dict[str, str] = {}
        self._inputs = self.fields + self.repairs if availability else self.fields
        self._known: dict[object, Decimal] = {}

    def of(self, row: Row) -> Decimal:
        """The row's reliability or availability. Rows with the same texts are computed once."""
        key = tuple([each.key(row) for each in self._inputs])
        if (figure := self._known.get(key)) is None:
            figure = self._known[key] = self._read(row)
        return figure

    def finish(self, warn: Callable[[str], None]) -> list[str]:
        """Gives the warnings, and returns a phrase for each column read."""
        for note in self.notes.values():
            warn(note)
        if self.time is not None and not self.time_used:
            why = "availability is a long-run share of time"
            if not self.availability:
                why = "no column gives a failure rate or an MTBF"
            warn(f"the mission time is not used, since {why}")
        passed = [*self.repairs, *(each for each in self.offered if each.meaning in AVAILABILITIES)]
        if passed and not self.availability:
            header = shown(str(passed[0].column.header))
            warn(f"{header} is not used, since no part is repaired; for that, give --availability")
        what = "availability" if self.availability else "reliability"
        if self.time is not None and self.time_used:
            what += f" over {units.figure(self.time)} h"
        sources = [each.source() for each in self._inputs if each.seen]
        return [f"{what} from {' and '.join(sources)}"] if sources else []

    def _read(self, row: Row) -> Decimal:
        if not self.fields:
            raise InputError(
                "availability needs a column of it, or an MTTR beside an MTBF or a failure rate; "
                "add one"
                if self.availability
                else "the list gives availabilities, which are not reliabilities; "
                "give --availability"
            )
        given = self.fields
        if len(given) > 1:
            given = [each for each in given if each.filled(row)] or given[:1]
        if len(given) == 1:
            return self._figure(row, given[0], self._value(row, given[0]))
        return self._agreed(row, [self._estimate(row, each) for each in given])

    def _agreed(self, row: Row, estimates: list[_Estimate]) -> Decimal:
        """One figure for a row that gives several, or an error if their ranges do not overlap.

        The figure is the one of which the others may be roundings, or else the most precise.
        """
        low = max(estimates, key=lambda each: each.low)
        high = min(estimates, key=lambda each: each.high)
        if low.low > high.high:
            first, second = (each.field.column for each in estimates if each in (low, high))
            raise InputError(
                f"row {row.number}: it gives both {shown(str(first.header))} and "
                f"{shown(str(second.header))}, and they disagree; correct one, or keep one"
            )
        inside = [each for each in estimates if low.low <= each.figure <= high.high]
        if inside:
            return min(inside, key=lambda each: each.digits).figure
        return min(estimates, key=lambda each: each.high - each.low).figure

    def _estimate(self, row: Row, field: Field) -> _Estimate:
        value = self._value(row, field)
        figure, slack = self._figure(row, field, value), numbers.slack(value.number)
        ends = [max(value.number - slack, _LEAST), value.number + slack]
        if not value.number:  # A zero is no rounding.
            return _Estimate(field, figure, figure, figure, 0)
        low, high = sorted(self._figure(row, field, value._replace(number=end)) for end in ends)
        return _Estimate(field, figure, low, high, len(value.number.normalize().as_tuple().digits))

    def _value(self, row: Row, field: Field) -> CellValue:
        """A cell's number and unit. Refuses a cell that is ambiguous or lacks a mission time."""
        if field.meaning in PROBABILITIES:
            return probability(row, field)
        value = field.read(row, checks.amount)
        number, unit, name = value.number, value.unit, field.column.name
        if field.meaning in TIMED and self.time is None and not self.availability:
            other = ", or give --availability" if self.repairs else ""
            raise field.fault(row, f"give the hours that it must last, with --mission-time{other}")
        if not number and field.meaning in ("mtbf", "repair rate"):
            raise field.fault(row, "write a number above 0")
        if name == "afr":
            if not unit.share:
                raise field.fault(
                    row,
                    "that may be a percentage; write 'AFR (%)' in the header, "
                    f"or give {column_flag('AFR (%)', field.column.header, field.column.index)}",
                )
            as_chance = "failure probability (% per year)"
            flag = column_flag(as_chance, field.column.header, field.column.index)
            self.notes["afr"] = (
                "AFR is read as failures per year; if it is the chance of failing within a year, "
                f"give {flag}"
            )
        if field.meaning.endswith("rate") and not unit.time:
            if unit.share or (unit.scale == 1 and (number >= 1 or name in ("λp", "lambdap"))):
                example = "failure rate (FIT)" if field.meaning in TIMED else "repair rate (1/h)"
                raise field.fault(
                    row, f"name its unit in the header, as in {example!r}, or with {field.flag()}"
                )
            if field.meaning in TIMED and scaled(number, unit.scale) >= _SUSPECT_RATE:
                self.notes.setdefault(
                    "rate",
                    f"row {row.number}: the failure rate has no unit, and is read as per hour, "
                    "which makes it very high; name its unit in the header, "
                    f"or as in {field.flag()}",
                )
        if field.meaning == "mtbf" and not unit.time:
            self._check_assumed_hours(row, field, scaled(number, unit.scale))
        return value

    def _check_assumed_hours(self, row: Row, field: Field, mtbf: Decimal) -> None:
        """Warns of an MTBF with no unit that is absurdly short if it is in hours."""
        if mtbf < _SUSPECT_MTBF or mtbf * _SUSPECT_FAILURES < (self.time or ZERO):
            self.notes.setdefault(
                "mtbf",
                f"{shown(str(field.column.header))} has no unit, and is read as hours in every "
                f"row, so the part in row {row.number} fails every {plain(mtbf)} h; "
                "if that is wrong, head the column 'MTBF (days)' or 'MTBF (years)', say, "
                f"or give the unit, as in {field.flag()}",
            )

    def _figure(self, row: Row, field: Field, value: CellValue) -> Decimal:
        """Converts one value to a reliability or an availability, by the module's formulas."""
        if field.meaning in PROBABILITIES:
            chance = min(scaled(value.number, value.unit.scale), ONE)
            if field.meaning.startswith("un"):
                chance = EXACT.subtract(ONE, chance)
            return self._over_mission(row, field, chance, value.unit)
        rate = _per_hour(field, value)
        if self.availability:
            down = _PRECISE.multiply(rate, self._repair_time(row))
            assumed = [each for each in self.repairs if not all(unit.time for unit in each.seen)]
            if down > ONE and assumed and value.unit.time:
                self.notes.setdefault(
                    "repair",
                    f"{shown(str(assumed[0].column.header))} has no unit, and is read in hours, so "
                    f"the part in row {row.number} is down more than it is up; "
                    f"if that is wrong, give the unit, as in {assumed[0].flag()}",
                )
            return rounded_chance(_PRECISE.divide(ONE, _PRECISE.add(ONE, down)))
        return self._survival(row, field, rate)

    def _over_mission(self, row: Row, field: Field, chance: Decimal, unit: units.Unit) -> Decimal:
        """Rescales a chance of lasting the unit's span of time to that of lasting the mission."""
        if not unit.time or (self.time is None and unit.time > 0):
            return chance
        if self.time is None:
            cure = "give the hours that it must last, with --mission-time"
            raise field.fault(row, f"that is {units.describe(unit)}, so {cure}")
        self.time_used = True
        if self.time == unit.hours or chance in (ZERO, ONE):
            return chance
        digits = _SPARE_DIGITS + len(chance.as_tuple().digits)
        rate = scaled(_context(min(digits, _MOST_DIGITS)).ln(chance).copy_abs(), 1 / unit.hours)
        return self._survival(row, field, rate)

    def _survival(self, row: Row, field: Field, rate: Decimal) -> Decimal:
        """The reliability over the mission, for a failure rate per hour."""
        self.time_used = True
        exposure = _PRECISE.multiply(rate, self.time or ZERO)
        if exposure > _MOST_EXPECTED_FAILURES:
            raise field.fault(
                row,
                f"it could not last the mission; check the units, or give one as in {field.flag()}",
            )
        return survival(exposure)

    def _repair_time(self, row: Row) -> Decimal:
        """The mean time to repair, in hours. An MTTR and a repair rate in one row must agree."""
        given = [each for each in self.repairs if each.filled(row)] or self.repairs[:1]
        times, slack = [], ZERO
        for field in sorted(given, key=lambda each: each.meaning):
            value = self._value(row, field)
            times.append(_PRECISE.divide(ONE, _per_hour(field, value)) if value.number else ZERO)
            slack += times[-1] * numbers.slack(value.number) / (value.number or ONE)
        if max(times) - min(times) > slack:
            raise InputError(f"row {row.number}: its MTTR and repair rate disagree; keep one")
        return times[0]


def _cover(some: Sequence[Field], fields: Sequence[Field], rows: Sequence[Row]) -> bool:
    """Whether some of the fields give a figure in every row where any does."""
    others = [each for each in fields if each not in some]
    return not others or all(
        any(each.filled(row) for each in some) or not any(each.filled(row) for each in others)
        for row in rows
    )


def _per_hour(field: Field, value: CellValue) -> Decimal:
    """A value as a rate per hour. A mean time, such as an MTBF in years, is inverted."""
    number = scaled(value.number, value.unit.scale)
    hours = value.unit.hours
    if field.meaning.endswith("rate"):
        return _PRECISE.divide(EXACT.multiply(number, hours.denominator), hours.numerator)
    return _PRECISE.divide(hours.denominator, EXACT.multiply(number, hours.numerator))


def probability(row: Row, field: Field) -> CellValue:
    """A cell that holds a probability. Refuses one that may or may not be a percentage."""
    value = field.read(row)
    number, scale = value.number, value.unit.scale
    if scale == 1 and 1 < number <= 100:
        raise field.fault(row, f"write {plain(number.scaleb(-2))} or {plain(number)}%")
    percent_by_header = value.unit.share and not value.own
    if percent_by_header and 0 < number <= 1 and not field.meaning.startswith("un"):
        both = f"write {plain(number)}% or {plain(number.scaleb(2))}%"
        raise field.fault(row, f"under a header in percent, {both}")
    if cure := checks.probability(scaled(number, scale)):
        raise field.fault(row, cure if scale == 1 else "with its scale, it must be from 0 to 1")
    return value
