"""Splits a block of a network into a tree of modules.

A *module* is a set of subsystems that the rest of the system sees only through one fact: whether
the set, as a whole, works. Each train of a redundant pair is one. Modules are found on the decision
diagram, so it does not matter how the structure was written.

One exact test decides: consecutive levels are a module if, over all states of their subsystems,
the nodes above them are led to the nodes below in only two ways (`_contract`). Everything else here
only proposes levels to test. A module that is missed costs time, and never the optimum.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Generic, Literal, TypeVar

import numpy as np

from instances.evaluation.checkpoints import checkpoint
from solvers.common.diagrams import FAILS, ROOT, WORKS, Block
from solvers.common.diagrams.levels import LevelledDiagram, reduced

ModuleKind = Literal["series", "parallel", "diagram"]
Member = TypeVar("Member")

_MOST_DEPTH = 40  # of a tree, since the searches recurse for each of its levels
_MOST_MEMBERS = 8  # of a nested module that is neither series nor parallel, such as a vote
_MOST_WAYS = 32  # between levels. No module of so few members has a wider diagram worth listing.
_PRIME = 2**61 - 1  # Signatures are computed modulo it, so unequal ones hardly ever collide.


@dataclass(frozen=True, eq=False)
class Module(Generic[Member]):
    """Independent children, which are modules or single members, and how they combine.

    Level i of `diagram` asks whether child i works.
    """

    kind: ModuleKind
    children: tuple["Module[Member] | Member", ...]
    diagram: Block

    @cached_property
    def depth(self) -> int:
        return 1 + max(each.depth if isinstance(each, Module) else 0 for each in self.children)


def joined(kind: ModuleKind, children: Sequence[Module[Member] | Member]) -> Module[Member]:
    """Children in series or in parallel. A child of the same kind gives its own children."""
    flat: list[Module[Member] | Member] = []
    for child in children:
        if isinstance(child, Module) and child.kind == kind:
            flat += child.children
        else:
            flat.append(child)
    return Module(kind, tuple(flat), plain_diagram(kind, len(flat)))


@cache
def plain_diagram(kind: ModuleKind, size: int) -> Block:
    """The diagram of so many children in series, or else in parallel."""
    high, low = (ROOT, FAILS) if kind == "series" else (WORKS, ROOT)
    constants = [(FAILS, FAILS), (WORKS, WORKS)]
    return _block([[*constants, (high, low)]] * (size - 1) + [[*constants, (WORKS, FAILS)]])


def widest_diagram(node: Module[int] | int) -> int:
    """The most children of any module in this tree that is neither series nor parallel."""
    if isinstance(node, int):
        return 0
    own = len(node.children) if node.kind == "diagram" else 0
    return max(own, *map(widest_diagram, node.children))


def tree(block: Block) -> Module[int]:
    """The block as a tree, whose members are its subsystems."""
    nodes: list[Module[int] | int] = list(block.order)
    rows = [
        list(zip(high.tolist(), low.tolist(), strict=True))
        for high, low in zip(block.high, block.low, strict=True)
    ]
    # The diagram's `order` holds places in `nodes`, to which each new module is appended.
    levels = LevelledDiagram(list(range(len(nodes))), rows)
    while True:
        if _contract_groups(levels, nodes):
            continue
        levels.sift()  # A narrow order tends to keep the members of a module together.
        if not _contract_neighbours(levels, nodes):
            break
    top = [nodes[place] for place in levels.order]
    if len(top) == 1 and isinstance(top[0], Module):
        return top[0]
    return _module(top, levels.rows)


def _contract_groups(levels: LevelledDiagram, nodes: list[Module[int] | int]) -> bool:
    """Contract each group that seems to be in series or in parallel. True if any was."""
    found = False
    for group in _likely_groups(levels):
        start = levels.order.index(group[0])
        for offset, member in enumerate(group):
            # Moving a level up at most doubles the width of those that it passes.
            for level in range(levels.order.index(member), start + offset, -1):
                levels.swap(level - 1)
        found |= _contract(levels, nodes, start, range(len(group), len(group) + 1))
    return found


def _likely_groups(levels: LevelledDiagram) -> Iterator[list[int]]:
    """Members that are in series, or in parallel, unless two signatures collide.

    Two members are in series exactly if the system is the same whichever of them has failed, and in
    parallel if it is the same whichever works. A signature is the system's chance of failure with
    one member fixed so, and random numbers for all other chances.
    """
    draw = random.Random(0)
    chances = [draw.randrange(_PRIME) for _ in levels.order]
    below = [[1, 0]]  # for each level from the last, each node's chance of failure
    for row, q in zip(reversed(levels.rows), reversed(chances), strict=True):
        checkpoint()
        after = below[-1]
        below.append([(after[high] + q * (after[low] - after[high])) % _PRIME for high, low in row])
    reach = [0, 0, 1]  # the chance of reaching each node of the level at hand
    groups: dict[tuple[ModuleKind, int], list[int]] = {}
    for member, row, q, after in zip(
        levels.order, levels.rows, chances, below[-2::-1], strict=True
    ):
        checkpoint()
        if_works = if_fails = 0
        onward = [0] * len(after)
        for (high, low), chance in zip(row, reach, strict=True):
            if_works += chance * after[high]
            if_fails += chance * after[low]
            onward[high] += chance * (1 - q)
            onward[low] += chance * q
        groups.setdefault(("series", if_fails % _PRIME), []).append(member)
        groups.setdefault(("parallel", if_works % _PRIME), []).append(member)
        reach = [chance % _PRIME for chance in onward]
    taken: set[int] = set()
    for group in groups.values():
        if len(group) > 1 and taken.isdisjoint(group):  # Only a collision puts a member in two.
            taken.update(group)
            yield group


def _contract_neighbours(levels: LevelledDiagram, nodes: list[Module[int] | int]) -> bool:
    """Contract the small modules of any kind whose levels are consecutive. True if any was.

    Going up from the last level, each module is met before any that holds it.
    """
    found, start = False, len(levels.order) - 2
    while start >= 0:
        longest = min(_MOST_MEMBERS, len(levels.order) - max(start, 1))  # never the whole diagram
        if _contract(levels, nodes, start, range(2, longest + 1)):
            found = True
        else:
            start -= 1
    return found


def _contract(
    levels: LevelledDiagram, nodes: list[Module[int] | int], start: int, sizes: range
) -> bool:
    """Replace the fewest levels from `start` that are a module, if any of these sizes is, by one.

    A *way* says, for each node of level `start`, to which node some states of the members so far
    lead it. If two ways are left, one is taken where the module works and one where it fails, and
    the ways in between are the nodes of the module's own diagram.
    """
    ways = [tuple(range(len(levels.rows[start])))]
    own_rows: list[list[tuple[int, int]]] = []
    for size in range(1, sizes.stop):
        checkpoint()
        row, numbers, own_row = levels.rows[start + size - 1], dict[tuple[int, ...], int](), []
        for way in ways:
            highs, lows = zip(*(row[node] for node in way), strict=True)
            high = numbers.setdefault(highs, len(numbers))
            own_row.append((high, numbers.setdefault(lows, len(numbers))))
        own_rows.append(own_row)
        ways = list(numbers)
        if len(ways) > _MOST_WAYS:
            return False
        if len(ways) == 2 and size in sizes:
            # Way 0 is that on which every member works, since high edges are numbered first.
            inner = reduced(own_rows, [WORKS, FAILS])
            module = _module([nodes[each] for each in levels.order[start : start + size]], inner)
            if module.depth > _MOST_DEPTH:
                return False
            nodes.append(module)
            levels.order[start : start + size] = [len(nodes) - 1]
            levels.rows[start : start + size] = [list(zip(*ways, strict=True))]
            return True
    return False


def _module(children: list[Module[int] | int], rows: list[list[tuple[int, int]]]) -> Module[int]:
    """The module with this diagram, whose kind is read from it."""
    nodes = [node for row in rows for node in row[ROOT:]]
    if all(low == FAILS for _, low in nodes):
        return joined("series", children)
    if all(high == WORKS for high, _ in nodes):
        return joined("parallel", children)
    return Module("diagram", tuple(children), _block(rows))


def _block(rows: list[list[tuple[int, int]]]) -> Block:
    high, low = zip(*(np.array(row, np.int64).T.copy() for row in rows), strict=True)
    return Block(tuple(range(len(rows))), high, low)
