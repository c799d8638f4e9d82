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

_MOST_IN_A_GRID = 1000  # settings; a larger grid is more likely a slip than a plan
# A word, or the path by which the second of two files of one name is known.
_LABEL_ALONE = r"[^=\[\]:/\\]+|[^=\[\]:]*[/\\][^=\[\]:]+\.py:\w+"
_LABEL = re.compile(f"({_LABEL_ALONE})=(.+)", re.DOTALL)
_BRACKETS = re.compile(r"(.+?)\[(\s*[\w.-]+\s*=.*)\]", re.DOTALL)
_STRAY_BRACKET = re.compile(r"[\w-]+\[.*|.*:\w+\[.*", re.DOTALL)
# A whole string in double quotes, or else one character.
_PIECES = re.compile(r'"(?:[^"\\]|\\.)*"|.', re.DOTALL)


class Named(NamedTuple):
    adapter: Adapter
    """Its `name` is the label, or else the solver's name with its brackets."""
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
    elif _STRAY_BRACKET.fullmatch(source) and not source.startswith("exec:"):
        raise InputError(f"solver {shown(text)}: write its parameters as NAME[KEY=VALUE,...]")
    adapter = find(source)
    if label in BUILT_IN and label != source:
        raise InputError(f"solver {shown(text)}: {label} is a built-in solver; use another label")
    if prod(map(len, choices.values())) > _MOST_IN_A_GRID:
        raise InputError(f"solver {shown(text)}: keep its grid to {_MOST_IN_A_GRID:,} settings")
    named = []
    for values in product(*choices.values()):
        written = dict(zip(choices, values, strict=True))
        # A label stands for the fixed settings, so only those of the grid join the name.
        in_name = [f"{key}={value}" for key, value in written.items() if not label or key in listed]
        name = _with_brackets(label or adapter.name, in_name)
        params = {key: value_of(value) for key, value in written.items()}
        if adapter.built_in:
            _refuse_unknown(params, adapter, source)
        named.append(Named(replace(adapter, name=name), params))
    return named


def _refuse_unknown(params: Mapping[str, Any], adapter: Adapter, source: str) -> None:
    for key in params:
        if key not in adapter.parameters:
            cure = suggest(key, adapter.parameters) if adapter.parameters else "it takes none"
            raise InputError(f"solver {source} has no parameter {shown(key)}; {cure}")


def _with_brackets(name: str, settings: list[str]) -> str:
    return f"{name}[{','.join(settings)}]" if settings else name


def pieces(text: str) -> tuple[str, str, str]:
    """Split a name into `LABEL=`, the solver, and its brackets. The first and last may be empty."""
    head, source = "", text.strip()
    match = _LABEL.fullmatch(source)
    # An "=" in the path of an existing file marks no label.
    if match and not isfile(source.rpartition(":")[0]):  # noqa: PTH113
        head, source = f"{match[1]}=", match[2].strip()
    match = _BRACKETS.fullmatch(source)
    return (head, match[1].strip(), f"[{match[2]}]") if match else (head, source, "")


def unlabelled(adapter: Adapter) -> str:
    """The solver itself, as `find` takes it."""
    names = (name for name, each in BUILT_IN.items() if each.source == adapter.source)
    return next(names, adapter.source) if adapter.built_in else adapter.source


def text_of(adapter: Adapter, params: Mapping[str, Any]) -> str:
    """What `parse` takes to give this solver alone, under its name and with its parameters."""
    source, head, in_name = unlabelled(adapter), adapter.name, {}
    if params and (match := _BRACKETS.fullmatch(head)):
        head, in_name = match[1], dict(_written(match[2]))
    labelled = head != source and bool(re.fullmatch(_LABEL_ALONE, head))
    items = []
    for key, value in params.items():
        text = in_name.get(key) or json.dumps(value)
        listed = text.startswith("[") or (labelled and key in in_name)
        items.append(f"{key}=[{text}]" if listed else f"{key}={text}")
    return _with_brackets(f"{head}={source}" if labelled else source, items)


def several(text: str) -> list[str]:
    """Split a list of names at its commas. A path or command may hold one, so is never split."""
    return [text] if ":" in re.sub(r"\[.*\]", "", text) else split(text)


def check_values(adapter: Adapter, params: dict[str, Any]) -> None:
    """Have a built-in solver refuse bad values of its own parameters before any solve.

    For a program, warn of the words in braces that will get no value.
    """
    if adapter.program:
        for message in adapter.program.unfilled(params):
            warnings.warn(message, InputWarning, stacklevel=2)
    if adapter.built_in and params.keys() & adapter.parameters:
        module = import_module(adapter.source.rpartition(":")[0])
        if check := getattr(module, "check_params", None):
            check(params)


def value_of(text: str) -> Any:
    """A parameter's value: the text read as JSON if it is valid JSON, and otherwise the text."""
    try:
        return json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text


def split(text: str) -> list[str]:
    """Split the text at the commas that stand outside brackets, braces and double quotes."""
    items, depth = [""], 0
    for piece in _PIECES.findall(text):
        if piece in ("[", "{"):
            depth += 1
        elif piece in ("]", "}"):
            depth -= 1
        if piece == "," and not depth:
            items.append("")
        else:
            items[-1] += piece
    if depth:
        raise InputError(f"the brackets in {shown(text)} do not match; close each one")
    return [item.strip() for item in items]


def _written(brackets: str) -> list[tuple[str, str]]:
    """The (key, value) pairs of `KEY=VALUE,...`, both still as text."""
    pairs = (item.partition("=") for item in split(brackets))
    return [(key.strip(), value.strip()) for key, _, value in pairs]


def _choices(brackets: str, text: str) -> dict[str, list[str]]:
    """The values of each key: several for `KEY=[A,B]`, and otherwise one."""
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
