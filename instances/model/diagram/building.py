"""Builds the decision diagram for exact evaluation from a structure's gates."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from instances.model import size_limits
from instances.model.diagram.nodes import FAILS, WORKS, Diagram, NodeTable, TooLarge
from instances.model.errors import InputError
from instances.model.structure import Gate, Structure

_LATER_TRY = 4  # Later orders get this many times fewer steps, which keeps a refusal quick.


@lru_cache(maxsize=2)  # Every changed copy of an instance asks again.
def build(structure: Structure, n: int) -> Diagram:
    """The diagram of a structure of n subsystems. Raises `InputError` if it is too large.

    The size depends on the order in which subsystems are asked about, so three orders are tried.
    """
    gates = _without_series(structure.gates, n)
    order, steps = _outer_first(gates, n), size_limits.DIAGRAM_STEPS
    with suppress(TooLarge):
        return _in_order(gates, n, order, steps)
    for other in (sorted(order), _outer_first(gates, n, backwards=True)):
        with suppress(TooLarge):
            return _in_order(gates, n, other, steps // _LATER_TRY)
    raise InputError(
        f"structure: its decision diagram takes over {steps:,} steps to build, "
        "which is the limit; put brackets around what its paths share, and list subsystems that "
        "work together next to each other"
    )


def _without_series(gates: Sequence[Gate], n: int) -> list[Gate]:
    """The gates, less the subsystems that the last gate needs and that stand nowhere else."""
    *inner, root = gates
    if root.needs_all:
        uses = Counter(i for gate in gates for i in gate.inputs)
        inputs = tuple(i for i in root.inputs if i >= n or uses[i] > 1)
        root = Gate(len(inputs), inputs)
    return [*inner, root]


def _outer_first(gates: Sequence[Gate], n: int, backwards: bool = False) -> tuple[int, ...]:
    """Depth first from the root, with each gate's own subsystems before its inner gates."""
    seen: dict[int, None] = {}
    waiting = [n + len(gates) - 1]
    while waiting:
        own = waiting.pop()
        if own not in seen:
            inputs = gates[own - n].inputs
            seen |= dict.fromkeys([own, *(i for i in inputs if i < n)])
            waiting += (i for i in (inputs if backwards else reversed(inputs)) if i >= n)
    return tuple(i for i in seen if i < n)


def _in_order(gates: Sequence[Gate], n: int, order: Sequence[int], steps: int) -> Diagram:
    table = NodeTable(steps)
    made = {i: table.node(level, WORKS, FAILS) for level, i in enumerate(order)}
    for own, gate in enumerate(gates, n):
        made[own] = table.at_least(gate.needed, [made[i] for i in gate.inputs])
    nodes = tuple((order[level], high, low) for level, high, low in table.below(made[own]))
    asked = {i for i, _, _ in nodes}
    series = tuple(i for i in range(n) if i not in made)
    return Diagram(nodes, series, tuple(sorted(set(order) - asked)))
