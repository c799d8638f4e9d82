"""Bills in files: a CSV table, or a workbook with that table and what it rests on."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import repeat
from pathlib import Path

from harness.designs.reading.columns import NUMBERS, SUMMARY_SHEET
from harness.designs.reading.spellings import needs_numbers
from harness.designs.solving.cross_check import Solved
from harness.designs.solving.outcome import Outcome
from harness.designs.writing import wording
from harness.formatting import layout, tables
from harness.formatting.workbook import Book, Chance, Note, Value
from harness.judging import records
from harness.judging.verdicts import Finding
from harness.workers.messages import Answer
from instances import InputError, Instance
from instances.evaluation.exact import flatten
from solvers import Result

BILL_SHEET = "Bill"


def save_bill(
    instance: Instance,
    result: Result,
    path: str | os.PathLike[str],
    *,
    warnings: Iterable[object] = (),
) -> None:
    """Save what `solvers.solve` gave for this instance, as .xlsx or .csv.

    The design is checked again. A workbook also lists the `warnings`, such as those of `load`.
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
    save([Outcome(instance, [solved], [str(each) for each in warnings])], path)


def save_csv(outcomes: Sequence[Outcome], path: Path) -> None:
    import pandas as pd

    rows = [
        {key: value.value if isinstance(value, Chance) else value for key, value in row.items()}
        for row in _rows(outcomes)
    ]
    tables.write_csv(pd.DataFrame(rows), path, for_people=True)


def save_workbook(outcomes: Sequence[Outcome], path: Path) -> None:
    rows, book = _rows(outcomes), Book(path)
    head = list(dict.fromkeys(key for row in rows for key in row))
    book.add_table(BILL_SHEET, head, [[row.get(key) for key in head] for row in rows])
    book.add_notes(SUMMARY_SHEET, [_summary(each) for each in outcomes])
    book.save()


def _rows(outcomes: Sequence[Outcome]) -> list[dict[str, Value]]:
    return [
        {
            "instance": outcome.instance.name,
            "status": best.finding.verdict if best.failed else best.record.status,
            "subsystem": line.subsystem,
            "component": line.component,
            **numbers,
            "count": line.count,
            "unit_cost": line.unit_cost,
            f"subsystem_{outcome.instance.origin.measure}": Chance(line.subsystem_reliability),
            **{name if name == "cost" else f"total_{name}": use for name, use in line.uses.items()},
        }
        for outcome in outcomes
        if (best := outcome.best) and outcome.bill
        for line, numbers in zip(outcome.bill.lines, _numbers(outcome.instance, best), strict=False)
    ]


def _numbers(instance: Instance, solved: Solved) -> Iterable[dict[str, int]]:
    """Each line's positions, where its names would not be enough to read it back."""
    if not needs_numbers(instance):
        return repeat({})
    return (
        dict(zip(NUMBERS.values(), (i, j), strict=True))
        for i, own in enumerate(solved.allocation or [], 1)
        for j, count in enumerate(own, 1)
        if count
    )


def _summary(outcome: Outcome) -> list[Note]:
    instance, bill, best = outcome.instance, outcome.bill, outcome.best
    notes: list[Note] = [("Instance", instance.name), ("Goal", wording.goal(instance))]

    def add(label: str, sentences: Iterable[str]) -> None:
        notes.extend(("" if place else label, each) for place, each in enumerate(sentences))

    own = [best] if best else outcome.solves
    add("Status", (wording.status(instance, each) for each in own))
    add("Other solvers", (wording.status(instance, e) for e in outcome.solves if e not in own))
    if outcome.shortfall:
        add("Shortfall", wording.shortfall(instance, outcome.shortfall))
    if bill:
        notes += [(f"Total {name}", total) for name, total in bill.totals.items()]
        notes.append((instance.origin.measure.capitalize(), Chance(bill.reliability)))
    add("How it was read", layout.account(instance))
    add("Warnings", outcome.warnings)
    add("Assumptions", wording.assumptions(instance))
    return notes
