"""Makes subsystems of a list whose rows are alternatives."""

from dataclasses import dataclass, field

from instances.formats.parts.labels import names
from instances.formats.parts.subsystems.entries import ListEntry, warn_of_each
from instances.formats.parts.table.finding import Warn
from instances.formats.spreadsheets.sheets import Row
from instances.model.errors import InputError, shown

_NO_NAME = {"n/a", "n.a", "?", "??", "???", "tbd", "tbc", "none", "null", "nan", "unknown"}


@dataclass(slots=True)
class SubsystemRows:
    """A subsystem. Its rows include its headings."""

    name: str
    rows: list[Row] = field(default_factory=list)
    parts: list[int] = field(default_factory=list)
    """Positions among the list's parts."""


def by_subsystem(entries: list[ListEntry], warn: Warn) -> list[SubsystemRows]:
    """Groups the rows by their subsystem's name, whatever its case and spacing."""
    groups: dict[str, SubsystemRows] = {}
    spellings: dict[str, SubsystemRows] = {}
    doubts, position = [], 0
    for row, name, _, is_part in entries:
        if not (group := spellings.get(name)):
            if not name:
                raise InputError(
                    f"row {row.number}: subsystem is empty, with none above it; name it"
                )
            key = names.key(name)
            group = spellings[name] = groups.setdefault(key, SubsystemRows(name))
            if name != group.name or key in _NO_NAME:
                doubts.append(
                    f"row {row.number}: {shown(name)} is read as the subsystem {shown(group.name)}"
                )
        group.rows.append(row)
        if is_part:
            group.parts.append(position)
            position += 1
    warn_of_each(doubts, warn)
    for group in groups.values():
        if not group.parts:
            raise InputError(
                f"row {group.rows[0].number}: subsystem {shown(group.name)} has no parts; "
                "add some, delete the row, or start it with 'Note:'"
            )
    return list(groups.values())


def check_names(groups: list[SubsystemRows], warn: Warn) -> None:
    """Tells of subsystems that may be one."""
    near = (
        f"{shown(first)} and {shown(second)} are read as two subsystems, both needed; "
        "if they are one, spell them alike"
        for first, second in names.near_pairs(group.name for group in groups)
    )
    warn_of_each(near, warn)


def check_repeats(
    groups: list[SubsystemRows], components: list[str], waiting: list[list[bool]], warn: Warn
) -> None:
    """Tells of parts that may be listed twice. Once active and once in standby is a choice.

    `components` holds all the parts' names, subsystem by subsystem.
    """
    twice, remaining = [], iter(components)
    for group, own in zip(groups, waiting, strict=True):
        named = [(name, waits) for waits in own if (name := next(remaining))]
        if len(set(named)) < len(named):
            twice.append(
                f"subsystem {shown(group.name)} lists a component twice; each row counts as a type"
            )
    warn_of_each(twice, warn)
