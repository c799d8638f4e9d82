"""Workbooks in which text stays text, and no chance is shown rounded up."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context, Decimal
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from harness.formatting.text import spelt_out
from instances import InputError
from instances.formats.writing import replacing
from instances.model.decimals import plain

_MOST_ROWS, _MOST_CHARACTERS = 1_048_576, 32_767  # of a sheet and of a cell, in Excel
_DIGITS = 15  # that a spreadsheet keeps of a number
_WIDEST, _LABEL_WIDTH, _NOTE_WIDTH = 40, 18, 100  # in characters
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel shows _x0041_ as A.
_BOLD, _SHADED = Font(name="Calibri", size=11, bold=True), PatternFill("solid", fgColor="DDE5F0")
_WRAPPED = Alignment(horizontal="left", vertical="top", wrap_text=True)
_RIGHT = Alignment(horizontal="right")


@dataclass(frozen=True)
class Chance:
    """A probability, to be rounded down."""

    value: Decimal


CellContent = str | int | Decimal | Chance | None
Note = tuple[str, CellContent]
"""A label, and what stands beside it."""


def cell_text(words: str) -> str:
    """Text as a cell can hold it: with control characters escaped, and cut to Excel's limit."""
    words = _LIKE_AN_ESCAPE.sub("_x005F_", spelt_out(words))
    encoded = words.encode("utf-16-le")
    if len(encoded) <= 2 * _MOST_CHARACTERS:
        return words
    return encoded[: 2 * (_MOST_CHARACTERS - 1)].decode("utf-16-le", errors="ignore") + "…"


class WorkbookWriter:
    """Builds an .xlsx file sheet by sheet. Nothing is written to the path until `save`."""

    def __init__(self, path: Path) -> None:
        self._path, self._book = path, Workbook(write_only=True)

    def add_table(
        self, title: str, head: Sequence[str], rows: Sequence[Sequence[CellContent]]
    ) -> None:
        """A sheet with one row of headings, and nothing but the rows below it."""
        if len(rows) >= _MOST_ROWS:
            raise InputError(f"{self._path}: {len(rows):,} rows do not fit a sheet; save a .csv")
        columns = list(zip(head, *rows, strict=True))
        sheet = self._sheet(title, [min(max(map(_width, each)) + 2, _WIDEST) for each in columns])
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        headings = [_heading(_cell(sheet, name)) for name in head]
        for heading, column in zip(headings, columns, strict=True):
            if not isinstance(column[-1], str):
                heading.alignment = _RIGHT
        sheet.append(headings)
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])

    def add_notes(self, title: str, sections: Sequence[Sequence[Note]]) -> None:
        """A sheet of labelled notes. The first of each section is its heading."""
        sheet = self._sheet(title, [_LABEL_WIDTH, _NOTE_WIDTH])
        for section in sections:
            for place, note in enumerate(section):
                cells = [_cell(sheet, value) for value in note]
                for cell in cells:
                    cell.alignment = _WRAPPED
                cells[0].font = _BOLD
                sheet.append(cells if place else [_heading(cell) for cell in cells])
            sheet.append([])

    def save(self) -> None:
        """Write the file completely, or leave what was there."""
        with replacing(self._path) as partial:
            for sheet in self._book.worksheets:
                sheet.close()
            self._book.save(partial)

    def _sheet(self, title: str, widths: Sequence[int]) -> Any:
        sheet = self._book.create_sheet(title)
        for number, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        return sheet


def _cell(sheet: Any, value: CellContent) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, cell_text(value) or None)
        if value:
            cell.data_type = "s"  # openpyxl takes =1+1 for a formula, and #N/A for an error.
        if value and not value[0].isalpha():
            cell.quotePrefix = True  # It stays text when it is edited, too.
        return cell
    if value is None:
        return WriteOnlyCell(sheet)
    number = _number(value)
    cell = WriteOnlyCell(sheet, float(number))
    # Every digit is shown, since a spreadsheet rounds to the nearest what it leaves out.
    places = len(plain(number).partition(".")[2])
    if places > _DIGITS + 3 or number.adjusted() >= _DIGITS:
        cell.number_format = f"0.{'0' * (_DIGITS - 1)}E+00"
    else:
        cell.number_format = f"#,##0.{'0' * places}" if places else "#,##0"
    return cell


def _number(value: int | Decimal | Chance) -> Decimal:
    if isinstance(value, Chance):
        return Context(_DIGITS, ROUND_DOWN).plus(value.value)
    return Context(_DIGITS).plus(Decimal(value))


def _heading(cell: Any) -> Any:
    cell.font, cell.fill = _BOLD, _SHADED
    return cell


def _width(value: CellContent) -> int:
    if value is None or isinstance(value, str):
        return len(value or "")
    return len(f"{_number(value):,f}")
