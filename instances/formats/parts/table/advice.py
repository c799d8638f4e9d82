"""What to tell the user about columns that were not understood, and the flags that settle it."""

import re
import shlex
from collections.abc import Iterator, Sequence, Set
from difflib import get_close_matches

from instances.formats.column_flags import IGNORE, column_flag, letter, placeholder
from instances.formats.parts.labels.headers import CHANCES, DURATIONS, HeaderColumn, recognise
from instances.formats.quantities.vocabulary import VAGUE
from instances.formats.spreadsheets.sheets import Row
from instances.model.errors import shown

_KEYS = ("subsystem", "component", "reliability", "cost", "min", "max", "required", "max_units")
_HINT_SIMILARITY = 0.65  # from 0 to 1, at which a header may be a misspelling; a hint is generous
_MISSPELLING = 0.8  # likewise, at which a flag names the column; "Post" is no "cost"
_LONGEST_NAME = 50  # characters of a header that are compared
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
        if (near := get_close_matches(_name(cells[at]), missing, 1, _HINT_SIMILARITY))
    }

    def name(at: int) -> str:
        hint = f" (did you mean {hints[at]!r}?)" if at in hints else ""
        return (shown(cells[at]) if cells[at] else f"column {at + 1}, which has no header") + hint

    numeric = [at for at in unused if any(map(is_figure, texts[at]))]
    worded = sorted(set(unused) - set(numeric))
    for group, why in ((numeric, "; these hold numbers, and may change the answer"), (worded, "")):
        if group:
            at = next((each for each in group if each in hints), group[0])
            keys = _KEYS[4:] if group is numeric else _KEYS[:2]
            choices = [*(key for key in keys if key in missing), "another known header"]
            said = _resembled(cells[at], missing) or placeholder(choices)
            yield (
                f"unused columns: {', '.join(map(name, group))}{why}; for each, either say what "
                f"it is, as in {column_flag(said, cells[at], at, cells)}, or else, only if it "
                f"has no bearing, give {column_flag(IGNORE, cells[at], at, cells)}"
            )


def lettered(cells: Sequence[str]) -> str:
    """A row's cells, each with its column's letter."""
    named = [f"{shown(cell)} ({letter(at)})" for at, cell in enumerate(cells) if cell]
    more = f" and {len(named) - _MOST_SHOWN:,} more" if len(named) > _MOST_SHOWN else ""
    return ", ".join(named[:_MOST_SHOWN]) + more


def example_flags(cells: Sequence[str], known: Sequence[HeaderColumn], below: Sequence[str]) -> str:
    """Flags that would complete a header.

    Names are sought in columns of text, and figures in columns of numbers, going by the part in the
    row `below`. A flag names a column only if no other resembles the field. Otherwise it holds a
    placeholder with the letters of the candidates.
    """
    meanings = {"reliability" if each.meaning in CHANCES else each.meaning for each in known}
    taken = {each.index for each in known}
    free = [at for at, cell in enumerate(cells) if cell and at not in taken]
    figures = [at for at in free if at < len(below) and is_figure(below[at])]
    names = [at for at in free if at not in figures]
    flags = []
    for fields, places in ((_KEYS[:2], names), (_KEYS[2:4], figures)):
        missing = [each for each in fields if each not in meanings]
        read_as = {at: ours for at in places if (ours := _resembled(cells[at], set(missing)))}
        for key in missing:
            alike = [at for at, ours in read_as.items() if _key_of(ours) == key]
            others = [at for at in places if at not in read_as]
            if len(alike) == 1:
                flags.append(column_flag(read_as[alike[0]], cells[alike[0]], alike[0], cells))
            elif candidates := alike or others:
                letters = [letter(at) for at in candidates[:_MOST_SHOWN]]
                if len(candidates) > _MOST_SHOWN:
                    letters.append("...")
                flags.append(f"--column {shlex.quote(f'{key}={placeholder(letters)}')}")
    return " ".join(flags) or "--column FIELD=HEADER"


def _name(header: str) -> str:
    """A header in lower case, up to any bracket."""
    return re.split(r"[(\[]", header[:_LONGEST_NAME])[0].strip().lower()


def _key_of(ours: str) -> str:
    """The field that one of our headers fills: an MTBF gives the reliability."""
    return "reliability" if ours.lower() in CHANCES else ours


def _resembled(header: str, missing: Set[str]) -> str | None:
    """Our header for the missing field that a header resembles, or None.

    It does if it is a misspelling of the field, or ends in a name of it, as "Moving price" does.
    """
    name = _name(header)
    if near := get_close_matches(name, missing, 1, _MISSPELLING):
        return near[0]
    words = name.split()
    for start in range(len(words)):
        for column in recognise([" ".join(words[start:])], ()):
            if column.name not in VAGUE and _key_of(column.meaning) in missing & set(_KEYS[:4]):
                return column.meaning.upper() if column.meaning in DURATIONS else column.meaning
    return None
