"""A CSV file or a workbook as rows of text cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import partial

from instances.formats.decoding import decode
from instances.formats.spreadsheets.rows import INVISIBLE, Faulty, Row, Sheet, Stored, tidy
from instances.model import size_limits
from instances.model.errors import InputError, shown

__all__ = ["DELIMITERS", "Faulty", "Row", "Sheet", "Stored", "sheets"]

DELIMITERS = ",;\t|"

# Room for every component, and for a heading and an empty line with every subsystem.
_MOST_LINES = size_limits.COMPONENTS + 2 * size_limits.SUBSYSTEMS
_MOST_CELLS = 100_000  # in a line: room for a wide table with every type and every resource
_FILLED_LINE = re.compile(rf'[^\s"{DELIMITERS}][^\r\n]*')
_LONG_BYTES = 2**22  # A shorter file is soon read whole, so is not worth counting first.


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
    if (text.count("\n") or text.count("\r")) > _MOST_LINES:
        raise InputError(f"the file has over {_MOST_LINES:,} lines, which is the limit; shorten it")
    declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    marks = declared[1] if declared and declared[1] in DELIMITERS else DELIMITERS
    clean = tidy if '="' in text or INVISIBLE.search(text) else str.strip
    # A quote that never closes swallows the rows after it, and with them this last line.
    content = text.encode() + b"\n\x1a"
    readers = {mark: partial(_csv_rows, content, mark, clean) for mark in marks}
    if len(content) <= _LONG_BYTES:
        return [Sheet(read(), delimiter=mark) for mark, read in readers.items()]
    filled = sum(1 for _ in _FILLED_LINE.finditer(text))
    return [
        Sheet(read(), delimiter=mark, again=read, filled_lines=filled)
        for mark, read in readers.items()
    ]


def _lines(content: bytes, delimiter: str) -> Iterator[str]:
    """The lines of UTF-8 text, one at a time. One with too many cells is refused unsplit."""
    file = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
    for number, line in enumerate(file, 1):
        if len(line) >= _MOST_CELLS and line.count(delimiter) >= _MOST_CELLS:
            raise InputError(
                f"line {number}: it has over {_MOST_CELLS:,} cells, which is the limit; "
                "delete the unused columns"
            )
        yield line


def _csv_rows(content: bytes, delimiter: str, clean: Callable[[str], str]) -> Iterator[Row]:
    reader = csv.reader(_lines(content, delimiter), delimiter=delimiter, skipinitialspace=True)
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
