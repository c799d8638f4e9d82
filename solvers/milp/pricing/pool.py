"""A table of many subsystems' mixes in floats, and the error bounds that pricing relies on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits

Mask = NDArray[np.bool_]

# The most units in a priced mix. `ERROR` holds only up to here, so change the two together.
MOST_PRICED_UNITS = 2000
ERROR = 1e-9
"""Bounds a mix's relative error. Each of its units adds a few roundings of a logarithm of at most
1,000 in size, so under 5e-13."""
UNDERFLOW = 1e-280
"""Bounds the absolute error, which comes of chances too small for a float."""
WORST_LOSS = 1e3
"""Stands for any greater loss, as of a mix that cannot work."""
# A mix is tested for dominance against fewer than this many predecessors in sorted order. More
# would drop more mixes, but take longer.
_NEIGHBOURS = 24
# Dominance passes stop once at most one row is dropped for this many kept: more would find few.
_KEPT_PER_DROPPED = 4


class BeyondFloats(Exception):
    """The mixes are too many or too large to price, and must be listed exactly."""


@dataclass(frozen=True)
class MixPool:
    """Mixes, with a row for each, sorted by subsystem. Every subsystem has at least one.

    `owner` gives each row's subsystem. `figures` has the shape (mixes, resources + 1), and `counts`
    (mixes, types). A design is an array with one row number for each subsystem.
    """

    owner: Ints
    figures: Floats
    """The use of each resource, and last the loss, −log R."""
    counts: Ints

    @classmethod
    def joined(cls, pools: Sequence["MixPool"]) -> "MixPool":
        """One pool with the rows of all, sorted by subsystem."""
        owner = np.concatenate([each.owner for each in pools])
        figures = np.concatenate([each.figures for each in pools])
        counts = np.concatenate([each.counts for each in pools])
        return cls(owner, figures, counts).only(np.argsort(owner, kind="stable"))

    def only(self, rows: Ints | Mask) -> "MixPool":
        return MixPool(self.owner[rows], self.figures[rows], self.counts[rows])

    @cached_property
    def starts(self) -> Ints:
        """Each subsystem's first row."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    def least(self, values: Floats) -> Floats:
        """Each subsystem's least value."""
        return np.minimum.reduceat(values, self.starts)

    def above_least(self, values: Floats) -> Floats:
        """Each row's value minus its subsystem's least. For priced costs, the reduced cost."""
        return values - self.least(values)[self.owner]

    def cheapest(self, values: Floats) -> Ints:
        """Each subsystem's first row of least value."""
        rows = np.flatnonzero(values == self.least(values)[self.owner])
        return rows[rows.searchsorted(self.starts)]


def undominated(owner: Ints, uses: Floats, log_failure: Floats, solve_limits: SolveLimits) -> Ints:
    """The rows left after dropping mixes that a near neighbour dominates.

    `uses` has the shape (mixes, resources) and must be exact. Rows are sorted by subsystem and then
    by use, so an earlier row never uses more of the first resource. That row dominates a later one
    if it uses no more of the others, and fails less often by more than the rounding error. Some
    dominated rows may remain, which costs only time.
    """
    rows = np.lexsort((log_failure, *uses.T[::-1], owner))
    while True:
        own, failure, others = owner[rows], log_failure[rows], uses[rows, 1:].T.copy()
        least_failure = failure - ERROR * (1 + np.abs(failure))
        beaten = np.zeros(len(rows), bool)
        for shift in range(1, _NEIGHBOURS):
            solve_limits.check()
            beats = own[:-shift] == own[shift:]
            if not beats.any():
                break
            beats &= failure[:-shift] < least_failure[shift:]
            for use in others:
                beats &= use[:-shift] <= use[shift:]
            beaten[shift:] |= beats
        rows = rows[~beaten]
        if _KEPT_PER_DROPPED * beaten.sum() <= len(rows):
            return rows
