"""Tables in files: CSV that is safe in a spreadsheet, Markdown, and LaTeX."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from harness.formatting import latex, text
from instances.formats.writing import write_whole
from instances.model.decimals import plain

if TYPE_CHECKING:
    import pandas as pd


def write_csv(frame: "pd.DataFrame", path: Path, for_people: bool = False) -> None:
    """Write a CSV file in which a spreadsheet takes no text for a formula.

    `for_people` adds the byte-order mark without which Excel misreads letters beyond ASCII.
    """
    import pandas as pd

    safe_text = cache(text.for_spreadsheet)

    def cell(value: object) -> object:
        if isinstance(value, str):
            return safe_text(value)
        return Decimal(plain(value)) if isinstance(value, Decimal) else value

    safe = frame.rename(columns=cell)
    for name, column in safe.items():
        if not pd.api.types.is_numeric_dtype(column):
            cells = [
                each if each is None or type(each) in (int, float) else cell(each)
                for each in column.tolist()
            ]
            safe[name] = pd.Series(cells, column.index, dtype=object)
    # All text is quoted, since some spreadsheets would split it at a semicolon or a tab.
    content = safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    if for_people and not content.isascii():
        content = "\ufeff" + content
    write_whole(path, content)


@dataclass(frozen=True)
class Table:
    """A table of formatted cells, for the terminal, Markdown or LaTeX.

    The first `labels` columns and the last `remarks` columns hold text, and are aligned left. The
    columns between them hold numbers, and are aligned right.
    """

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    remarks: int = 0
    note: str = ""
    """Explains a mark in the cells, and goes wherever the table does."""
    bold: frozenset[tuple[int, int]] = frozenset()
    """The cells that Markdown and LaTeX show in bold, as (index in `rows`, index in `head`)."""

    @property
    def is_text(self) -> list[bool]:
        last = len(self.head) - self.remarks
        return [not self.labels <= place < last for place in range(len(self.head))]

    def markdown(self) -> str:
        rule = ["---" if is_text else "---:" for is_text in self.is_text]
        head, *rows = ([text.for_markdown(cell) for cell in row] for row in (self.head, *self.rows))
        for row, column in self.bold:
            if cell := rows[row][column].strip():
                rows[row][column] = f"**{cell}**"
        lines = "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *rows))
        return lines + (f"\n{text.for_markdown(self.note)}\n" if self.note else "")

    def latex(self) -> str:
        """One `tabular`, or several if one would not fit the page of an `article`."""
        rows = [self.head, *self.rows]
        return latex.typeset(rows, self.is_text, self.labels, self.bold, self.note)
