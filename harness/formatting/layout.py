"""In sentences, how an instance was read, and how its subsystems are joined."""

import re
from collections.abc import Sequence

from instances import Instance
from instances.model.assembly import STANDBY, TABLE_FEATURES

_NAMES_SHOWN, _TEXT_SHOWN = 8, 200


def account(instance: Instance) -> list[str]:
    """Sentences on how the instance's file was read, its structure, and where one type is held."""
    return [*instance.origin.account, *_structure(instance), *one_type(instance)]


def one_type(instance: Instance) -> list[str]:
    """A sentence on the subsystems that hold one type, unless cold standby is the only cause."""
    if not instance.features & (TABLE_FEATURES - {STANDBY}):
        return []
    tabled = instance.tabled.nonzero()[0].tolist()
    return [f"These subsystems hold one type each: {names(instance, tabled)}."]


def _structure(instance: Instance) -> list[str]:
    if (structure := instance.structure) is None:
        return []
    text = re.sub(r"\s*\n\s*", " ", structure.text.strip()[: 10 * _TEXT_SHOWN])
    said = [f"Structure: {_cut(text)}."]
    if rest := sorted(set(range(instance.n)).difference(structure.mentioned)):
        said.append(f"Not mentioned in it, and so in series with it: {names(instance, rest)}.")
    if instance.exact_diagram and (idle := instance.exact_diagram.irrelevant):
        said.append(
            f"It never depends on {names(instance, idle)}, "
            "but every subsystem still holds its required units."
        )
    return said


def names(instance: Instance, subsystems: Sequence[int]) -> str:
    """The first few of these subsystems by name, and the number of the others."""
    first = (instance.subsystem_names.get(i, str(i + 1)) for i in subsystems[:_NAMES_SHOWN])
    more = len(subsystems) - _NAMES_SHOWN
    listed = ", ".join(map(_cut, first))
    return f"{listed} and {more:,} more" if more > 0 else listed


def _cut(text: str) -> str:
    return text if len(text) <= _TEXT_SHOWN else f"{text[:_TEXT_SHOWN]} [...]"
