"""The table of bounds, and the depth-first search that it guides.

A partial design is a chance for each node of one level of the diagram. `table[node, b]` is the
least chance of failure from that node with b cells of budget, if every node could choose its own
later mixes. So the sum of chance × table bounds every completion.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.model.decimals import Floats, Ints
from solvers.kernels.marks import inlined, kernel

IMPOSSIBLE = 2.0
"""Stands in the table where the budget buys no design. It is above every chance, yet finite."""
_ROUNDING = 1 + 1e-12  # above the error of a few sums and one division


class DiagramArrays(NamedTuple):
    """Nodes and mixes are numbered through all levels. A level's mixes fail ever more often."""

    first_node: Ints  # by level, then that of the two ends, then their end
    high: Ints
    low: Ints
    first_mix: Ints
    works: Floats
    fails: Floats
    twin: NDArray[np.bool_]  # whether a level may swap its mix with the one before


class Budget(NamedTuple):
    """Amounts are above the least of their level, and `weights` turn them into cells."""

    uses: Floats
    limits: Floats
    weights: Floats
    permitted_failure: (
        Floats  # the most failure of a design that leaves 0, 1, … whole cells unspent
    )


class WalkPosition(NamedTuple):
    """Where the search stands."""

    picks: Ints
    used: Floats  # by level, before its pick
    chances: Floats
    bound_ratio: Floats  # by mix: bound ÷ permitted failure, or infinite once it is tried


@kernel
def fill(tree: DiagramArrays, sizes: Ints, table: Floats, level: int) -> None:
    """One level of the table, from the next."""
    cells = table.shape[1]
    for node in range(tree.first_node[level], tree.first_node[level + 1]):
        own, high, low = table[node], table[tree.high[node]], table[tree.low[node]]
        for b in range(cells):
            own[b] = IMPOSSIBLE
        smallest = cells
        for mix in range(tree.first_mix[level], tree.first_mix[level + 1]):
            if sizes[mix] < smallest:  # Else an earlier mix is as small, and no less reliable.
                smallest, works, fails = sizes[mix], tree.works[mix], tree.fails[mix]
                shifted = own[smallest:]
                for b in range(len(shifted)):
                    value = works * high[b] + fails * low[b]
                    shifted[b] = value if value < shifted[b] else shifted[b]


@kernel
def advance(
    tree: DiagramArrays, budget: Budget, table: Floats, trail: WalkPosition, level: int, steps: int
) -> tuple[int, int]:
    """Go on from a level, or from the start at −1, to the next design that may be permitted.

    Gives the level reached and the steps taken. That level is past the last at a design, and −1
    at the end. Between calls, the limits and the permitted failure may be lowered.
    """
    depth, taken = len(trail.picks), 0
    fresh, level = level < 0, min(max(level, 0), depth - 1)
    while 0 <= level < depth:
        start, end = tree.first_mix[level], tree.first_mix[level + 1]
        if fresh:
            # Of the designs that differ only in the order of twins, one is enough.
            skipped = trail.picks[level - 1] - tree.first_mix[level - 1] if tree.twin[level] else 0
            hopeless = _hopeless_failure(tree, budget, table, trail, level)
            for mix in range(start, end):
                trail.bound_ratio[mix] = np.inf
                if mix >= start + skipped and tree.fails[mix] <= hopeless:
                    trail.bound_ratio[mix] = _bound_ratio(tree, budget, table, trail, level, mix)
        if taken >= steps:
            break
        taken, fresh, best = taken + 1, False, start
        for mix in range(start, end):
            if trail.bound_ratio[mix] < trail.bound_ratio[best]:
                best = mix
        if trail.bound_ratio[best] > 1:
            level -= 1
            continue
        trail.bound_ratio[best] = np.inf
        if _bound_ratio(tree, budget, table, trail, level, best) <= 1:
            _pick(tree, budget, trail, level, best)
            fresh, level = True, level + 1
    return level, taken


@inlined
def _hopeless_failure(
    tree: DiagramArrays, budget: Budget, table: Floats, trail: WalkPosition, level: int
) -> float:
    """A mix that fails more often than this would be pruned even if it used nothing.

    One such bound for the level spares most rows of a module's long front their own.
    """
    room, up, down, most = 0.0, 0.0, 0.0, 0.0
    for column in range(len(budget.limits)):
        room += budget.weights[column] * max(budget.limits[column] - trail.used[level, column], 0.0)
    b = min(int(room), table.shape[1] - 1)
    for node in range(tree.first_node[level], tree.first_node[level + 1]):
        up += trail.chances[node] * table[tree.high[node], b]
        down += trail.chances[node] * table[tree.low[node], b]
    for permitted in budget.permitted_failure:
        most = max(most, permitted * _ROUNDING)
    return (most - up) / (down - up) if down > up else np.inf


@inlined
def _bound_ratio(
    tree: DiagramArrays, budget: Budget, table: Floats, trail: WalkPosition, level: int, mix: int
) -> float:
    """A lower bound on the chance of failure with this mix, over the most that is permitted.

    Above 1, no completion is permitted, and the mix is pruned.
    """
    room = 0.0
    for column in range(len(budget.limits)):
        left = budget.limits[column] - trail.used[level, column] - budget.uses[mix, column]
        if left < 0:
            return np.inf
        room += budget.weights[column] * left
    cells, least, bound = int(room), IMPOSSIBLE, 0.0
    for unspent in range(min(cells + 1, len(budget.permitted_failure))):
        if (
            bound < least * budget.permitted_failure[unspent]
        ):  # The bound only grows as the cells shrink.
            b, up, down = min(cells - unspent, table.shape[1] - 1), 0.0, 0.0
            for node in range(tree.first_node[level], tree.first_node[level + 1]):
                up += trail.chances[node] * table[tree.high[node], b]
                down += trail.chances[node] * table[tree.low[node], b]
            bound = tree.works[mix] * up + tree.fails[mix] * down
            least = min(least, bound / budget.permitted_failure[unspent])
    return least


@inlined
def _pick(tree: DiagramArrays, budget: Budget, trail: WalkPosition, level: int, mix: int) -> None:
    trail.picks[level] = mix
    for column in range(len(budget.limits)):
        trail.used[level + 1, column] = trail.used[level, column] + budget.uses[mix, column]
    for node in range(tree.first_node[level + 1], tree.first_node[level + 2]):
        trail.chances[node] = 0.0
    for node in range(tree.first_node[level], tree.first_node[level + 1]):
        trail.chances[tree.high[node]] += trail.chances[node] * tree.works[mix]
        trail.chances[tree.low[node]] += trail.chances[node] * tree.fails[mix]
