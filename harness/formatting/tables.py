"""Tables in files: CSV that is safe in a spreadsheet, Markdown, and LaTeX."""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from harness.formatting import text
from instances.formats.writing import write_whole
from instances.model.decimals import plain

if TYPE_CHECKING:
    import pandas as pd

_ROWS_PER_PAGE, _COLUMNS_PER_PAGE = 40, 6  # that fit LaTeX's article class at its normal size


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

    def _cells(self, escape: Callable[[str], str], bold: str) -> list[list[str]]:
        """The head and the rows, escaped. `bold` is the markup of a bold cell, around a `%s`."""
        return [
            [
                bold % escape(cell.strip())
                if (row, column) in self.bold and cell.strip()
                else escape(cell)
                for column, cell in enumerate(cells)
            ]
            for row, cells in enumerate((self.head, *self.rows), -1)
        ]

    def markdown(self) -> str:
        rule = ["---" if is_text else "---:" for is_text in self.is_text]
        head, *rows = self._cells(text.for_markdown, "**%s**")
        lines = "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *rows))
        return lines + (f"\n{text.for_markdown(self.note)}\n" if self.note else "")

    def latex(self) -> str:
        """A `tabular`, or a `longtable` if it needs several pages. A wide one is set small."""
        head, *rows = (
            " & ".join(row) + r" \\" for row in self._cells(text.for_latex, r"\textbf{%s}")
        )
        alignment = "".join("l" if is_text else "r" for is_text in self.is_text)
        long = len(rows) > _ROWS_PER_PAGE
        kind = "longtable" if long else "tabular"
        lines = []
        if long:
            lines.append(r"% Needs \usepackage{booktabs,longtable}, and no float around it.")
        lines += [rf"\begin{{{kind}}}{{{alignment}}}", r"\toprule", head, r"\midrule"]
        foot = [r"\bottomrule"]
        if self.note:
            notes = map(text.for_latex, self.note.replace(". ", ".\n").splitlines())
            span = rf"\multicolumn{{{len(self.head)}}}{{l}}"
            foot += [rf"{span}{{\footnotesize {note}}} \\" for note in notes]
        lines += [r"\endhead", *foot, r"\endfoot", *rows] if long else [*rows, *foot]
        lines.append(rf"\end{{{kind}}}")
        if len(self.head) > _COLUMNS_PER_PAGE:
            lines = [r"\begingroup\scriptsize\setlength{\tabcolsep}{3pt}", *lines, r"\endgroup"]
        return "\n".join([*lines, ""])
