"""The most reliable design, where standby subsystems can fail less often than any part may.

A solver sees such a subsystem as perfect, so it cannot tell 25 spares from 33. This is a branch and
bound above the solver. A node narrows the packs of some standby subsystems, and the solver gives
the optimum of that relaxation, whose reliability bounds the node.

Once a subsystem in series with all the others is narrowed to one pack, its reliability is a factor
common to all the node's designs. The solver's optimum then stays the optimum whatever that factor
is, so the bound may take the true reliability of the pack's most units in place of 1. Halving the
pack's range of counts brings that bound down to a true design. Inside a network the subsystem is no
common factor, and nothing is proven.
"""

import heapq
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import cmp_to_key

import numpy as np

from instances import Instance
from instances.evaluation import reliability, standby
from instances.evaluation.reliability import ExactDesign
from instances.model import size_limits
from instances.model.decimals import ONE, Ints
from solvers.common import diagrams
from solvers.common.standby_packs import SMALLEST_CHANCE, Pack, Rewritten, all_packs

# The search gives up after this many solves, which take some seconds. One subsystem to branch on
# needs tens of solves, and each further one multiplies that.
_MOST_SOLVES = 1_000

_Node = Mapping[int, list[Pack]]
"""The packs that are left to each standby subsystem in series."""


def proves(
    instance: Instance,
    optimum_of: Callable[[Rewritten], Ints | None],
    current_incumbent: Callable[[], Ints | None],
) -> bool:
    """Whether the search ends with no design better than the incumbent, which may be None.

    `optimum_of` solves a relaxation, and makes its design the incumbent if that is truly better.
    """
    factors = [i for i in diagrams.of(instance).series if instance.standby[i]]
    root = {i: all_packs(instance, i, SMALLEST_CHANCE) for i in factors}
    if not all(map(_can_branch_on, root.values())):
        return False

    def is_beaten(bound: ExactDesign) -> bool:
        if instance.target is not None and not reliability.reaches(bound, instance.target):
            return True
        incumbent = current_incumbent()
        if incumbent is None:
            return False
        return reliability.compare(bound, reliability.system(instance, incumbent)) <= 0

    queue: list[tuple[object, int, ExactDesign, list[_Node]]] = []
    nodes: list[_Node] = [root]
    solves = 0
    while True:
        for node in nodes:
            solves += 1
            if solves > _MOST_SOLVES:
                return False
            rewritten = Rewritten(instance, SMALLEST_CHANCE, node)
            if (chosen := optimum_of(rewritten)) is not None:
                taken = _optimistic_packs(rewritten, node, chosen)
                bound = _bound(rewritten, node, chosen, taken)
                children = _children(instance, node, taken)
                priority = cmp_to_key(_highest_first)(bound)
                # Of equal bounds, the newest node comes first.
                heapq.heappush(queue, (priority, -solves, bound, children))
        if not queue:
            return True
        *_, bound, nodes = heapq.heappop(queue)
        if is_beaten(bound):  # And so is every other node, since this bound is the highest.
            return True
        if not nodes:  # The highest bound beats the incumbent, and branching cannot lower it.
            return False


def _highest_first(one: ExactDesign, other: ExactDesign) -> int:
    return reliability.compare(other, one)


def _can_branch_on(packs: list[Pack]) -> bool:
    """Every pack must fit in the relaxation, and no count may be cut off by the ceiling."""
    fits = len(packs) <= size_limits.TYPES
    return fits and all(pack.units + pack.more < size_limits.COUNT for pack in packs)


def _optimistic_packs(rewritten: Rewritten, node: _Node, chosen: Ints) -> dict[int, Pack]:
    """The chosen packs that count as perfect but are not, by subsystem of the node."""
    taken = {}
    for i in node:
        start, end = rewritten.active.offsets[i : i + 2]
        pack = rewritten.packs[int(start + np.argmax(chosen[start:end]))]
        if pack.optimistic and not pack.failure:
            taken[i] = pack
    return taken


def _bound(rewritten: Rewritten, node: _Node, chosen: Ints, taken: dict[int, Pack]) -> ExactDesign:
    """A system that is at least as reliable as every design of the node."""
    instance, relaxed = rewritten.instance, reliability.system(rewritten.active, chosen)
    series = list(relaxed.mixes[: relaxed.in_series])  # Each taken pack counts as 1 in `relaxed`.
    for i, pack in taken.items():
        if len(node[i]) == 1:
            most = instance.exact_reliability[pack.component], pack.units + pack.more
            switch = instance.switch.get(i, ONE)
            series.append(standby.as_one_unit(instance.required.item(i), [most], switch))
    return relaxed.with_series(series)


def _children(instance: Instance, node: _Node, taken: dict[int, Pack]) -> list[_Node]:
    """Two nodes that hold all the node's designs, or none if branching cannot lower its bound."""
    for i, pack in taken.items():
        if len(node[i]) > 1:
            others = [other for other in node[i] if other != pack]
            return [{**node, i: others}, {**node, i: [pack]}]

    def true_failure(i: int) -> Decimal:
        r, switch = instance.exact_reliability[taken[i].component], instance.switch.get(i, ONE)
        return standby.failure(r, taken[i].units, instance.required.item(i), switch)

    ranges = [i for i, pack in taken.items() if pack.more]
    if not ranges:
        return []
    weakest = max(ranges, key=true_failure)
    pack = taken[weakest]
    half = pack.more // 2
    fewer = pack._replace(more=half)
    more = pack._replace(units=pack.units + half + 1, more=pack.more - half - 1)
    return [{**node, weakest: [fewer]}, {**node, weakest: [more]}]
