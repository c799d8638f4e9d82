"""Matches a bill's names to an instance's, though a spreadsheet may have changed them."""

import re
import unicodedata
from decimal import Decimal
from difflib import get_close_matches
from functools import cache, partial

from harness.designs import strategies
from harness.designs.reading.given import listed
from harness.formatting import text
from instances import Instance
from instances.formats.parts.labels import names
from instances.formats.spreadsheets.rows import Stored, tidy
from instances.model.errors import shown

_NUMBER = re.compile(r"[-+]?(\d{1,40}[.,]?\d{0,40}|[.,]\d{1,40})(e[-+]?\d{1,3})?", re.ASCII)
_POSITION = re.compile(r"#(\d{1,9})", re.ASCII)


def loose_key(name: str) -> str | Decimal:
    """A key for comparing names, which survives retyping and a trip through a spreadsheet.

    The key ignores case, spacing and a leading apostrophe. A name that looks like a number becomes
    that number, since a spreadsheet turns "007" into 7.
    """
    single_spaced = " ".join(tidy(_unguarded(composed(name))).split())
    key = names.key(text.printable(single_spaced).replace("\\x00", "\\0"))
    return Decimal(key.replace(",", ".")) if _NUMBER.fullmatch(key) else key


def composed(name: str) -> str:
    """A name in one Unicode form, since `é` may be stored as one character or as two."""
    return unicodedata.normalize("NFC", name)


def _unguarded(name: str) -> str:
    """A name without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^['\s]+", "", name)


def _as_saved(name: str) -> set[str]:
    """The name, and what a CSV file and a workbook hold for it."""
    return {name, text.for_spreadsheet(name), text.spelt_out(name)}


class NameIndex:
    """The names of the subsystems, or of one subsystem's components, by position from 0."""

    def __init__(self, own: list[str]) -> None:
        self.own = own
        self.keys: dict[str | Decimal, list[int]] = {}
        for place, name in enumerate(own):
            for key in set(map(loose_key, _as_saved(name))):
                self.keys.setdefault(key, []).append(place)

    @classmethod
    def of_subsystems(cls, instance: Instance) -> "NameIndex":
        return cls([instance.subsystem_names.get(i, str(i + 1)) for i in range(instance.n)])

    @classmethod
    def of_components(cls, instance: Instance, i: int) -> "NameIndex":
        start, end = instance.offsets[i : i + 2].tolist()
        return cls([instance.component_names.get(j, str(j - start + 1)) for j in range(start, end)])

    @property
    def unclear(self) -> bool:
        """Whether a name could be taken for another, or for an empty cell."""
        return "" in self.keys or any(len(each) > 1 for each in self.keys.values())

    def label(self, place: int) -> str:
        """The name, with its position where another could be taken for it."""
        name = self.own[place]
        clear = name.strip() and len(self.keys[loose_key(name)]) == 1
        return name if clear else f"{name} #{place + 1}".strip()

    def places(self, cell: str) -> list[int]:
        """The positions that a cell may mean. `#2` is the second, unless `#2` is itself a name."""
        for spelling in (
            cell.displayed if isinstance(cell, Stored) and cell.displayed else cell,
            cell,
        ):
            if found := self.keys.get(loose_key(spelling)):
                return found
        position = _POSITION.fullmatch(cell)
        return [int(position[1]) - 1] if position and 0 < int(position[1]) <= len(self.own) else []

    def is_spelt(self, place: int, cell: str) -> bool:
        """Whether the cell is just what a saved bill would hold."""
        return composed(cell) in map(composed, map(tidy, _as_saved(self.own[place])))


class InstanceLabels:
    """All the names of an instance."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.subsystems = instance, NameIndex.of_subsystems(instance)
        self.components = cache(partial(NameIndex.of_components, instance))

    def subsystem(self, i: int) -> str:
        return self.subsystems.label(i)

    def part(self, i: int, j: int) -> str:
        flat = self.instance.offsets.item(i) + j
        return strategies.with_strategy(self.instance, i, flat, self.components(i).label(j))


def nearest(cell: str, own: list[str]) -> str:
    """The advice for an unknown name: the closest of the names in `own`, or a list of them."""
    by_key = {names.key(name)[:100]: name for name in own}
    if near := get_close_matches(names.key(cell)[:100], by_key, 1):
        return f"did you mean {shown(by_key[near[0]])}?"
    by_position = f", or write #{cell} for that position" if cell.isdigit() else ""
    return f"choose from {listed(map(shown, dict.fromkeys(own)))}{by_position}"


def needs_numbers(instance: Instance) -> bool:
    """Whether a bill's names alone might not tell its parts apart."""
    if instance.subsystem_names and NameIndex.of_subsystems(instance).unclear:
        return True
    return bool(instance.component_names) and any(
        NameIndex.of_components(instance, i).unclear for i in range(instance.n)
    )
