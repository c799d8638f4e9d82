"""Runs the stages that turn a parts list into a draft of an instance.

The package's docstring, in `__init__.py`, lists the stages and follows an example through them.
"""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

import numpy as np

from instances.formats.column_flags import column_flag
from instances.formats.goals import Goal
from instances.formats.parts import surroundings
from instances.formats.parts.labels.headers import is_loose_group
from instances.formats.parts.subsystems import (
    alternatives,
    loose_groups,
    sections,
    series,
    standby,
    totals,
    warnings,
)
from instances.formats.parts.subsystems.alternatives import SubsystemRows
from instances.formats.parts.subsystems.entries import ListEntry, screen, warn_of_each
from instances.formats.parts.table import advice, remarks
from instances.formats.parts.table.finding import NAME_MEANINGS, PartsTable, Warn, find_table
from instances.formats.parts.values.cells import Cells
from instances.formats.parts.values.fields import texts_of
from instances.formats.spreadsheets.sheets import Row
from instances.model import checks, size_limits
from instances.model.assembly import Draft
from instances.model.decimals import ZERO, Column, Ints
from instances.model.errors import InputError, NotAPartsList, shown
from instances.model.schema import UNBOUNDED, Origin


def draft_from(
    data: bytes, name: str, goal: Goal, warn: Warn
) -> tuple[Draft, Callable[[int], str]]:
    """The draft, with no goal yet, and a function that names a component's row for errors."""
    mission_time = goal.hours()
    resources = [*(goal.limits or ()), *goal.running_names()]
    table = find_table(data, resources, goal.sheet, warn, goal.rows, goal.declared())
    try:
        return _draft(table, name, goal, mission_time, warn)
    except InputError as error:
        if "subsystem" in table.columns or goal.rows:
            raise
        raise NotAPartsList(str(error)) from None  # It may be any table of names and costs.


