"""A given design: its choices, which are believed, and what else its file states, which is not."""

import unicodedata
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from instances import InputError, Instance
from instances.model.decimals import Ints
from instances.model.errors import shown

Warn = Callable[[str], None]

_MOST_LISTED = 8  # items in one message, which should stay a line or two


class Figure(NamedTuple):
    """A number that the file states."""

    place: str
    what: str
    """`unit_cost`, a resource's name, or `reliability`."""
    readings: tuple[Decimal, ...]
    """More than one where its decimal mark is in doubt."""
    component: int | None = None
    """The flat index of its row's part. None where it is about the whole design."""
    units: int = 0


@dataclass
class GivenDesign:
    """A design as read from a file. `counts` is flat, with an entry for each component."""

    counts: Ints
    figures: list[Figure] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    """What the design was saved for, by the labels of a workbook's summary."""
    chosen: dict[int, Decimal] = field(default_factory=dict)
    """The reliability of each used component with a range, to the digits that were written."""


def listed(items: Iterable[object]) -> str:
    """The first few items, joined for a message, and the number of the rest."""
    words = [str(each) for each in items]
    text = ", ".join(words[:_MOST_LISTED])
    if len(words) > _MOST_LISTED:
        text += f" and {len(words) - _MOST_LISTED:,} more"
    return text


def own_name(instance: Instance, names: Collection[str], same: Collection[str], warn: Warn) -> str:
    """Chooses, of the instance `names` in a file, the one whose design is to be read.

    The names are in Unicode's composed form. `same` holds those spelt like the name of `instance`.
    """
    exact = unicodedata.normalize("NFC", instance.name)
    if len(names) == 1 and not same:
        (name,) = names
        warn(f"it was saved for {shown(name)}, and is checked against {shown(instance.name)}")
        return name
    if len(same) != 1 and exact not in same:
        raise InputError(
            f"it holds designs for {len(names)} instances, and none is plainly "
            f"{shown(instance.name)}; keep only the one to check"
        )
    name = exact if exact in same else next(iter(same))
    if others := [shown(each) for each in names if each != name]:
        warn(f"the designs for other instances are left out: {listed(others)}")
    return name
