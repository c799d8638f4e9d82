"""Loading and saving instances."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from instances.formats import json_text
from instances.formats.decoding import decode, in_doubtful_encoding, read_bytes
from instances.formats.goals import Goal
from instances.formats.parts import reader
from instances.formats.parts.headers import resource_name
from instances.formats.writing import write_whole
from instances.model.assembly import assemble
from instances.model.decimals import Number
from instances.model.errors import InputError, InputWarning
from instances.model.schema import Instance

ENDINGS = (".json", ".csv", ".tsv", ".xlsx")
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
) -> Instance:
    """Read an instance in JSON, or a parts list in CSV or .xlsx.

    The keywords give a parts list its goal, and override a JSON file's. Whatever a parts list
    leaves unused is told in an `InputWarning`.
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
    )
    try:
        return _read(path, goal)
    except InputError as error:
        joint = ", " if str(error).startswith(("row ", "line ")) else ": "
        raise type(error)(f"{path}{joint}{error}") from None


def _read(path: Path, goal: Goal) -> Instance:
    def warn(message: str) -> None:
        warnings.warn(f"{path}: {message}", InputWarning, stacklevel=2)

    data, name = read_bytes(path), path.stem.encode(errors="replace").decode()
    if in_doubtful_encoding(data):
        warn("it is read as Windows-1252; if names look wrong, save it as UTF-8")
    if path.suffix.lower() == ".json" or data[:64].lstrip(_BEFORE_JSON).startswith(b"{"):
        from instances.formats.json_keys import draft_from

        return assemble(goal.apply(draft_from(json_text.parse(decode(data)), name)))

    limits = {resource_name(key): value for key, value in (goal.limits or {}).items()}
    draft, place = reader.draft_from(data, name, limits, goal.hours(), warn)
    return assemble(replace(goal, limits=limits).apply(draft), place)


def save(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write an instance as JSON. Loading the file gives an equal instance."""
    write_whole(Path(path), json_text.dumps(instance))
