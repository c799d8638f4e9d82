"""Excel 97's .xls, through xlrd."""

import io
from functools import partial
from typing import Any

from instances.formats.spreadsheets.workbooks import xls_records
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
    formulas = _uncalculated(book, index, grid)
    codes = [
        getattr(book.format_map.get(style.format_key), "format_str", None)
        or built_in_format(style.format_key)
        for style in book.xf_list
    ]
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            if (row, column) in formulas:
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
    if xls_records.has_meaningful_rule(book.mem, book._sh_abs_posn[index]):
        grid.doubt_conditional_formats()
    if sheet.cell_note_map:
        grid.doubt_comments()
    grid.hidden = {row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden}
    # xlrd counts from 0 and excludes a range's end. An area includes it, and has rows from 1.
    grid.merged = [
        Area(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells
    ]
    return grid


def _uncalculated(book: Any, index: int, grid: Grid) -> set[tuple[int, int]]:
    """The places of a sheet's formulas whose stored 0 or empty text is taken for a placeholder.

    Not every program that calculates marks the workbook so. Any other stored result also shows
    that it was calculated, though less surely, so the grid is then given a doubt.
    """
    stream, starts = book.mem, book._sh_abs_posn
    if xls_records.marked_as_calculated(stream, book.base):
        return set()
    places = {place for place, unsure in xls_records.formulas(stream, starts[index]) if unsure}
    if not places or all(
        unsure for start in starts for _, unsure in xls_records.formulas(stream, start)
    ):
        return places
    row, _ = min(places)
    grid.doubts["stale"] = (
        f"formulas that hold 0 or nothing, as in row {row + 1}, are read so, but the workbook is "
        "not marked as calculated; if they are wrong, recalculate it and save it as .xlsx"
    )
    return set()
