"""Rows of text cells, which every kind of file is turned into."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
FORMULA_ERROR = re.compile(
    r"#(N/A|NV|N/D|N/B|NULL|DIV/0|VALUE|REF|NAME|NUM|SPILL|CALC|ERROR|FIELD|WERT|BEZUG|ZAHL|"
    r"ÜBERLAUF|VALEUR|NOM|NOMBRE|NUL|[¡¿][\w/]+|##+)[!?]?|Err: ?\d{3}",
    re.I,
)


class Stored(str):
    """A cell that the workbook holds as a number, so that its point is surely a decimal point.

    Its text is the value in full, then whatever unit or currency its number format shows.
    """

    displayed: str = ""
    """What the cell shows, where that differs. It is the text to take for a name."""


class Faulty(str):
    """A cell with no real value: an error, a formula never calculated, a date, or struck text."""

    cause: str
    """What is wrong, and the cure."""

    @classmethod
    def of(cls, text: str, cause: str) -> Self:
        cell = cls(text)
        cell.cause = cause
        return cell


class Row(NamedTuple):
    """A row of cells. `number` counts from 1, as the user sees it. `struck` means struck out."""

    number: int
    cells: list[str]
    hidden: bool = False
    struck: bool = False


class Sheet(NamedTuple):
    """One way to read the file. The reader takes the one with the best header."""

    rows: Iterator[Row]
    title: str | None = None
    delimiter: str | None = None
    again: Callable[[], Iterator[Row]] | None = None
    """For a long CSV file, gives the rows anew, so that they can be counted before any is kept."""
    filled_lines: int = 0
    """For a long CSV file, the number of lines that hold more than delimiters."""


def tidy(cell: str) -> str:
    """A cell's text without invisible characters, outer spaces or Excel's guard `="..."`."""
    cell = (cell if cell.isascii() else INVISIBLE.sub("", cell)).strip()
    if cell.startswith('="') and re.fullmatch(r'="[^"]*"', cell):  # Excel's way to keep text
        return cell[2:-1]
    return cell
