"""Sorts a table's rows into parts, headings, and the rest: notes, totals, rows struck out."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from instances.formats.parts.labels import names
from instances.formats.parts.labels.headers import CHANCES, HeaderColumn
from instances.formats.parts.subsystems import totals
from instances.formats.parts.table.finding import PartsTable, Warn
from instances.formats.parts.values.fields import EMPTY_MARKS, text_of
from instances.formats.spreadsheets.sheets import Faulty, Row
from instances.model.errors import InputError, shown

# A row that fills only these columns is a subsystem's heading.
_HEADING_COLUMNS = {"subsystem", "required", "max_units", "unit", "currency", "dnp"}
NOTE = re.compile(
    r"#|//|[*†]|(notes?|nb|source|remarks?|hinweis|anmerkung|quelle|remarque|nota|fuente) ?\d?:",
    re.I,
)
_NOT_FITTED = re.compile(
    r"dn[pfi]|(do not|don't|not|no) ?(populated?|fit(ted)?|placed?|install(ed)?|stuff|mount(ed)?)|"
    r"nicht bestück(t|en)|non monté|no montar",
    re.I,
)
_YES = {"x", "y", "yes", "true", "1", "ja", "wahr", "oui", "vrai", "si", "sí", "✓", "✔"}
_NO = {"n", "no", "false", "0", "nein", "falsch", "non", "faux", "falso", "fitted", "populate"}
# These keep the warnings about a long list readable.
_MOST_LISTED = 20  # row numbers in one warning
_MOST_WARNINGS = 10  # of one kind


class ListEntry(NamedTuple):
    """A row that is a part or a subsystem's heading, with its names filled in."""

    row: Row
    subsystem: str
    """The name in the row, or else that of the row above."""
    component: str
    is_part: bool
    """False for the heading of a subsystem."""


@dataclass
class Screened:
    """The rows to read, and the text of the notes, which may give a column's unit."""

    entries: list[ListEntry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def listed(rows: Iterable[Row]) -> str:
    numbers = list(dict.fromkeys(row.number for row in rows))
    more = f" and {len(numbers) - _MOST_LISTED:,} more" if len(numbers) > _MOST_LISTED else ""
    return ", ".join(map(str, numbers[:_MOST_LISTED])) + more


def warn_of_each(messages: Iterable[str], warn: Warn) -> None:
    """Gives the first few distinct warnings of one kind, and the number of the rest."""
    distinct = list(dict.fromkeys(messages))
    if len(distinct) > _MOST_WARNINGS:
        distinct[_MOST_WARNINGS - 1] += f" (and {len(distinct) - _MOST_WARNINGS:,} more like it)"
    for message in distinct[:_MOST_WARNINGS]:
        warn(message)


def screen(table: PartsTable, warn: Warn) -> Screened:
    """Picks out the rows that are parts or headings, and warns of every other row."""
    columns, found, asides = table.columns, Screened(), []
    subsystems, components = columns.get("subsystem"), columns.get("component")
    figures = [columns[key] for key in CHANCES if key in columns]
    of_parts = [column for key, column in columns.items() if key not in _HEADING_COLUMNS]
    end = _end(table.rows)
    told: dict[str, list[Row]] = defaultdict(list)
    labels = totals.TotalDetector()
    above = ListEntry(table.header, "", "", False)
    for row in table.rows:
        if row.struck and any(isinstance(cell, Faulty) for cell in row.cells):
            row = row._replace(cells=[str(cell).lstrip("#") for cell in row.cells])
        subsystem = names.name_in(row, subsystems, table.delimiter)
        component = names.name_in(row, components, table.delimiter)
        first = row.cells[0] or next(filter(None, row.cells))
        rated = any_filled(row, figures)
        is_note = not rated and (row.number > end or NOTE.match(first))
        if is_note or labels.is_total(row, first, subsystem, component, rated):
            own = (subsystem,) if table.was_wide else (subsystem, component)
            label = " ".join(filter(None, own)) or first
            asides.append(f"row {row.number} is not a part, and is left out: {shown(label)}")
            if is_note:
                found.notes.append(" ".join(filter(None, row.cells)))
            continue
        is_new = subsystem and subsystem != above.subsystem
        if is_new and (names.DITTO.fullmatch(subsystem) or names.DASH.fullmatch(subsystem)):
            told[f"{shown(subsystem)} is read as the subsystem above, in rows"].append(row)
            subsystem = ""
        if component and names.DITTO.fullmatch(component):
            component = above.component
        is_part = rated or any_filled(row, of_parts)
        above = ListEntry(row, subsystem or above.subsystem, component, is_part)
        if is_new:
            labels.note(subsystem)
        if row.struck:
            told["rows that are struck out are left out"].append(row)
        elif ("dnp" in columns or "references" in columns) and _not_fitted(row, table):
            told["rows marked as not fitted (DNP) are left out"].append(row)
        elif first[0] == "#" and not re.match(r"# ?\d", first):
            raise InputError(
                f"row {row.number}: {shown(first)} may be commented out; delete the row or the #"
            )
        else:
            found.entries.append(above)
            if row.hidden:
                told["hidden rows are read like the others"].append(row)
    warn_of_each(asides, warn)
    warn_of_each((f"{what}: {listed(rows)}" for what, rows in told.items()), warn)
    return found


def any_filled(row: Row, columns: list[HeaderColumn]) -> bool:
    for column in columns:  # noqa: SIM110 (any() takes twice as long, on every row)
        if text_of(row, column).casefold() not in EMPTY_MARKS:
            return True
    return False


def _end(rows: list[Row]) -> int:
    """The table's last row. Lines of text that stand apart below it are notes."""
    last = next((row.number for row in reversed(rows) if sum(map(bool, row.cells)) > 1), 0)
    return rows[-1].number if any(row.number == last + 1 for row in rows) else last


def _not_fitted(row: Row, table: PartsTable) -> bool:
    """Whether a row is marked DNP (do not populate), as on the bill of a circuit board."""
    if any(map(_NOT_FITTED.fullmatch, row.cells)):
        return True
    mark = names.name_in(row, table.columns.get("dnp")).casefold()
    if mark not in _YES and mark not in _NO and mark not in EMPTY_MARKS:
        raise InputError(
            f"row {row.number}: {table.columns['dnp'].header} is {shown(mark)}; "
            "write DNP for a part that is not fitted, or leave it empty"
        )
    return mark in _YES
