"""Counts a long list's parts row by row, keeping no row, to refuse it as it passes a size limit.

Only rows that are plainly parts are counted, so a list within the limits passes. The limits are
checked in full when the instance is assembled.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from instances.formats.parts.labels import names
from instances.formats.parts.labels.headers import CHANCES, HeaderColumn
from instances.formats.parts.labels.total_words import TOTAL_ROOT, TOTAL_WORD
from instances.formats.spreadsheets.rows import Row
from instances.model import size_limits
from instances.model.errors import InputError, shown

_DIGIT = re.compile(r"\d")
_SOME = re.compile(r"$|[1-9]")  # a quantity that is not 0; an empty one counts once


def check_lines(under_header: int) -> None:
    """Refuses more filled lines than there may be components, before any is split into cells."""
    if under_header > size_limits.COMPONENTS:
        raise InputError(
            f"over {size_limits.COMPONENTS:,} lines stand under the header, which is the limit; "
            "shorten the list"
        )


def check_list(rows: Iterable[Row], columns: dict[str, HeaderColumn], rows_are: str | None) -> None:
    """Refuses a list with a row a part. `rows_are` is series or alternatives, if the user says."""
    in_series = rows_are == "series" or not (rows_are or "subsystem" in columns)
    types: Counter[str] = Counter()
    last = key = ""
    for count, (row, name) in enumerate(_parts(rows, columns, in_series), 1):
        if in_series:
            if count > size_limits.SUBSYSTEMS:
                raise _past(row, size_limits.SUBSYSTEMS, "parts in series")
            continue
        if name != last:
            last, key = name, names.key(name)
        types[key] += 1
        if types[key] > size_limits.TYPES:
            owner = f"subsystem {shown(name)}" if name else "one subsystem"
            raise _past(row, size_limits.TYPES, f"types in {owner}")
        if len(types) > size_limits.SUBSYSTEMS:
            raise _past(row, size_limits.SUBSYSTEMS, "subsystems")


def check_wide(rows: Iterable[Row]) -> None:
    """Refuses a wide table, which has a row a subsystem."""
    numeric = (row for row in rows if any(map(_DIGIT.search, row.cells[1:])))
    for count, row in enumerate((row for row in numeric if not _may_be_total(row.cells[0])), 1):
        if count > size_limits.SUBSYSTEMS:
            raise _past(row, size_limits.SUBSYSTEMS, "subsystems")


def _parts(
    rows: Iterable[Row], columns: dict[str, HeaderColumn], in_series: bool
) -> Iterator[tuple[Row, str]]:
    """The rows that are plainly parts, each with the name of its subsystem."""
    chances = [columns[key].index for key in CHANCES if key in columns]
    subsystem, component, quantity, dnp = (
        columns[key].index if key in columns else None
        for key in ("subsystem", "component", "quantity", "dnp")
    )
    width = max(column.index for column in columns.values()) + 1
    name, is_total = "", False
    for row in rows:
        cells = row.cells if len(row.cells) >= width else row.cells + [""] * width
        own = "" if subsystem is None else cells[subsystem]
        if own and own != name and not (names.DITTO.fullmatch(own) or names.DASH.fullmatch(own)):
            name, is_total = own, _may_be_total(own)
        if is_total or (component is not None and _may_be_total(cells[component])):
            continue
        if dnp is not None and cells[dnp]:
            continue
        if in_series and quantity is not None and not _SOME.match(cells[quantity]):
            continue
        for at in chances:
            if _DIGIT.search(cells[at]):
                yield row, name
                break


def _may_be_total(label: str) -> bool:
    return bool(TOTAL_ROOT.search(label.lower()) and TOTAL_WORD.search(label))


def _past(row: Row, most: int, what: str) -> InputError:
    return InputError(
        f"row {row.number}: there are over {most:,} {what}, which is the limit; shorten the list"
    )
