"""JSON text to and from an instance, with no digit lost."""

import json
from decimal import Decimal, DecimalException
from functools import lru_cache
from typing import Any

from instances.model import size_limits
from instances.model.by_count import ByCount, Totals
from instances.model.decimals import plain
from instances.model.errors import InputError, shown
from instances.model.schema import UNBOUNDED, Instance, overrides

NEWEST_FORMAT = 3
"""The newest. An instance is written in the oldest format that can hold it."""
_CACHED_NUMBERS = 4096  # Repeated numbers share one `Decimal`, which saves time and memory.
_EXCERPT = 20  # characters quoted from the place of a syntax error


def parse(text: str) -> object:
    """The JSON value in `text`, with every number a `Decimal`."""
    if not text.strip():
        raise InputError("the file is empty; write an instance in it")
    if sum(text.count(mark) for mark in ",[{") > size_limits.JSON_VALUES:
        raise InputError(
            f"the file holds over {size_limits.JSON_VALUES:,} values; that is the limit"
        )
    number = lru_cache(maxsize=_CACHED_NUMBERS)(_number)
    try:
        return json.loads(
            text,
            parse_float=number,
            parse_int=number,
            parse_constant=number,
            object_pairs_hook=_object,
        )
    except RecursionError:
        raise InputError("the JSON is nested too deeply; an instance needs eight levels") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        if error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated"):
            raise InputError(f"{place}: the JSON is cut off; save or copy it again") from None
        near = shown(text[error.pos : error.pos + _EXCERPT])
        raise InputError(f"{place}: not valid JSON at {near}; {error.msg.lower()}") from None


def _number(text: str) -> Decimal:
    try:
        return Decimal(text)
    except DecimalException:
        raise InputError(f"the number {shown(text)} is out of range; write a smaller one") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the key {shown(key)} stands twice in one object; keep one")
        result[key] = value
    return result


def dumps(instance: Instance) -> str:
    """The instance as JSON, a subsystem a line. Keys at their default are left out."""
    standby = instance.standby.tolist()
    head = [f'"format": {_oldest_format(instance)}', f'"name": {_quoted(instance.name)}']
    if instance.objective != "min-cost":
        head.append(f'"objective": "{instance.objective}"')
    if instance.target is not None:
        head.append(f'"target": {plain(instance.target)}')
    if instance.limits:
        limits = (f"{_quoted(name)}: {plain(most)}" for name, most in instance.limits.items())
        head.append(f'"limits": {{{", ".join(limits)}}}')
    if not instance.mixing:
        head.append('"mixing": false')
    if instance.structure:
        head.append(f'"structure": {_quoted(instance.structure.text)}')
    if instance.running:
        head.append(f'"running": [{", ".join(map(_quoted, instance.running))}]')
    parts = _components(instance)
    required, max_units = instance.required.tolist(), instance.max_units.tolist()
    lines = []
    for i, (start, end) in enumerate(instance.spans()):
        keys = _name(instance.subsystem_names.get(i))
        if required[i] != 1:
            keys += f'"required": {required[i]}, '
        if max_units[i] != UNBOUNDED:
            keys += f'"max_units": {max_units[i]}, '
        if standby[i]:
            keys += '"standby": true, '
        for key in ("switch", "dormancy", "common_cause"):
            if i in (shares := getattr(instance, key)):
                keys += f'"{key}": {plain(shares[i])}, '
        keys += f'"components": [{", ".join(parts[start:end])}]'
        lines.append("  {" + keys + "}")
    return "{" + ", ".join(head) + ',\n "subsystems": [\n' + ",\n".join(lines) + "\n ]}\n"


def _oldest_format(instance: Instance) -> int:
    newer = instance.dormancy, instance.common_cause, instance.running, instance.by_count
    if any(newer) or instance.ranges or overrides(instance):
        return 3
    return 2 if instance.structure or instance.standby.any() else 1


def _components(instance: Instance) -> list[str]:
    """Each component type as the text of a JSON object, in the instance's order."""
    uses = {name: amounts.column.texts() for name, amounts in instance.amounts.items()}
    columns = instance.exact_reliability.texts(), uses.pop("cost")
    bounds = instance.lower.tolist(), instance.upper.tolist()
    quoted, own_strategy = {name: _quoted(name) for name in uses}, overrides(instance)
    parts, no_table = [], ByCount()
    for j, (reliability, cost, least, most) in enumerate(zip(*columns, *bounds, strict=True)):
        table, keys = instance.by_count.get(j, no_table), []
        if j in instance.ranges:
            ends = (f'"{key}": {plain(value)}' for key, value in vars(instance.ranges[j]).items())
            keys.append(f'"reliability": {{{", ".join(ends)}}}')
        elif table.reliability is None:
            keys.append(f'"reliability": {reliability}')
        if table.cost is None:
            keys.append(f'"cost": {cost}')
        if least:
            keys.append(f'"min": {least}')
        if most != (UNBOUNDED if table is no_table else len(table)):
            keys.append(f'"max": {most}')
        each = [f"{quoted[name]}: {uses[name][j]}" for name in uses if name not in table.resources]
        if each:
            keys.append(f'"resources": {{{", ".join(each)}}}')
        if j in own_strategy:
            keys.append(f'"standby": {json.dumps(own_strategy[j])}')
        if table is not no_table:
            keys.append(f'"by_count": {_table(table)}')
        parts.append(f"{{{_name(instance.component_names.get(j))}{', '.join(keys)}}}")
    return parts


def _table(table: ByCount) -> str:
    def listed(key: str, totals: Totals) -> str:
        return f"{_quoted(key)}: [{', '.join(map(plain, totals))}]"

    own = (("reliability", table.reliability), ("cost", table.cost))
    keys = [listed(key, totals) for key, totals in own if totals is not None]
    if table.resources:
        resources = ", ".join(listed(*each) for each in table.resources.items())
        keys.append(f'"resources": {{{resources}}}')
    return f"{{{', '.join(keys)}}}"


def _name(name: str | None) -> str:
    return "" if name is None else f'"name": {_quoted(name)}, '


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())
