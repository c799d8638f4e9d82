"""Config files: the keywords of `harness.run`, in TOML.

The keys and their types are read from that function's annotations, and from `Goal`'s. So a new
keyword there is a new key here, and one that may be a `PathLike` is taken from the file's folder.
"""

import json
import os
import tomllib
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from harness.planning import solver_files
from instances import InputError
from instances.formats.goals import Goal
from instances.model.errors import shown, suggest
from solvers.catalogue.notation import as_count

Settings = dict[str, Any]

ORIGINALS = "originals"
"""The table that says where a run folder's copies of solvers' files came from."""
_NOT_CONFIG_KEYS = ("config", "progress", "return")
# The keys of each way to choose instances. Giving one of the choosers selects its way.
_WAYS_TO_CHOOSE = ({"sources", "goal"}, {"suite", "data"}, {"n", "k", "family", "count"})
_CHOOSERS = set().union(*_WAYS_TO_CHOOSE) - {"goal", "data"}
_TYPE_IN_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    Iterable: "a list of such",
    Mapping: "a table",
}


def read(path: Path, hints: Mapping[str, Any], with_solvers: bool) -> Settings:
    """Read and check a config file. `hints` gives the type of each keyword.

    If `with_solvers` is true, the paths in the solvers' names are resolved too.
    """
    try:
        content = tomllib.loads(path.read_bytes().decode("utf-8-sig"), parse_float=Decimal)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give a config file, in TOML") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}; mend that") from None
    types = {key: hint for key, hint in hints.items() if key not in _NOT_CONFIG_KEYS}
    try:
        originals = _checked(content.pop(ORIGINALS, {}), Mapping[str, str], ORIGINALS, path.parent)
        params = _params(content.pop("params", {}))
        settings = _checked_table(content, types, path.parent)
        if "goal" in settings:
            settings["goal"] = _checked_table(settings["goal"], get_type_hints(Goal), path.parent)
            if "target" in settings["goal"]:
                settings.setdefault("target", settings["goal"].pop("target"))
        if with_solvers and "solvers" in settings:
            settings["solvers"] = [
                solver_files.located(each, path.parent, originals)
                for each in listed(settings["solvers"])
            ]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return settings | {"params": params}


def listed(given: Any) -> list[Any]:
    """The items of a collection, or a list of one for a string or any other single value."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def chooses_instances(given: Settings) -> bool:
    return any(given.get(key) is not None for key in _CHOOSERS)


def overridden(stored: Settings, given: Settings) -> Settings:
    """The `stored` settings, overridden by the `given` ones.

    Tables are overridden key by key. If `given` chooses instances in another way, such as by files
    instead of sizes, the keys of the stored way are dropped.
    """
    chosen = {key for key in _CHOOSERS if given.get(key) is not None}
    dropped: set[str] = set()
    for way in _WAYS_TO_CHOOSE:
        if chosen and not way & chosen:
            dropped |= way
    if "suite" in chosen:
        dropped.add("target")  # A suite's instances have their own goals.
        if given["suite"] != stored.get("suite"):
            dropped.add("data")
    settings = {key: value for key, value in stored.items() if key not in dropped} | given
    for key in ("params", "goal"):
        if key not in dropped and stored.get(key) and given.get(key) is not None:
            settings[key] = {**stored[key], **given[key]}
    if limits := (settings.get("goal") or {}).get("limits"):
        before = {} if "goal" in dropped else stored.get("goal", {}).get("limits", {})
        settings["goal"] = {**settings["goal"], "limits": {**before, **limits}}
    return settings


def _checked_table(content: Settings, types: Mapping[str, Any], folder: Path) -> Settings:
    for key in content:
        if key not in types:
            in_goal = "goal" in types and key in get_type_hints(Goal)
            cure = "put it under [goal]" if in_goal else suggest(key, types)
            raise InputError(f"there is no key {shown(key)}; {cure}")
    return {key: _checked(value, types[key], key, folder) for key, value in content.items()}


def _checked(value: Any, hint: Any, key: str, folder: Path) -> Any:
    """Check a TOML value against a type hint, and convert it. Paths are relative to `folder`."""
    members = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    kinds = {get_origin(each) or each: get_args(each) for each in members}
    if isinstance(value, list) and Iterable in kinds:
        return [_checked(each, kinds[Iterable][0], key, folder) for each in value]
    if isinstance(value, dict) and Mapping in kinds:
        inner = kinds[Mapping][1]
        return {name: _checked(each, inner, name, folder) for name, each in value.items()}
    if isinstance(value, str) and os.PathLike in kinds:
        return folder / os.path.expanduser(value)  # noqa: PTH111 (it leaves an unknown ~name)
    if hint is Any or type(value) in kinds or (type(value) is int and float in kinds):
        return value
    if isinstance(value, Decimal) and float in kinds:
        return float(value)
    if isinstance(value, Decimal) and int in kinds and isinstance(as_count(value), int):
        return as_count(value)
    allowed = " or ".join(words for kind, words in _TYPE_IN_WORDS.items() if kind in kinds)
    raise InputError(f"{key} is {shown(value)}; write {allowed}")


def _params(value: Any) -> Settings:
    """The solvers' parameters, from a table or, since TOML has no null, from a string of JSON."""
    try:
        params = json.loads(value if isinstance(value, str) else json.dumps(value, default=float))
    except (ValueError, TypeError, RecursionError):
        params = None
    if not isinstance(params, dict):
        raise InputError(f"params is {shown(value)}; write a table of JSON's values")
    return params
