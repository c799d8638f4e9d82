"""Reads a wide table, as papers print them: a row for each subsystem, columns for each choice.

`choices` recognises such a header, and `Choices.lengthen` rewrites the rows in the usual long form:

    subsystem, r1, c1, r2, c2        subsystem, r, cost, component
    pump, 0.9, 4, 0.98, 9      ->    pump, 0.9, 4, 1
                                     pump, 0.98, 9, 2
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from instances.formats.parts.labels.headers import CHANCES
from instances.formats.parts.table import stacked
from instances.formats.spreadsheets.sheets import Row
from instances.model.errors import InputError, shown

_LETTERS = {"r": "r", "c": "cost", "w": "weight", "v": "volume"}
_SYMBOL = re.compile(r"([rcwv])(?:[_ ]?\{?(?:i,?[jk]?|j|k)\}?)?( ?[(\[].*)?", re.I)
_WORD = (
    r"(?:(?:design |component )?(?:choice|option|alternative|type)|alt\.?|component|comp\.?|"
    r"version|variante?|vendor|supplier|model|typ|choix|opci[oó]n|alternativa|tipo)"
)
_LABEL = rf"(?P<label>{_WORD}[ _#]*\d+|{_WORD}[ _][a-z]\b|\d+|(?<![^ _(])[a-z](?![^ _):]))"
_SPLITS = [
    re.compile(rf"(?P<field>.+?)[ _.#-]*[(\[{{]?{_LABEL}[)\]}}]?(?P<unit> ?[(\[].*)?", re.I),
    re.compile(rf"{_LABEL}[ _.:-]+(?P<field>.+)(?P<unit>)", re.I),
]
_IS_LABEL = re.compile(rf"{_WORD}?[ _#]*(\d{{1,3}}|\b[a-z]|\b[ivx]+)|[jk] ?= ?\d+", re.I)
_INDEX = re.compile(r"|[ijsn#]|no\.?|nr\.?|(sub-?system|stage)\W+\w\W?", re.I)
_ABSENT = re.compile(r"[-–—−*/x.…]*|n/?a|none", re.I)
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


class _Cell(NamedTuple):
    """What a column holds: a field, such as the cost, of the choice with this label."""

    field: str
    label: str


@dataclass(frozen=True)
class Choices:
    """The layout of a wide table."""

    header: list[str]
    """The long table's header: the shared columns, the fields of a choice, and its label."""
    shared: list[int]
    """The indexes of the columns that hold for all the choices in a row."""
    fields: dict[str, list[int | None]]
    """For each choice's label, where its fields stand."""
    two_rows: bool
    """Whether the header includes the row above it."""
    labelled: bool
    """Whether a choice's label serves as its name, since no column names it."""

    def lengthen(self, rows: list[Row], warn: Callable[[str], None]) -> list[Row]:
        """A row for each choice that a subsystem has."""
        if not all(map(_IS_LABEL.fullmatch, self.fields)):
            labels = ", ".join(map(shown, list(self.fields)[:5]))
            warn(f"the columns under {labels} are read as alternative parts")
        places = [*self.shared, *(at or 0 for each in self.fields.values() for at in each)]
        width, long = max(places) + 1, []
        for row in rows:
            cells = row.cells + [""] * (width - len(row.cells))
            shared = [cells[at] for at in self.shared]
            parts = []
            for label, columns in self.fields.items():
                own = ["" if at is None else cells[at] for at in columns]
                if not all(map(_ABSENT.fullmatch, own)):
                    if self.labelled:
                        own.append(label)
                    parts.append(shared + own)
            long += [row._replace(cells=each) for each in parts or [shared] if any(each)]
        return long


def spelt_out(text: str, limited: list[str]) -> str:
    """A header with the literature's symbols, such as c or w_ij, as words."""
    symbol = _SYMBOL.fullmatch(text)
    if not symbol or symbol[1] in limited:
        return text
    return _LETTERS[symbol[1].lower()] + (symbol[2] or "")


