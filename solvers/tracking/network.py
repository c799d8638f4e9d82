"""A structure as a list of steps, which turn the subsystems' chances into the system's.

A step (asked, high, low) is a node of the decision diagram, and names three earlier rows of
chances. The step's own row is `high` if `asked` works, and `low` otherwise. Only sums and products
are taken, and no path meets a subsystem twice, so each subsystem adds two roundings to its own.
"""

from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.model.decimals import Floats, Ints
from solvers.common import diagrams
from solvers.kernels.marks import inlined
from solvers.tracking.chances import P_FAILS, P_WORKS


class Network(NamedTuple):
    steps: Ints
    chances: Floats
    """Shape (rows, 2): the subsystems, and in a network then the two constants and the steps."""
    factors: int
    """The system is a series of this many rows, at the end of `chances`."""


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
                if high == low:
                    rows.append(below[high])
                else:
                    steps.append((asked, below[high], below[low]))
                    rows.append(always + len(steps))
        factors.append(rows[diagrams.ROOT])
    # These steps only copy the factors to the last rows.
    steps += [(factor, always, never) for factor in factors]
    chances = np.zeros((always + 1 + len(steps), 2))
    chances[never, P_FAILS] = chances[always, P_WORKS] = 1.0
    return Network(np.array(steps, np.int64), chances, len(factors))


@inlined
def extend(chances: Floats, steps: Ints) -> None:
    """Fill in the last rows of `chances`, one for each row of `steps`."""
    first = len(chances) - len(steps)
    for k in range(len(steps)):
        asked, high, low = np.uint64(steps[k, 0]), np.uint64(steps[k, 1]), np.uint64(steps[k, 2])
        q, r = chances[asked, P_FAILS], chances[asked, P_WORKS]
        chances[first + k, P_FAILS] = r * chances[high, P_FAILS] + q * chances[low, P_FAILS]
        chances[first + k, P_WORKS] = r * chances[high, P_WORKS] + q * chances[low, P_WORKS]
