"""Finds the table in a file: its sheet, its header, and the rows under it."""

from collections.abc import Callable, Iterable, Iterator, Set
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import chain, islice

from instances.formats.parts.labels import headers
from instances.formats.parts.labels.headers import CHANCES, HeaderColumn
from instances.formats.parts.table import counting, stacked, wide
from instances.formats.quantities.vocabulary import SPELLINGS
from instances.formats.spreadsheets.sheets import Row, Sheet, sheets
from instances.model.errors import InputError, NotAPartsList, shown

Warn = Callable[[str], None]
NAME_MEANINGS = ("subsystem", "component", "references")

_HEADER_ROWS = 50  # rows searched for a header: room for a title, without scanning a long sheet
_HEADER_CELLS = 4000  # cells of such a row that are looked at, which bounds the work
# Similarities, from 0 to 1, at which a header counts as a misspelling. A hint may be generous,
# but a refusal must be surer.
_HINT_SIMILARITY = 0.65
_REFUSAL_SIMILARITY = 0.78
# A header near one of these is misspelt or wrongly decoded, and must not leave the rows in series.
_LONG_NAMES_OF_SUBSYSTEM = [each for each in SPELLINGS["subsystem"].split(", ") if len(each) > 8]
_KEYS = ("subsystem", "component", "reliability", "cost", "min", "max", "required", "max_units")


@dataclass(frozen=True)
class PartsTable:
    """A row for each type of component, under a header of one row, however the file had them."""

    header: Row
    columns: dict[str, HeaderColumn]
    rows: list[Row]
    delimiter: str | None
    sheet: str | None
    title: list[str]
    """The lines above the header."""
    was_wide: bool

    def unused(self, used: Set[int]) -> list[str]:
        """The columns that hold something and are not read."""
        filled = {i for i, cell in enumerate(self.header.cells) if cell}
        width = max(len(row.cells) for row in (self.header, *self.rows))
        if unknown := set(range(width)) - filled - used:
            filled |= {i for r in self.rows for i, c in enumerate(r.cells) if c and i in unknown}
        names = []
        for index in sorted(filled - used):
            name = self.header.cells[index] if index < len(self.header.cells) else ""
            near = get_close_matches(
                name.lower()[:50], set(_KEYS) - set(self.columns), 1, _HINT_SIMILARITY
            )
            hint = f" (did you mean {near[0]!r}?)" if near else ""
            names.append(
                (shown(name) if name else f"column {index + 1}, which has no header") + hint
            )
        return names


@dataclass(frozen=True)
class _Header:
    """A way to read the top of a sheet."""

    row: Row
    columns: list[HeaderColumn]
    title: list[str] = field(default_factory=list)
    printed: list[Row] = field(default_factory=list)
    """The rows that it is made of."""
    choices: wide.Choices | None = None

    def has(self, *meanings: str) -> bool:
        return any(column.meaning in meanings for column in self.columns)

    def lacking(self) -> str | None:
        """The first needed column that the header lacks, or None."""
        needed = {"subsystem": NAME_MEANINGS, "reliability": CHANCES, "cost": ("cost",)}
        return next((key for key, meanings in needed.items() if not self.has(*meanings)), None)


@dataclass(frozen=True)
class _Candidate:
    sheet: Sheet
    header: _Header
    rows: Iterator[Row]

    def merit(self) -> tuple[bool, bool, int]:
        """A sort key: a complete header, then a subsystem column, then for CSV the most columns."""
        complete = not self.header.lacking()
        columns = 0 if self.sheet.title else len(self.header.columns)
        return complete, complete and self.header.has("subsystem"), columns


def find_table(
    data: bytes, limited: Iterable[str], wanted: str | None, warn: Warn, rows_are: str | None = None
) -> PartsTable:
    """The best table of parts among a workbook's sheets, or among a CSV file's delimiters.

    `limited` names the resources that the user limits. `wanted` is the sheet asked for, if any.
    `rows_are` is series or alternatives, if the user says which.
    """
    limited = list(limited)
    found = [each for sheet in sheets(data, wanted, warn) if (each := _search(sheet, limited))]
    if not found:
        raise NotAPartsList(
            "no header row found; name the columns subsystem, component, reliability and cost"
        )
    best = max(found, key=_Candidate.merit)
    sheet, header = best.sheet, best.header
    _check_complete(header)
    others = [each.sheet.title for each in found if each is not best and not each.header.lacking()]
    if sheet.title and others:
        warn(
            f"several sheets hold parts lists; only {shown(sheet.title)} is read; "
            f"choose another, such as {shown(others[0])}, with --sheet"
        )
    repeated = [row.cells for row in header.printed]  # as on every page
    if sheet.again:
        counting.check_lines(sheet.filled_lines - header.printed[-1].number)
        body = islice(sheet.again(), header.printed[-1].number, None)
        body_rows = (row for row in body if row.cells not in repeated)
        if header.choices:
            counting.check_wide(body_rows)
        else:
            counting.check_list(body_rows, headers.by_meaning(header.columns), rows_are)
    rows = [row for row in best.rows if any(row.cells) and row.cells not in repeated]
    if sheet.delimiter:
        _check_widths(max(map(len, repeated)), rows, sheet.delimiter)
    if header.choices:
        rows = header.choices.lengthen(rows, warn)
    columns = headers.by_meaning(header.columns)
    return PartsTable(
        header.row, columns, rows, sheet.delimiter, sheet.title, header.title, bool(header.choices)
    )


