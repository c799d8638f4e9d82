"""Loading and saving instances."""

import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from instances.formats import json_text
from instances.formats.decoding import decode, read_bytes
from instances.formats.goals import Goal
from instances.formats.writing import write_whole
from instances.model.assembly import Draft, assemble
from instances.model.collector import uncollected
from instances.model.decimals import Number
from instances.model.errors import InputError, InputWarning
from instances.model.schema import Instance, Origin

ENDINGS = (".json", ".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_BEFORE_JSON = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"  # white space and byte-order marks


def from_dict(data: Mapping[str, Any]) -> Instance:
    """An instance from dicts and lists laid out as the JSON format is."""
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
) -> Instance:
    """Read an instance in JSON, or a parts list in CSV or a workbook.

    The keywords give a parts list its goal, and override a JSON file's. Whatever a parts list
    leaves unused is told in an `InputWarning`, and `origin.account` says how it was read.
    `rows` is "alternatives", or "series" where every row is a needed part. `structure` says
    when the system works, as in "a & (b | c)".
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
    )
    try:
        with uncollected():
            return _read(path, goal)
    except InputError as error:
        joint = ", " if str(error).startswith(("row ", "line ")) else ": "
        raise type(error)(f"{path}{joint}{error}") from None


def _read(path: Path, goal: Goal) -> Instance:
    def warn(message: str) -> None:
        warnings.warn(f"{path}: {message}", InputWarning, stacklevel=2)

    data, name = read_bytes(path), path.stem.encode(errors="replace").decode()
    if path.suffix.lower() == ".json" or data[:64].lstrip(_BEFORE_JSON).startswith(b"{"):
        return assemble(goal.apply(_json_draft(data, name, goal, warn)))
    from instances.formats.parts import reader
    from instances.formats.parts.labels.headers import resource_name

    limits = {resource_name(key): value for key, value in (goal.limits or {}).items()}
    goal = replace(goal, limits=limits)
    draft, place = reader.draft_from(data, name, goal, warn)
    return assemble(goal.apply(draft), place)


def _json_draft(data: bytes, name: str, goal: Goal, warn: Callable[[str], None]) -> Draft:
    from instances.formats.json_keys import draft_from

    draft = draft_from(json_text.parse(decode(data, warn)), name)
    flags = {"--rows": goal.rows, "--sheet": goal.sheet, "--mission-time": goal.mission_time}
    for flag, value in flags.items():
        if value is not None:
            warn(f"{flag} is not used, since it is for parts lists and this file is JSON")
    if goal.availability:
        draft.origin = Origin(("Each component's reliability is read as its availability.",))
    return draft


def save(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write an instance as JSON. Loading the file gives an equal instance."""
    write_whole(Path(path), json_text.dumps(instance))
