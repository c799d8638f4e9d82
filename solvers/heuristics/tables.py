"""What the heuristics need to know of tables by count. It uses the plugin interface alone.

A user's table need not rise, so its first entry says nothing of the rest, and a good count may lie
between bad ones. A search therefore ranks types by a typical unit, and jumps between counts.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances import Instance

Array = NDArray[Any]

_EVALUATED_UNITS = 1_000_000  # the most of one type that the evaluator takes
_JUMP_SHARE = 0.4  # of the moves into a type with a user's table
_AMPLE_SURVIVORS = 1_000
"""Where this many units and twice `required` are expected to survive, even if all run, the spares
run out less than once in 10^100."""


def most_units(instance: Instance) -> Array:
    """The largest count of each type that is worth a try.

    Warm spares and common causes take time in proportion to the count, so ample is enough there.
    """
    most = np.minimum(instance.upper, _EVALUATED_UNITS)
    for i in {*instance.dormancy, *instance.common_cause}:
        for j in range(*instance.offsets[i : i + 2]):
            if j not in instance.by_count and instance.reliability[j]:
                ample = (_AMPLE_SURVIVORS + 2 * instance.required[i]) / instance.reliability[j]
                most[j] = min(most[j], max(ample, instance.lower[j]))
    return most


def typical_unit(instance: Instance) -> tuple[Array, dict[str, Array]]:
    """Each type's unreliability, and its uses by name with "cost" first, for one unit.

    From a user's table they are the unit that would give its best reliability, and its mean use.
    """
    unreliability = instance.unreliability.copy()
    uses = {name: own.copy() for name, own in {"cost": instance.cost, **instance.resources}.items()}
    for j, table in instance.by_count.items():
        if table.reliability:
            best = max(table.reliability)
            unreliability[j] = float(1 - best) ** (1 / (table.reliability.index(best) + 1))
        for name, totals in {"cost": table.cost, **table.resources}.items():
            if totals:
                uses[name][j] = np.mean(np.array(totals, float) / np.arange(1, len(totals) + 1))
    return unreliability, uses


class Jumps:
    """Turns some moves into jumps to any count of a user's table."""

    def __init__(self, instance: Instance, rng: np.random.Generator) -> None:
        self.rng, self.possible = rng, bool(instance.by_count)
        widths = np.diff(instance.offsets)
        self.fewest = np.maximum(instance.lower, instance.required.repeat(widths))
        self.most = np.minimum(instance.upper, instance.max_units.repeat(widths))
        self.listed = np.isin(np.arange(len(self.most)), list(instance.by_count))
        self.listed &= self.fewest <= self.most

    def draw(self, types: Array) -> tuple[Array, Array]:
        """For moves into these flat types: the places of those that jump, and their new counts.

        An instance with no such table draws no random number.
        """
        if not self.possible:
            return types[:0], types[:0]
        moves = np.flatnonzero(self.listed[types] & (self.rng.random(len(types)) < _JUMP_SHARE))
        return moves, self.rng.integers(self.fewest[types[moves]], self.most[types[moves]] + 1)
