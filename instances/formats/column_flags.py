"""The flag `--column OURS=THEIRS`, by which the user says what a column is."""

import re
import shlex
import unicodedata
from collections.abc import Collection, Mapping, Sequence

from instances.model.errors import InputError, shown

ColumnPair = tuple[str, str]
"""Our header for a column, and the file's header or letter for it."""
IGNORE = "ignore"

_LONGEST_QUOTED = 60  # characters; a column with a longer header is named by its letter
# What `placeholder` writes: on our side any choices, and on the file's side columns' letters.
_OUR_PLACEHOLDER = re.compile(r"<[^<>]+>")
_THEIR_PLACEHOLDER = re.compile(r"<(?:[A-Z]{1,3}(?:\|[A-Z]{1,3})*(?:\|\.\.\.)?)>")


def column_pairs(given: object) -> list[ColumnPair]:
    """The pairs in the keyword `columns`, whose items are pairs or texts such as `cost=Prijs`."""
    if isinstance(given, str):
        given = [given]
    if isinstance(given, Mapping):
        given = given.items()
    if not isinstance(given, Collection):  # An iterator would serve only the first file.
        raise InputError(f"columns is {shown(given)}; give a list, as [('cost', 'Prijs')]")
    pairs = []
    for item in given:
        match item.split("=", 1) if isinstance(item, str) else item:
            case [str(ours), str(theirs)] if ours.strip() and theirs.strip():
                _check_filled_in(ours, theirs)
                pairs.append((IGNORE if folded(ours) == IGNORE else ours.strip(), theirs.strip()))
            case _:
                raise InputError(
                    f"--column is {shown(item)}; write what the column is, then its header or "
                    "letter, as in --column cost=Prijs"
                )
    return pairs


def placeholder(choices: Sequence[str]) -> str:
    """The part of a suggested flag that only the user can supply, as `<hours|days|years>`."""
    return f"<{'|'.join(choices)}>"


def _check_filled_in(ours: str, theirs: str) -> None:
    if left := _OUR_PLACEHOLDER.search(ours) or _THEIR_PLACEHOLDER.fullmatch(theirs.strip()):
        choices = ", ".join(map(shown, left[0][1:-1].split("|")))
        raise InputError(
            f"--column for {shown(theirs)} still holds a placeholder; in place of the < > and "
            f"all between them, write the one that is true: {choices}"
        )


def place_of(theirs: str, spellings: Sequence[Sequence[str]], width: int) -> int | None:
    """The index of the column with this header, or else with this letter, or None.

    `spellings` are ways to read one header row, and `width` is the number of the table's columns.
    """
    for cells in spellings:
        alike = [at for at, cell in enumerate(cells) if folded(cell) == folded(theirs)]
        found = [at for at in alike if cells[at] == theirs] or alike
        if len(found) > 1:
            raise InputError(
                f"columns {letter(found[0])} and {letter(found[1])} are both headed "
                f"{shown(theirs)}; give --column the letter of one"
            )
        if found:
            return found[0]
    if not re.fullmatch("[A-Za-z]{1,3}", theirs):
        return None
    return next((at for at in range(width) if letter(at) == theirs.upper()), None)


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
    """A header without its case, spacing and Unicode form, which the user need not repeat."""
    return " ".join(unicodedata.normalize("NFKC", header).casefold().split())
