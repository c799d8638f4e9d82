"""Whether a part's spares run or wait, in the words of a bill."""

from instances import Instance
from instances.formats.column_flags import folded
from instances.model.assembly import RUNNING, STRATEGIES, WARM_STANDBY
from instances.model.schema import Allocation

_SAYS_WAITING = {
    **dict.fromkeys(("standby", "cold standby", "warm standby", "cold", "warm"), True),
    **dict.fromkeys(("yes", "true", "1"), True),
    **dict.fromkeys(("active", "no", "false", "0"), False),
}


def are_reported(instance: Instance) -> bool:
    """Whether a bill names each line's strategy: where it is chosen, or more than cold standby."""
    return bool(instance.features & {STRATEGIES, WARM_STANDBY, RUNNING})


def strategy(instance: Instance, i: int, j: int) -> str:
    """That of flat component j, in subsystem i.

    A user's table of reliabilities does not tell how its spares fail, nor even that they run.
    """
    table = instance.by_count.get(j)
    if table is not None and table.reliability is not None:
        return "standby" if instance.waiting[j] else "by table"
    if not instance.waiting[j]:
        return "active"
    return "warm standby" if i in instance.dormancy else "cold standby"


def with_strategy(instance: Instance, i: int, j: int, name: str) -> str:
    """The name of flat component j, with its strategy if subsystem i offers a choice of them."""
    if STRATEGIES not in instance.features:
        return name
    waiting = instance.waiting[instance.offsets[i] : instance.offsets[i + 1]]
    return f"{name} ({strategy(instance, i, j)})" if waiting.any() and not waiting.all() else name


def chosen(instance: Instance, allocation: Allocation) -> list[str | None]:
    """Each subsystem's strategy in a design. None where it holds nothing, or mixes strategies."""
    found = []
    for i, counts in enumerate(allocation):
        parts = enumerate(counts, instance.offsets.item(i))
        used = {strategy(instance, i, j) for j, count in parts if count}
        found.append(used.pop() if len(used) == 1 else None)
    return found


def says_waiting(cell: str) -> bool | None:
    """Whether a bill's cell says that spares wait, or None if it says neither that nor active."""
    return _SAYS_WAITING.get(folded(cell))
