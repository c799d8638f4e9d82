"""Bills in files: a CSV table, or a workbook with that table and what it rests on."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import repeat
from pathlib import Path

from harness.designs.reading.columns import CHOSEN, NUMBERS, SUMMARY_SHEET
from harness.designs.reading.spellings import needs_numbers
from harness.designs.solving.cross_check import Solved
from harness.designs.solving.outcome import InstanceOutcome
from harness.designs.writing import wording
from harness.designs.writing.assumptions import assumptions
from harness.formatting import downtime, layout, tables
from harness.formatting.workbook import CellContent, Chance, Note, WorkbookWriter
from harness.judging import records
from harness.judging.verdicts import Finding
from harness.workers.messages import Answer
from instances import InputError, Instance
from instances.evaluation.exact import flatten
from instances.model.decimals import plain, rounded_to
from solvers import Result

BILL_SHEET = "Bill"
_CELL = rounded_to(15)  # the digits that a spreadsheet keeps of a number


def save_bill(
    instance: Instance,
    result: Result,
    path: str | os.PathLike[str],
    *,
    warnings: Iterable[object] = (),
) -> None:
    """Check a result's design again, and save it as a bill of materials.

    Args:
        instance: The instance that was solved.
        result: What `solvers.solve` gave for that instance.
        path: A name that ends in .xlsx or .csv. Any file there is replaced.
        warnings: Listed in a workbook's summary; for example, those of `instances.load`.

    Raises:
        InputError: The path has another ending, the result has no design, the design fails the
            check, or the bill has more rows than a sheet holds.
        OSError: The file cannot be written.
    """
    path = Path(path)
    save = {".xlsx": save_workbook, ".csv": save_csv}.get(path.suffix.lower())
    if save is None:
        raise InputError(f"the bill's file is {path}; end its name in .xlsx or .csv")
    if result.allocation is None:
        raise InputError(f"the result is {result.status}, with no design; there is no bill to save")
    answer = Answer(replace(result, allocation=flatten(instance, result.allocation)))
    record, allocation = records.check(instance, "", "", 0, answer)
    if not record.valid:
        raise InputError(f"the result does not fit {instance.name}: {record.message}; solve again")
    solved = Solved(record, allocation, Finding("unconfirmed"), "")
    save([InstanceOutcome(instance, [solved], [str(each) for each in warnings])], path)


def save_csv(outcomes: Sequence[InstanceOutcome], path: Path) -> None:
    import pandas as pd

    rows = [
        {key: value.value if isinstance(value, Chance) else value for key, value in row.items()}
        for row in _rows(outcomes)
    ]
    tables.write_csv(pd.DataFrame(rows), path, for_people=True)


def save_workbook(outcomes: Sequence[InstanceOutcome], path: Path) -> None:
    rows, book = _rows(outcomes), WorkbookWriter(path)
    for row in rows:
        # A cell would round a longer number, and so change the design. Text keeps every digit.
        if isinstance(value := row.get(CHOSEN), Decimal) and _CELL.plus(value) != value:
            row[CHOSEN] = plain(value)
    head = list(dict.fromkeys(key for row in rows for key in row))
    book.add_table(BILL_SHEET, head, [[row.get(key) for key in head] for row in rows])
    book.add_notes(SUMMARY_SHEET, [_summary(each) for each in outcomes])
    book.save()


def _rows(outcomes: Sequence[InstanceOutcome]) -> list[dict[str, CellContent]]:
    """A row for each line of each outcome's bill, keyed by the headings of the columns."""
    return [
        {
            "instance": outcome.instance.name,
            "status": best.finding.verdict if best.failed else best.record.status,
            "subsystem": line.subsystem,
            "component": line.component,
            **numbers,
            **({"strategy": line.strategy} if line.strategy else {}),
            "count": line.count,
            **({CHOSEN: line.chosen_reliability} if outcome.instance.ranges else {}),
            "unit_cost": line.unit_cost,
            f"subsystem_{outcome.instance.origin.measure}": Chance(line.subsystem_reliability),
            **_subsystem_downtime(outcome.instance, line.subsystem_reliability),
            **{name if name == "cost" else f"total_{name}": use for name, use in line.uses.items()},
        }
        for outcome in outcomes
        if (best := outcome.best) and outcome.bill
        for line, numbers in zip(outcome.bill.lines, _numbers(outcome.instance, best), strict=False)
    ]


def _subsystem_downtime(instance: Instance, availability: Decimal) -> dict[str, Decimal]:
    if instance.origin.measure != "availability":
        return {}
    return {f"subsystem_{downtime.DOWNTIME_KEY}": _downtime_hours(availability)}


def _downtime_hours(availability: Decimal) -> Decimal:
    """The downtime a year to six digits, since a workbook shows every digit that it is given."""
    return Decimal(f"{downtime.hours(downtime.complement(availability)):.6g}")


def _numbers(instance: Instance, solved: Solved) -> Iterable[dict[str, int]]:
    """For each line, the positions of its subsystem and type, where names would be ambiguous."""
    if not needs_numbers(instance):
        return repeat({})
    return (
        dict(zip(NUMBERS.values(), (i, j), strict=True))
        for i, own in enumerate(solved.allocation or [], 1)
        for j, count in enumerate(own, 1)
        if count
    )


def _summary(outcome: InstanceOutcome) -> list[Note]:
    """The notes on one outcome for a workbook's summary sheet."""
    instance, bill, best = outcome.instance, outcome.bill, outcome.best
    notes: list[Note] = [("Instance", instance.name), ("Goal", wording.goal(instance))]

    def add(label: str, sentences: Iterable[str]) -> None:
        notes.extend(("" if place else label, each) for place, each in enumerate(sentences))

    leading = [best] if best else outcome.solves
    others = [each for each in outcome.solves if each not in leading]
    add("Status", (wording.status(instance, each) for each in leading))
    add("Other solvers", (wording.status(instance, each) for each in others))
    if outcome.shortfall:
        add("Shortfall", wording.shortfall(instance, outcome.shortfall))
    if bill:
        notes += [(f"Total {name}", total) for name, total in bill.totals.items()]
        notes.append((instance.origin.measure.capitalize(), Chance(bill.reliability)))
        if instance.origin.measure == "availability":
            notes.append(("Downtime, hours a year", _downtime_hours(bill.reliability)))
    add("How it was read", layout.account(instance))
    add("Warnings", outcome.warnings)
    add("Assumptions", assumptions(instance))
    return notes
