"""Splits a run by family and by size, and stacks the groups' tables into one."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from harness.analysis.references import MAX_RELIABILITY
from harness.formatting.tables import Table

# Gaps compare only within one family and one objective.
FAMILY = ["family", "objective"]
LEVELS = {"family": FAMILY, "size": [*FAMILY, "n", "k"]}


class ReportTable(NamedTuple):
    """One table in two forms: its numbers, and the text that people read."""

    numbers: pd.DataFrame
    table: Table


class Group(NamedTuple):
    """The instances of one family, or of one size in a family."""

    name: str
    keys: dict[str, object]
    """The values that the instances share, by the name of their column."""
    files: frozenset[str]


def split(solves: pd.DataFrame, level: str) -> list[Group]:
    """The groups at one of `LEVELS`. There are none if they would only repeat another table."""
    columns = LEVELS[level]
    grouped = solves.groupby(columns, sort=False)["file"]
    coarser = solves.groupby(FAMILY).ngroups if level == "size" else 1
    if grouped.ngroups <= coarser or (level == "size" and grouped.nunique().max() == 1):
        return []
    objectives = solves.groupby("family")["objective"].nunique()
    found = []
    for values, files in grouped:
        keys = dict(zip(columns, values, strict=True))
        words = [keys["family"] or "files"]
        if objectives[keys["family"]] > 1:
            words.append("reliability" if keys["objective"] == MAX_RELIABILITY else "cost")
        if level == "size":
            words.append(f"n={keys['n']}, k={keys['k']}")
        found.append(Group(", ".join(words), keys, frozenset(files)))
    return found


def stacked(level: str, parts: Iterable[tuple[Group, ReportTable]]) -> ReportTable:
    """The groups' tables one under another, with the group in the first column."""
    groups, numbers, tables = zip(*((group, *part) for group, part in parts), strict=True)
    # A table leaves out a column that is empty, so the groups' heads may differ.
    head: list[str] = []
    for table in tables:
        for place, name in enumerate(table.head):
            if name not in head:
                head.insert(head.index(table.head[place - 1]) + 1 if place else 0, name)
    rows = [
        [group.name, *(dict(zip(table.head, row, strict=True)).get(name, "-") for name in head)]
        for group, table in zip(groups, tables, strict=True)
        for row in table.rows
    ]
    sentences = (each.rstrip(".") for table in tables for each in table.note.split(". ") if each)
    note = " ".join(f"{each}." for each in dict.fromkeys(sentences))
    labelled = [
        frame.assign(**group.keys)[[*group.keys, *frame]]
        for group, frame in zip(groups, numbers, strict=True)
    ]
    return ReportTable(
        pd.concat(labelled, ignore_index=True),
        Table([level, *head], rows, labels=tables[0].labels + 1, note=note),
    )