def _draft(
    table: PartsTable, name: str, goal: Goal, mission_time: Decimal | None, warn: Warn
) -> tuple[Draft, Callable[[int], str]]:
    """Stages 4 to 7: from a table to a draft. Warnings reach the user in the order of this code."""
    limited = list(goal.limits or ())

    # Sort the rows into parts, headings and the rest.
    table = loose_groups.settled(table, goal.rows, warn)
    table, is_bill = sections.with_subsystems(table, goal.rows, warn)
    screened = screen(table, warn)
    entries = screened.entries
    parts = [entry for entry in entries if entry.is_part]
    if not parts:
        raise InputError(f"no parts stand under the header in row {table.header.number}; add some")
    title = "\n".join(table.title + screened.notes)
    warn_of_each(remarks.on_the_mission(title, mission_time), warn)
    cells = Cells(
        table.columns,
        [entry.row for entry in entries],
        table.delimiter,
        title=title,
        mission_time=mission_time,
        availability=goal.availability,
        warn=warn,
    )

    # Group the parts into subsystems.
    in_series = goal.rows == "series" or (is_bill and not goal.rows)
    if in_series:
        groups = _in_series(table, entries, cells, warn)
    else:
        groups = _alternatives(table, entries, name, warn)

    # Read the numbers. A row may stand for several components in series, but is read once:
    # `kept` lists the rows to read, and component j takes its values from kept[order[j]].
    kept = sorted({at for group in groups for at in group.parts})
    order = np.searchsorted(kept, [at for group in groups for at in group.parts])
    parts = [parts[at] for at in kept]
    rows = [part.row for part in parts]
    plain = cells.plain_reliabilities(rows)
    reliability = Column(np.array(plain)) if plain else _column(list(map(cells.reliability, rows)))
    resources = [each.meaning for each in table.columns.values() if each.is_resource]
    uses = {
        key: _uses(cells, rows, key, key in ("cost", *limited), warn)
        for key in ("cost", *resources)
    }
    lines = _lines(parts, uses["cost"], reliability)
    doubts: list[str] = []
    totals.check_sums(lines, doubts.append)
    warn_of_each(doubts, warn)

    # Fill in the draft.
    component_names = [parts[at].component for at in order.tolist()]
    spares = standby.read(table, entries, groups, goal.availability, warn)
    if not in_series:
        alternatives.check_repeats(groups, component_names, spares.waiting, warn)
    draft = Draft(
        name=name,
        target=None,
        offsets=np.cumsum([0, *(len(group.parts) for group in groups)]),
        reliability=_taken(reliability, order),
        uses={key: _taken(column, order) for key, column in uses.items()},
        lower=_counts(table, cells, rows, "min", 0)[order],
        upper=_counts(table, cells, rows, "max", UNBOUNDED)[order],
        required=_shared(table, cells, groups, "required", size_limits.REQUIRED, 1),
        max_units=_shared(table, cells, groups, "max_units", size_limits.COUNT, UNBOUNDED),
        subsystem_names={i: group.name for i, group in enumerate(groups)},
        component_names={j: each for j, each in enumerate(component_names) if each},
        standby=np.array([all(own) for own in spares.waiting]),
        component_standby=spares.overrides(),
        switch=spares.switch,
        dormancy=spares.dormancy,
        common_cause=spares.common_cause,
    )

    # Tell the user how the file was read, and what was not.
    if not (in_series or goal.rows):
        warnings.check_for_a_bill(table, groups, lines, warn)
    if not in_series or not (goal.rows or "references" in table.columns):
        warnings.check_quantity(table, in_series, warn)
    phrases = cells.finish() + [
        f"{each.meaning} from {shown(each.header)}" for each in spares.columns
    ]
    around = surroundings.lines_around(table, screened.notes)
    warn_of_each(surroundings.doubts(around, table.sheet, cells.fields, mission_time), warn)
    read_as, *rows_mean = _account(table, phrases, in_series, goal)
    not_applied = surroundings.account(around, cells.fields)
    on_spares = spares.account(groups, goal.running_names())
    draft.origin = Origin((read_as, *not_applied, *rows_mean, *on_spares))
    read = ["subsystem", "component", "quantity", "dnp"]
    if in_series:
        read.append("references")
    used = cells.used | {table.columns[key].index for key in read if key in table.columns}
    used |= {column.index for column in spares.columns}
    if in_series and not goal.rows:
        warnings.check_for_groups(table, used, warn)
        warnings.check_for_alternatives(table, lines, warn)
    warn_of_each(remarks.schemes(table, used, rows), warn)
    _tell_unused(table, used, parts, warn)
    return draft, lambda j: f"row {rows[order[j]].number}"


def _alternatives(
    table: PartsTable, entries: list[ListEntry], name: str, warn: Warn
) -> list[SubsystemRows]:
    if "subsystem" not in table.columns:
        entries = [entry._replace(subsystem=name) for entry in entries]
    elif is_loose_group(column := table.columns["subsystem"]):
        warn(
            f"rows with the same {shown(column.header)} are read as alternatives; if every row is "
            "needed, give --rows series, and if not, "
            + column_flag("subsystem", column.header, column.index, table.header.cells)
        )
    groups = alternatives.by_subsystem(entries, warn)
    alternatives.check_names(groups, warn)
    warnings.check_minimums(table, groups, warn)
    return groups


def _in_series(
    table: PartsTable, entries: list[ListEntry], cells: Cells, warn: Warn
) -> list[SubsystemRows]:
    # Called only for its error, about a heading with no parts under it.
    alternatives.by_subsystem([entry for entry in entries if entry.subsystem], lambda _: None)
    for row in (entry.row for entry in entries if not entry.is_part):
        for key in ("required", "max_units"):
            if cells.filled(row, key):
                raise InputError(
                    f"row {row.number}: {key} is given for a whole group, but each row is a "
                    "subsystem of its own; give it on the parts' rows"
                )
    return series.in_series(table, [entry for entry in entries if entry.is_part], cells, warn)


def _lines(parts: list[ListEntry], cost: Column, reliability: Column) -> list[totals.PartFigures]:
    figures = zip(parts, cost.floats.tolist(), reliability.floats.tolist(), strict=True)
    return [totals.PartFigures(p.row.number, p.subsystem, p.component, c, r) for p, c, r in figures]


