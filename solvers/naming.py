"""A solver as users name it: `[LABEL=]SOLVER[KEY=VALUE,...]`, where a list of values is a grid."""

import json
import re
from dataclasses import replace
from importlib import import_module
from itertools import product
from math import prod
from os.path import isfile
from typing import Any, NamedTuple

from instances.model.errors import InputError, shown, suggest
from solvers.registry import Adapter, find

_MOST_IN_A_GRID = 1000
_LABEL = re.compile(r"([^=\[\]:/\\]+)=(.+)", re.DOTALL)
_BRACKETS = re.compile(r"(.+?)\[(\s*[\w.-]+\s*=.*)\]", re.DOTALL)
_PIECES = re.compile(r'"(?:[^"\\]|\\.)*"|.', re.DOTALL)


class Named(NamedTuple):
    adapter: Adapter
    """Under its label, or else its name with its brackets."""
    params: dict[str, Any]


def parse(text: str) -> list[Named]:
    """One solver, or one for each combination in its grid."""
    label, source = None, text.strip()
    if (match := _LABEL.fullmatch(source)) and not isfile(source.rpartition(":")[0]):  # noqa: PTH113
        label, source = match[1].strip(), match[2].strip()
    choices: dict[str, list[str]] = {}
    if match := _BRACKETS.fullmatch(source):
        source, choices = match[1].strip(), _choices(match[2], text)
    elif re.fullmatch(r"[\w-]+\[.*|.*:\w+\[.*", source, re.DOTALL) and not source.startswith(
        "exec:"
    ):
        raise InputError(f"solver {shown(text)}: write its parameters as NAME[KEY=VALUE,...]")
    adapter = find(source)
    if prod(map(len, choices.values())) > _MOST_IN_A_GRID:
        raise InputError(f"solver {shown(text)}: keep its grid to {_MOST_IN_A_GRID:,} settings")
    named = []
    for values in product(*choices.values()):
        written = dict(zip(choices, values, strict=True))
        told = [f"{key}={value}" for key, value in written.items() if not label or choices[key][1:]]
        name = (label or adapter.name) + f"[{','.join(told)}]" * bool(told)
        params = {key: value_of(value) for key, value in written.items()}
        for key in params if adapter.built_in else ():
            if key not in adapter.parameters:
                cure = suggest(key, adapter.parameters) if adapter.parameters else "it takes none"
                raise InputError(f"solver {source} has no parameter {shown(key)}; {cure}")
        named.append(Named(replace(adapter, name=name), params))
    return named


def check_values(adapter: Adapter, params: dict[str, Any]) -> None:
    """Have a built-in solver refuse bad values of its own parameters before any solve."""
    if adapter.built_in and params.keys() & adapter.parameters:
        module = import_module(adapter.source.rpartition(":")[0])
        if check := getattr(module, "check_params", None):
            check(params)


def value_of(text: str) -> Any:
    """JSON where it is that, and text otherwise."""
    try:
        return json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text


def split(text: str) -> list[str]:
    """At the commas that stand outside brackets, braces and double quotes."""
    items, depth = [""], 0
    for piece in _PIECES.findall(text):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and not depth:
            items.append("")
        else:
            items[-1] += piece
    if depth:
        raise InputError(f"the brackets in {shown(text)} do not match; close each one")
    return [item.strip() for item in items]


def _choices(brackets: str, text: str) -> dict[str, list[str]]:
    choices: dict[str, list[str]] = {}
    for item in split(brackets):
        key, _, value = (each.strip() for each in item.partition("="))
        values = split(value[1:-1]) if value.startswith("[") and value.endswith("]") else [value]
        if not key or not all(values) or key in choices:
            raise InputError(
                f"solver {shown(text)}: {shown(item)} is amiss; give each key once, as KEY=VALUE"
            )
        choices[key] = list(dict.fromkeys(values))
    return choices
