"""A CSV file or a workbook as rows of text cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from instances.formats.decoding import decode
from instances.model.decimals import as_decimal, plain, rounded_to
from instances.model.errors import InputError

DELIMITERS = ",;\t|"
_WORKBOOK_BYTES = 2**27  # once unpacked
_WORKBOOK_CELLS = 10_000_000


class Stored(str):
    """A cell that the workbook holds as a number, so that its point is surely a decimal point.

    Its text is the value in full, then whatever unit or currency its number format shows.
    """

    displayed: str = ""
    """What the cell shows, where that differs. It is the text to take for a name."""


class Faulty(str):
    """A cell with no real value: a formula's error, or a formula that was never calculated."""

    cause: str
    """What is wrong, and the cure."""


class Row(NamedTuple):
    number: int
    cells: list[str]
    hidden: bool = False
    struck: bool = False


class Sheet(NamedTuple):
    """One way to read the file. The reader takes the one with the best header."""

    rows: Iterator[Row]
    title: str | None = None
    delimiter: str | None = None


def sheets(data: bytes, wanted: str | None, warn: Callable[[str], None]) -> list[Sheet]:
    """The ways to read a file, or just the sheet that is wanted. A guess is told to `warn`."""
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted workbook; save it as .xlsx or .csv")
    text = decode(data)
    declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    marks = declared[1] if declared and declared[1] in DELIMITERS else DELIMITERS
    return [Sheet(_csv_rows(text, mark), delimiter=mark) for mark in marks]


def _csv_rows(text: str, delimiter: str) -> Iterator[Row]:
    # A quote that never closes swallows the rows after it, and with them this last line.
    lines = io.StringIO(text + "\n\x1a", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number, cells = 0, list[str]()
    try:
        for number, cells in enumerate(reader, 1):
            if cells and cells[-1].endswith("\x1a"):
                break
            yield Row(number, [_tidy(cell) for cell in cells])
    except csv.Error as error:
        raise InputError(f"row {number + 1}: {error}; check its quotes") from None
    if cells != ["\x1a"]:
        raise InputError(f"row {number}: a quote is never closed; close it")


def _tidy(cell: str) -> str:
    cell = re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", cell).strip()
    return cell[2:-1] if re.fullmatch(r'="[^"]*"', cell) else cell  # Excel's way to keep text


def _workbook(data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > _WORKBOOK_BYTES:
                raise InputError(f"it unpacks to over {_WORKBOOK_BYTES >> 20} MiB; save it as CSV")
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), data_only=only) for only in (True, False)
            )
    except InputError:
        raise
    except Exception:
        raise InputError("the workbook is damaged or not .xlsx; save it again as .xlsx") from None
    shown = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
    return [Sheet(_sheet_rows(sheet, formulas[sheet.title]), sheet.title) for sheet in shown]


def _sheet_rows(sheet: Any, formulas: Any) -> Iterator[Row]:
    if sheet.max_row * sheet.max_column > _WORKBOOK_CELLS:
        raise InputError(f"a sheet spans over {_WORKBOOK_CELLS:,} cells; delete its unused part")
    above = {
        (row, area.min_col): sheet.cell(area.min_row, area.min_col)
        for area in sheet.merged_cells.ranges
        for row in range(area.min_row + 1, area.max_row + 1)
    }
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = []
        for column, own in enumerate(row, 1):
            cell = above.get((number, column), own)
            formula = formulas.cell(cell.row, column)
            never_computed = (
                formula.data_type == "f" and cell.value is None and cell.data_type == "n"
            )
            cells.append(str(formula.value) if never_computed else _text(cell))
        yield Row(number, cells, sheet.row_dimensions[number].hidden)


def _text(cell: Any) -> str:
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return "" if cell.value is None else _tidy(str(cell.value))
    exact = as_decimal(cell.value)
    # Spreadsheets keep 15 digits, and any beyond are the noise of a formula.
    value: Decimal = rounded_to(15).plus(exact) if isinstance(cell.value, float) else exact
    value = exact if value == 1 else value
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return Stored(plain(value.scaleb(2)) + "%")
    # In a format, [$€-407] shows a euro sign, and [$-409] only names a language.
    currency = re.search(r"[$€£¥₹]", cell.number_format.replace("[$", "["))
    return Stored(plain(value) + (currency[0] if currency else ""))
