"""A column of numbers, each with the unit that its cell, row, header or title gives it."""

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

from instances.formats.column_flags import column_flag, placeholder
from instances.formats.parts.labels import headers, titles
from instances.formats.parts.labels.headers import HeaderColumn
from instances.formats.quantities import numbers, units, vocabulary
from instances.formats.quantities.units import PLAIN, Unit
from instances.formats.spreadsheets.rows import FORMULA_ERROR
from instances.formats.spreadsheets.sheets import Faulty, Row
from instances.model import checks
from instances.model.errors import InputError, shown

# What people write in a cell to leave it empty.
EMPTY_MARKS = frozenset({"", "-", "–", "—", "n/a", "na", "none", "null"})
# Too short to break a limit, and with no three decimals that could be thousands.
_SURE_AMOUNT = re.compile(r"\d{1,12}(?:\.(?:\d{1,2}|\d{4,12}))?", re.ASCII)
# Whole columns of these need no further look, and have so few digits that floats spell them.
PLAIN_AMOUNT = re.compile(r"\d{1,9}(?:\.(?:\d{1,2}|\d{4,6}))?|0\.\d{1,15}", re.ASCII)
PLAIN_CHANCE = re.compile(r"0\.\d{1,15}", re.ASCII)
_EXAMPLES = {
    **dict.fromkeys(headers.RATES, "per hour, per year, per million hours or FIT"),
    **dict.fromkeys(headers.DURATIONS, "hours, days or years (convert any distance or cycles)"),
    **dict.fromkeys(headers.PROBABILITIES, "%, ppm, x10^-3, or none"),
    **dict.fromkeys(headers.COST_MEANINGS, "a currency, for the price of one piece"),
}
# The units that a flag offers where the file does not say. The user must choose, or write another.
_UNIT_CHOICES = {
    **dict.fromkeys(headers.DURATIONS, ("hours", "days", "years")),
    "failure rate": ("per hour", "per year", "per million hours", "FIT"),
    "repair rate": ("per hour", "per day", "per year"),
    "weight": ("g", "kg", "t", "lb"),
    "volume": ("l", "m3", "ft3"),
    "power": ("W", "kW", "MW"),
    **dict.fromkeys(headers.PROBABILITIES, ("x1", "%", "ppm")),
}
_SCALE_CHOICES = ("x1", "thousands", "x100000", "millions")


def text_of(row: Row, column: HeaderColumn | None) -> str:
    return row.cells[column.index] if column and column.index < len(row.cells) else ""


def texts_of(rows: Sequence[Row], column: HeaderColumn) -> list[str]:
    at = column.index
    return [cells[at] if at < len(cells) else "" for cells in map(attrgetter("cells"), rows)]


class CellValue(NamedTuple):
    number: Decimal
    """The number as written, before its unit is applied."""
    unit: Unit
    own: bool
    """Whether the cell itself gave a unit."""


class Notation(NamedTuple):
    """How a column's numbers are written. See `numbers.read`."""

    mark: str | None
    grouped: bool
    doubtful: bool
    """Whether the mark is known from other columns alone, and the delimiter speaks against it."""


