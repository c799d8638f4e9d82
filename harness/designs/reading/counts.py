"""Reads the counts in a bill.

A warning reports every row that is left out, added to another, or not read exactly as written.
"""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from harness.designs.reading import columns
from harness.designs.reading.columns import CHOSEN, BillTable, readings
from harness.designs.reading.given import Figure, GivenDesign, Warn, listed, own_name
from harness.designs.reading.matching import Matcher
from harness.designs.reading.spellings import NameIndex, composed, loose_key
from instances import InputError, Instance
from instances.formats.column_flags import ColumnPair
from instances.formats.parts.labels.total_words import is_bare_total, may_be_total
from instances.formats.spreadsheets.sheets import Faulty, Row
from instances.model import checks, size_limits
from instances.model.errors import shown

# A number with an optional sign of counting around it: "3", "x3", "3 pcs".
_COUNT = re.compile(r"[x×]? ?([-+]?[\d.,' ]*\d(e\+?\d+)?) ?(x|×|pcs?\.?|ea\.?|units?)?", re.I)


def read(
    data: bytes, instance: Instance, warn: Warn, pairs: Sequence[ColumnPair] = ()
) -> GivenDesign:
    """The design in a bill, with the prices and totals that the bill states beside the counts."""
    totals = {f"total_{name}": name for name in instance.amounts if name != "cost"}
    found = columns.find(data, totals, warn, pairs, chooses=bool(instance.ranges))
    table, given = found.table, GivenDesign(np.zeros_like(instance.lower))
    matcher, name = Matcher(instance, table), _instance_name(table, instance, warn)
    figures = {key: key for key in ("unit_cost", "cost", "reliability")} | totals
    figures["availability"] = "reliability"
    rows_of: dict[int, list[int]] = {}
    for row, subsystem, component in _lines(table, matcher, name):
        j, count = matcher.flat(matcher.match(row, subsystem, component)), _count(table, row)
        given.counts[j] += count
        rows_of.setdefault(j, []).append(row.number)
        if given.counts[j] > size_limits.COUNT:
            raise InputError(
                f"row {row.number}: its part comes to over {size_limits.COUNT:,} units; "
                "that is the limit"
            )
        if j in instance.ranges and count:
            value = _chosen_reliability(table, row)
            if given.chosen.setdefault(j, value) != value:
                raise InputError(
                    f"row {row.number}: its part has another reliability in an earlier row; "
                    "give all its units the same"
                )
        elif _restates_reliability(table, row, instance, j):
            matcher.doubt("a part with no range keeps its own reliability", f"row {row.number}")
        given.figures += [
            Figure(f"row {row.number}", what, stated, j, count)
            for key, what in figures.items()
            if (stated := readings(table.cell(row, key)))
        ]
    if not rows_of:
        raise InputError("it lists no parts; add a row for each below the header, with its count")
    for what, where in matcher.doubts.items():
        warn(f"{what}: {listed(dict.fromkeys(where))}")
    repeats = [" + ".join(map(str, numbers)) for numbers in rows_of.values() if len(numbers) > 1]
    if repeats:
        warn(f"rows of the same part are added up: {listed(repeats)}")
    _read_summary(found.summary, name, instance, given)
    return given


def _instance_name(table: BillTable, instance: Instance, warn: Warn) -> str | None:
    """The name in the `instance` column of the rows to read, or None if no row has one."""
    rows = [row for row in table.rows if _is_named(table, row) and not _is_header(table, row)]
    names = dict.fromkeys(filter(None, (_instance_in(table, row) for row in rows)))
    if not names:
        return None
    spellings = NameIndex([instance.name]).keys
    same = [name for name in names if loose_key(name) in spellings]
    name = own_name(instance, names, same, warn)
    for row in rows if len(names) > 1 else ():
        if (own := _instance_in(table, row)) != name:
            _refuse_if_stray(row, str(own), name, has_count=bool(table.cell(row, "count")))
    return name


def _instance_in(table: BillTable, row: Row) -> str:
    return composed(table.cell(row, "instance"))


def _refuse_if_stray(row: Row, own: str, name: str, has_count: bool) -> None:
    """Refuses a row of the instance `own`, if it may be a mistyped row of the instance `name`."""
    if not own:
        fault = "is empty, and the bill has several; name it"
    elif not has_count:
        fault = f"is {shown(own)}, and there is no count; put each cell under its heading"
    elif loose_key(own.rstrip(".")) == loose_key(name.rstrip(".")):
        fault = f"is {shown(own)}, much like {shown(str(name))}; spell it so, or delete the row"
    else:
        return
    raise InputError(f"row {row.number}: instance {fault}")


def _is_named(table: BillTable, row: Row) -> bool:
    return any(table.cell(row, key) for key in ("subsystem", "component", "subsystem_number"))


def _is_header(table: BillTable, row: Row) -> bool:
    return table.header is not None and row.cells == table.header.cells


