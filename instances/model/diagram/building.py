"""From gates to a diagram."""

from instances.model import size_limits
from instances.model.diagram.nodes import FAILS, WORKS, Diagram, Table, TooLarge
from instances.model.errors import InputError
from instances.model.structure import Structure


def build(structure: Structure, n: int) -> Diagram:
    order = list(dict.fromkeys(i for gate in structure.gates for i in gate.inputs if i < n))
    table = Table(size_limits.DIAGRAM_STEPS)
    made = {i: table.node(level, WORKS, FAILS) for level, i in enumerate(order)}
    try:
        for own, gate in enumerate(structure.gates, n):
            made[own] = table.at_least(gate.needed, [made[i] for i in gate.inputs])
    except TooLarge:
        raise InputError("structure: its decision diagram is too large; simplify it") from None
    nodes = tuple((order[level], high, low) for level, high, low in table.below(made[own]))
    asked = {i for i, _, _ in nodes}
    series = tuple(i for i in range(n) if i not in made)
    return Diagram(nodes, series, tuple(sorted(set(order) - asked)))
