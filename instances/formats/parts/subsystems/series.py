"""Makes subsystems of a bill of materials, in which every row is needed, Qty times over."""

import re
from collections import Counter

from instances.formats.parts.labels.names import name_in
from instances.formats.parts.subsystems.alternatives import SubsystemRows
from instances.formats.parts.subsystems.entries import ListEntry, listed, warn_of_each
from instances.formats.parts.table.finding import PartsTable, Warn
from instances.formats.parts.values.cells import Cells
from instances.model import checks, size_limits
from instances.model.errors import InputError, shown

_DESIGNATOR = re.compile(r"[-=+]?[A-Za-z_]{1,6}\d{1,7}([A-Za-z]|[._]\d+)?")
_RANGE = re.compile(r"([A-Za-z_]{1,6})(\d{1,7})(?:[-–~]|\.\.+)(?:\1)?(\d{1,7})")
_RANGE_SIGN = re.compile(r"(?<=\d) (?:[-–~]|\.\.+|…|to|thru|through) (?=\w)", re.I)
# A count beside a name, as in "R1 (x12)", "fan x4" or "4x fan". "M6 x 20" is a size.
_TIMES = re.compile(r"\( ?([x×] ?\d+|\d+ ?[x×]) ?\)|\s[x×]\d+$|^\d+ ?[x×] [^\W\d]")
# Signs that a cell of designators names several parts. A tag such as 10-P-101 has none.
_SEVERAL = re.compile(r"[,;/&+(*×…]|\.\.|\d\D*\s\D*\d|\d ?x ?\d|^[A-Za-z]+\d+[-–~][A-Za-z]+\d+$")


def in_series(
    table: PartsTable, parts: list[ListEntry], cells: Cells, warn: Warn
) -> list[SubsystemRows]:
    """A subsystem for each unit of each part."""
    uses = Counter(part.component for part in parts)
    labels: list[list[str]] = []
    partly: list[str] = []
    counts, none, unstated, total = [], [], [], 0
    for part in parts:
        row = part.row
        references = name_in(row, table.columns.get("references"))
        own = _designators(references, row.number)
        count = cells.count(row, "quantity", checks.count) if "quantity" in table.columns else None
        if count is None:
            count = len(own) or 1
            if "quantity" in table.columns and not own:
                unstated.append(row)
            if not own and (_SEVERAL.search(references) or _TIMES.search(references)):
                partly.append(_partly_read(references, row.number))
            elif count == 1 and _TIMES.search(part.component):
                partly.append(_partly_read(part.component, row.number))
        elif not count:
            none.append(row)
        elif len(own) > 1 and count != len(own):
            raise InputError(
                f"row {row.number}: its quantity is {count}, but {shown(references)} names "
                f"{len(own)} parts; make them agree"
            )
        total += count
        if total > size_limits.SUBSYSTEMS:
            raise InputError(
                f"row {row.number}: its quantity of {count:,} takes the parts in series past "
                f"{size_limits.SUBSYSTEMS:,}, which is the limit; lower it"
            )
        name = part.component or references or part.subsystem or f"row {row.number}"
        if part.component and part.subsystem and uses[part.component] > 1:
            name = f"{part.subsystem} {name}"
        labels.append(own if len(own) == count else [name])
        counts.append(count)
    if not total:
        raise InputError("every quantity is 0; give the number of each part that is needed")
    warn_of_each(partly, warn)
    if none:
        warn(f"rows with a quantity of 0 are left out: {listed(none)}")
    if unstated:
        warn(f"rows with no quantity count once: {listed(unstated)}")
    groups = [
        SubsystemRows(own[unit % len(own)], [part.row], [at])
        for at, (part, own, count) in enumerate(zip(parts, labels, counts, strict=True))
        for unit in range(count)
    ]
    _number_namesakes(groups)
    return groups


def _partly_read(text: str, number: int) -> str:
    return (
        f"row {number}: {shown(text)} is read as one part; if it is several, "
        "give their number in a column 'Qty'"
    )


def _designators(text: str, number: int) -> list[str]:
    """The names in `C1, C2 C5-C7`, or none if the text is something else."""
    found: list[str] = []
    if _TIMES.search(text):
        return []
    for token in re.findall(r"[^,;/\s]+", _RANGE_SIGN.sub("-", text)):
        span = _RANGE.fullmatch(token)
        if span and int(span[2]) < int(span[3]):
            if len(found) + int(span[3]) - int(span[2]) > size_limits.SUBSYSTEMS:
                raise InputError(f"row {number}: {shown(token)} names too many parts; correct it")
            width = len(span[2])
            found += (f"{span[1]}{n:0{width}}" for n in range(int(span[2]), int(span[3]) + 1))
        elif _DESIGNATOR.fullmatch(token):
            found.append(token)
        else:
            return []
    return found


def _number_namesakes(groups: list[SubsystemRows]) -> None:
    """Appends #1, #2 and so on to subsystems that share a name."""
    uses, seen = Counter(group.name for group in groups), Counter[str]()
    for group in groups:
        if uses[group.name] > 1:
            seen[group.name] += 1
            group.name = f"{group.name} #{seen[group.name]}"