def _search(sheet: Sheet, limited: list[str]) -> _Candidate | None:
    """The first header with every needed column, or else the one that comes nearest."""
    top: list[Row] = []
    rest = sheet.rows
    try:
        top.extend(islice(sheet.rows, _HEADER_ROWS + 1))
    except InputError as error:
        if not sheet.delimiter:
            raise
        rest = _raising(error)  # It may only be the wrong delimiter.
    nearest = None
    for at in range(min(len(top), _HEADER_ROWS)):
        for header in _readings(top, at, limited):
            if not header.lacking():
                body = (row for row in top if row.number > header.printed[-1].number)
                return _Candidate(sheet, header, chain(body, rest))
            if len(header.columns) > (len(nearest.columns) if nearest else 1):
                nearest = header
    return _Candidate(sheet, nearest, rest) if nearest else None


def _raising(error: InputError) -> Iterator[Row]:
    """Rows that raise the error only if they are read, that is, if this delimiter is chosen."""
    yield from ()
    raise error


def _readings(top: list[Row], at: int, limited: list[str]) -> Iterator[_Header]:
    """The headers that a row may be, alone or with the rows next to it, likeliest first."""
    row = top[at]
    cells = row.cells[:_HEADER_CELLS]
    if sum(map(bool, cells)) < 2:
        return
    above = top[at - 1].cells[:_HEADER_CELLS] if at else []
    below = next((each for each in top[at + 1 :] if any(each.cells)), None)
    title = [" ".join(filter(None, each.cells)) for each in top[:at] if any(each.cells)]
    units = [below] if below and stacked.continues(cells, below.cells, limited) else []

    def header(texts: list[str], rows: list[Row], choices: wide.Choices | None = None) -> _Header:
        columns = headers.recognise(texts, limited)
        return _Header(Row(row.number, texts), columns, title, rows, choices)

    if choices := wide.choices(above, cells, units[0].cells if units else [], limited):
        upper = [top[at - 1]] if choices.two_rows else []
        yield header(choices.header, [*upper, row, *units], choices)
    if not stacked.is_text(cells):
        yield header(cells, [row])
        return
    texts = stacked.with_above(above, cells, limited)
    rows = [row] if texts == cells else [top[at - 1], row]
    if units:
        texts = stacked.with_below(texts, units[0].cells, limited)
    if not (units and wide.choices(cells, units[0].cells, [], limited)):
        yield header(texts, rows + units)
        yield header([wide.spelt_out(text, limited) for text in texts], rows + units)


def _check_complete(header: _Header) -> None:
    cells, place = header.row.cells, f"row {header.row.number}"
    if lacking := header.lacking():
        named = ", ".join(shown(cell) for cell in cells[:12] if cell)
        kind = InputError if header.has("subsystem") else NotAPartsList
        raise kind(f"{place}: no column gives the {lacking} among {named}; add or rename one")
    if not header.has("subsystem"):
        known = {column.index for column in header.columns}
        for cell in (cell for at, cell in enumerate(cells) if at not in known):
            if get_close_matches(
                cell.lower()[:50], _LONG_NAMES_OF_SUBSYSTEM, 1, _REFUSAL_SIMILARITY
            ):
                raise InputError(
                    f"{place}: column {shown(cell)} is unknown; did you mean 'subsystem'?"
                )


def _check_widths(width: int, rows: list[Row], delimiter: str) -> None:
    """Refuses a row wider than the header, since a stray delimiter has shifted its cells."""
    all_alike = len({len(row.cells) for row in rows}) == 1
    for row in rows:
        if len(row.cells) > width and (any(row.cells[width:]) or not all_alike):
            raise InputError(
                f"row {row.number}: it has {len(row.cells)} cells under {width} headers; "
                f"put quotes around a value that holds {delimiter!r}"
            )
