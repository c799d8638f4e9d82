"""The value of each cell of a parts list, with errors that name its row."""

import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

from instances.formats.column_flags import column_flag
from instances.formats.parts.labels import headers, titles
from instances.formats.parts.labels.headers import HeaderColumn
from instances.formats.parts.values.chances import Chances, scaled
from instances.formats.parts.values.fields import (
    EMPTY_MARKS,
    PLAIN_AMOUNT,
    PLAIN_CHANCE,
    Field,
    Notation,
    text_of,
    texts_of,
)
from instances.formats.quantities import numbers, units
from instances.formats.spreadsheets.sheets import Faulty, Row
from instances.model import checks
from instances.model.decimals import EXACT, plain
from instances.model.errors import InputError, shown

_NUMBER = re.compile(r"[\d.,\s]+")
_ENDLESS = {"inf", "infinity", "∞", "unlimited", "unbounded", "no limit", "any"}
_ENDLESS |= {"unbegrenzt", "illimité", "ilimitado"}
_MOST_PLAUSIBLE_MIN = 100  # units of one part; a larger Min is more likely the low end of a figure
_MOST_VOTES = 20  # distinct cells such as 2oo3 that one warning quotes


class Cells:
    """Reads the counts, amounts and reliabilities in a table's rows.

    A `meaning` is a key of `columns`, such as "cost". Each distinct text in a column is read once.
    Call `finish` after the last row, for the warnings that concern whole columns.
    """

    def __init__(
        self,
        columns: Mapping[str, HeaderColumn],
        rows: Sequence[Row],
        delimiter: str | None,
        *,
        title: str = "",
        mission_time: Decimal | None = None,
        availability: bool = False,
        warn: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.columns, self._warn = columns, warn
        self._used = {each.index for key, each in columns.items() if key in headers.TEXTS[:2]}
        self.fields = _fields(columns, rows, delimiter, title)
        for label in columns.values():
            if label.meaning in headers.LABELS and _attach(label, self.fields, rows):
                self._used.add(label.index)
        self._chances = Chances(list(self.fields.values()), rows, mission_time, availability)
        self._amounts: dict[str, dict[object, Decimal]] = {key: {} for key in self.fields}
        self._counts: dict[tuple[str, object], tuple[Decimal, checks.Rule]] = {}
        self._symbols: dict[str, str] = {}
        self._notes: dict[str, str] = {}
        self._votes: dict[str, tuple[int, int]] = {}

    @property
    def used(self) -> set[int]:
        """The indexes of the columns that were read or checked."""
        return self._used | {each.column.index for each in self.fields.values() if each.seen}

    def filled(self, row: Row, meaning: str) -> bool:
        text = text_of(row, self.columns.get(meaning))
        return text.casefold() not in EMPTY_MARKS or isinstance(text, Faulty)

    def count(self, row: Row, meaning: str, rule: checks.Rule) -> int | None:
        """A whole number that passes `rule`, or None if the cell is absent, empty or unlimited."""
        field = self.fields.get(meaning)
        if field is None:
            return None
        self._used.add(field.column.index)
        if not field.filled(row):
            return None
        key = meaning, field.key(row)
        number, passed = self._counts.get(key, (None, None))
        if number is None:
            if meaning.startswith("max") and text_of(row, field.column).casefold() in _ENDLESS:
                return None
            number = self._voters(row, field) or field.read(row).number
        if passed is not rule:
            if cure := rule(number):
                raise field.fault(row, cure)
            self._counts[key] = number, rule
            if meaning == "min" and number > _MOST_PLAUSIBLE_MIN and not field.column.declared:
                header, index = str(field.column.header), field.column.index
                self._notes.setdefault(
                    "min",
                    f"{shown(header)} is read as the fewest units to buy, which is {int(number):,} "
                    f"in row {row.number}; if it is no count, give "
                    f"{column_flag('ignore', header, index)}",
                )
        return int(number)

    def amount(self, row: Row, meaning: str) -> Decimal:
        """A cost or a resource. Whatever unit its cells name, they must all name the same."""
        field, known = self.fields[meaning], self._amounts[meaning]
        key = field.key(row)
        if (amount := known.get(key)) is None:
            amount = known[key] = self._amount(row, field)
        if meaning == "cost" and "line total" in self.fields:
            self._check_total(row, amount)
        return amount

    def reliability(self, row: Row) -> Decimal:
        """The part's reliability over the mission, or its availability if that was asked for."""
        return self._chances.of(row)

    def plain_amounts(self, rows: Sequence[Row], meaning: str) -> list[float] | None:
        """A fast path for `amount`: the whole column if it is all bare numbers, or else None."""
        if meaning == "cost" and "line total" in self.fields:
            return None
        return self.fields[meaning].plain(rows, PLAIN_AMOUNT)

    def plain_reliabilities(self, rows: Sequence[Row]) -> list[float] | None:
        """A fast path for `reliability`, as `plain_amounts` is for `amount`."""
        fields = self._chances.fields
        if [each.meaning for each in fields] != ["reliability"]:
            return None
        return fields[0].plain(rows, PLAIN_CHANCE)

    def finish(self) -> list[str]:
        """Gives the remaining warnings, and returns a phrase for each column of numbers read."""
        phrases = self._chances.finish(self._warn)
        for meaning, field in self.fields.items():
            if field.doubt:
                self._warn(field.doubt)
            if field.seen and field.column.unapplied and not field.settled:
                self._warn(
                    f"{field.unapplied()} in the header {shown(str(field.column.header))} is not "
                    f"applied; to settle the column's unit, give it, as in {field.flag()}"
                )
            if field.seen and (meaning == "cost" or field.column.is_resource):
                phrases.append(f"{meaning} from {field.source()}")
                self._tell_units(field)
            elif meaning in headers.COUNTS and field.column.index in self.used:
                phrases.append(f"{meaning} from {shown(str(field.column.header))}")
        for note in self._notes.values():
            self._warn(note)
        if self._votes:
            self._tell_votes()
        return phrases

    def _tell_votes(self) -> None:
        votes = [
            f"{shown(text)} is read as {needed} required; the {installed} is not kept"
            for text, (needed, installed) in self._votes.items()
        ]
        more = f" (and {len(votes) - _MOST_VOTES:,} more)" if len(votes) > _MOST_VOTES else ""
        self._warn(
            f"{'. '.join(votes[:_MOST_VOTES])}{more}. That holds in every such row, since the "
            "solver chooses how many to buy; bound that with min and max_units"
        )

    def _voters(self, row: Row, field: Field) -> Decimal | None:
        """The k of a cell that says k-out-of-n, such as the 2 of `2oo3`. None for other cells."""
        text = text_of(row, field.column)
        if field.meaning != "required" or not (vote := numbers.vote(text)):
            return None
        needed, installed = vote
        if not 1 <= needed <= installed:
            raise field.fault(row, "write how many must work, then of how many, as in 2oo3")
        self._votes[str(text)] = vote
        return Decimal(needed)

    def _amount(self, row: Row, field: Field) -> Decimal:
        number, unit, _ = field.read(row, checks.amount)
        kind = "cost" if field.meaning in headers.COST_MEANINGS else field.meaning
        first = self._symbols.get(kind, "")
        if (symbol := units.symbol_of(first, unit.symbol)) is None:
            raise field.fault(row, f"the column is in {first}; use one unit throughout")
        self._symbols[kind] = symbol
        if unit.time or unit.share:
            raise field.fault(row, "write the value out as a plain number")
        amount = scaled(number, unit.scale)
        if amount is not number and (cure := checks.amount(amount)):
            raise field.fault(row, f"with its scale, {cure}")
        return amount

    def _check_total(self, row: Row, price: Decimal) -> None:
        """A line's total is its price times its quantity, within the printed digits of both."""
        cost, total = self.fields["cost"], self.fields["line total"]
        quantity = self.fields.get("quantity")
        if not (quantity and quantity.filled(row) and total.filled(row) and total.column.unit):
            return
        pieces, stated = quantity.read(row, checks.amount).number, self.amount(row, "line total")
        expected = EXACT.multiply(price, pieces)
        if expected == stated or (not stated and self.filled(row, "dnp")):
            return
        each, whole = (
            scaled(numbers.slack(value.number), value.unit.scale)
            for value in (cost.read(row), total.read(row))
        )
        if abs(expected - stated) > each * pieces + whole:
            raise InputError(
                f"row {row.number}: {shown(str(total.column.header))} is {plain(stated)}, but "
                f"{plain(pieces)} at {plain(price)} make {plain(expected)}; "
                "correct one, or keep only the price of one piece"
            )

    def _tell_units(self, field: Field) -> None:
        symbol = self._symbols.get(field.meaning)
        bare = [number for unit, number in field.seen.items() if not unit.symbol]
        if symbol and bare and field.meaning != "cost":
            self._warn(
                f"row {bare[0]}: {field.meaning} has no unit, and is read as {symbol}, as in every "
                f"row like it; to confirm that, give {field.flag(symbol)}"
            )
        scale = next((unit.scale for unit in field.seen if unit.scale != 1), None)
        if scale and not field.settled:
            self._warn(
                f"{shown(str(field.column.header))} is multiplied by {units.figure(scale)}, so "
                f"the answer and any limit on {field.meaning} are in {symbol or 'single units'}; "
                f"to confirm that, give {field.flag(units.describe(next(iter(field.seen))))}"
            )


def _fields(
    columns: Mapping[str, HeaderColumn], rows: Sequence[Row], delimiter: str | None, title: str
) -> dict[str, Field]:
    """The columns of numbers, each with the decimal mark that the file settles for it."""
    numeric = {key: each for key, each in columns.items() if each.meaning not in headers.TEXTS}
    texts = {key: set(texts_of(rows, each)) for key, each in numeric.items()}
    own = {key: numbers.marks_in(each) for key, each in texts.items()}
    whole = numbers.Marks(
        frozenset().union(*(each.decimal for each in own.values())),
        frozenset().union(*(each.grouping for each in own.values())),
    )
    settled = whole.settled()
    mark = "." if settled == "" and delimiter == "," else settled
    named = [columns[key] for key in headers.TEXTS[:2] if title and key in columns]
    around = titles.Title(title, {name for each in named for name in texts_of(rows, each)})
    fields = {}
    for key, column in numeric.items():
        # Rates and MTBFs are often in the thousands, so the other mark may group their digits.
        large = column.meaning in headers.TIMED
        grouped = bool(settled) and (large or bool(whole.grouping - {settled}))
        # Semicolons and euro signs usually go with a decimal comma, so speak against a point.
        against = mark == "." and delimiter == ";"
        if column.meaning in headers.COST_MEANINGS and not own[key].decimal:
            against |= mark == "." and any("€" in text for text in texts[key])
        doubtful = against and key in ("cost", "mtbf") and own[key].settled() != mark
        doubtful = doubtful and any(numbers.may_group(text, ".") for text in texts[key])
        fields[key] = Field(column, Notation(mark, grouped, doubtful), around)
    return fields


def _attach(label: HeaderColumn, fields: Mapping[str, Field], rows: Sequence[Row]) -> bool:
    """Gives a column of units to the field that it describes. False if it holds no units."""
    texts = {text_of(row, label): row for row in reversed(rows)}
    for text, row in texts.items():
        if isinstance(text, Faulty):
            raise InputError(f"row {row.number}: {label.meaning} is {text}; {text.cause}")
    serves = "cost" if label.meaning == "currency" or label.name == "preiseinheit" else label.serves
    if serves:
        meanings = headers.COST_MEANINGS if label.meaning == "currency" else (serves,)
        owners = [each for each in fields.values() if each.meaning in meanings]
    else:
        # Under this header "1000 h" is a unit, but a bare number is a name.
        parsed = {text: units.parse(text) for text in texts if not _NUMBER.fullmatch(text)}
        named = {text: unit for text, unit in parsed.items() if unit and unit != units.PLAIN}
        if len(named) < len(texts) - len(EMPTY_MARKS & texts.keys()) and all(
            len(t) == 1 and t.isupper() and t != "M" for t in named
        ):
            return all(parsed.get(text) for text in texts)  # pieces, or names such as A and B
        if not named:  # It counts as read only if all of it was understood.
            return all(parsed.get(text) for text in texts if text.casefold() not in EMPTY_MARKS)
        owners = _owners(label, fields, named, texts)
    for field in owners:
        field.labels.append(label)
    return bool(owners)


def _owners(
    label: HeaderColumn,
    fields: Mapping[str, Field],
    named: Mapping[str, units.Unit],
    rows: Mapping[str, Row],
) -> list[Field]:
    """The one field that a plain `Unit` column can describe: its neighbour, if several can."""

    def takes(field: Field, unit: units.Unit) -> bool:
        return field.meaning not in headers.COUNTS and bool(headers.fitted(field.meaning, unit))

    fitting = [each for each in fields.values() if all(takes(each, u) for u in named.values())]
    left = [each for each in fields.values() if each.column.index == label.index - 1]
    if left and (left[0] in fitting or left[0].meaning == "quantity"):
        fitting = [each for each in left if each in fitting]
    elif len(fitting) > 1:
        fitting = [each for each in fitting if each.column.unit == units.PLAIN]
    if len(fitting) != 1:
        text = min(named, key=lambda each: rows[each].number)
        raise InputError(
            f"row {rows[text].number}: {shown(str(label.header))} is {shown(str(text))}, and it is "
            "not clear what that measures; give each value for one piece, with its unit in the "
            "header"
        )
    return fitting
