"""Printing. All text goes through `printable`, and never through rich's markup."""

import sys
import textwrap
from datetime import timedelta
from pathlib import Path
from time import monotonic

import rich.table
from rich import box, progress
from rich.console import Console, JustifyMethod
from rich.text import Text

from harness.formatting import layout
from harness.formatting.tables import Table
from harness.formatting.text import printable, reading
from harness.progress import Progress
from instances import Instance

_SECONDS_BETWEEN_LINES = 10  # of progress, where there is no terminal; keeps a log short
_PARAGRAPH_WIDTH = 80
_COLUMN_GAP = 2
# The most width that a column may insist on. Text can fold, but a number must stay whole.
_TEXT_WIDTH, _NUMBER_WIDTH = 12, 1000


def say(line: str = "") -> None:
    print(printable(line), flush=True)


def paragraph(words: str, indent: int = 0) -> None:
    wrapper = textwrap.TextWrapper(
        _PARAGRAPH_WIDTH, "", " " * indent, break_long_words=False, break_on_hyphens=False
    )
    print(wrapper.fill(printable(words)), flush=True)


def say_how_read(instance: Instance) -> None:
    if sentences := reading(layout.account(instance), instance.origin.measure):
        paragraph(" ".join(sentences))
        say()


def note(line: str) -> None:
    """Print a line on standard error, apart from the command's answer."""
    print(printable(line), file=sys.stderr, flush=True)


def show(table: Table) -> None:
    """Print a table. It runs past the screen's edge if its numbers would not fit otherwise."""
    grid = rich.table.Table(
        box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True
    )
    least_width = -_COLUMN_GAP  # The first column has no gap before it.
    for is_text, *cells in zip(table.is_text, table.head, *table.rows, strict=True):
        side: JustifyMethod = "left" if is_text else "right"
        grid.add_column(
            Text(printable(cells[0])), justify=side, overflow="fold", no_wrap=not is_text
        )
        least_width += _COLUMN_GAP + min(
            max(map(len, cells)), _TEXT_WIDTH if is_text else _NUMBER_WIDTH
        )
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    console.width = max(console.width, least_width)
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)
    if table.note:
        paragraph(table.note)


class Meter(Progress):
    """Shows a sweep's progress: as a bar on a terminal, and elsewhere as a line now and then."""

    def __init__(self) -> None:
        self.folder: Path | None = None
        self.console = Console(stderr=True)
        self.bar: progress.Progress | None = None

    def notice(self, text: str) -> None:
        note(text)

    def started(self, folder: Path, total: int, stored: int) -> None:
        self.folder, self.total, self.stored, self.done = folder, total, stored, stored
        self.start = self.last_line_time = monotonic()
        if stored:
            note(f"Resuming: {stored:,} of {total:,} solves are stored already.")
        if self.console.is_terminal:
            columns = (
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeRemainingColumn(),
            )
            self.bar = progress.Progress(
                "solving",
                *columns,
                "left",
                console=self.console,
                transient=True,
                refresh_per_second=2,
            )
            self.task = self.bar.add_task("", total=total, completed=stored)
            self.bar.start()

    def advanced(self) -> None:
        self.done += 1
        if self.bar:
            self.bar.advance(self.task)
        elif monotonic() - self.last_line_time > _SECONDS_BETWEEN_LINES and self.done < self.total:
            self.last_line_time = monotonic()
            left = (
                (self.last_line_time - self.start)
                * (self.total - self.done)
                / (self.done - self.stored)
            )
            wait = timedelta(seconds=round(left))
            note(f"{self.done:,} of {self.total:,} solves, about {wait} left")

    def close(self) -> None:
        if self.bar:
            self.bar.stop()
