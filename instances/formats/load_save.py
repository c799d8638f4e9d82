"""Loading and saving instances."""

import os
import re
import shlex
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from instances.formats import json_text
from instances.formats.decoding import decode, read_bytes
from instances.formats.goals import Goal
from instances.formats.quantities import vocabulary
from instances.formats.writing import write_whole
from instances.model.assembly import Draft, assemble
from instances.model.collector import uncollected
from instances.model.decimals import Number
from instances.model.errors import InputError, InputWarning, shown
from instances.model.schema import Instance, Origin

ENDINGS = (".json", ".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_POWER = frozenset(vocabulary.SPELLINGS["power"].split(", "))
_BEFORE_JSON = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"  # white space and byte-order marks


def from_dict(data: Mapping[str, Any]) -> Instance:
    """Make an instance from dicts and lists.

    Args:
        data: The keys and values of the JSON format (docs/instances.md), goal included.

    Returns:
        The checked instance.

    Raises:
        InputError: A key or value is missing, unknown or out of range. The message says which.
    """
    from instances.formats.json_keys import draft_from

    return assemble(draft_from(data, "instance"))


def load(
    path: str | os.PathLike[str],
    *,
    target: Number | str | None = None,
    budget: Number | str | None = None,
    limits: Mapping[str, Number | str] | None = None,
    maximise: bool = False,
    mixing: bool | None = None,
    mission_time: Number | str | None = None,
    rows: str | None = None,
    sheet: str | None = None,
    availability: bool = False,
    structure: str | None = None,
    columns: Iterable[str | Iterable[str]] | None = None,
    running: str | Iterable[str] | None = None,
) -> Instance:
    """Read an instance in JSON, or a parts list in CSV or a workbook.

    The keywords give a parts list its goal, and override the goal in a JSON file.

    Args:
        path: The file.
        target: The least reliability, as 0.999 or "99.9%".
        budget: The most that a design may cost.
        limits: The most of each resource, as {"weight": 40}. A budget or limits with no target ask
            for the most reliable design.
        maximise: Ask for the most reliable design, rather than the cheapest.
        mixing: Whether a subsystem may hold several types. None keeps the file's setting.
        mission_time: For a parts list with failure rates or MTBFs, how long the system must last:
            hours, or text such as "90d" or "5y".
        rows: For a parts list, "alternatives" if a subsystem's rows are types to choose from, or
            "series" if every row is a needed part. By default, rows are alternatives if there is a
            subsystem column.
        sheet: The name of the workbook's sheet to read.
        availability: Work with long-run availabilities instead of reliabilities.
        structure: When the system works, as in "a & (b | c)".
        columns: For a parts list, what its columns are, as [("MTBF (years)", "Levensduur")]. Each
            pair holds a header that the reader knows, or "ignore", and then the file's header or
            the column's letter. The text "cost=Prijs" stands for a pair.
        running: The resources that waiting spares do not use, as ["power"]. They are added to
            those that a JSON file names.

    Returns:
        The checked instance. Its `origin.account` says how a parts list was read.

    Raises:
        InputError: The file cannot be read, or a value is wrong or ambiguous. The message names the
            place and the cure.

    Warns:
        InputWarning: Something in the file was left unused, or read by an assumption.
    """
    path = Path(path)
    goal = Goal(
        target=target,
        budget=budget,
        limits=limits,
        maximise=maximise,
        mixing=mixing,
        mission_time=mission_time,
        rows=rows,
        sheet=sheet,
        availability=availability,
        structure=structure,
        columns=columns,
        running=running,
    )
    try:
        with uncollected():
            return _read(path, goal)
    except InputError as error:
        joint = ", " if str(error).startswith(("row ", "line ")) else ": "
        raise type(error)(f"{path}{joint}{error}") from None


def reopen(path: Path) -> Instance:
    """Load a run folder's copy of an instance. Its user was warned when it was first read."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return load(path)


def _read(path: Path, goal: Goal) -> Instance:
    def warn(message: str) -> None:
        warnings.warn(f"{path}: {message}", InputWarning, stacklevel=2)

    data, name = read_bytes(path), path.stem.encode(errors="replace").decode()
    if path.suffix.lower() == ".json" or data[:64].lstrip(_BEFORE_JSON).startswith(b"{"):
        instance = assemble(goal.apply(_json_draft(data, name, goal, warn)))
    else:
        instance = _from_parts_list(data, name, goal, warn)
    _check_power(instance, warn)
    return instance


def _check_power(instance: Instance, warn: Callable[[str], None]) -> None:
    """Warn where a limit on power counts waiting spares, which are usually switched off."""
    required = np.repeat(instance.required, np.diff(instance.offsets))
    may_wait = instance.waiting & (instance.upper > required)
    for name in instance.limits:
        if name in instance.running or _POWER.isdisjoint(re.findall(r"[a-z]+", name.lower())):
            continue
        amounts = instance.amounts[name]
        charged = np.flatnonzero(may_wait & (amounts.column.floats > 0)).tolist()
        if any(j not in amounts.tables for j in charged):  # A user's own totals are meant.
            warn(
                f"the limit on {shown(name)} counts spares that wait in standby; "
                f"if they use none, give --running {shlex.quote(name)}"
            )


def _from_parts_list(data: bytes, name: str, goal: Goal, warn: Callable[[str], None]) -> Instance:
    from instances.formats.parts import reader
    from instances.formats.parts.labels.headers import resource_name

    limits = {resource_name(key): value for key, value in (goal.limits or {}).items()}
    goal = replace(goal, limits=limits, running=list(map(resource_name, goal.running_names())))
    draft, place = reader.draft_from(data, name, goal, warn)
    return assemble(goal.apply(draft), place)


def _json_draft(data: bytes, name: str, goal: Goal, warn: Callable[[str], None]) -> Draft:
    from instances.formats.json_keys import draft_from

    draft = draft_from(json_text.parse(decode(data, warn)), name)
    flags = {"--rows": goal.rows, "--sheet": goal.sheet, "--mission-time": goal.mission_time}
    for flag, value in (flags | {"--column": goal.columns or None}).items():
        if value is not None:
            warn(f"{flag} is not used, since it is for parts lists and this file is JSON")
    if goal.availability:
        draft.origin = Origin(("Each component's reliability is read as its availability.",))
    return draft


def save(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write an instance as JSON. Loading the file gives an equal instance.

    Args:
        instance: The instance to write.
        path: The file. An existing one is replaced only once the new one is whole.

    Raises:
        OSError: The file cannot be written.
    """
    write_whole(Path(path), json_text.dumps(instance))
