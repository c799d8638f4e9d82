"""A structure as steps that extend the subsystems' chances to the system's factors in series.

Each step adds a row of chances. It asks one earlier row whether it works, and goes on as a second
if so, and else as a third. Only sums and products are taken, and no way through the steps meets a
subsystem twice, so each subsystem adds two roundings to its own.
"""

from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.model.decimals import Floats, Ints
from solvers.common import diagrams
from solvers.kernels.marks import inlined
from solvers.tracking.chances import FAILS, WORKS


class Network(NamedTuple):
    steps: Ints
    chances: Floats
    """Room for the subsystems, the two constants and the steps; in a series, for the first."""
    factors: int
    """The system works when so many last rows do."""


def of(instance: Instance) -> Network:
    n = instance.n
    if instance.structure is None:
        return Network(np.empty((0, 3), np.int64), np.empty((n, 2)), n)
    layout, never, always = diagrams.of(instance), n, n + 1
    factors, steps = list(layout.series), list[tuple[int, int, int]]()
    for block in layout.blocks:
        rows = [never, always]  # by node of the level below
        for asked, highs, lows in reversed([*zip(block.order, block.high, block.low, strict=True)]):
            below, rows = rows, []
            for high, low in zip(highs.tolist(), lows.tolist(), strict=True):
                if high != low:
                    steps.append((asked, below[high], below[low]))
                rows.append(below[high] if high == low else always + len(steps))
        factors.append(rows[diagrams.ROOT])
    steps += [(factor, always, never) for factor in factors]
    chances = np.zeros((always + 1 + len(steps), 2))
    chances[never, FAILS] = chances[always, WORKS] = 1.0
    return Network(np.array(steps, np.int64), chances, len(factors))


@inlined
def extend(chances: Floats, steps: Ints) -> None:
    first = len(chances) - len(steps)
    for k in range(len(steps)):
        asked, high, low = np.uint64(steps[k, 0]), np.uint64(steps[k, 1]), np.uint64(steps[k, 2])
        q, r = chances[asked, FAILS], chances[asked, WORKS]
        chances[first + k, FAILS] = r * chances[high, FAILS] + q * chances[low, FAILS]
        chances[first + k, WORKS] = r * chances[high, WORKS] + q * chances[low, WORKS]
