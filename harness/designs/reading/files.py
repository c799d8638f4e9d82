"""Opens a design's file, and reads it if it is JSON."""

import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from harness.designs.reading import columns, counts
from harness.designs.reading.given import Figure, GivenDesign, Warn, listed, own_name
from harness.designs.reading.spellings import composed
from instances import InputError, Instance
from instances.evaluation.chosen import NO_RELIABILITIES, chosen
from instances.evaluation.exact import flatten
from instances.formats import json_text
from instances.formats.column_flags import ColumnPair
from instances.formats.decoding import decode, read_bytes
from instances.model import checks
from instances.model.decimals import Ints
from instances.model.errors import shown

# An object, or a list of JSON values, after any spaces, byte order mark or zeros of wide text.
_STARTS_AS_JSON = re.compile(
    rb"[\s\0\xef\xbb\xbf\xfe\xff]*(\{|\[[\s\0]*([-\[\]{\d]|true|false|null))"
)


def read_design(
    path: Path, instance: Instance, warn: Warn, pairs: Sequence[ColumnPair] = ()
) -> GivenDesign:
    """The design in a JSON file or a table of counts. Errors start with the file's path.

    `pairs` are what the user has said of the columns.
    """
    try:
        data = read_bytes(path)
        if path.suffix.lower() in (".json", ".jsonl") or _STARTS_AS_JSON.match(data):
            if columns.of_the_parts(pairs) != list(pairs):
                warn("--column count=… is not used, since the design is JSON")
            return _from_json(decode(data, warn), instance, warn)
        return counts.read(data, instance, warn, pairs)
    except InputError as error:
        joint = ", " if str(error).startswith(("row ", "line ")) else ": "
        raise InputError(f"{path}{joint}{error}") from None


def counts_of(instance: Instance, allocation: Any) -> Ints:
    """Flat counts, from a list for each subsystem or from one list for them all."""

    def count(value: Any) -> Any:
        if isinstance(value, bool):
            raise InputError(f"the allocation holds {value}; give whole numbers")
        if isinstance(value, Decimal):
            return int(checks.checked(value, checks.count, "a count in the allocation"))
        return value

    if isinstance(allocation, dict):
        raise InputError(
            "the allocation goes by names; write the counts by subsystem, as [[2, 0], [1, 1]], "
            "or give a bill with the columns subsystem, component and count"
        )
    if not isinstance(allocation, list | tuple):
        return flatten(instance, allocation)
    rows = [
        [*map(count, each)] if isinstance(each, list | tuple) else count(each)
        for each in allocation
    ]
    is_flat = len(rows) == len(instance.lower) and all(map(np.isscalar, rows))
    return flatten(instance, np.array(rows) if is_flat else rows)


def _from_json(text: str, instance: Instance, warn: Warn) -> GivenDesign:
    """The one design on which the answers agree, with the figures that the first claims."""
    answers = _answers(text, instance, warn)
    designs = {at: each for at, each in answers.items() if each.get("allocation") is not None}
    if not designs:
        status = shown(next(iter(answers.values())).get("status", "not given"))
        raise InputError(f"it holds no design (its status is {status}); give a file that does")
    if without := sorted(answers.keys() - designs.keys()):
        warn(f"answers with no design are left out: {listed(without)}")
    first, *others = designs.values()
    keys = ("allocation", "reliabilities") if instance.ranges else ("allocation",)
    if any(each.get(key) != first.get(key) for each in others for key in keys):
        raise InputError(
            f"its answers {listed(designs)} do not all hold one design; keep the one to check"
        )
    figures = [
        Figure("it", key, (first[key],))
        for key in ("cost", "reliability")
        if isinstance(first.get(key), Decimal) and first[key].is_finite()
    ]
    settings = {"Structure": str(first["structure"])} if first.get("structure") else {}
    flat, reliabilities = counts_of(instance, first["allocation"]), first.get("reliabilities")
    if reliabilities is None and any(flat[j] for j in instance.ranges):
        raise InputError(
            f'{NO_RELIABILITIES}, as in {{"allocation": [3, 2], "reliabilities": [0.78, 0.87]}}'
        )
    return GivenDesign(flat, figures, settings, dict(chosen(instance, flat, reliabilities)))


def _answers(text: str, instance: Instance, warn: Warn) -> dict[int, dict[str, Any]]:
    """The answers for this instance, by position from 1. A bare allocation counts as one."""
    values = _values(text)
    if isinstance(values[0], list) and values[0] and isinstance(values[0][0], dict):
        values = [*values[0], *values[1:]]
    answers = {
        position: value if isinstance(value, dict) else {"allocation": value}
        for position, value in enumerate(values, 1)
    }
    if not any("allocation" in each for each in answers.values()):
        swapped = "subsystems" in answers[1]
        raise InputError(
            "this is an instance, not a design; give the instance first, and the design second"
            if swapped
            else 'it has no "allocation"; write the counts by subsystem, as [[2, 0], [1, 1]]'
        )
    if names := dict.fromkeys(
        composed(str(each["instance"])) for each in answers.values() if "instance" in each
    ):
        name = own_name(instance, names, names.keys() & {composed(instance.name)}, warn)
        answers = {
            at: each
            for at, each in answers.items()
            if composed(str(each.get("instance", name))) == name
        }
    return answers


def _values(text: str) -> list[Any]:
    """One value, or one a line as `bench solve --json` prints them."""
    if not text.strip():
        raise InputError("the file is empty; write an allocation in it, as [[2, 0], [1, 1]]")
    try:
        return [json_text.parse(text)]
    except InputError as whole:
        try:
            return [json_text.parse(line) for line in text.split("\n") if line.strip()]
        except InputError:
            raise whole from None
