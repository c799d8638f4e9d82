"""Reads rows that head a section, in a list that has no column of subsystems."""

from dataclasses import replace
from itertools import pairwise

from instances.formats.parts.labels.headers import CHANCES, HeaderColumn
from instances.formats.parts.subsystems.entries import NOTE, any_filled, listed
from instances.formats.parts.table.finding import PartsTable, Warn
from instances.formats.spreadsheets.sheets import Row

_HEADER = "section headings"  # what the account of the file calls the column that is added


def with_subsystems(
    table: PartsTable, rows_mean: str | None, warn: Warn
) -> tuple[PartsTable, bool]:
    """The table with its sections' headings in a column of subsystems, and whether it is a bill.

    A heading holds one text and stands over a part. The first part must have one, or else such a
    row is more likely a part that lacks its figures. Quantities or designators mark a bill, whose
    sections only sort parts that are all needed. `rows_mean` is the value of `--rows`.
    """
    if "subsystem" in table.columns:
        return table, False
    figures = [table.columns[key] for key in (*CHANCES, "cost") if key in table.columns]
    rows = [row for row in table.rows if not NOTE.match(_first(row))]
    first_part = next((at for at, row in enumerate(rows) if any_filled(row, figures)), 0)
    if not first_part:
        return table, True
    headings = {
        row.number: row
        for row, below in pairwise(rows)
        if len(set(filter(None, row.cells))) == 1
        and not any_filled(row, figures)
        and any_filled(below, figures)
    }
    if rows[first_part - 1].number not in headings:
        return table, True
    is_bill = bool({"quantity", "references"} & table.columns.keys())
    if not rows_mean:
        taken = "parts that are all needed" if is_bill else "alternatives"
        other = "alternatives" if is_bill else "series"
        warn(
            f"rows {listed(headings.values())} are read as headings, each over {taken}; "
            f"if that is wrong, give --rows {other}"
        )
    width = max(len(row.cells) for row in (table.header, *table.rows))

    def widened(row: Row, cells: list[str], last: str) -> Row:
        return row._replace(cells=[*cells, *[""] * (width - len(cells)), last])

    return replace(
        table,
        header=widened(table.header, table.header.cells, _HEADER),
        columns={"subsystem": HeaderColumn(width, _HEADER, "subsystem"), **table.columns},
        rows=[
            widened(row, [], _first(row)) if row.number in headings else widened(row, row.cells, "")
            for row in table.rows
        ],
    ), is_bill


def _first(row: Row) -> str:
    return next(filter(None, row.cells), "")