def _column(numbers: list[Decimal]) -> Column:
    """The decimals as a column.

    `Cells` returns the same object for all cells with the same text, so each distinct object is
    converted only once.
    """
    identities = np.fromiter(map(id, numbers), np.uint64, len(numbers))
    _, first, order = np.unique(identities, return_index=True, return_inverse=True)
    return _taken(Column.of([numbers[at] for at in first.tolist()]), order)


def _taken(column: Column, order: Ints) -> Column:
    """The column's entries at the indexes `order`, which may repeat."""
    places = order.tolist() if column.long else []
    long = {j: column.long[at] for j, at in enumerate(places) if at in column.long}
    return replace(column, floats=column.floats[order], long=long)


def _uses(cells: Cells, rows: list[Row], key: str, needed: bool, warn: Warn) -> Column:
    """Each row's use of the resource `key`. An empty cell is an error if `needed`, or else 0."""
    if plain := cells.plain_amounts(rows, key):
        return Column(np.array(plain))
    given = [needed or cells.filled(row, key) for row in rows]
    if not all(given):
        warn(
            f"row {rows[given.index(False)].number}: {key} is empty, and counts as 0 wherever it is"
        )
    pairs = zip(rows, given, strict=True)
    return _column([cells.amount(row, key) if filled else ZERO for row, filled in pairs])


def _counts(table: PartsTable, cells: Cells, rows: list[Row], key: str, default: int) -> Ints:
    """Each row's bound on its count, where `key` is "min" or "max"."""
    if key not in table.columns:
        return np.full(len(rows), default)
    texts = [(type(cell), cell) for cell in texts_of(rows, table.columns[key])]
    known: dict[tuple[type, str], int] = {}  # Bounds repeat, so each is read once.
    for row, text in zip(rows, texts, strict=True):
        if text not in known:
            count = cells.count(row, key, checks.count)
            known[text] = default if count is None else count
    return np.array([known[text] for text in texts])


def _shared(
    table: PartsTable, cells: Cells, groups: list[SubsystemRows], key: str, most: int, default: int
) -> Ints:
    """A value of each whole subsystem, which any of its rows may give."""
    values, rule = np.full(len(groups), default), checks.whole(1, most)
    for i, group in enumerate(groups if key in table.columns else ()):
        value = None
        for row in group.rows:
            own = cells.count(row, key, rule)
            if value and own and own != value:
                raise InputError(
                    f"row {row.number}: {key} is {own}, but {value} above for "
                    f"{shown(group.name)}; give one value a subsystem"
                )
            value = value or own
        values[i] = value or default
    return values


def _tell_unused(table: PartsTable, used: set[int], parts: list[ListEntry], warn: Warn) -> None:
    if unused := list(advice.unused_columns(table.header, table.rows, used, table.columns.keys())):
        for message in unused:
            warn(message)
        warn_of_each(remarks.in_unused_cells(table, used, [part.row for part in parts]), warn)
    unnamed = next((part.row for part in parts if not part.component), None)
    if unnamed and any(part.component for part in parts):
        warn(f"row {unnamed.number} names no component, and counts as a part all the same")


def _account(table: PartsTable, figures: list[str], in_series: bool, goal: Goal) -> tuple[str, ...]:
    """How the file was read: its columns, and what its rows mean."""
    named = [
        f"{key} from {shown(column.header)}"
        for key in (NAME_MEANINGS if in_series else NAME_MEANINGS[:2])
        if (column := table.columns.get(key)) and column.header.casefold() != key
    ]
    sheet = f" sheet {shown(table.sheet)}" if table.sheet else ""
    needed = goal.structure is None
    if in_series:
        rows = f"Every row is {'a needed part, in series' if needed else 'a subsystem of its own'}"
        if quantity := table.columns.get("quantity"):
            rows += f", {shown(quantity.header)} times over"
        elif "references" in table.columns:
            rows += ", once for each designator"
    elif table.was_wide:
        subsystem = "needed subsystem" if needed else "subsystem"
        rows = f"Each row is a {subsystem}, and the choices along it are alternatives"
    elif "subsystem" in table.columns:
        rows = "The rows of a subsystem are alternatives"
        if needed:
            rows += ", and every subsystem is needed"
    else:
        rows = "All rows are alternatives for one subsystem"
    return f"Read{sheet}: {'; '.join(named + figures)}.", f"{rows}."