def choices(
    above: list[str], cells: list[str], units: list[str], limited: list[str]
) -> Choices | None:
    """The layout of a wide header, or None unless it gives several choices a chance and a cost.

    `above` and `units` are the rows above and below the header's `cells`, and may be empty.
    """
    if len(cells) < 5:  # a subsystem, and two choices with a figure and a cost each
        return None
    over = stacked.spread(above, len(cells))
    seen: Counter[str] = Counter()
    by_turn = []
    for cell in cells:
        seen[cell] += 1
        by_turn.append(_Cell(cell, str(seen[cell])))
    ways = [
        ([_split(cell, limited) for cell in cells], False),  # r1, c1, r2, c2
        (list(map(_Cell, cells, over)), True),  # "Choice 1" over r, c
        (list(map(_Cell, over, cells)), True),  # "Cost" over 1, 2
        (by_turn, False),  # r, c, r, c
    ]
    names = [
        cell if stacked.meaning(cell, limited) else " ".join(dict.fromkeys((own, cell))).strip()
        for own, cell in zip_longest(above[: len(cells)], cells, fillvalue="")
    ]
    units = units + [""] * len(cells)
    shared = list(map(stacked.with_unit, names, units))
    for way, two_rows in ways:
        texts = [
            _Cell(stacked.with_unit(spelt_out(each.field, limited), unit), each.label)
            for each, unit in zip(way, units, strict=False)
        ]
        if found := _arranged(texts, shared, two_rows, limited):
            return found
    return None


def _split(text: str, limited: list[str]) -> _Cell:
    """Splits a header such as `r1` or `Cost (option A)` into its field and its choice's label."""
    for pattern in _SPLITS:
        if match := pattern.fullmatch(text[:200].translate(_SUBSCRIPTS)):
            field = match["field"] + (match["unit"] or "")
            if stacked.meaning(spelt_out(field, limited), limited):
                return _Cell(field, match["label"])
    return _Cell(text, "")


def _arranged(
    cells: list[_Cell], names: list[str], two_rows: bool, limited: list[str]
) -> Choices | None:
    """The layout that one way of splitting the headers gives, or None if that way does not fit."""
    held = [stacked.meaning(each.field, limited) if each.label else None for each in cells]
    priced = {each.label for each, meaning in zip(cells, held, strict=True) if meaning == "cost"}
    rated = {each.label for each, meaning in zip(cells, held, strict=True) if meaning in CHANCES}
    if len(priced & rated) < 2:
        return None
    counts = Counter(held)
    fields: dict[str, str] = {}
    places: dict[str, dict[str, int]] = {}
    shared = []
    for at, (cell, meaning) in enumerate(zip(cells, held, strict=True)):
        if not meaning or counts[meaning] < 2 or cell.label not in priced | rated:
            shared.append(at)
            continue
        first = fields.setdefault(meaning, cell.field)
        if first.casefold().split() != cell.field.casefold().split():
            raise InputError(
                f"the choices give their {meaning} as both {shown(first)} and "
                f"{shown(cell.field)}; head them alike, in one unit"
            )
        if places.setdefault(cell.label, {}).setdefault(meaning, at) != at:
            return None
    header = [names[at] for at in shared]
    meanings = [stacked.meaning(name, limited) for name in header]
    leads = shared[:1] == [0] and (meanings[0] == "component" or _INDEX.fullmatch(header[0]))
    if leads and "subsystem" not in meanings:
        header[0], meanings[0] = "subsystem", "subsystem"
    if "subsystem" not in meanings:
        raise InputError("the table has a column for each choice, but no subsystem column; add one")
    labelled = "component" not in (*fields, *meanings)
    header += fields.values()
    if labelled:
        header.append("component")
    return Choices(
        header,
        shared,
        {label: [own.get(meaning) for meaning in fields] for label, own in places.items()},
        two_rows,
        labelled,
    )
