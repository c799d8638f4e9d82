"""Reduced, ordered decision diagrams (Bryant, 1986), made with a bounded amount of work."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

FAILS, WORKS = 0, 1
FIRST = 2
"""The number of the first node that asks about a subsystem."""

DiagramNode = tuple[int, int, int]
"""A subsystem, the node to go to if it works, and the node if it fails. Both come earlier."""


class Diagram(NamedTuple):
    """The system works when the last node leads to `WORKS`, and all of `series` work."""

    nodes: tuple[DiagramNode, ...]  # numbered from `FIRST`
    series: tuple[int, ...]
    irrelevant: tuple[int, ...]


class TooLarge(Exception):
    """The steps that were allowed are used up."""


class NodeTable:
    """The nodes of a diagram under construction, as (level, high, low), with level 0 on top.

    No two nodes stand for the same function. `steps` is the work that may still be done.
    """

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.nodes: list[DiagramNode] = [(sys.maxsize, end, end) for end in (FAILS, WORKS)]
        self.numbers: dict[DiagramNode, int] = {}

    def node(self, level: int, high: int, low: int) -> int:
        if high == low:
            return high
        number = self.numbers.setdefault((level, high, low), len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append((level, high, low))
        return number

    def at_least(self, needed: int, inputs: Sequence[int]) -> int:
        """Inputs are taken from the last level up, so that each goes on top of those before."""
        known: dict[DiagramNode, int] = {}
        row = {0: WORKS}  # For each count, whether so many of the inputs taken so far work.
        for taken, each in enumerate(sorted(inputs, key=self.nodes.__getitem__, reverse=True), 1):
            counts = range(max(1, needed - len(inputs) + taken), min(needed, taken) + 1)
            row = {k: self._choose(each, row[k - 1], row.get(k, FAILS), known) for k in counts}
            row[0] = WORKS
        return row[needed]

    def _choose(self, test: int, then: int, otherwise: int, known: dict[DiagramNode, int]) -> int:
        """The node of "`then` if `test` works, else `otherwise`". `otherwise` must imply `then`.

        Each triple (f, g, h) is split on its top level, and pushed again with that level to join
        its two results from `done`. `known` caches the results.
        """
        nodes, steps = self.nodes, self.steps - 1  # Even a plain answer takes a step.
        if steps < 0:
            raise TooLarge
        done: list[int] = []
        waiting: list[tuple[DiagramNode, int | None]] = [((test, then, otherwise), None)]
        while waiting:
            key, level = waiting.pop()
            f, g, h = key
            if level is not None:
                high = done.pop()
                known[key] = done[-1] = self.node(level, high, done[-1])
            elif f == WORKS or g == h:
                done.append(g)
            elif f == FAILS:
                done.append(h)
            elif g in (WORKS, f) and h in (FAILS, f):
                done.append(f)
            elif key in known:
                done.append(known[key])
            else:
                steps -= 1
                if steps < 0:
                    raise TooLarge
                (at_f, f1, f0), (at_g, g1, g0), (at_h, h1, h0) = nodes[f], nodes[g], nodes[h]
                level = min(at_f, at_g, at_h)
                if at_f != level:
                    f1 = f0 = f
                if at_g != level:
                    g1 = g0 = g
                if at_h != level:
                    h1 = h0 = h
                waiting += (key, level), ((f1, g1, h1), None), ((f0, g0, h0), None)
        self.steps = steps
        return done[0]

    def below(self, root: int) -> list[DiagramNode]:
        """The nodes that the root leads to, numbered anew from `FIRST`. The root is the last."""
        reached = {root}
        for number in range(root, WORKS, -1):
            if number in reached:
                reached.update(self.nodes[number][1:])
        kept = sorted(reached | {FAILS, WORKS})
        new = {number: place for place, number in enumerate(kept)}
        nodes = (self.nodes[number] for number in kept[FIRST:])
        return [(level, new[high], new[low]) for level, high, low in nodes]
