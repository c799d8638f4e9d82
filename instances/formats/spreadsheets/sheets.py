"""A CSV file or a workbook as rows of text cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator

from instances.formats.decoding import decode
from instances.formats.spreadsheets.rows import INVISIBLE, Faulty, Row, Sheet, Stored, tidy
from instances.model.errors import InputError, shown

__all__ = ["DELIMITERS", "Faulty", "Row", "Sheet", "Stored", "sheets"]

DELIMITERS = ",;\t|"


def sheets(data: bytes, wanted: str | None, warn: Callable[[str], None]) -> list[Sheet]:
    """A workbook's sheets, or only the `wanted` one. CSV gives a sheet for each delimiter.

    The caller chooses among them. Rows are read only when they are asked for.
    """
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from instances.formats.spreadsheets.workbooks.opening import workbook_sheets

        return workbook_sheets(data, wanted, warn)
    if wanted is not None:
        raise InputError(f"a CSV file has no sheets, so none named {shown(wanted)}; choose none")
    text = decode(data, warn)
    declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    marks = declared[1] if declared and declared[1] in DELIMITERS else DELIMITERS
    clean = tidy if '="' in text or INVISIBLE.search(text) else str.strip
    return [Sheet(_csv_rows(text, mark, clean), delimiter=mark) for mark in marks]


def _csv_rows(text: str, delimiter: str, clean: Callable[[str], str]) -> Iterator[Row]:
    # A quote that never closes swallows the rows after it, and with them this last line.
    lines = io.StringIO(text + "\n\x1a", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number, cells = 0, list[str]()
    try:
        for number, cells in enumerate(reader, 1):
            if cells and cells[-1].endswith("\x1a"):
                break
            yield Row(number, list(map(clean, cells)))
    except csv.Error as error:
        raise InputError(f"row {number + 1}: {error}; check its quotes") from None
    if cells != ["\x1a"]:
        raise InputError(f"row {number}: a quote is never closed; close it")
