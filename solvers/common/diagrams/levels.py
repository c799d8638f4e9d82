"""A diagram held level by level, and the search for an order that keeps its levels narrow."""

from dataclasses import dataclass

from instances.evaluation.checkpoints import checkpoint

FAILS, WORKS = 0, 1
ROOT = 2
"""The first two nodes of every level are the constants. The top level has one more."""

_NARROW = 4  # nodes, with the constants. Levels no wider are not worth a search.
_SIFTING_STEPS = 300_000  # nodes rebuilt, about 0.2 s. Stopping early only leaves a wider diagram.
_WORTH_REPEATING = 0.8  # Another pass follows one that shrank the diagram below this share.
_PATIENCE = 4  # levels that a subsystem is moved on past its best place so far


@dataclass
class LevelledDiagram:
    """`rows[level][node]` has the next level's nodes if `order[level]` works, and if it fails.

    No two nodes of a level stand for the same function.
    """

    order: list[int]
    rows: list[list[tuple[int, int]]]

    def sift(self) -> None:
        """Move each subsystem in turn to its best place nearby (Rudell, 1993), while that pays."""
        steps, gained = 0, max(map(len, self.rows), default=0) > _NARROW
        while gained:
            size = sum(map(len, self.rows))
            for subsystem in self.order.copy():
                for direction in (1, -1):
                    steps += self._slide(self.order.index(subsystem), direction)
                if steps > _SIFTING_STEPS:
                    return
            gained = sum(map(len, self.rows)) < _WORTH_REPEATING * size

    def _slide(self, level: int, direction: int) -> int:
        """Move this level's subsystem one way while the diagram shrinks. Gives the work done."""
        order, rows = self.order, self.rows
        growth = steps = 0
        undo: list[tuple[int, list[int], list[list[tuple[int, int]]]]] = []
        upper = level if direction > 0 else level - 1
        while 0 <= upper < len(order) - 1 and len(undo) < _PATIENCE and steps < _SIFTING_STEPS:
            undo.append((upper, order[upper : upper + 2], rows[upper : upper + 2]))
            self.swap(upper)
            growth += len(rows[upper + 1]) - len(undo[-1][2][1])
            steps += len(rows[upper])
            if growth < 0:
                growth, undo = 0, []
            upper += direction
        for upper, subsystems, pair in reversed(undo):
            order[upper : upper + 2], rows[upper : upper + 2] = subsystems, pair
        return steps

    def swap(self, level: int) -> None:
        """Exchange this level with the next. No other level changes.

        A node has four successors two levels down, for the cases that both subsystems work, only
        the first, only the second, or neither. The swap regroups them by the second subsystem.
        """
        checkpoint()
        below, row = self.rows[level + 1], []
        places = {(FAILS, FAILS): FAILS, (WORKS, WORKS): WORKS}
        for high, low in self.rows[level]:
            (both, first), (second, neither) = below[high], below[low]
            up = places.setdefault((both, second), len(places))
            row.append((up, places.setdefault((first, neither), len(places))))
        self.rows[level : level + 2] = row, list(places)
        self.order[level : level + 2] = self.order[level + 1], self.order[level]

    def drop_irrelevant(self) -> list[int]:
        """Remove and return the subsystems on which nothing depends."""
        return self._drop([all(high == low for high, low in row) for row in self.rows])

    def drop_series(self) -> list[int]:
        """Remove and return the subsystems without which the system fails.

        The diagram that remains takes them to work. A subsystem is one of them if its failure leads
        every node of its level to FAILS, and no path has reached WORKS above that level.
        """
        vital, may_have_worked = [], False
        for row in self.rows:
            vital.append(not may_have_worked and all(low == FAILS for _, low in row[ROOT:]))
            may_have_worked = may_have_worked or any(WORKS in node for node in row[ROOT:])
        return self._drop(vital)

    def _drop(self, marked: list[bool]) -> list[int]:
        """Remove the marked levels by following their high edges, and return their subsystems."""
        dropped = [subsystem for subsystem, mark in zip(self.order, marked, strict=True) if mark]
        if dropped:
            rows, live = [], [FAILS, WORKS, ROOT]
            for row, mark in zip(self.rows, marked, strict=True):
                checkpoint()
                if mark:
                    live = [row[node][0] for node in live]
                    continue
                rows.append([row[node] for node in live])
                live = list(range(max(max(node) for node in row) + 1))
            self.order = [s for s, mark in zip(self.order, marked, strict=True) if not mark]
            self.rows = reduced(rows, live)
        return dropped


def reduced(rows: list[list[tuple[int, int]]], names: list[int]) -> list[list[tuple[int, int]]]:
    """These rows with equal nodes merged. `names` has the constant of each node below the last."""
    result = []
    for row in reversed(rows):
        places = {(FAILS, FAILS): FAILS, (WORKS, WORKS): WORKS}
        names = [places.setdefault((names[high], names[low]), len(places)) for high, low in row]
        result.append(list(places))
    return result[::-1]
