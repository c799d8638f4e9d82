"""Builds a reduced ordered binary decision diagram (Bryant, 1986) from a structure's gates.

Every gate is "at least k of these inputs", which is built from if-then-else steps on its inputs'
diagrams. Equal nodes are stored once, so two nodes are the same function only if they have the same
number. Nothing recurses, since a diagram may be deeper than Python's stack.
"""

from collections.abc import Mapping, Sequence

from instances.evaluation.checkpoints import checkpoint
from instances.model.structure import Gate
from solvers.common.diagrams.levels import FAILS, WORKS, LevelledDiagram

_STEPS_BETWEEN_CHECKS = 4096  # a few milliseconds

_Triple = tuple[int, int, int]


class TooLargeError(Exception):
    """This order of subsystems needs more steps than were allowed."""


def build(gates: Mapping[int, Gate], order: Sequence[int], most_steps: int) -> LevelledDiagram:
    """The diagram of the last gate. Each gate is keyed by the input that stands for it."""
    nodes = _Nodes(len(order), most_steps)
    made = {subsystem: nodes.node(level, WORKS, FAILS) for level, subsystem in enumerate(order)}
    root = WORKS
    for key, gate in gates.items():
        root = made[key] = nodes.at_least(gate.needed, [made[each] for each in gate.inputs])
    return LevelledDiagram(list(order), nodes.rows(root))


class _Nodes:
    """The nodes made so far. `unique` finds a node by its fields; `chosen` caches `_choose`."""

    def __init__(self, depth: int, most_steps: int) -> None:
        self.depth, self.steps_left = depth, most_steps
        self.nodes = [(depth, FAILS, FAILS), (depth, WORKS, WORKS)]  # level, high, low
        self.unique: dict[_Triple, int] = {}
        self.chosen: dict[_Triple, int] = {}

    def node(self, level: int, high: int, low: int) -> int:
        if high == low:
            return high
        key = level, high, low
        number = self.unique.setdefault(key, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(key)
        return number

    def at_least(self, needed: int, inputs: list[int]) -> int:
        """The node that works when at least `needed` of the inputs do.

        `reached[count]` is the node for "at least `count` of the inputs so far work". The deepest
        inputs come first, so that each further one mostly adds nodes on top, which is cheap.
        """
        inputs.sort(key=self.nodes.__getitem__, reverse=True)
        reached = [WORKS] + [FAILS] * needed
        for seen, each in enumerate(inputs, 1):
            fewest = max(1, needed - (len(inputs) - seen))
            for count in range(min(seen, needed), fewest - 1, -1):
                reached[count] = self._choose((each, reached[count - 1], reached[count]))
        return reached[needed]

    def _choose(self, goal: _Triple) -> int:
        """If-then-else: for `goal` = (test, yes, no), the node of "yes if test works, else no".

        A task is split on the top level of its three nodes, into the cases that this level's
        subsystem works and fails. The task is pushed again with that level, to join the two
        results, which by then are on top of `done`.
        """
        nodes, chosen = self.nodes, self.chosen
        tasks: list[tuple[int, _Triple]] = [(-1, goal)]  # Level -1: not yet split.
        done: list[int] = []
        while tasks:
            level, task = tasks.pop()
            test, yes, no = task
            if level >= 0:
                low = done.pop()
                done[-1] = chosen[task] = self.node(level, done[-1], low)
            elif test == WORKS or yes == no:
                done.append(yes)
            elif test == FAILS:
                done.append(no)
            elif yes == WORKS and no == FAILS:
                done.append(test)
            elif task in chosen:
                done.append(chosen[task])
            else:
                self._spend(1)
                a, b, c = nodes[test], nodes[yes], nodes[no]
                level = min(a[0], b[0], c[0])
                a = a if a[0] == level else (level, test, test)
                b = b if b[0] == level else (level, yes, yes)
                c = c if c[0] == level else (level, no, no)
                tasks += (level, task), (-1, (a[2], b[2], c[2])), (-1, (a[1], b[1], c[1]))
        return done[0]

    def _spend(self, steps: int) -> None:
        if self.steps_left % _STEPS_BETWEEN_CHECKS < steps:
            checkpoint()
        self.steps_left -= steps
        if self.steps_left < 0:
            raise TooLargeError

    def rows(self, root: int) -> list[list[tuple[int, int]]]:
        """The nodes level by level, with a copy of each on every level that an edge skips."""
        rows, live = [], [FAILS, WORKS, root]
        for level in range(self.depth):
            self._spend(len(live))
            places, row = {FAILS: FAILS, WORKS: WORKS}, []
            for node in live:
                own, high, low = self.nodes[node]
                high, low = (high, low) if own == level else (node, node)
                row.append(
                    (places.setdefault(high, len(places)), places.setdefault(low, len(places)))
                )
            rows.append(row)
            live = list(places)
        return rows
