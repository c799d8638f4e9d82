"""Words in a parts list that are not applied, though they may bear on its numbers."""

import re
from collections.abc import Iterator, Sequence, Set
from decimal import Decimal
from itertools import islice

from instances.formats.column_flags import column_flag
from instances.formats.parts.labels import headers
from instances.formats.parts.table.finding import PartsTable
from instances.formats.quantities import units
from instances.formats.spreadsheets.sheets import Row
from instances.model.errors import shown

_LONGEST = 200  # characters of a remark that are looked through
_MOST_REMARKS = 1000  # looked through in a column
_BEFORE_A_UNIT = re.compile(r" (?:in|en|per|pro|par|por) ", re.I)
_MISSION = re.compile(r"mission(?: time)? ?(?:of|is|[:=])? ?(\d{1,9}(?:\.\d+)?) ?([a-z]+)", re.I)
# Ways to write a redundancy: 2+1, N+1, 2N, 1oo2, 2 of 3 and 3 x 50%.
_SCHEME = re.compile(r"(\d+|\d?N) ?\+ ?\d+|\dN|\d+ ?(oo|of|out of) ?\d+D?|\d+ ?[x×] ?\d+ ?%")
# The same within a name. Model numbers look like 2N or 24+4, so only the unmistakable forms count.
_SCHEME_IN_A_NAME = re.compile(
    r"(?<![\w./-])(N ?\+ ?\d|\d+ ?(oo|of|out of) ?\d+|\d+ ?[x×] ?\d+ ?%|\((\d ?\+ ?\d|\dN)\))"
)
_MOST_SCHEMES = 10  # quoted for a column


def schemes(table: PartsTable, used: Set[int], rows: Sequence[Row]) -> Iterator[str]:
    """Warnings of unused columns whose cells state a redundancy, as `2+1` does, and of names."""
    yield from _schemes_in_names(table, rows)
    for index in sorted(set(range(len(table.header.cells))) - used):
        texts = dict.fromkeys(row.cells[index] for row in rows if index < len(row.cells))
        if found := [shown(str(text)) for text in texts if _SCHEME.fullmatch(text[:_LONGEST])]:
            header = str(table.header.cells[index])
            yield (
                f"{shown(header)} holds {', '.join(found[:_MOST_SCHEMES])}, and no such cell is "
                "applied; write there how many units must work, and give "
                f"{column_flag('required', header, index, table.header.cells)}"
            )


def _schemes_in_names(table: PartsTable, rows: Sequence[Row]) -> Iterator[str]:
    """Warnings of names such as "Motors (6 of 8)", unless a column says how many must work."""
    if "required" in table.columns:
        return
    for key in ("subsystem", "component"):
        if column := table.columns.get(key):
            at = column.index
            texts = dict.fromkeys(row.cells[at] for row in rows if at < len(row.cells))
            found = [
                shown(str(text)) for text in texts if _SCHEME_IN_A_NAME.search(text[:_LONGEST])
            ]
            if found:
                yield (
                    f"a redundancy in a name is not applied: {', '.join(found[:_MOST_SCHEMES])}; "
                    "if more than one unit must work, give the number in a column 'required'"
                )


def in_unused_cells(table: PartsTable, used: Set[int], rows: Sequence[Row]) -> Iterator[str]:
    """Warnings of cells such as "MTBF in days" in a column of notes.

    `used` holds the indices of the columns that are read. Each other column gives a warning for
    each distinct remark that names a figure which is read.
    """
    figures = {each.meaning for each in table.columns.values() if each.index in used}
    figures -= {*headers.TEXTS, *headers.COUNTS}
    for index in sorted(set(range(len(table.header.cells))) - used):
        # Each distinct text with its first row: going backwards, earlier rows overwrite later.
        texts = {row.cells[index]: row for row in reversed(rows) if index < len(row.cells)}
        remarks = filter(_BEFORE_A_UNIT.search, reversed(texts))
        for text in islice(remarks, _MOST_REMARKS):
            # In "MTBF in days", the words before the last preposition name the figure.
            *subjects, _ = _BEFORE_A_UNIT.split(text[:_LONGEST])
            if named := figures & headers.meanings_in(units.tokens(" ".join(subjects))):
                yield (
                    f"row {texts[text].number}: the remark {shown(str(text))} is not applied; "
                    f"if it changes the {min(named)}, correct that cell"
                )


def without_the_mission(line: str) -> str:
    """The line without a mission time, which `on_the_mission` checks."""
    return _MISSION.sub(lambda match: "" if units.hours(match[2]) else match[0], line)


def on_the_mission(lines: str, hours: Decimal | None) -> Iterator[str]:
    """Warnings of a title or a note that states another mission time than the one given."""
    for match in _MISSION.finditer(lines):
        amount, unit = match.groups()
        unit_hours = units.hours(unit)
        if hours and unit_hours and unit_hours * Decimal(amount) != hours:
            yield (
                f"the file says {shown(match[0])}, but the mission time given is "
                f"{units.figure(hours)} h, and that is used"
            )
