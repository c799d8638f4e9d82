"""Excel 97's .xls, through xlrd."""

import io
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

from instances.formats.spreadsheets.workbooks.grid import (
    ENCRYPTED,
    Area,
    Grid,
    Tab,
    formula_error,
    never_calculated,
)
from instances.formats.spreadsheets.workbooks.number_formats import EPOCHS, number_cell, text_cell
from instances.formats.spreadsheets.workbooks.xlsx import built_in_format
from instances.model.errors import InputError

# Records, as [MS-XLS] numbers them.
_FORMULA, _END, _BEGIN, _RECALCULATED = 0x0006, 0x000A, 0x0809, 0x01C1
_HEADER_BYTES = 4  # A record starts with its kind and its length, two bytes each.


def tabs(data: bytes) -> list[Tab]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(ENCRYPTED) from None
        raise
    return [
        Tab(title, not book._sheet_visibility[index], partial(_read, book, index))
        for index, title in enumerate(book.sheet_names())
    ]


def _read(book: Any, index: int) -> Grid:
    """One sheet's cells as text, with its hidden rows and merged areas."""
    import xlrd

    sheet, grid = book.sheet_by_index(index), Grid()
    formulas = _uncalculated(book, index)
    codes = [
        getattr(book.format_map.get(style.format_key), "format_str", None)
        or built_in_format(style.format_key)
        for style in book.xf_list
    ]
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            if (row, column) in formulas and not cell.value:
                text: str = never_calculated("")
            elif cell.ctype == xlrd.XL_CELL_TEXT:
                text = text_cell(cell.value, codes[cell.xf_index])
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                text = formula_error(xlrd.error_text_from_code.get(cell.value, ""))
            elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                text = str(bool(cell.value))
            else:
                text = number_cell(cell.value, codes[cell.xf_index], EPOCHS[book.datemode])
            struck = book.font_list[book.xf_list[cell.xf_index].font_index].struck_out or any(
                book.font_list[font].struck_out
                for _, font in sheet.rich_text_runlist_map.get((row, column), ())
            )
            grid.put(row + 1, column, text, struck)
    if sheet.cell_note_map:
        grid.doubt_comments()
    grid.hidden = {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden}
    # xlrd counts from 0 and excludes a range's end. An area includes it, and has rows from 1.
    grid.merged = [
        Area(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells
    ]
    return grid


def _uncalculated(book: Any, index: int) -> set[tuple[int, int]]:
    """The places of a sheet's formulas, unless a program that calculates has saved it.

    xlrd gives a formula's stored value as it gives any other, so the records are read here.
    """
    if any(kind == _RECALCULATED for kind, _ in _records(book.mem, book.base)):
        return set()
    return {
        struct.unpack_from("<HH", book.mem, start)
        for kind, start in _records(book.mem, book._sh_abs_posn[index])
        if kind == _FORMULA
    }


def _records(stream: bytes, position: int) -> Iterator[tuple[int, int]]:
    """Each record's kind and the start of its content, up to the end of the part begun here."""
    depth = 0
    while True:
        kind, length = struct.unpack_from("<HH", stream, position)
        if kind == _BEGIN:  # Parts nest, as a chart does in a sheet.
            depth += 1
        elif kind == _END:
            depth -= 1
        if not depth:
            return
        yield kind, position + _HEADER_BYTES
        position += _HEADER_BYTES + length
