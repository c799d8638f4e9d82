"""The JSON format as nested dicts and lists: its shape, and the draft that it describes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from decimal import Decimal
from functools import partial
from numbers import Integral
from typing import Annotated, Any, NotRequired

import numpy as np
from pydantic import (
    ConfigDict,
    FailFast,
    PlainValidator,
    StrictBool,
    StrictStr,
    TypeAdapter,
    ValidationError,
    with_config,
)
from typing_extensions import TypedDict

from instances.formats.json_text import NEWEST_FORMAT
from instances.model import checks, size_limits
from instances.model.assembly import Draft, label
from instances.model.by_count import ByCount
from instances.model.decimals import ZERO, Column, as_decimal
from instances.model.errors import InputError, shown, suggest
from instances.model.ranges import ReliabilityRange
from instances.model.schema import UNBOUNDED, Objective


def _number(value: object) -> Decimal:
    if isinstance(value, Decimal):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return Decimal(int(value))
    if isinstance(value, float | np.floating):
        return as_decimal(value)
    raise ValueError("not a number")


def _number_or_object(value: object) -> Decimal | Mapping[Any, Any]:
    """An object is a range of reliabilities, whose keys `_ranges` checks."""
    return value if isinstance(value, Mapping) else _number(value)


_Number = Annotated[Decimal, PlainValidator(_number)]
_Reliability = Annotated[Any, PlainValidator(_number_or_object)]
_CLOSED = ConfigDict(extra="forbid")


_Totals = Annotated[list[_Number], FailFast()]


@with_config(_CLOSED)
class _ByCountKeys(TypedDict):
    reliability: NotRequired[_Totals]
    cost: NotRequired[_Totals]
    resources: NotRequired[dict[StrictStr, _Totals]]


@with_config(_CLOSED)
class _ComponentKeys(TypedDict):
    name: NotRequired[StrictStr]
    # Each of these two is needed, unless by_count has a list for it.
    reliability: NotRequired[_Reliability]
    cost: NotRequired[_Number]
    min: NotRequired[_Number]
    max: NotRequired[_Number | None]
    resources: NotRequired[dict[StrictStr, _Number]]
    standby: NotRequired[StrictBool]
    by_count: NotRequired[_ByCountKeys]


@with_config(_CLOSED)
class _SubsystemKeys(TypedDict):
    name: NotRequired[StrictStr]
    required: NotRequired[_Number]
    max_units: NotRequired[_Number | None]
    standby: NotRequired[StrictBool]
    switch: NotRequired[_Number]
    dormancy: NotRequired[_Number]
    common_cause: NotRequired[_Number]
    components: Annotated[list[_ComponentKeys], FailFast()]


@with_config(_CLOSED)
class _Document(TypedDict):
    format: NotRequired[_Number]
    name: NotRequired[StrictStr]
    objective: NotRequired[Objective]
    target: NotRequired[_Number | None]
    limits: NotRequired[dict[StrictStr, _Number]]
    mixing: NotRequired[StrictBool]
    structure: NotRequired[StrictStr | None]
    running: NotRequired[list[StrictStr]]
    subsystems: Annotated[list[_SubsystemKeys], FailFast()]


_SHAPE = TypeAdapter(_Document)
_CURES = {
    "value_error": "write a number, without quotes",
    "string_type": "write text, in quotes",
    "bool_type": "write true or false",
    "list_type": "write a list, in [ ]",
    "dict_type": "write an object, in { }",
    "literal_error": "write 'min-cost' or 'max-reliability'",
}


def draft_from(data: object, default_name: str) -> Draft:
    """Check a document's keys and types, and arrange its values as a draft instance."""
    _check_format(data)
    try:
        document = _SHAPE.validate_python(data)
    except ValidationError as error:
        raise InputError(_explain(error, data)) from None
    subsystems = document["subsystems"]
    checks.check_size(len(subsystems), size_limits.SUBSYSTEMS, "subsystems")
    for i, subsystem in enumerate(subsystems):
        if not subsystem["components"]:
            place = label("subsystem", i, subsystem.get("name"))
            raise InputError(f"{place}: components is empty; list at least one")
    parts = [part for subsystem in subsystems for part in subsystem["components"]]
    by_count, ranges = _tables(subsystems), _ranges(subsystems)
    draft = Draft(
        name=document.get("name", default_name),
        target=document.get("target"),
        offsets=np.cumsum([0, *(len(subsystem["components"]) for subsystem in subsystems)]),
        reliability=Column.of(part["reliability"] for part in parts),
        uses=_uses(parts),
        lower=np.zeros(len(parts), np.int64),
        upper=np.full(len(parts), UNBOUNDED),
        required=np.ones(len(subsystems), np.int64),
        max_units=np.full(len(subsystems), UNBOUNDED),
        objective=document.get("objective", "min-cost"),
        limits=document.get("limits", {}),
        mixing=document.get("mixing", True),
        subsystem_names={i: each["name"] for i, each in enumerate(subsystems) if "name" in each},
        component_names={j: part["name"] for j, part in enumerate(parts) if "name" in part},
        structure=document.get("structure"),
        standby=np.array([each.get("standby", False) for each in subsystems]),
        switch=_given(subsystems, "switch"),
        component_standby=_given(parts, "standby"),
        dormancy=_given(subsystems, "dormancy"),
        common_cause=_given(subsystems, "common_cause"),
        running=tuple(document.get("running", ())),
        by_count=by_count,
        ranges=ranges,
    )
    _check_keys_of_format(draft, document.get("format", NEWEST_FORMAT))
    _fill_counts(draft, subsystems, parts)
    return draft


