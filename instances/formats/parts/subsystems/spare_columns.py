"""Finds the columns on spares, and reads their cells: standby, switch, dormancy and common cause.

Headers such as `Standby` and `Switch` head other things too, so their cells decide, unless the user
names the column with `--column`. A column that is not taken here is reported as unused.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from instances.formats.column_flags import IGNORE, column_flag
from instances.formats.parts.labels import headers
from instances.formats.parts.labels.headers import HeaderColumn
from instances.formats.parts.labels.names import name_in
from instances.formats.parts.labels.titles import Title
from instances.formats.parts.table.finding import PartsTable
from instances.formats.parts.values.chances import probability, scaled
from instances.formats.parts.values.fields import EMPTY_MARKS, Field, Notation, text_of
from instances.formats.quantities import numbers, units, vocabulary
from instances.formats.spreadsheets.rows import FORMULA_ERROR
from instances.formats.spreadsheets.sheets import Faulty, Row
from instances.model.errors import InputError, shown

_LONGEST = 60  # characters in a header or a cell that is looked at; these words are short
_SHARE_HEADERS = {
    "switch": vocabulary.SWITCH_HEADERS,
    "dormancy": vocabulary.DORMANCY_HEADERS,
    "common cause": vocabulary.COMMON_CAUSE_HEADERS,
}
# What may follow a share's name and is no unit: its range, as "(0-1)", or its symbol.
_ASIDE = re.compile(r"[(\[] ?(0 ?(-|–|to|\.\.) ?1|β|beta( factor)?|ccf) ?[)\]]", re.I)


def of_standby(table: PartsTable) -> HeaderColumn | None:
    """The column that says whose spares wait."""
    return _only(list(_standby_columns(table)))


def of_share(table: PartsTable, meaning: str, rows: list[Row]) -> HeaderColumn | None:
    """The column of "switch", "dormancy" or "common cause", if it has a figure in `rows`."""
    return _only(list(_share_columns(table, meaning, rows)))


def filled(row: Row, column: HeaderColumn) -> bool:
    text = text_of(row, column)
    return bool(_words(text)) or isinstance(text, Faulty)


def is_warm(row: Row, column: HeaderColumn) -> bool:
    return _words(text_of(row, column)).startswith(vocabulary.WARM)


def is_cold(row: Row, column: HeaderColumn) -> bool:
    """Whether the cell says "cold", and not only that spares wait."""
    word = _words(text_of(row, column))
    return any(stem in word for stem in vocabulary.COLD_STEMS)


def waits(row: Row, column: HeaderColumn) -> bool:
    """Whether a filled cell of the standby column says that spares wait."""
    text = name_in(row, column)
    word = _words(text)
    if word in vocabulary.MODES:
        return vocabulary.MODES[word]
    if word in vocabulary.ANSWERS and column.name in vocabulary.STANDBY_HEADERS:
        return vocabulary.ANSWERS[word]
    if is_warm(row, column):
        return True
    raise InputError(f"row {row.number}: standby is {shown(str(text))}; write cold, warm or active")


def share(row: Row, column: HeaderColumn) -> Decimal:
    """A filled cell's share, from 0 to 1."""
    cells = _Shares(column)
    number, unit, _ = probability(row, cells)
    if unit.time:
        what = "the chance that one switch-over succeeds"
        if column.meaning != "switch":
            what = "a share of the part's failure rate, as 0.1 or 10%"
        raise cells.fault(row, f"write {what}")
    return scaled(number, unit.scale)


class _Shares(Field):
    """Read as a chance is, under its own name.

    A switch is near 1, as a reliability is. The other shares are small, as an unreliability is, so
    under a header in percent 0.5 means 0.5%.
    """

    def __init__(self, column: HeaderColumn) -> None:
        self.called = column.meaning
        like = "reliability" if column.meaning == "switch" else "unreliability"
        super().__init__(replace(column, meaning=like), Notation(None, False, False), Title())

    def fault(self, row: Row, cure: str) -> InputError:
        value = shown(str(text_of(row, self.column))).strip("'")
        return InputError(f"row {row.number}: {self.called} is {value}; {cure}")


def _words(text: str) -> str:
    """A text's words run together, in lower case and with no accents or signs."""
    if text.casefold() in EMPTY_MARKS:
        return ""
    if text in vocabulary.TICKS:
        return "x"
    if re.search(r"\d", text):  # Neither 0.1 nor -1 is 1.
        return text
    words = units.tokens(text[:_LONGEST])
    return "".join(word for word in words if word[0].isalnum() and word != "per") or text


def _unclaimed(table: PartsTable) -> Iterator[tuple[int, str, str, str]]:
    """Each column with no meaning yet: its place, header, name, and what follows the name."""
    taken = {column.index for column in table.columns.values()}
    for index, header in enumerate(table.header.cells):
        if index not in taken and 0 < len(header) <= _LONGEST:
            name, rest = re.split(r"(?=[(\[%]|\bin %)|$", header, maxsplit=1)
            yield index, table.declared.get(index, str(header)), _words(name), rest


def _standby_columns(table: PartsTable) -> Iterator[HeaderColumn]:
    for index, header, name, rest in _unclaimed(table):
        answers = name in vocabulary.STANDBY_HEADERS
        hints = (_words(word) for word in re.findall(r"\w+", rest))
        if not (answers or name in vocabulary.MODE_HEADERS):
            continue
        if not all(each in vocabulary.MODES or each in vocabulary.ANSWERS for each in hints):
            continue
        column = HeaderColumn(index, header, "standby", name=name)
        texts = {text_of(row, column) for row in table.rows}
        cells = set(map(_words, texts)) - {""}
        some_wait = any(
            each.startswith(vocabulary.WARM) or vocabulary.MODES.get(each) for each in cells
        )
        answered = answers and (cells <= {"0", "1"} or any(map(_is_an_answer, texts)))
        if some_wait or answered or index in table.declared:
            yield column


def _is_an_answer(text: str) -> bool:
    """Beside other numbers, 0 and 1 are none."""
    word = _words(text)
    return word in vocabulary.MODES or (word in vocabulary.ANSWERS and not word.isdigit())


def _share_columns(table: PartsTable, meaning: str, rows: list[Row]) -> Iterator[HeaderColumn]:
    for index, header, name, rest in _unclaimed(table):
        unit = units.parse(_ASIDE.sub("", rest))
        unit = None if unit is None or unit.time else headers.fitted("reliability", unit)
        column = HeaderColumn(index, header, meaning, unit)
        if index in table.declared:  # A cell that is no chance is then a fault, to be reported.
            chances = (filled(row, column) for row in rows)
        else:
            chances = (_may_be_a_chance(text_of(row, column)) for row in rows)
        is_sure = meaning == "switch" and name in vocabulary.SWITCH_CHANCE_HEADERS
        if is_sure or (name in _SHARE_HEADERS[meaning] and unit and any(chances)):
            yield column


def _may_be_a_chance(text: str) -> bool:
    if isinstance(text, Faulty) or FORMULA_ERROR.fullmatch(text):
        return True
    try:
        number, beside = numbers.read(text, None, small=True)
    except numbers.Unreadable:
        return False
    return beside == "%" or (not beside and number <= 100)


def _only(columns: list[HeaderColumn]) -> HeaderColumn | None:
    if len(columns) > 1:
        first, second = (shown(each.header) for each in columns[:2])
        raise InputError(
            f"columns {first} and {second} both give the {columns[0].meaning}; "
            f"keep one, as with {column_flag(IGNORE, columns[1].header, columns[1].index)}"
        )
    return columns[0] if columns else None
