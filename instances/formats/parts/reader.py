"""A parts list as a draft of an instance."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from instances.formats.parts.cells import Cells, text_of
from instances.formats.parts.headers import CHANCES
from instances.formats.parts.layout import Table, find_table
from instances.formats.parts.sheets import Row
from instances.model import checks, size_limits
from instances.model.assembly import Draft
from instances.model.decimals import ZERO, Column
from instances.model.errors import InputError, shown
from instances.model.schema import UNBOUNDED

Warn = Callable[[str], None]


@dataclass
class _Group:
    """A subsystem's rows. Its parts are those that are more than a heading."""

    name: str
    rows: list[Row] = field(default_factory=list)
    parts: list[Row] = field(default_factory=list)


def draft_from(
    data: bytes, name: str, limited: Iterable[str], mission_time: Decimal | None, warn: Warn
) -> tuple[Draft, Callable[[int], str]]:
    """The draft, with no goal yet, and the place of each of its components."""
    limited = list(limited)
    table = find_table(data, limited, warn)
    cells = Cells(table.columns, table.rows, table.delimiter)
    groups = _groups(table, cells, warn)
    parts = [row for group in groups for row in group.parts]
    if not parts:
        raise InputError(f"no parts stand under the header in row {table.header.number}; add some")
    timed = [meaning for meaning in CHANCES[2:] if meaning in table.columns]
    if mission_time is None and all(cells.filled(row, "reliability") for row in parts):
        for meaning in timed:
            del table.columns[meaning]
    elif mission_time is not None and not timed:
        warn("the mission time is not used, since no column gives a failure rate or an MTBF")
    if unused := table.unused():
        warn(f"unused columns: {', '.join(unused[:30])}")
    names = [text_of(row, table.columns.get("component")) for row in parts]
    resources = [each.meaning for each in table.columns.values() if each.is_resource]
    _check_unnamed(cells, table, parts, names, warn)
    most = [cells.count(row, "max", checks.count) for row in parts]
    draft = Draft(
        name=name,
        target=None,
        offsets=np.cumsum([0, *(len(group.parts) for group in groups)]),
        reliability=Column.of(cells.reliability(row, mission_time) for row in parts),
        uses={
            key: _uses(cells, parts, key, key in ("cost", *limited), warn)
            for key in ("cost", *resources)
        },
        lower=np.array([cells.count(row, "min", checks.count) or 0 for row in parts]),
        upper=np.array([UNBOUNDED if each is None else each for each in most]),
        required=np.array(
            [_shared(cells, g, "required", size_limits.REQUIRED) or 1 for g in groups]
        ),
        max_units=np.array(
            [_shared(cells, g, "max_units", size_limits.COUNT) or UNBOUNDED for g in groups]
        ),
        subsystem_names={i: str(group.name) for i, group in enumerate(groups)},
        component_names={j: str(each) for j, each in enumerate(names) if each},
    )
    for key in cells.bare.keys() & cells.units.keys() - {"cost"}:
        if not table.columns[key].unit:
            warn(f"row {cells.bare[key]}: {key} has no unit, and is read as {cells.units[key]}")
    return draft, lambda j: f"row {parts[j].number}"


def _groups(table: Table, cells: Cells, warn: Warn) -> list[_Group]:
    groups: dict[str, _Group] = {}
    group = None
    for row in _without_notes(table, cells, warn):
        if name := text_of(row, table.columns["subsystem"]):
            group = groups.setdefault(_key(name), _Group(name))
            if name != group.name:
                warn(
                    f"row {row.number}: {shown(name)} is read as the subsystem {shown(group.name)}"
                )
        if group is None:
            raise InputError(f"row {row.number}: subsystem is empty, with none above it; name it")
        group.rows.append(row)
        if any(
            cells.filled(row, key)
            for key in table.columns.keys() - {"subsystem", "required", "max_units"}
        ):
            group.parts.append(row)
    for group in groups.values():
        if not group.parts:
            raise InputError(
                f"row {group.rows[0].number}: subsystem {shown(group.name)} has no parts; "
                "add some, or delete the row"
            )
        names = [
            name for row in group.parts if (name := text_of(row, table.columns.get("component")))
        ]
        if len(set(names)) < len(names):
            warn(
                f"subsystem {shown(group.name)} lists a component twice; each row counts as a type"
            )
    return list(groups.values())


def _key(name: str) -> str:
    """Spellings that differ in case, spacing, Unicode form or a last full stop are one name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".:").split())


def _without_notes(table: Table, cells: Cells, warn: Warn) -> Iterable[Row]:
    """Leaves out comments, totals, and lines of text that stand apart below the table."""
    last = max((row.number for row in table.rows if sum(map(bool, row.cells)) > 1), default=0)
    numbers = {row.number for row in table.rows}
    if hidden := [str(row.number) for row in table.rows if row.hidden]:
        warn(f"hidden rows are read like the others: {', '.join(hidden[:20])}")
    for row in table.rows:
        first = next(cell for cell in row.cells if cell)
        below = row.number > last and last + 1 not in numbers
        aside = re.match(r"#|//|(sub ?|grand )?totals?\b|sum\b", first, re.IGNORECASE)
        total = re.fullmatch(r"(sub|sub |grand )?totals?", _key(first))
        if total or ((below or aside) and not any(cells.filled(row, key) for key in CHANCES)):
            warn(f"row {row.number} is not a part, and is left out: {shown(first)}")
        elif first.startswith("#") and not re.match(r"# ?\d", first):
            raise InputError(
                f"row {row.number}: {shown(first)} may be commented out; delete the row or the #"
            )
        else:
            yield row


def _check_unnamed(
    cells: Cells, table: Table, parts: list[Row], names: list[str], warn: Warn
) -> None:
    """A row of totals looks like a part, but for having no name and the sum of the costs."""
    last = max(parts)
    label = text_of(last, table.columns["subsystem"])
    unnamed = [row for row, name in zip(parts, names, strict=True) if not name and any(names[:50])]
    if len(parts) > 2 and (
        last in unnamed or re.search(r"total|sum|overall|^system$", _key(label))
    ):
        costs = [cells.amount(row, "cost") for row in parts]
        if sum(costs) == 2 * cells.amount(last, "cost") > 0:
            raise InputError(
                f"row {last.number}: its cost is the sum of those above; "
                "delete it if it is a total, or else name its subsystem and component"
            )
    if unnamed:
        warn(f"row {unnamed[0].number} names no component, and counts as a part all the same")


def _uses(cells: Cells, parts: list[Row], key: str, needed: bool, warn: Warn) -> Column:
    empty = set() if needed else {row.number for row in parts if not cells.filled(row, key)}
    if empty:
        warn(f"row {min(empty)}: {key} is empty, and counts as 0 wherever it is")
    return Column.of(ZERO if row.number in empty else cells.amount(row, key) for row in parts)


def _shared(cells: Cells, group: _Group, key: str, most: int) -> int | None:
    """A value of the whole subsystem, which any of its rows may give."""
    value = None
    for row in group.rows:
        own = cells.count(row, key, checks.whole(1, most))
        if value and own and own != value:
            raise InputError(
                f"row {row.number}: {key} is {own}, but {value} above for {shown(group.name)}; "
                "give one value a subsystem"
            )
        value = value or own
    return value