def _check_format(data: object) -> None:
    version = data.get("format", NEWEST_FORMAT) if isinstance(data, Mapping) else NEWEST_FORMAT
    if (
        isinstance(version, int | Decimal)
        and Decimal(version).is_finite()
        and version > NEWEST_FORMAT
    ):
        raise InputError(
            f"format is {shown(version)}, newer than this rapbench reads ({NEWEST_FORMAT}); "
            "upgrade rapbench"
        )
    if version not in (1, 2, NEWEST_FORMAT):
        raise InputError(f"format is {shown(version)}; write 1, 2 or {NEWEST_FORMAT}")


def _check_keys_of_format(draft: Draft, version: Decimal | int) -> None:
    newer = (
        (2, "structure", draft.structure is not None),
        (2, "standby", draft.standby is not None and draft.standby.any()),
        (3, "standby for a component", draft.component_standby),
        (3, "dormancy", draft.dormancy),
        (3, "common_cause", draft.common_cause),
        (3, "running", draft.running),
        (3, "by_count", draft.by_count),
        (3, "range of reliabilities", draft.ranges),
    )
    needed = max((since for since, _, used in newer if used), default=1)
    for since, key, used in newer:
        if used and since > version:
            raise InputError(
                f'format is {int(version)}, which has no {key}; write "format": {needed}'
            )


def _given(items: list[Any], key: str) -> dict[int, Any]:
    """The values of a key, by the index of each item that has it."""
    return {index: item[key] for index, item in enumerate(items) if key in item}


def _tables(subsystems: list[Any]) -> dict[int, ByCount]:
    """The components' tables, by flat index. Each list's first total becomes the unit's figure."""
    return {
        j: _table(part, place())
        for j, (part, place) in enumerate(_placed(subsystems))
        if "by_count" in part or "reliability" not in part or "cost" not in part
    }


def _placed(subsystems: list[Any]) -> Iterator[tuple[dict[str, Any], Callable[[], str]]]:
    """Each component, with a function that names its place for a message."""

    def place(i: int, position: int) -> str:
        subsystem = label("subsystem", i, subsystems[i].get("name"))
        name = subsystems[i]["components"][position].get("name")
        return f"{subsystem}, {label('component', position, name)}"

    for i, subsystem in enumerate(subsystems):
        for position, part in enumerate(subsystem["components"]):
            yield part, partial(place, i, position)


def _ranges(subsystems: list[Any]) -> dict[int, ReliabilityRange]:
    """The components' ranges, by flat index. Each one's `max` becomes the unit's reliability."""
    ranges, keys = {}, [each.name for each in fields(ReliabilityRange)]
    for j, (part, place) in enumerate(_placed(subsystems)):
        if isinstance(given := part["reliability"], Decimal):
            continue
        if unknown := [str(key) for key in given if key not in keys]:
            cure = suggest(unknown[0], keys)
            raise InputError(f"{place()}: reliability: unknown key {shown(unknown[0])}; {cure}")
        values = []
        for key in keys:
            if key not in given:
                raise InputError(f"{place()}: reliability {key} is missing; add it")
            try:
                values.append(_number(given[key]))
            except ValueError:
                fault = f"reliability {key} is {_sketch(given[key])}"
                raise InputError(f"{place()}: {fault}; {_CURES['value_error']}") from None
        ranges[j] = ReliabilityRange(*values)
        part["reliability"] = ranges[j].max
    return ranges


