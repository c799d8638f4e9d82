"""A good design from a pool, by swapping one or two mixes at a time. It proves nothing."""

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits
from solvers.milp.pricing.multipliers import PoolProblem, Relaxed
from solvers.milp.pricing.pool import MixPool

# Only this many swaps, those of least reduced cost, are tried in pairs. The work is its square.
_PAIRED = 150
# The most improving steps. More would trade time for a better first design.
_IMPROVEMENTS = 40
# A repair gives up after this many steps for each subsystem, plus `_IMPROVEMENTS` steps.
_REPAIRS_PER_SUBSYSTEM = 2
# A repair step must remove more than this share of the excess, so that rounding is no progress.
_LEAST_PROGRESS = 1e-9


class Swaps:
    """A local search from the rounded relaxation. A swap is the pool's row that replaces a mix.

    `design` holds a row of the pool for each subsystem, and `uses` has the shape (limits, mixes).
    """

    def __init__(
        self, pool: MixPool, rows: PoolProblem, relaxed: Relaxed, solve_limits: SolveLimits
    ) -> None:
        self.pool, self.rows, self.solve_limits = pool, rows, solve_limits
        self.design = relaxed.design.copy()
        self.reduced = pool.above_least(pool.figures @ relaxed.prices)
        self.objective = pool.figures[:, rows.objective]
        self.uses = pool.figures[:, rows.limited].T.copy()

    def repair(self) -> bool:
        """Swap until the design is within the limits, and return whether that succeeded.

        Each step takes the swap that adds the least reduced cost per unit of excess removed. If no
        single swap helps, the step takes the pair that leaves the least excess.
        """
        for _ in range(_REPAIRS_PER_SUBSYSTEM * len(self.design) + _IMPROVEMENTS):
            self.solve_limits.check()
            over = self._over()
            if not (over > 0).any():
                return True
            excess, change = self._excess(over[:, None])[0], self._change(self.uses)
            removed = excess - self._excess(over[:, None] + change)
            helpful = np.flatnonzero(removed > _LEAST_PROGRESS * excess)
            if len(helpful):
                dearer = self._change(self.reduced)[helpful]
                self._take(helpful[(dearer / removed[helpful]).argmin()])
                continue
            swaps, after = self._pairs(change, over)
            if after.min() >= excess * (1 - _LEAST_PROGRESS):
                return False
            self._take_least_pair(swaps, after)
        return False

    def improve(self) -> None:
        """Take the best swap or pair of swaps that keeps within the limits, while there is one."""
        for _ in range(_IMPROVEMENTS):
            self.solve_limits.check()
            over, change = self._over(), self._change(self.uses)
            worse = self._change(self.objective)
            single = np.where((change <= -over[:, None]).all(axis=0), worse, 0)
            swaps, after = self._pairs(change, over)
            double = np.where(after > 0, 0, np.add.outer(worse[swaps], worse[swaps]))
            if double.min() < min(single.min(), 0):
                self._take_least_pair(swaps, double)
            elif single.min() < 0:
                self._take(single.argmin())
            else:
                return

    def _pairs(self, change: Floats, over: Floats) -> tuple[Ints, Floats]:
        """The swaps of least reduced cost, and the excess after each pair of them.

        Two swaps in one subsystem cannot both be made, so their excess is infinite.
        """
        reduced = self.reduced.copy()
        reduced[self.design] = np.inf
        swaps = np.argpartition(reduced, min(_PAIRED, len(reduced) - 1))[:_PAIRED]
        one = change[:, swaps]
        after = self._excess((over[:, None] + one)[:, :, None] + one[:, None, :])
        after[np.equal.outer(self.pool.owner[swaps], self.pool.owner[swaps])] = np.inf
        return swaps, after

    def _over(self) -> Floats:
        """The design's use above each limit, which is negative where there is slack."""
        return self.uses[:, self.design].sum(axis=1) - self.rows.limits

    def _excess(self, over: Floats) -> Floats:
        """The sum of the overruns along the first axis, each as a share of its limit."""
        return np.einsum("i,i...", 1 / self.rows.scales, np.maximum(over, 0))

    def _change(self, values: Floats) -> Floats:
        """What swapping each mix in would add."""
        return values - values.take(self.design[self.pool.owner], axis=-1)

    def _take(self, swaps: Ints | np.intp) -> None:
        self.design[self.pool.owner[swaps]] = swaps

    def _take_least_pair(self, swaps: Ints, values: Floats) -> None:
        """Make the two swaps of least joint value. `values` has the shape (swaps, swaps)."""
        first, second = np.unravel_index(values.argmin(), values.shape)
        self._take(swaps[[first, second]])
