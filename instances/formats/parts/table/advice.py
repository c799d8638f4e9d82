"""What to tell the user about columns that were not understood, and the flags that settle it."""

import re
from collections.abc import Iterator, Sequence, Set
from difflib import get_close_matches

from instances.formats.column_flags import IGNORE, column_flag, letter
from instances.formats.parts.labels.headers import CHANCES, HeaderColumn
from instances.formats.spreadsheets.sheets import Row
from instances.model.errors import shown

_KEYS = ("subsystem", "component", "reliability", "cost", "min", "max", "required", "max_units")
_HINT_SIMILARITY = 0.65  # from 0 to 1, at which a header may be a misspelling; a hint is generous
_MOST_SHOWN = 30  # cells of a row that may be the header; any other table may be far wider
# A figure starts with a digit, after any sign or currency. A part number such as "X200" does not.
_FIGURE = re.compile(r"\W{0,3}\d|[A-Z]{3} \d")


def is_figure(cell: str) -> bool:
    return bool(_FIGURE.match(cell))


def unused_columns(
    header: Row, rows: Sequence[Row], used: Set[int], meanings: Set[str]
) -> Iterator[str]:
    """A warning that names every unused column of numbers, and one that names all the others.

    `used` holds the indexes of the columns that are read, and `meanings` what the table has.
    """
    texts: dict[int, set[str]] = {at: set() for at, cell in enumerate(header.cells) if cell}
    for at in set(range(max(len(row.cells) for row in (header, *rows)))) - used:
        if filled := {row.cells[at] for row in rows if at < len(row.cells)} - {""}:
            texts[at] = filled
    unused = sorted(texts.keys() - used)
    cells = header.cells + [""] * (max(unused, default=0) + 1 - len(header.cells))
    missing = set(_KEYS) - meanings
    hints = {
        at: near[0]
        for at in unused
        if (near := get_close_matches(cells[at].lower()[:50], missing, 1, _HINT_SIMILARITY))
    }

    def name(at: int) -> str:
        hint = f" (did you mean {hints[at]!r}?)" if at in hints else ""
        return (shown(cells[at]) if cells[at] else f"column {at + 1}, which has no header") + hint

    numeric = [at for at in unused if any(map(is_figure, texts[at]))]
    worded = sorted(set(unused) - set(numeric))
    for group, why in ((numeric, "; these hold numbers, and may change the answer"), (worded, "")):
        if group:
            at = next((each for each in group if each in hints), group[0])
            yield (
                f"unused columns: {', '.join(map(name, group))}{why}; say what each is, or to "
                f"ignore it, as in {column_flag(hints.get(at, IGNORE), cells[at], at, cells)}"
            )


def lettered(cells: Sequence[str]) -> str:
    """A row's cells, each with its column's letter."""
    named = [f"{shown(cell)} ({letter(at)})" for at, cell in enumerate(cells) if cell]
    more = f" and {len(named) - _MOST_SHOWN:,} more" if len(named) > _MOST_SHOWN else ""
    return ", ".join(named[:_MOST_SHOWN]) + more


def example_flags(cells: Sequence[str], known: Sequence[HeaderColumn], below: Sequence[str]) -> str:
    """Flags that would complete a header, for the user to correct.

    They pair the missing fields with the unknown columns in order: names with columns of text, and
    figures with columns of numbers, going by the part in the row `below`.
    """
    meanings = {"reliability" if each.meaning in CHANCES else each.meaning for each in known}
    taken = {each.index for each in known}
    free = [at for at, cell in enumerate(cells) if cell and at not in taken]
    figures = [at for at in free if at < len(below) and is_figure(below[at])]
    names = [at for at in free if at not in figures]
    flags = []
    for fields, places in ((_KEYS[:2], names), (_KEYS[2:4], figures)):
        missing = [each for each in fields if each not in meanings]
        flags += [
            column_flag(ours, cells[at], at, cells)
            for ours, at in zip(missing, places, strict=False)
        ]
    return " ".join(flags) or "--column FIELD=HEADER"
