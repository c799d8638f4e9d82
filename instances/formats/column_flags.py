"""The flag `--column OURS=THEIRS`, by which the user says what a column is."""

import shlex
from collections.abc import Sequence

_LONGEST_QUOTED = 60  # characters; a column with a longer header is named by its letter


def column_flag(ours: str, header: str, index: int, among: Sequence[str] = ()) -> str:
    """The flag that reads a column as `ours`, quoted so that it can be pasted into a shell.

    `header` and `index` are the column's, and `among` is its header row. The column is named by its
    letter if its header is empty, long, repeated or unsafe to print.
    """
    repeated = sum(folded(cell) == folded(header) for cell in among) > 1
    fit = 0 < len(header) <= _LONGEST_QUOTED and header.isprintable() and "=" not in header
    return f"--column {shlex.quote(f'{ours}={header if fit and not repeated else letter(index)}')}"


def letter(index: int) -> str:
    """A column's letter in a spreadsheet: A for 0, and AA for 26."""
    high, low = divmod(index, 26)
    return (letter(high - 1) if high else "") + chr(ord("A") + low)


def folded(header: str) -> str:
    """A header without its case and spacing, which the user need not repeat."""
    return " ".join(header.casefold().split())
