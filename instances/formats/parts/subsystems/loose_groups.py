"""Decides whether a column such as `System` groups alternatives, or only sorts needed parts."""

from dataclasses import replace

from instances.formats.column_flags import column_flag
from instances.formats.parts.labels.headers import is_loose_group
from instances.formats.parts.subsystems.warnings import do_different_jobs
from instances.formats.parts.table.finding import PartsTable, Warn
from instances.formats.parts.values.fields import text_of
from instances.model.errors import shown


def settled(table: PartsTable, rows_mean: str | None, warn: Warn) -> PartsTable:
    """The table, without its column of subsystems if that only sorts parts that are all needed.

    Needed parts that are taken for alternatives give a design that is too cheap, so the column
    stays only where the rows look like alternatives. `rows_mean` is the value of `--rows`.
    """
    column = table.columns.get("subsystem")
    if not column or not is_loose_group(column) or "component" not in table.columns:
        return table
    if rows_mean == "alternatives":
        return table
    groups = _parts_by_group(table)
    several = [parts for parts in groups.values() if len(parts) > 1]
    if several and not rows_mean:
        if len(groups) > 1 and "" not in groups and not any(map(do_different_jobs, several)):
            return table
        warn(
            f"every row is read as a needed part; if rows with the same {shown(column.header)} "
            "are alternatives, give "
            + column_flag("subsystem", column.header, column.index, table.header.cells)
        )
    return replace(table, columns={k: c for k, c in table.columns.items() if c is not column})


def _parts_by_group(table: PartsTable) -> dict[str, list[str]]:
    """The names of each group's parts. An empty cell continues the group above it, if any."""
    groups: dict[str, list[str]] = {}
    group = ""
    for row in table.rows:
        group = text_of(row, table.columns["subsystem"]).casefold() or group
        if part := text_of(row, table.columns["component"]):
            groups.setdefault(group, []).append(part)
    return groups
