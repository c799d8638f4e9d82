"""A solver as users name it: `[LABEL=]SOLVER[KEY=VALUE,...]`, where a list of values is a grid."""

import json
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from itertools import product
from math import prod
from os.path import isfile
from typing import Any, NamedTuple

from instances.model.errors import InputError, InputWarning, shown, suggest
from solvers.catalogue.registry import BUILT_IN, Adapter, find

_MOST_IN_A_GRID = 1000
# A word, or the path by which the second of two files of one name is known.
_LABEL_ALONE = r"[^=\[\]:/\\]+|[^=\[\]:]*[/\\][^=\[\]:]+\.py:\w+"
_LABEL = re.compile(f"({_LABEL_ALONE})=(.+)", re.DOTALL)
_BRACKETS = re.compile(r"(.+?)\[(\s*[\w.-]+\s*=.*)\]", re.DOTALL)
_PIECES = re.compile(r'"(?:[^"\\]|\\.)*"|.', re.DOTALL)


class Named(NamedTuple):
    adapter: Adapter
    """Under its label, or else its name with its brackets."""
    params: dict[str, Any]


def parse(text: str) -> list[Named]:
    """One solver, or one for each combination in its grid."""
    head, source, brackets = pieces(text)
    label = head[:-1].strip()
    choices: dict[str, list[str]] = {}
    listed: set[str] = set()
    if brackets:
        choices = _choices(brackets[1:-1], text)
        listed = {key for key, value in _written(brackets[1:-1]) if value.startswith("[")}
    elif re.fullmatch(r"[\w-]+\[.*|.*:\w+\[.*", source, re.DOTALL) and not source.startswith(
        "exec:"
    ):
        raise InputError(f"solver {shown(text)}: write its parameters as NAME[KEY=VALUE,...]")
    adapter = find(source)
    if label in BUILT_IN and label != source:
        raise InputError(f"solver {shown(text)}: {label} is a built-in solver; use another label")
    if prod(map(len, choices.values())) > _MOST_IN_A_GRID:
        raise InputError(f"solver {shown(text)}: keep its grid to {_MOST_IN_A_GRID:,} settings")
    named = []
    for values in product(*choices.values()):
        written = dict(zip(choices, values, strict=True))
        told = [f"{key}={value}" for key, value in written.items() if not label or key in listed]
        name = (label or adapter.name) + f"[{','.join(told)}]" * bool(told)
        params = {key: value_of(value) for key, value in written.items()}
        for key in params if adapter.built_in else ():
            if key not in adapter.parameters:
                cure = suggest(key, adapter.parameters) if adapter.parameters else "it takes none"
                raise InputError(f"solver {source} has no parameter {shown(key)}; {cure}")
        named.append(Named(replace(adapter, name=name), params))
    return named


def pieces(text: str) -> tuple[str, str, str]:
    """`LABEL=`, the solver, and its brackets. The first and the last may be empty."""
    head, source = "", text.strip()
    if (match := _LABEL.fullmatch(source)) and not isfile(source.rpartition(":")[0]):  # noqa: PTH113
        head, source = f"{match[1]}=", match[2].strip()
    match = _BRACKETS.fullmatch(source)
    return (head, match[1].strip(), f"[{match[2]}]") if match else (head, source, "")


def unlabelled(adapter: Adapter) -> str:
    """The solver itself, as `find` takes it."""
    names = (name for name, each in BUILT_IN.items() if each.source == adapter.source)
    return next(names, adapter.source) if adapter.built_in else adapter.source


def text_of(adapter: Adapter, params: Mapping[str, Any]) -> str:
    """What `parse` takes to give this solver alone, under its name and with its parameters."""
    source, head, told = unlabelled(adapter), adapter.name, {}
    if params and (match := _BRACKETS.fullmatch(head)):
        head, told = match[1], dict(_written(match[2]))
    labelled = head != source and bool(re.fullmatch(_LABEL_ALONE, head))
    items = []
    for key, value in params.items():
        text = told.get(key) or json.dumps(value)
        listed = text.startswith("[") or (labelled and key in told)
        items.append(f"{key}=[{text}]" if listed else f"{key}={text}")
    return f"{head}=" * labelled + source + f"[{','.join(items)}]" * bool(items)


def several(text: str) -> list[str]:
    """Names may be listed with commas. A path or a command may hold one, so it stands alone."""
    return [text] if ":" in re.sub(r"\[.*\]", "", text) else split(text)


def check_values(adapter: Adapter, params: dict[str, Any]) -> None:
    """Have a built-in solver refuse bad values of its own parameters before any solve.

    Of a program, warn of the words in braces that will get no value.
    """
    for message in adapter.program.unfilled(params) if adapter.program else ():
        warnings.warn(message, InputWarning, stacklevel=2)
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


def _written(brackets: str) -> list[tuple[str, str]]:
    pairs = (item.partition("=") for item in split(brackets))
    return [(key.strip(), value.strip()) for key, _, value in pairs]


def _choices(brackets: str, text: str) -> dict[str, list[str]]:
    choices: dict[str, list[str]] = {}
    for key, value in _written(brackets):
        values = split(value[1:-1]) if value.startswith("[") and value.endswith("]") else [value]
        if not key or not all(values) or key in choices:
            raise InputError(
                f"solver {shown(text)}: {shown(key or value)} is amiss; "
                "give each key once, as KEY=VALUE"
            )
        choices[key] = list(dict.fromkeys(values))
    return choices
