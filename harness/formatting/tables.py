"""Tables in files: CSV that is safe in a spreadsheet, Markdown, and LaTeX."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from harness.formatting import text
from instances import InputError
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


def read_csv(path: Path, text_columns: Sequence[str], needed: Sequence[str]) -> "pd.DataFrame":
    import pandas as pd

    try:
        frame = pd.read_csv(path, dtype=str, keep_default_na=False)[list(needed)]
        for name in set(needed) - set(text_columns):
            frame[name] = pd.Series([float(cell or "nan") for cell in frame[name]], dtype=float)
    except (ValueError, KeyError):
        raise InputError(
            f"{path} is damaged; delete it, and it is rebuilt from solves.jsonl"
        ) from None
    for name in text_columns:
        frame[name] = frame[name].map(text.from_spreadsheet).astype(str)
    return frame


@dataclass(frozen=True)
class Table:
    """Cells as people read them. They are numbers, bar the first `labels` and last `remarks`."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    remarks: int = 0

    @property
    def is_text(self) -> list[bool]:
        last = len(self.head) - self.remarks
        return [not self.labels <= place < last for place in range(len(self.head))]

    def markdown(self) -> str:
        rule = ["---" if words else "---:" for words in self.is_text]
        head, *rows = ([text.for_markdown(cell) for cell in row] for row in (self.head, *self.rows))
        return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *rows))

    def latex(self) -> str:
        """A `tabular` that needs the package booktabs."""
        head, *rows = (
            " & ".join(map(text.for_latex, row)) + r" \\" for row in (self.head, *self.rows)
        )
        alignment = "".join("l" if words else "r" for words in self.is_text)
        lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", head, r"\midrule", *rows]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])
