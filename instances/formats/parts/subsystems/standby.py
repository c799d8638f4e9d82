"""Which subsystems of a parts list wait in cold standby, and how sure their switches are.

Headers such as `Standby` and `Switch` head other things too, so their cells decide. A column that
is not taken here is reported as unused.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import islice
from typing import TypeVar

from instances.formats.column_flags import IGNORE, column_flag
from instances.formats.parts.labels import headers
from instances.formats.parts.labels.headers import HeaderColumn
from instances.formats.parts.labels.names import name_in
from instances.formats.parts.labels.titles import Title
from instances.formats.parts.subsystems.alternatives import SubsystemRows
from instances.formats.parts.subsystems.entries import ListEntry, listed
from instances.formats.parts.table.finding import PartsTable, Warn
from instances.formats.parts.values.chances import probability, scaled
from instances.formats.parts.values.fields import EMPTY_MARKS, Field, Notation, text_of
from instances.formats.quantities import numbers, units, vocabulary
from instances.formats.spreadsheets.rows import FORMULA_ERROR
from instances.formats.spreadsheets.sheets import Faulty, Row
from instances.model.decimals import plain
from instances.model.errors import InputError, shown

_Setting = TypeVar("_Setting")

_LONGEST = 60  # characters in a header or a cell that is looked at; these words are short
_MOST_NAMED = 12  # subsystems in the opening lines


@dataclass
class Spares:
    """Whether each subsystem is in cold standby, and its switch's reliability if one is given."""

    standby: list[bool]
    switch: dict[int, Decimal] = field(default_factory=dict)
    columns: list[HeaderColumn] = field(default_factory=list)
    """The columns that were read."""

    def account(self, groups: list[SubsystemRows]) -> tuple[str, ...]:
        """The sentence on standby in the account of how the file was read, if there is any."""
        total = sum(self.standby)
        if not total:
            return ()
        named = (
            shown(group.name) + (f" (switch {plain(self.switch[i])})" if i in self.switch else "")
            for i, group in enumerate(groups)
            if self.standby[i]
        )
        more = f" and {total - _MOST_NAMED:,} more" if total > _MOST_NAMED else ""
        sure = "" if len(self.switch) == total else "; a switch with no figure never fails"
        return (f"In cold standby: {', '.join(islice(named, _MOST_NAMED))}{more}{sure}.",)


def read(
    table: PartsTable,
    entries: list[ListEntry],
    groups: list[SubsystemRows],
    availability: bool,
    warn: Warn,
) -> Spares:
    """Reads the column that marks standby, and the column of switches, if the table has them."""
    spares = Spares([False] * len(groups))
    modes = _only(list(_standby_columns(table)))
    if not modes:
        return spares
    spares.columns.append(modes)
    _check_headings(entries, groups, modes)
    spares.standby = [bool(_agreed(group, modes, _is_cold)) for group in groups]
    cold = {i: group for i, group in enumerate(groups) if spares.standby[i]}
    if cold and availability:
        raise InputError(
            f"{shown(next(iter(cold.values())).name)} is in cold standby, whose formula is for a "
            "mission with no repair; give --mission-time for --availability, or make it active"
        )
    rows = [row for group in cold.values() for row in group.rows]
    switches = _only(list(_switch_columns(table, rows))) if cold else None
    if switches:
        spares.columns.append(switches)
        _check_headings(entries, groups, switches)
        chances = {i: _agreed(group, switches, _switch) for i, group in cold.items()}
        spares.switch = {i: chance for i, chance in chances.items() if chance is not None}
        active = (row for i, group in enumerate(groups) if i not in cold for row in group.rows)
        idle = [row for row in active if _words(text_of(row, switches)) not in ("", "1")]
        if idle:
            warn(f"{shown(switches.header)} is not used where no spare waits: rows {listed(idle)}")
    return spares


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
            yield index, str(header), _words(name), rest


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
        waits = any(
            each.startswith(vocabulary.WARM) or vocabulary.MODES.get(each) for each in cells
        )
        if waits or (answers and (cells <= {"0", "1"} or any(map(_is_an_answer, texts)))):
            yield column


def _is_an_answer(text: str) -> bool:
    """Beside other numbers, 0 and 1 are none."""
    word = _words(text)
    return word in vocabulary.MODES or (word in vocabulary.ANSWERS and not word.isdigit())


def _switch_columns(table: PartsTable, rows: list[Row]) -> Iterator[HeaderColumn]:
    for index, header, name, rest in _unclaimed(table):
        unit = units.parse(re.sub(r"[(\[] ?0 ?(-|–|to|\.\.) ?1 ?[)\]]", "", rest))
        unit = None if unit is None or unit.time else headers.fitted("reliability", unit)
        column = HeaderColumn(index, header, "switch", unit)
        chances = (_may_be_a_chance(text_of(row, column)) for row in rows)
        if name in vocabulary.SWITCH_CHANCE_HEADERS or (
            name in vocabulary.SWITCH_HEADERS and unit and any(chances)
        ):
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


def _check_headings(
    entries: list[ListEntry], groups: list[SubsystemRows], column: HeaderColumn
) -> None:
    """Where each row is a subsystem, a heading's value belongs to none."""
    grouped = {row.number for group in groups for row in group.rows}
    for row in (entry.row for entry in entries if not entry.is_part):
        if row.number not in grouped and _words(text_of(row, column)):
            raise InputError(
                f"row {row.number}: {column.meaning} is given for a whole group, but each row is "
                "a subsystem of its own; give it on the parts' rows"
            )


def _agreed(
    group: SubsystemRows, column: HeaderColumn, value: Callable[[Row, HeaderColumn], _Setting]
) -> _Setting | None:
    """Any of a subsystem's rows may give its value."""
    given = [
        (value(row, column), row)
        for row in group.rows
        if _words(text := text_of(row, column)) or isinstance(text, Faulty)
    ]
    for own, row in given[1:]:
        if own != given[0][0]:
            here, above = (shown(str(text_of(each, column))) for each in (row, given[0][1]))
            raise InputError(
                f"row {row.number}: {column.meaning} is {here}, but {above} above for "
                f"{shown(group.name)}; give one value a subsystem"
            )
    return given[0][0] if given else None


def _is_cold(row: Row, column: HeaderColumn) -> bool:
    text = name_in(row, column)
    word = _words(text)
    if word in vocabulary.MODES:
        return vocabulary.MODES[word]
    if word in vocabulary.ANSWERS and column.name in vocabulary.STANDBY_HEADERS:
        return vocabulary.ANSWERS[word]
    why = "warm standby, in which a waiting spare may fail, is not modelled; "
    raise InputError(
        f"row {row.number}: standby is {shown(str(text))}; "
        f"{why * word.startswith(vocabulary.WARM)}write cold or active"
    )


class _Switches(Field):
    """Read as a reliability is, under its own name."""

    def fault(self, row: Row, cure: str) -> InputError:
        value = shown(str(text_of(row, self.column))).strip("'")
        return InputError(f"row {row.number}: switch is {value}; {cure}")


def _switch(row: Row, column: HeaderColumn) -> Decimal:
    cells = _Switches(replace(column, meaning="reliability"), Notation(None, False, False), Title())
    number, unit, _ = probability(row, cells)
    if unit.time:
        raise cells.fault(row, "write the chance that one switch-over succeeds")
    return scaled(number, unit.scale)
