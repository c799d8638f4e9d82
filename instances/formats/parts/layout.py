"""Finds the table in a file: its sheet, its header, and which rows are parts."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

from instances.formats.parts import headers
from instances.formats.parts.headers import CHANCES, Column
from instances.formats.parts.sheets import Row, Sheet, sheets
from instances.model import size_limits
from instances.model.errors import InputError, NotAPartsList, shown

_HEADER_ROWS = 50  # in which a header is looked for
_KEYS = ("subsystem", "component", "reliability", "cost", "min", "max", "required", "max_units")


@dataclass(frozen=True)
class Table:
    header: Row
    columns: dict[str, Column]
    rows: list[Row]
    delimiter: str | None

    def unused(self) -> list[str]:
        """The columns that hold something and are not read."""
        used = {column.index for column in self.columns.values()}
        filled = {
            i for row in (self.header, *self.rows) for i, cell in enumerate(row.cells) if cell
        }
        names = []
        for index in sorted(filled - used):
            name = self.header.cells[index] if index < len(self.header.cells) else ""
            near = get_close_matches(name.lower()[:50], set(_KEYS) - set(self.columns), 1, 0.65)
            hint = f" (did you mean {near[0]!r}?)" if near else ""
            names.append(
                (shown(name) if name else f"column {index + 1}, which has no header") + hint
            )
        return names


def find_table(data: bytes, limited: Iterable[str], warn: Callable[[str], None]) -> Table:
    found = [each for sheet in sheets(data, None, warn) if (each := _header(sheet, list(limited)))]
    if not found:
        raise NotAPartsList(
            "no header row found; name the columns subsystem, component, reliability and cost"
        )
    sheet, header, columns = max(
        found, key=lambda each: (not _lacking(each[2]), len(each[2]) * (not each[0].title))
    )
    if lacking := _lacking(columns):
        named = ", ".join(shown(cell) for cell in header.cells[:12] if cell)
        kind = InputError if any(each.meaning == "subsystem" for each in columns) else NotAPartsList
        raise kind(
            f"row {header.number}: no column gives the {lacking} among {named}; add or rename one"
        )
    if sheet.title and sum(not _lacking(each[2]) for each in found) > 1:
        warn(f"several sheets hold parts lists; only {shown(sheet.title)} is read")
    rows = list(islice((row for row in sheet.rows if any(row.cells)), size_limits.COMPONENTS + 1))
    rows = [row for row in rows if row.cells != header.cells]  # as printed on every page
    if sheet.delimiter:
        _check_widths(header, rows, sheet.delimiter)
    return Table(header, headers.by_meaning(columns), rows, sheet.delimiter)


def _header(sheet: Sheet, limited: list[str]) -> tuple[Sheet, Row, list[Column]] | None:
    """The first row with every needed column, or else the one that comes nearest."""
    best: tuple[Sheet, Row, list[Column]] | None = None
    with suppress(*([InputError] if sheet.delimiter else [])):  # It may be the wrong delimiter.
        for row in islice(sheet.rows, _HEADER_ROWS):
            columns = headers.recognise(row.cells[:1000], limited)
            if not _lacking(columns):
                return sheet, row, columns
            if len(columns) > (len(best[2]) if best else 1):
                best = sheet, row, columns
    return best


def _lacking(columns: list[Column]) -> str | None:
    meanings = {"reliability" if each.meaning in CHANCES else each.meaning for each in columns}
    return next((key for key in ("subsystem", "reliability", "cost") if key not in meanings), None)


def _check_widths(header: Row, rows: list[Row], delimiter: str) -> None:
    """A delimiter inside a number or a name would shift the cells after it."""
    width = len(header.cells)
    all_alike = len({len(row.cells) for row in rows}) == 1
    for row in rows:
        if len(row.cells) > width and (any(row.cells[width:]) or not all_alike):
            raise InputError(
                f"row {row.number}: it has {len(row.cells)} cells under {width} headers; "
                f"put quotes around a value that holds {delimiter!r}"
            )
