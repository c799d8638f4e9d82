"""The value of each cell of a parts list, with errors that name its row."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

from instances.formats.parts import numbers
from instances.formats.parts.headers import CHANCES, HOURS, Column
from instances.formats.parts.sheets import Row
from instances.model import checks
from instances.model.decimals import EXACT, ONE, plain, rounded_to
from instances.model.errors import InputError, shown

_NOTHING = {"", "-", "–", "—", "n/a", "na", "none", "null"}
_ENDLESS = {"inf", "infinity", "∞", "unlimited", "unbounded", "no limit"}


def text_of(row: Row, column: Column | None) -> str:
    return row.cells[column.index] if column and column.index < len(row.cells) else ""


class Cells:
    def __init__(
        self, columns: Mapping[str, Column], rows: Sequence[Row], delimiter: str | None
    ) -> None:
        self.columns = columns
        numeric = [each for name, each in columns.items() if name not in ("subsystem", "component")]
        self.mark = numbers.decimal_mark({text_of(row, each) for row in rows for each in numeric})
        if self.mark == "" and delimiter == ",":
            self.mark = "."
        self.units: dict[str, str] = {}
        self.bare: dict[str, int] = {}
        """For each amount, the first row that gives it with no unit."""

    def filled(self, row: Row, meaning: str) -> bool:
        return text_of(row, self.columns.get(meaning)).casefold() not in _NOTHING

    def count(self, row: Row, meaning: str, rule: checks.Rule) -> int | None:
        text = text_of(row, self.columns.get(meaning)).casefold()
        if not self.filled(row, meaning) or (meaning.startswith("max") and text in _ENDLESS):
            return None
        return int(
            self._checked(row, meaning, self._read(row, meaning, lambda _: False).value, rule)
        )

    def amount(self, row: Row, meaning: str) -> Decimal:
        """A cost or a resource. Whatever unit its cells name, they must all name the same."""
        takes = numbers.is_money if meaning == "cost" else _is_measure
        value, unit = self._read(row, meaning, takes)
        if not unit:
            self.bare.setdefault(meaning, row.number)
        header = self.columns[meaning].unit if meaning != "cost" else ""
        if unit and (first := self.units.setdefault(meaning, header or unit)) != unit:
            raise self._fault(row, meaning, f"the column is in {first}; use one unit throughout")
        return self._checked(row, meaning, value, checks.amount)

    def reliability(self, row: Row, mission_time: Decimal | None) -> Decimal:
        offered = [meaning for meaning in CHANCES if meaning in self.columns]
        given = [meaning for meaning in offered if self.filled(row, meaning)] or offered[:1]
        if len(given) > 1:
            raise InputError(f"row {row.number}: it gives both {given[0]} and {given[1]}; keep one")
        if given[0] == "reliability":
            return self._probability(row, "reliability")
        if given[0] == "unreliability":
            return EXACT.subtract(ONE, self._probability(row, "unreliability"))
        return self._survival(row, given[0], mission_time)

    def _probability(self, row: Row, meaning: str) -> Decimal:
        value, unit = self._read(row, meaning, lambda unit: unit == "%")
        in_percent = self.columns[meaning].in_percent
        if in_percent and not unit and 0 < value <= 1 and meaning == "reliability":
            cure = f"under a header in percent, write {plain(value)}% or {plain(value.scaleb(2))}%"
            raise self._fault(row, meaning, cure)
        if unit or in_percent:
            value = EXACT.scaleb(value, -2)
        elif 1 < value <= 100:
            raise self._fault(row, meaning, f"write {plain(value.scaleb(-2))} or {plain(value)}%")
        return self._checked(row, meaning, value, checks.probability)

    def _survival(self, row: Row, meaning: str, mission_time: Decimal | None) -> Decimal:
        """exp(−λt), to 15 digits of itself or of its complement, whichever is smaller."""
        column = self.columns[meaning]
        own = (lambda unit: unit in HOURS) if meaning == "mtbf" else (lambda unit: unit == "fit")
        value, unit = self._read(row, meaning, own)
        self._checked(row, meaning, value, checks.amount)
        if mission_time is None:
            raise self._fault(row, meaning, "give the hours that it must last, with --mission-time")
        hours = Decimal(HOURS.get(unit, 10**9)) if unit else column.hours()
        if meaning == "mtbf" and not value:
            raise self._fault(row, meaning, "write a number above 0")
        if meaning != "mtbf" and value >= 1 and not (unit or column.unit):
            raise self._fault(
                row, meaning, "name its unit in the header, as in 'failure rate (FIT)'"
            )
        fine, final = rounded_to(150), rounded_to(15)
        rate = fine.divide(ONE, value * hours) if meaning == "mtbf" else fine.divide(value, hours)
        exposure = fine.multiply(rate, mission_time)
        if exposure > 200:
            raise self._fault(row, meaning, "it could not last the mission; check the units")
        survival = fine.exp(-exposure)
        if survival < 0.5:
            return final.plus(survival)
        return EXACT.subtract(ONE, final.subtract(ONE, survival))

    def _read(self, row: Row, meaning: str, takes: Callable[[str], bool]) -> numbers.Reading:
        try:
            small = meaning.endswith("reliability")
            reading = numbers.read(text_of(row, self.columns[meaning]), self.mark, small)
        except numbers.Unreadable as error:
            hint = ": k alone, for k-out-of-n" if meaning == "required" else ""
            raise self._fault(row, meaning, f"{error}{hint}") from None
        if reading.unit and not takes(reading.unit):
            cure = (
                f"{shown(reading.unit)} has no meaning here; write the value out as a plain number"
            )
            raise self._fault(row, meaning, cure)
        return reading

    def _checked(self, row: Row, meaning: str, value: Decimal, rule: checks.Rule) -> Decimal:
        if cure := rule(value):
            raise self._fault(row, meaning, cure)
        return value

    def _fault(self, row: Row, meaning: str, cure: str) -> InputError:
        text = text_of(row, self.columns[meaning])
        value = shown(text).strip("'") if text else "empty"
        return InputError(f"row {row.number}: {meaning} is {value}; {cure}")


def _is_measure(unit: str) -> bool:
    return unit in {
        "kg",
        "g",
        "t",
        "lb",
        "lbs",
        "oz",
        "l",
        "ml",
        "m3",
        "cm3",
        "m2",
        "cm2",
        "w",
        "kw",
    }
