"""A run's traces as one table: a row for each improvement of each solve."""

from collections.abc import Iterable

import pandas as pd

from harness.judging.improvements import TracePoint
from harness.judging.records import Record
from harness.storage.journal import Journal
from harness.workers.messages import latest_answer

_COLUMNS = ["instance", "solver", "repeat", *TracePoint._fields, "file"]
_FLOATS = dict.fromkeys(["time_s", "cost", "reliability", "unreliability"], float)


def last_point(record: Record, time_limit: float) -> TracePoint | None:
    """The end of a solve's trace, or else the valid design that it returned in time, if any."""
    if record.last_point:
        return record.last_point
    if not record.valid or (record.time_s or 0) > latest_answer(time_limit):
        return None
    assert record.cost is not None
    assert record.reliability is not None and record.unreliability is not None
    return TracePoint(
        record.time_s, record.evaluations, record.cost, record.reliability, record.unreliability
    )


def exact_table(journal: Journal, records: Iterable[Record], time_limit: float) -> pd.DataFrame:
    """A row for each improvement of these solves, with costs as exact decimals."""
    rows = []
    for record in records:
        if last := last_point(record, time_limit):
            solve = journal.entries[record.file].instance, record.solver, record.repeat
            points = journal.trace(record) if record.last_point else [last]
            rows += [(*solve, *point, record.file) for point in points]
    table = pd.DataFrame(rows, columns=_COLUMNS, dtype=object)
    return table.astype(dict.fromkeys(["instance", "solver", "file"], str))


def in_floats(exact: pd.DataFrame) -> pd.DataFrame:
    return exact.astype({**_FLOATS, "repeat": int, "evaluations": "Int64"})
