"""The structure of a ladder of bridges: two rails from source to sink, and rungs between them.

    source ─┬─ 1 ─┬─ 4 ─┬─ 7 ─┬─ sink
            │     3     6     │
            └─ 2 ─┴─ 5 ─┴─ 8 ─┘

Rungs carry both ways. The ladder has exponentially many paths, so it is written by halves, in
text that grows as n log n.
"""

from collections.abc import Sequence

LARGEST = 1_000
"""Subsystems. Twice as many would pass the limit on the work to build a decision diagram."""


def structure(n: int) -> str:
    """The text for n subsystems. One or two that fill no bridge lengthen the rails' last links."""
    if n == 1:
        return "1"
    columns = (n + 1) // 3
    top, bottom, rungs = ([str(3 * c + row) for c in range(columns)] for row in (1, 2, 3))
    for rail, spare in zip((top, bottom), range(3 * columns, n + 1), strict=False):
        rail[-1] += f" & {spare}"

    def holds(rail: Sequence[str], start: int, end: int) -> str:
        """The text for: from column `start` towards `end`, no link fails before a working rung."""
        step = 1 if end > start else -1
        links = [f"{rungs[min(c, c + step)]} | {rail[c + step]}" for c in range(start, end, step)]
        return " & (".join(links) + ")" * (len(links) - 1)

    def uncut(first: int, last: int) -> str:
        """The text for: no cut lies within the columns `first` to `last`.

        A cut is a failure on each rail, and of all rungs between the two. A cut lies in one half of
        these columns, or else passes the middle one.
        """
        if last == first + 1:
            a, b, c, d, rung = top[first], top[last], bottom[first], bottom[last], rungs[first]
            return f"({a} & {b} | {c} & {d} | {a} & {rung} & {d} | {c} & {rung} & {b})"
        middle = (first + last) // 2
        across = (
            f"({holds(left, middle, first)} | {holds(right, middle, last)})"
            for left, right in ((top, bottom), (bottom, top))
        )
        return " & ".join([uncut(first, middle), uncut(middle, last), *across])

    return uncut(0, columns - 1) if columns > 1 else f"{top[0]} | {bottom[0]}"
