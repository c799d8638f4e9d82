"""Reads one JSON line of a program's output as a `Result`, with its numbers as exact decimals."""

import json
from dataclasses import fields
from decimal import Decimal, DecimalException
from typing import Any

import numpy as np

from instances import InputError, Instance
from instances.evaluation import chosen
from instances.evaluation.exact import flatten
from instances.model import size_limits
from instances.model.decimals import Ints
from instances.model.errors import shown, suggest
from solvers.protocol import STATUSES, Result

_KEYS = tuple(field.name for field in fields(Result))
_COUNTS = ("nodes", "evaluations")
_FIGURES = ("bound", "cost", "reliability", "unreliability")


class MalformedOutput(InputError):
    """What a program printed is no answer."""


def read(text: bytes, number: int, instance: Instance) -> Result:
    place = f"line {number} of the output"
    try:
        keys = json.loads(
            text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_duplicates
        )
        if isinstance(keys, dict):
            return _result_of(keys, instance)
    except InputError as error:
        raise MalformedOutput(f"{place}: {error}") from None
    except (ValueError, RecursionError, DecimalException):
        pass
    raise MalformedOutput(
        f"{place} is {shown(text.decode(errors='replace').strip())}; print one JSON object a line, "
        "and all else to standard error"
    )


def _is_number(value: Any) -> bool:
    return type(value) in (int, Decimal) and not Decimal(value).is_nan()


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = dict(pairs)
    if len(keys) < len(pairs):
        raise InputError("a key stands twice; keep one")
    return keys


def _result_of(keys: dict[str, Any], instance: Instance) -> Result:
    for key, value in keys.items():
        if key not in _KEYS:
            raise InputError(f"unknown key {shown(key)}; {suggest(key, _KEYS)}")
        if value is None or key not in _COUNTS + _FIGURES:
            continue
        if not _is_number(value):
            raise InputError(f"{key} is {shown(value)}; give a number or null")
        if key in _COUNTS and not (0 <= value < 2**63 and value == int(value)):
            raise InputError(f"{key} is {shown(value)}; give a whole number")
        keys[key] = int(value) if key in _COUNTS else Decimal(value)
    status = keys.setdefault("status", "feasible")
    if status not in STATUSES:
        raise InputError(f"status is {shown(status)}; {suggest(str(status), STATUSES)}")
    if keys.get("allocation") is not None:
        keys["allocation"] = _counts(keys["allocation"], instance)
        if keys.get("reliabilities") is not None:  # Here an error can name the line.
            chosen.chosen(instance, keys["allocation"], keys["reliabilities"])
    keys["message"] = str(keys.get("message") or "")
    return Result(**keys)


def _counts(allocation: Any, instance: Instance) -> Ints:
    """Flat counts, from a list for each subsystem or one flat list. A count may be 2.0."""

    def whole(count: Any) -> int:
        if _is_number(count) and 0 <= count <= size_limits.COUNT and count == int(count):
            return int(count)
        cure = f"give whole numbers from 0 to {size_limits.COUNT:,}"
        raise InputError(f"the allocation holds the count {shown(count)}; {cure}")

    if isinstance(allocation, list):
        allocation = [[*map(whole, x)] if isinstance(x, list) else whole(x) for x in allocation]
        if len(allocation) == len(instance.lower) and all(type(x) is int for x in allocation):
            allocation = np.array(allocation)
    return flatten(instance, allocation)
