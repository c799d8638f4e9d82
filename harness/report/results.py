"""The tables with a row an instance and a column a solver, and the best in bold."""

from itertools import groupby

import pandas as pd

from harness.analysis import ranks
from harness.formatting import text
from harness.formatting.tables import Table
from harness.judging.verdicts import BEST_FOUND
from harness.report import overview
from harness.report.groups import ReportTable
from harness.report.study import Study, instance_names
from harness.report.values import shown_values


def of_heuristics(study: Study) -> ReportTable:
    """Each heuristic's mean objective, beside the optimum."""
    table = study.by_instance
    table = table.assign(instance=instance_names(table), rank=ranks.on_each_instance(table))
    cells, optima = [], {}
    for file, own in groupby(table.itertuples(), lambda row: row.file):
        rows = list(own)
        for row, (optimum, _, mean, _) in zip(rows, shown_values(rows), strict=True):
            optima[file] = f"{optimum}*" if row.reference_is == BEST_FOUND else optimum
            if not row.valid:
                cells.append("none valid")
            else:
                cells.append(f"{mean} ({row.valid}/{row.runs})" if row.valid < row.runs else mean)
    by_file = table.groupby("file")["rank"]
    best = (table["rank"] == by_file.transform("min")) & (by_file.transform("size") > 1)
    note = (
        "The mean cost or reliability of the valid runs, with their count where some are not "
        "valid. Bold is best: the largest share of valid runs, and then the best mean. "
        "A dash is an instance that was not run. "
        f"{overview.best_found_note(table.assign(gap_to=table['reference_is']))}"
    )
    return _wide(
        table.assign(value=table["mean"], cell=cells, bold=best & (table["valid"] > 0)),
        list(study.by_solver["solver"]),
        ["instance", "objective", "reference", "reference_is"],
        {"optimum": optima},
        note.strip(),
    )


def of_exact_solvers(common: pd.DataFrame, solvers: list[str]) -> ReportTable:
    """Each exact solver's time, from `statistics.common_instances` with the column `instance`."""
    times = common["charged_s"].where(common["solved"])
    cells = times.map(text.seconds).where(common["solved"], "unsolved")
    table = common.assign(
        instance=instance_names(common),
        value=times,
        cell=cells.mask(common["unsupported"], "unsupported"),
        bold=times == times.groupby(common["file"]).transform("min"),
    )
    return _wide(table, solvers, ["instance"], {}, "The median time over repeats. Bold is fastest.")


def _wide(
    table: pd.DataFrame,
    solvers: list[str],
    labels: list[str],
    beside: dict[str, dict[str, str]],
    note: str,
) -> ReportTable:
    """Spread the columns `value`, `cell` and `bold` of a row a file and solver over the solvers.

    `labels` are the columns that lead the numbers. `beside` has further columns of text, by file.
    """
    leading = table.drop_duplicates("file").set_index("file")[labels]
    values, cells = (
        table.pivot(index="file", columns="solver", values=name).loc[leading.index, solvers]
        for name in ("value", "cell")
    )
    rows = [
        [name, *(column[file] for column in beside.values()), *own]
        for (file, name), own in zip(
            leading["instance"].items(), cells.fillna("-").to_numpy(), strict=True
        )
    ]
    bold = frozenset(
        (leading.index.get_loc(row.file), 1 + len(beside) + solvers.index(row.solver))
        for row in table[table["bold"]].itertuples()
    )
    # A solver may have the name of a leading column.
    numbers = leading.join(
        values.rename(columns={name: f"{name} (solver)" for name in labels})
    ).reset_index(drop=True)
    return ReportTable(numbers, Table(["instance", *beside, *solvers], rows, note=note, bold=bold))