class Field:
    """Reads one column of numbers, and remembers the units met for the account of the file."""

    def __init__(self, column: HeaderColumn, notation: Notation, title: titles.Title) -> None:
        self.column = column
        self.meaning = column.meaning
        self.notation = notation
        self.title = title
        self.labels: list[HeaderColumn] = []
        """The columns of units or currencies that belong to it."""
        self.seen: dict[Unit, int] = {}
        """The units of the values read, each with its first row."""
        self.by_line = ""
        """The line of the title, or the note, that gave the unit."""
        self.doubt = ""
        """A warning about such a line."""
        self.doubted_line = ""
        """The line that this warning says is not applied."""
        self._units: dict[tuple[str, ...], Unit] = {}
        """Units by the texts beside a number and in `labels`. The key () is the header's unit."""

    @property
    def settled(self) -> bool:
        """Whether the user has given the column's unit, which beats every title and note."""
        return self.column.declared and not self.column.unit_is_own

    def flag(self, unit: str = "") -> str:
        """The flag that would give the column this unit, or else one that the user must choose."""
        ours = self.meaning.upper() if self.meaning in headers.DURATIONS else self.meaning
        if self.meaning not in headers.COUNTS:
            ours += f" ({unit or placeholder(_UNIT_CHOICES.get(self.meaning, _SCALE_CHOICES))})"
        return column_flag(ours, str(self.column.header), self.column.index)

    def key(self, row: Row) -> object:
        """What a row's value depends on, so that each distinct text is read once."""
        text = text_of(row, self.column)
        if self.labels or type(text) is not str:
            return type(text), text, *(text_of(row, each) for each in self.labels)
        return text

    def filled(self, row: Row) -> bool:
        text = text_of(row, self.column)
        return text.casefold() not in EMPTY_MARKS or isinstance(text, Faulty)

    def plain(self, rows: Sequence[Row], shape: re.Pattern[str]) -> list[float] | None:
        """The whole column at once, if all of it is bare numbers in a unit that changes nothing."""
        texts = texts_of(rows, self.column)
        if self.labels or Faulty in map(type, texts) or not all(map(shape.fullmatch, texts)):
            return None
        unit = self.read(rows[0]).unit
        return None if unit.scale != 1 or unit.time or unit.share else list(map(float, texts))

    def read(self, row: Row, rule: checks.Rule | None = None) -> CellValue:
        """The row's number and unit. Raises InputError if it is unreadable or breaks `rule`."""
        text = text_of(row, self.column)
        if isinstance(text, Faulty):
            raise self.fault(row, text.cause)
        bare = self._units.get(("",))
        if bare and rule is checks.amount and _SURE_AMOUNT.fullmatch(text):
            return CellValue(Decimal(text), bare, False)
        if FORMULA_ERROR.fullmatch(text):
            raise self.fault(row, "that is a formula's error; mend the formula, or type the value")
        outer = self._units.get(()) or self._units.setdefault((), self._outer_unit())
        mark, grouped, doubtful = self.notation
        # A chance has no thousands, unless its unit, wherever that stands, is under a percent.
        small = self.meaning in headers.PROBABILITIES and outer.scale * 100 >= 1 and not self.labels
        try:
            number, beside = numbers.read(text, None if doubtful else mark, small, grouped)
            if small and beside not in ("", "%"):
                number, beside = numbers.read(text, None if doubtful else mark, False, grouped)
        except numbers.Unreadable as error:
            hint = ": k, or k-out-of-n as 2oo3" if self.meaning == "required" else ""
            raise self.fault(row, f"{error}{hint}") from None
        written = (beside, *(text_of(row, each) for each in self.labels))
        if (unit := self._units.get(written)) is None:
            unit = self._units[written] = self._unit(row, outer, written)
            self.seen.setdefault(unit, row.number)
        if rule and (cure := rule(number)):
            raise self.fault(row, cure)
        return CellValue(number, unit, bool(beside))

    def fault(self, row: Row, cure: str) -> InputError:
        """An error that names the row and the cell's text, followed by the advice `cure`."""
        text = text_of(row, self.column)
        value = shown(str(text)).strip("'") if text else "empty"
        return InputError(f"row {row.number}: {self.meaning} is {value}; {cure}")

    def source(self) -> str:
        """The column and its units, as in "'Preis' in EUR"."""
        default = "failures per hour" if self.meaning in headers.RATES else "hours"
        names = []
        for unit in self.seen:
            name = units.describe(unit)
            if self.meaning in (*headers.RATES, *headers.DURATIONS) and not unit.time:
                name = f"{name} {default} (assumed)".strip()
            elif name.startswith("per") and self.meaning == "failure rate":
                name = f"failures {name}"
            names.append(name)
        named = " and ".join(dict.fromkeys(filter(None, names)))
        if named:
            named = f" {named}" if named.startswith("per") else f" in {named}"
        line = f", by the line {shown(self.by_line)}" if self.by_line else ""
        if self.column.unapplied:
            why = "as --column says, " if self.settled else ""
            line += f", {why}with its {self.unapplied()} not applied"
        return shown(str(self.column.header)) + named + line

    def unapplied(self) -> str:
        """What a declared column's own header says that is not applied, quoted."""
        return " and ".join(map(shown, self.column.unapplied))

    def _outer_unit(self) -> Unit:
        """The unit of the header, completed by the title."""
        unit, header = self.column.unit, shown(str(self.column.header))
        cure = _EXAMPLES.get(self.meaning, "the unit of one piece")
        if unit is None:
            raise InputError(
                f"the unit of column {header} is unknown, or could mean two things; write {cure}, "
                f"or say it as in {self.flag()}"
            )
        if self.meaning in headers.COUNTS or self.settled:
            return unit
        given = {} if unit.time or unit.scale != 1 else titles.units_for(self.meaning, self.title)
        if unit.symbol:  # The header's own measure stands, and only a scale can add to it.
            given = {each: line for each, line in given.items() if not each or each.scale != 1}
        if not given:
            if line := titles.at_odds(self.meaning, self.title, unit):
                self.doubted_line = line
                self.doubt = (
                    f"the line {shown(line)} is not applied to {header}; "
                    f"if it should be, give that column's unit, as in {self.flag()}"
                )
            return unit
        inner, line = (None, given[None]) if None in given else given.popitem()
        # Anything still in `given` is a second unit for the column, or a doubt.
        both = units.combined(unit, inner) if inner and not given else None
        if not both:
            raise InputError(
                f"the title or a note leaves the unit of column {header} in doubt: "
                f"{shown(line)}; take it out, and write in the header {cure}, "
                f"or say it as in {self.flag()}"
            )
        self.by_line = line
        if both.scale != 1 or both.hours != 1:
            self.doubt = (
                f"the line {shown(line)} is taken as the unit of every row of {header}; "
                f"to settle that, give the unit, as in {self.flag()}"
            )
        return both

    def _unit(self, row: Row, outer: Unit, written: Sequence[str]) -> Unit:
        """The unit of a value, within the header's unit `outer`.

        `written[0]` is the text beside the number. The rest are the row's cells in `labels`.
        """
        unit = outer
        for place, text in enumerate(written):
            if text.casefold() in EMPTY_MARKS and (place or not text):
                continue
            inner = units.parse(text)
            if (
                place
                and text.isdecimal()
                and int(text[:20])
                and self.meaning in headers.COST_MEANINGS
            ):
                inner = Unit(scale=Fraction(1, int(text[:20])))  # a price for so many pieces
            elif inner and not place and not _may_stand_in_a_cell(inner, text):
                inner = None
            inner = inner and headers.fitted(self.meaning, inner)
            if inner is None:
                cure = "write the value out as a plain number"
                raise self.fault(row, f"{shown(str(text))} has no meaning here; {cure}")
            if (both := units.combined(unit, inner)) is None:
                raise self.fault(
                    row,
                    f"the column is in {units.describe(unit)}, and this in "
                    f"{units.describe(inner)}; use one unit throughout",
                )
            unit = both
        return unit


def _may_stand_in_a_cell(unit: Unit, text: str) -> bool:
    """Whether a unit may follow a number. A bare scale (`1.2k`) or `5 x 2 kg` may not."""
    words = units.tokens(text)
    if any(word[0].isdigit() and "per" not in words[:at] for at, word in enumerate(words)):
        return False
    if unit == PLAIN:
        return any(word in vocabulary.COUNTED for word in words)
    return bool(unit.share or unit.kind or unit.time or unit.per_demand or unit.scale < 1)
