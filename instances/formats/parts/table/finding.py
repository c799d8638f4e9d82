"""Finds the table in a file: its sheet, its header, and the rows under it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import chain, islice

from instances.formats.column_flags import IGNORE, ColumnPair, column_flag, place_of
from instances.formats.parts.labels import headers
from instances.formats.parts.labels.headers import CHANCES, HeaderColumn
from instances.formats.parts.table import advice, counting, declared, own_units, stacked, wide
from instances.formats.quantities.vocabulary import SPELLINGS
from instances.formats.spreadsheets.sheets import Row, Sheet, sheets
from instances.model.errors import InputError, NotAPartsList, shown

Warn = Callable[[str], None]
NAME_MEANINGS = ("subsystem", "component", "references")

_HEADER_ROWS = 50  # rows searched for a header: room for a title, without scanning a long sheet
_HEADER_CELLS = 4000  # cells of such a row that are looked at, which bounds the work
_REFUSAL_SIMILARITY = 0.78  # from 0 to 1, at which a header is refused as a misspelling
# A header near one of these is misspelt or wrongly decoded, and must not leave the rows in series.
_LONG_NAMES_OF_SUBSYSTEM = [each for each in SPELLINGS["subsystem"].split(", ") if len(each) > 8]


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
    declared: dict[int, str]
    """By index, the file's own header for each column that the user names with `--column`."""


@dataclass(frozen=True)
class _Header:
    """A way to read the top of a sheet."""

    row: Row
    columns: list[HeaderColumn]
    title: list[str] = field(default_factory=list)
    printed: list[Row] = field(default_factory=list)
    """The rows that it is made of."""
    choices: wide.Choices | None = None
    ignored: frozenset[int] = frozenset()
    declared: dict[int, str] = field(default_factory=dict)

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
    data: bytes,
    limited: Iterable[str],
    wanted: str | None,
    warn: Warn,
    rows_are: str | None = None,
    pairs: Sequence[ColumnPair] = (),
) -> PartsTable:
    """The best table of parts among a workbook's sheets, or among a CSV file's delimiters.

    `limited` names the resources that the user limits. `wanted` is the sheet asked for, if any.
    `rows_are` is series or alternatives, if the user says which.
    `pairs` are what the user has said of the columns, all of which the header must have.
    """
    limited = list(limited)
    declared.check(pairs, limited)
    tops = [(sheet, *_top(sheet)) for sheet in sheets(data, wanted, warn)]
    found = [each for top in tops if (each := _search(*top, limited, pairs))]
    if not found:
        raise _no_header([top for _, top, _ in tops], limited, pairs)
    best = max(found, key=_Candidate.merit)
    sheet, header = best.sheet, best.header
    _check_complete(header, next(top for own, top, _ in tops if own is sheet))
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
            counting.check_list(
                body_rows, headers.by_meaning(header.columns, header.row.cells), rows_are
            )
    rows = [row for row in best.rows if any(row.cells) and row.cells not in repeated]
    if sheet.delimiter:
        _check_widths(max(map(len, repeated)), rows, sheet.delimiter)
    if header.ignored:
        rows = _without_cells(rows, header.ignored)
    if header.choices:
        rows = header.choices.lengthen(rows, warn)
    columns = headers.by_meaning(header.columns, header.row.cells)
    return PartsTable(
        header.row,
        columns,
        rows,
        sheet.delimiter,
        sheet.title,
        header.title,
        bool(header.choices),
        header.declared,
    )


def _without_cells(rows: list[Row], ignored: frozenset[int]) -> list[Row]:
    """The rows with the ignored columns emptied, so that no later stage can heed them."""
    emptied = (
        row._replace(cells=["" if at in ignored else cell for at, cell in enumerate(row.cells)])
        for row in rows
    )
    return [row for row in emptied if any(row.cells)]


def _top(sheet: Sheet) -> tuple[list[Row], Iterator[Row]]:
    """The rows among which the header is sought, and the rest."""
    top: list[Row] = []
    try:
        top.extend(islice(sheet.rows, _HEADER_ROWS + 1))
    except InputError as error:
        if not sheet.delimiter:
            raise
        return top, _raising(error)  # It may only be the wrong delimiter.
    return top, sheet.rows


def _search(
    sheet: Sheet,
    top: list[Row],
    rest: Iterator[Row],
    limited: list[str],
    pairs: Sequence[ColumnPair],
) -> _Candidate | None:
    """The first header with every needed column, or else the one that comes nearest."""
    nearest = None
    for at in range(min(len(top), _HEADER_ROWS)):
        readings = _as_declared(top, at, limited, pairs) if pairs else _readings(top, at, limited)
        for header in readings:
            if not header.lacking():
                body = (row for row in top if row.number > header.printed[-1].number)
                return _Candidate(sheet, header, chain(body, rest))
            if len(header.columns) > (len(nearest.columns) if nearest else 1):
                nearest = header
    return _Candidate(sheet, nearest, rest) if nearest else None


