"""Finds a bill's table in a file, and tells what its columns hold."""

import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal

from harness.designs.reading.given import Warn, listed
from instances import InputError
from instances.formats.column_flags import IGNORE, ColumnPair, column_flag, folded, place_of
from instances.formats.decoding import decode
from instances.formats.parts.labels import names
from instances.formats.quantities import numbers
from instances.formats.quantities.vocabulary import SPELLINGS
from instances.formats.spreadsheets.sheets import Row, Sheet, sheets
from instances.model.errors import shown

SUMMARY_SHEET = "Summary"
NUMBERS = {"subsystem": "subsystem_number", "component": "component_number"}
"""The columns of positions that a bill has where its names are not enough."""
CHOSEN = "chosen_reliability"
"""The column of the reliabilities that a design chooses. Only an instance with ranges has it."""
_CHOSEN_SPELLINGS = (
    "chosen reliability", "component reliability", "part reliability", "unit reliability",
    "r", "ri", "r i", "reliability",
)  # fmt: skip

# The first spelling is preferred where a bill has several.
_SPELLINGS = {
    "count": f"count, buy, {SPELLINGS['quantity']}, counts, units, number, number of units, "
    "number of components, redundancy, redundancy level, allocation, n, x",
    "subsystem": f"{SPELLINGS['subsystem']}, sub system, i",
    "component": f"{SPELLINGS['component']}, choice, component choice, j",
    "unit_cost": "unit cost, unit price, price",
    "cost": "cost, total cost",
    "reliability": "subsystem reliability",
    "availability": "subsystem availability",
    "downtime": "subsystem downtime hours per year",  # It only restates the availability.
    "instance": "instance",
    "status": "status",
    "strategy": "strategy, standby",
    **{key: key.replace("_", " ") for key in NUMBERS.values()},
}
_MEANINGS = {
    spelling: (rank, meaning)
    for meaning, spellings in _SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split(", "))
}
_PLAIN_LIST = {"subsystem": 0, "component": 1, "count": 2}
_HEADER_WITHIN = 50  # rows searched for a header: room for a title, without scanning a long sheet
_CURE = "head its columns subsystem, component and count, or give --column count=HEADER"


@dataclass(frozen=True)
class BillTable:
    columns: dict[str, int]
    """Each column's index, by meaning. A resource's total goes by its heading in a saved bill."""
    rows: list[Row]
    header: Row | None = None
    above: tuple[Row, ...] = ()

    def cell(self, row: Row, meaning: str) -> str:
        at = self.columns.get(meaning, len(row.cells))
        return row.cells[at] if at < len(row.cells) else ""

    @property
    def width(self) -> int:
        return len(self.header.cells if self.header else self.columns)


@dataclass(frozen=True)
class FoundBill:
    table: BillTable
    summary: list[Row]
    """The rows of a workbook's summary sheet."""


def of_the_parts(pairs: Sequence[ColumnPair]) -> list[ColumnPair]:
    """The user's pairs, less the one for the design's counts."""
    return [(ours, theirs) for ours, theirs in pairs if folded(ours) != "count"]


def find(
    data: bytes,
    totals: Collection[str],
    warn: Warn,
    pairs: Sequence[ColumnPair] = (),
    chooses: bool = False,
) -> FoundBill:
    """The bill in a file. `totals` are the headings of the resources in a saved bill.

    `pairs` are what the user has said of the columns, here and in the parts list. `chooses` says
    that the instance has ranges.
    """
    ways = sheets(data, None, warn)
    if ways and ways[0].delimiter:
        found = FoundBill(_in_text(ways, data, totals, pairs), [])
    else:
        found = _in_workbook({str(e.title): _filled(e) for e in ways}, totals, warn, pairs)
    table = found.table
    if table.above:
        warn(f"rows above the header are left out: {listed(row.number for row in table.above)}")
    if table.header is None:
        warn("it has no header, so its columns are read as subsystem, component and count")
        return found
    if chooses:
        _add_chosen(table.header, table.columns)
    unused = [
        shown(heading) if heading else f"column {at + 1}"
        for at, heading in enumerate(table.header.cells)
        if at not in table.columns.values() and any(any(r.cells[at : at + 1]) for r in table.rows)
    ]
    if unused:
        cells, at = table.header.cells, table.columns["count"]
        if of_the_parts(pairs) == list(pairs):
            cure = f"; to confirm or change that, give {column_flag('count', cells[at], at, cells)}"
        else:
            cure = ""
        warn(
            f"the counts are those under {shown(cells[at])}; "
            f"these columns are not used: {', '.join(unused)}{cure}"
        )
    return found


def _add_chosen(header: Row, columns: dict[str, int]) -> None:
    """Find the column of chosen reliabilities, by the first spelling that the header has."""
    headings = [" ".join(names.words(cell)) for cell in header.cells]
    spelling = next((each for each in _CHOSEN_SPELLINGS if each in headings), None)
    if spelling is None:
        return
    if headings.count(spelling) > 1:
        raise InputError(f"row {header.number}: two columns are headed {shown(spelling)}; keep one")
    columns[CHOSEN] = headings.index(spelling)