def _table(part: dict[str, Any], place: str) -> ByCount:
    """Check that a component has each figure once: for one unit, or as a list."""
    lists = part.get("by_count", {})
    resources = {name: tuple(totals) for name, totals in lists.get("resources", {}).items()}
    own = {key: tuple(lists[key]) for key in ("reliability", "cost") if key in lists}
    for key in ("reliability", "cost"):
        if key not in part and key not in own:
            raise InputError(f"{place}: {key} is missing; add it")
    table = ByCount(own.get("reliability"), own.get("cost"), resources)
    table.check(place)
    for figures, listed in ((part, own), (part.setdefault("resources", {}), resources)):
        for key, totals in listed.items():
            if key in figures:
                raise InputError(
                    f"{place}: {shown(key)} is given for one unit and in by_count; "
                    "keep only the list, or only the figure"
                )
            figures[key] = totals[0]
    return table


def _uses(parts: list[_ComponentKeys]) -> dict[str, Column]:
    """A column for the cost and for each resource. A component that omits one uses 0."""
    names = dict.fromkeys(name for part in parts for name in part.get("resources", ()))
    if "cost" in names:
        raise InputError("'cost' stands among a component's resources; give it as the key cost")
    checks.check_size(len(names) + 1, size_limits.RESOURCES, "resources")
    return {"cost": Column.of(part["cost"] for part in parts)} | {
        name: Column.of(part.get("resources", {}).get(name, ZERO) for part in parts)
        for name in names
    }


def _fill_counts(draft: Draft, subsystems: list[Any], parts: list[Any]) -> None:
    """Check the whole-number keys, and write them over the defaults in the draft's arrays."""

    def subsystem(i: int) -> str:
        return label("subsystem", i, draft.subsystem_names.get(i))

    for items, key, rule, array, place in (
        (parts, "min", checks.count, draft.lower, draft.place),
        (parts, "max", checks.count, draft.upper, draft.place),
        (subsystems, "required", checks.whole(1, size_limits.REQUIRED), draft.required, subsystem),
        (subsystems, "max_units", checks.whole(1, size_limits.COUNT), draft.max_units, subsystem),
    ):
        for index, item in enumerate(items):
            if (value := item.get(key)) is not None:
                if rule(value):  # A rule returns a fault. Only then is the place worked out.
                    checks.checked(value, rule, f"{place(index)}: {key}")
                array[index] = int(value)


def _explain(error: ValidationError, data: Any) -> str:
    """One line on the first fault. An unknown key comes first, as it explains a missing one."""
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path, places = list(fault["loc"]), []
    keys = list(_Document.__annotations__)
    # Follow the path down to the subsystem and component, naming each for the message.
    for kind, shape in (("subsystem", _SubsystemKeys), ("component", _ComponentKeys)):
        if len(path) >= 2 and path[0] == f"{kind}s":
            index, path = int(path[1]), path[2:]
            data, keys = list(data[f"{kind}s"])[index], list(shape.__annotations__)
            places.append(label(kind, index, data.get("name") if isinstance(data, dict) else None))
    place = ", ".join(places) + ": " if places else ""
    key = " ".join(str(step) for step in path) or "the content"
    if fault["type"] == "extra_forbidden":
        if len(path) > 1:
            key, keys, place = (
                str(path[-1]),
                list(_ByCountKeys.__annotations__),
                f"{place}by_count: ",
            )
        return f"{place}unknown key {shown(key)}; {suggest(key, keys)}"
    if fault["type"] == "missing":
        return f"{place}{key} is missing; add it"
    return f"{place}{key} is {_sketch(fault['input'])}; {_CURES.get(fault['type'], fault['msg'])}"


def _sketch(value: object) -> str:
    """A wrong value for a message, in JSON's words."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return shown(value)