def _as_declared(
    top: list[Row], at: int, limited: list[str], pairs: Sequence[ColumnPair]
) -> Iterator[_Header]:
    """The headers that a row may be, if it has every column that the user names."""
    row, width = top[at], min(_HEADER_CELLS, max(len(each.cells) for each in top))
    spellings = [row.cells[:_HEADER_CELLS]]
    with suppress(InputError):  # The user's flags may be the cure.
        spellings += [e.row.cells for e in _readings(top, at, limited) if not e.choices]
    try:
        ours = declared.places(pairs, spellings, width)
    except InputError:  # It may be a title. `_no_header` reports the fault if it is the header.
        return
    if ours is None:
        return
    cells = declared.renamed(row.cells, ours)
    only_letters = all(place_of(theirs, [], width) is not None for _, theirs in pairs)
    if only_letters and not _may_head(top, at, cells, limited):
        return
    renamed = [*top[:at], row._replace(cells=cells), *top[at + 1 :]]
    ignored = frozenset(index for index, text in ours.items() if text == IGNORE)
    for header in _readings(renamed, at, limited):
        printed = [row if each.number == row.number else each for each in header.printed]
        header = replace(header, printed=printed, ignored=ignored)
        if not header.choices:
            texts = declared.enforced(header.row.cells, ours, limited)
            theirs = row.cells + [""] * width
            columns = declared.prevailing(headers.recognise(texts, limited), ours, theirs)
            columns = [
                own_units.heeded(each, ours[each.index], limited) if each.declared else each
                for each in columns
            ]
            own = {index: str(theirs[index]) or text for index, text in ours.items()}
            header = replace(header, row=Row(row.number, texts), columns=columns, declared=own)
        yield header


def _may_head(top: list[Row], at: int, renamed: list[str], limited: list[str]) -> bool:
    """Whether a row is shaped like the header. Letters fit any row, even a title or a part."""
    cells = top[at].cells
    columns = headers.recognise(renamed[:_HEADER_CELLS], limited)
    numeric = [each.index for each in columns if each.meaning not in headers.TEXTS]
    if any(advice.is_figure(cells[index]) for index in numeric if index < len(cells)):
        return False
    below = next((each.cells for each in top[at + 1 :] if _filled(each.cells) > 1), [])
    if any(map(advice.is_figure, below)) or stacked.continues(renamed, below, limited):
        return _filled(cells) > 1
    return _filled(cells) > _filled(below)


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _no_header(
    tops: list[list[Row]], limited: list[str], pairs: Sequence[ColumnPair]
) -> InputError:
    """The refusal of a file with no header. The likeliest row is the first with the most words."""
    rows = [(row, top) for top in tops for row in top if _filled(row.cells) > 1]
    if not rows:
        return NotAPartsList(
            "no header row found; name the columns subsystem, component, reliability and cost"
        )
    row, top = max(rows, key=lambda e: _filled(e[0].cells) - sum(map(advice.is_figure, e[0].cells)))
    cells = row.cells[:_HEADER_CELLS]
    likeliest = f"the likeliest is row {row.number}: {advice.lettered(cells)}"
    known = headers.recognise(cells, limited)
    if not stacked.is_text(cells):
        return NotAPartsList(f"no header row found; {likeliest}; add a row of headers above it")
    declared.places(pairs, [cells], len(cells))  # Called only for its errors.
    for ours, theirs in pairs:
        if place_of(theirs, [cells], len(cells)) is None:
            kind = InputError if len(known) > 1 or len(pairs) > 1 else NotAPartsList
            return kind(
                f"no header row has the column {shown(theirs)}; {likeliest}; give its header or "
                f"letter, as in {column_flag(ours, 'HEADER', 0)}"
            )
    return NotAPartsList(
        f"no header row found; {likeliest}; say what its columns are, as in "
        + advice.example_flags(cells, known, _first_part(top, row))
    )


def _first_part(top: list[Row], header: Row) -> list[str]:
    """The cells of the first row under a header that holds a figure."""
    below = (row.cells for row in top if row.number > header.number)
    return next((cells for cells in below if any(map(advice.is_figure, cells))), [])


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


def _check_complete(header: _Header, top: list[Row]) -> None:
    cells, place = header.row.cells, f"row {header.row.number}"
    if lacking := header.lacking():
        flags = advice.example_flags(cells, header.columns, _first_part(top, header.row))
        kind = InputError if header.has("subsystem") else NotAPartsList
        raise kind(
            f"{place}: no column gives the {lacking} among {advice.lettered(cells)}; add one, "
            f"or say which it is, as in {flags}"
        )
    if not header.has("subsystem"):
        known = {column.index for column in header.columns}
        for at, cell in enumerate(cells):
            if at not in known and get_close_matches(
                cell.lower()[:50], _LONG_NAMES_OF_SUBSYSTEM, 1, _REFUSAL_SIMILARITY
            ):
                raise InputError(
                    f"{place}: column {shown(cell)} is unknown; did you mean 'subsystem'? "
                    + "If so, give "
                    + column_flag("subsystem", cell, at, cells)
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
