"""Which parts of an instance a bill's names may stand for, once a spreadsheet has had them."""

import re
from decimal import Decimal
from difflib import get_close_matches
from functools import cache, partial

from harness.designs.reading.given import listed
from harness.formatting import text
from instances import Instance
from instances.formats.parts.labels import names
from instances.formats.spreadsheets.rows import Stored, tidy
from instances.model.errors import shown

_NUMBER = re.compile(r"[-+]?(\d{1,40}[.,]?\d{0,40}|[.,]\d{1,40})(e[-+]?\d{1,3})?", re.ASCII)
_POSITION = re.compile(r"#(\d{1,9})", re.ASCII)


def loosely(name: str) -> str | Decimal:
    """What is left of a name when it has been guarded, retyped, or taken for a number."""
    key = names.key(
        text.printable(" ".join(tidy(_unguarded(name)).split())).replace("\\x00", "\\0")
    )
    return Decimal(key.replace(",", ".")) if _NUMBER.fullmatch(key) else key


def _unguarded(name: str) -> str:
    return re.sub(r"^['\s]+", "", name)


class Names:
    """The names of the subsystems, or of one subsystem's components, by position from 0."""

    def __init__(self, own: list[str]) -> None:
        self.own = own
        self.keys: dict[str | Decimal, list[int]] = {}
        for place, name in enumerate(own):
            for key in {loosely(name), loosely(text.spelt_out(name))}:
                self.keys.setdefault(key, []).append(place)

    @classmethod
    def of_subsystems(cls, instance: Instance) -> "Names":
        return cls([instance.subsystem_names.get(i, str(i + 1)) for i in range(instance.n)])

    @classmethod
    def of_components(cls, instance: Instance, i: int) -> "Names":
        start, end = instance.offsets[i : i + 2].tolist()
        return cls([instance.component_names.get(j, str(j - start + 1)) for j in range(start, end)])

    @property
    def unclear(self) -> bool:
        """Whether a name could be taken for another, or for an empty cell."""
        return "" in self.keys or any(len(each) > 1 for each in self.keys.values())

    def label(self, place: int) -> str:
        """The name, with its position where another could be taken for it."""
        name = self.own[place]
        clear = name.strip() and len(self.keys[loosely(name)]) == 1
        return name if clear else f"{name} #{place + 1}".strip()

    def places(self, cell: str) -> list[int]:
        """Those that a cell may mean. `#2` is the second, unless that is a name."""
        for spelling in (
            cell.displayed if isinstance(cell, Stored) and cell.displayed else cell,
            cell,
        ):
            if found := self.keys.get(loosely(spelling)):
                return found
        position = _POSITION.fullmatch(cell)
        return [int(position[1]) - 1] if position and 0 < int(position[1]) <= len(self.own) else []

    def is_spelt(self, place: int, cell: str) -> bool:
        """Whether the cell is just what a saved bill would hold."""
        name = self.own[place]
        return cell in (tidy(name), tidy(text.for_spreadsheet(name)), tidy(text.spelt_out(name)))


class Labels:
    """All the names of an instance."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.subsystems = instance, Names.of_subsystems(instance)
        self.components = cache(partial(Names.of_components, instance))

    def subsystem(self, i: int) -> str:
        return self.subsystems.label(i)

    def part(self, i: int, j: int) -> str:
        return self.components(i).label(j)


def nearest(cell: str, own: list[str]) -> str:
    """The cure for an unknown name."""
    by_key = {names.key(name)[:100]: name for name in own}
    if near := get_close_matches(names.key(cell)[:100], by_key, 1):
        return f"did you mean {shown(by_key[near[0]])}?"
    by_position = f", or write #{cell} for that position" * cell.isdigit()
    return f"choose from {listed(map(shown, dict.fromkeys(own)))}{by_position}"


def needs_numbers(instance: Instance) -> bool:
    """Whether a bill's names alone might not tell its parts apart."""
    if instance.subsystem_names and Names.of_subsystems(instance).unclear:
        return True
    return bool(instance.component_names) and any(
        Names.of_components(instance, i).unclear for i in range(instance.n)
    )