def readings(cell: str) -> tuple[Decimal, ...]:
    """What number a cell may be: none, one, or two where its mark may set off thousands."""
    found: dict[Decimal, None] = {}
    for mark in ".,":
        try:
            value, unit = numbers.read(cell, mark, grouped=True)
        except numbers.Unreadable:
            continue
        found[value.scaleb(-2) if unit == "%" else value] = None
    return tuple(found)


def _filled(sheet: Sheet) -> list[Row]:
    return [row for row in sheet.rows if any(row.cells)]


def _in_text(
    ways: list[Sheet], data: bytes, totals: Collection[str], pairs: Sequence[ColumnPair]
) -> BillTable:
    """The bill in a text file, split at the delimiter that gives most columns, or at spaces."""
    tables, faults = [], []
    for way in ways:
        try:
            tables.append(_table(_filled(way), totals, pairs))
        except InputError as error:
            faults.append(error)
    if found := [each for each in tables if each]:
        return max(found, key=lambda table: (bool(table.header), len(table.columns)))
    if faults:
        raise faults[0]
    lines = enumerate(decode(data).splitlines(), 1)
    if table := _table(
        [Row(at, _words(line)) for at, line in lines if line.strip()], totals, pairs
    ):
        return table
    raise InputError(f"no bill is found in it; {_CURE}, or give JSON")


def _words(line: str) -> list[str]:
    """Splits a line at spaces, except within double quotes."""
    words = shlex.shlex(line, posix=True)
    words.whitespace_split, words.commenters, words.quotes, words.escape = True, "", '"', ""
    return line.split() if line.count('"') % 2 else list(words)


def _in_workbook(
    tabs: dict[str, list[Row]], totals: Collection[str], warn: Warn, pairs: Sequence[ColumnPair]
) -> FoundBill:
    summary = tabs.get(SUMMARY_SHEET, [])
    tables = {
        title: table for title, rows in tabs.items() if (table := _table(rows, totals, pairs))
    }
    if not tables:
        raise InputError(f"no bill is found in its visible sheets; {_CURE}")
    if len(tables) > 1:
        raise InputError(
            f"the sheets {listed(map(shown, tables))} each hold a bill; "
            "hide or delete all but the one to check"
        )
    ((title, table),) = tables.items()
    used = (title, SUMMARY_SHEET)
    others = [shown(name) for name, rows in tabs.items() if rows and name not in used]
    if others:
        warn(f"the bill is sheet {shown(title)}; these sheets are not used: {listed(others)}")
    return FoundBill(table, summary)


def _table(
    rows: list[Row], totals: Collection[str], pairs: Sequence[ColumnPair]
) -> BillTable | None:
    """The table under the first header, or a list of three columns with no header, or None."""
    for at, row in enumerate(rows[:_HEADER_WITHIN]):
        if columns := _columns(row, totals, pairs):
            return BillTable(columns, rows[at + 1 :], row, tuple(rows[:at]))
    if of_the_parts(pairs) != list(pairs):
        return None  # The column that the user names is not there.
    first = rows[0].cells if rows else []
    if len(first) >= 3 and not any(first[3:]) and re.fullmatch(r"[-+]?[\d.,]+", first[2]):
        return BillTable(_PLAIN_LIST, rows)
    return None


def _declared(row: Row, pairs: Sequence[ColumnPair]) -> dict[int, str] | None:
    """What the user says of this row's columns, or None if it lacks the one named for the counts.

    The other pairs are about the parts list. They hold here too where a column has the same header.
    """
    said = {}
    for ours, theirs in pairs:
        meaning = folded(ours)
        if meaning == "count":
            if (at := place_of(theirs, [row.cells], len(row.cells))) is None:
                return None
            said[at] = meaning
        elif meaning in (*NUMBERS, IGNORE) and (at := place_of(theirs, [row.cells], 0)) is not None:
            said.setdefault(at, meaning)
    return said


def _columns(
    row: Row, totals: Collection[str], pairs: Sequence[ColumnPair]
) -> dict[str, int] | None:
    """The columns, if this row is a header."""
    if (said := _declared(row, pairs)) is None:
        return None
    ranked = {meaning: [(0, at)] for at, meaning in said.items() if meaning != IGNORE}
    for at, cell in enumerate(row.cells):
        known = (0, cell) if cell in totals else _MEANINGS.get(" ".join(names.words(cell)))
        if known and at not in said and known[1] not in said.values():
            rank, meaning = known
            ranked.setdefault(meaning, []).append((rank, at))
    is_data = any(cell.isdigit() for cell in row.cells) and len(ranked) < len(_PLAIN_LIST)
    if is_data or "count" not in ranked or not ranked.keys() & NUMBERS.keys():
        return None
    for meaning in _PLAIN_LIST:
        first, *others = sorted(ranked.get(meaning, [(0, 0)]))
        # Only a saved bill's own heading is sure to be the count beside another that may be.
        if others and (others[0][0] == first[0] or (meaning == "count" and first[0])):
            pair = " and ".join(shown(row.cells[at]) for _, at in (first, others[0]))
            raise InputError(
                f"row {row.number}: both {pair} could be the {meaning}; keep one, "
                f"or give {column_flag(meaning, row.cells[first[1]], first[1], row.cells)}"
            )
    return {meaning: min(own)[1] for meaning, own in ranked.items()}