def _lines(table: BillTable, matcher: Matcher, name: str | None) -> Iterator[tuple[Row, str, str]]:
    """The rows of parts, each with its two names. An empty subsystem is the one above."""
    above = ""
    for row in table.rows:
        own, component = table.cell(row, "subsystem"), table.cell(row, "component")
        if _is_named(table, row) and not _is_header(table, row):
            if _instance_in(table, row) not in ("", name):
                continue
            numbered = table.cell(row, "subsystem_number")
            above = own or ("" if numbered else above)
        if reason := _why_left_out(table, matcher, row, above):
            matcher.doubt(f"{reason} are left out", f"row {row.number}")
            continue
        if any(row.cells[table.width :]):
            raise InputError(
                f"row {row.number}: it has more than the {table.width} cells of the first; "
                "delete the rest, or quote a name that holds the delimiter"
            )
        if row.hidden:
            matcher.doubt("hidden rows are counted", f"row {row.number}")
        if above and not own:
            matcher.doubt("an empty subsystem is the one above", f"row {row.number}")
        yield row, above, component


def _why_left_out(table: BillTable, matcher: Matcher, row: Row, subsystem: str) -> str | None:
    """The kind of row, as a warning names it, if the row is not a part. Otherwise None."""
    own, component, count = (table.cell(row, key) for key in ("subsystem", "component", "count"))
    if _is_header(table, row):
        return "repeats of the header"
    if row.struck:
        return "rows that are struck out"
    if not _is_named(table, row):
        if not count or any(map(may_be_total, row.cells)):
            return "rows that name no part"
        raise InputError(
            f"row {row.number}: it has the count {shown(str(count))}, but names no part; "
            "name one, or delete the row if it is a total"
        )
    if not (component or count) and "component" in table.columns:
        return "rows with no component and no count"
    labels = [table.cell(row, key) for key in ("subsystem", "component") if key in table.columns]
    if not any(map(may_be_total, labels)):
        return None
    if not matcher.candidates(subsystem, component):
        # Beside a second name, the label is more likely a misspelt part, which is an error.
        alone = not (own and component) or is_bare_total(component)
        return "totals" if alone else None
    if not all(labels) and not table.cell(row, "subsystem_number"):
        raise InputError(
            f"row {row.number}: {shown(own or component)} could be a total or a part; "
            "delete the row, or name both its subsystem and its component"
        )
    return None


def _count(table: BillTable, row: Row) -> int:
    cell, what = table.cell(row, "count"), f"row {row.number}: count"
    if isinstance(cell, Faulty):
        raise InputError(f"{what} is {shown(str(cell))}; {cell.cause}")
    match = _COUNT.fullmatch(cell)
    values = readings(cell if match[1] == cell else match[1]) if match else ()
    if len(values) != 1:
        cure = "write a whole number with no point or comma" if cell else "write one, or 0 for none"
        raise InputError(f"{what} is {shown(str(cell)) if cell else 'empty'}; {cure}")
    return int(checks.checked(values[0], checks.count, what))


def _restates_reliability(table: BillTable, row: Row, instance: Instance, j: int) -> bool:
    """Whether a row chooses another reliability for flat component j than the fixed one it has."""
    cell = table.cell(row, CHOSEN)
    if not cell or j in instance.ranges:
        return False
    return instance.exact_reliability[j] not in readings(cell)


def _chosen_reliability(table: BillTable, row: Row) -> Decimal:
    if CHOSEN not in table.columns:
        raise InputError(
            "the design has no reliabilities, which this instance leaves it to choose; "
            f"give them in a column headed {CHOSEN}"
        )
    cell, what = table.cell(row, CHOSEN), f"row {row.number}: the chosen reliability"
    if isinstance(cell, Faulty):
        raise InputError(f"{what} is {shown(str(cell))}; {cell.cause}")
    values = [each for each in readings(cell) if 0 < each < 1]
    if not values:
        written = shown(str(cell)) if cell else "empty"
        raise InputError(f"{what} is {written}; write a number above 0 and below 1")
    return checks.checked(values[0], checks.probability, what)


def _read_summary(
    rows: list[Row], name: str | None, instance: Instance, given: GivenDesign
) -> None:
    """The section about this design: the only one, or that under its name."""
    sections: list[dict[str, str]] = []
    for label, value, *_ in (row.cells for row in rows if len(row.cells) > 1):
        if label == "Instance" or not sections:
            sections.append({})
        sections[-1][label] = value
    figures = {f"Total {each}": each for each in instance.amounts}
    figures |= dict.fromkeys(("Reliability", "Availability"), "reliability")
    wanted = name or composed(instance.name)
    for section in sections:
        if len(sections) == 1 or composed(section.get("Instance", "")) == wanted:
            given.settings |= section
            given.figures += [
                Figure("its summary", what, stated)
                for label, what in figures.items()
                if (stated := readings(section.get(label, "")))
            ]
