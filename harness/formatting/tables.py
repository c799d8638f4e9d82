"""Tables in files: CSV that is safe in a spreadsheet, Markdown, and LaTeX."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from harness.formatting import text
from instances.formats.writing import write_whole
from instances.model.decimals import plain

if TYPE_CHECKING:
    import pandas as pd


def write_csv(frame: "pd.DataFrame", path: Path, for_people: bool = False) -> None:
    """`for_people` adds the byte-order mark without which Excel misreads letters beyond ASCII."""
    import pandas as pd

    def cell(value: object) -> object:
        if isinstance(value, str):
            return text.for_spreadsheet(value)
        return Decimal(plain(value)) if isinstance(value, Decimal) else value

    safe = frame.rename(columns=cell)
    for name, column in safe.items():
        if not pd.api.types.is_numeric_dtype(column):
            safe[name] = pd.Series([cell(each) for each in column], column.index, dtype=object)
    # All text is quoted, since some spreadsheets would split it at a semicolon or a tab.
    content = safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    write_whole(path, "\ufeff" * (for_people and not content.isascii()) + content)


@dataclass(frozen=True)
class Table:
    """Cells as people read them. They are numbers, bar the first `labels` and last `remarks`."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    remarks: int = 0
    note: str = ""
    """Explains a mark in the cells, and goes wherever the table does."""

    @property
    def is_text(self) -> list[bool]:
        last = len(self.head) - self.remarks
        return [not self.labels <= place < last for place in range(len(self.head))]

    def markdown(self) -> str:
        rule = ["---" if words else "---:" for words in self.is_text]
        head, *rows = ([text.for_markdown(cell) for cell in row] for row in (self.head, *self.rows))
        lines = "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *rows))
        return lines + (f"\n{text.for_markdown(self.note)}\n" if self.note else "")

    def latex(self) -> str:
        """A `tabular` that needs the package booktabs."""
        head, *rows = (
            " & ".join(map(text.for_latex, row)) + r" \\" for row in (self.head, *self.rows)
        )
        alignment = "".join("l" if words else "r" for words in self.is_text)
        lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", head, r"\midrule", *rows]
        lines.append(r"\bottomrule")
        if self.note:
            note = text.for_latex(self.note)
            lines.append(rf"\multicolumn{{{len(self.head)}}}{{l}}{{\footnotesize {note}}} \\")
        return "\n".join([*lines, r"\end{tabular}", ""])
