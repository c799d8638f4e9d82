"""Stage two of the general method: merge the subsystems' mixes into undominated designs.

A state is a mix for each subsystem merged so far. It is dropped if another state dominates it, if
its reduced costs pass the cutoff, or if it would break a limit even with the least use and loss of
every later subsystem. No later mix has a negative reduced cost, so no design within the cutoffs is
lost unless one that dominates it stays.
"""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache

import numpy as np

from instances.evaluation.checkpoints import checkpoint
from instances.model.decimals import EXACT, ONE, Floats, Ints
from solvers.common.stopping import SolveLimits
from solvers.dp.general.dominance import undominated
from solvers.dp.general.mixes import MixTable

_PAIRS_AT_ONCE = 1_000_000  # of a state and a mix; this bounds memory, and the time between checks

ExactValue = tuple[Decimal, bool]
"""Minus the reliability, and whether that is an optimistic bound. The best sorts first."""


@dataclass(frozen=True)
class Cutoffs:
    """What a design may not exceed."""

    uses: np.ndarray
    loss: float
    reduced_cost: float = np.inf


@dataclass
class Stage:
    """Each state's state in the stage before, and its mix of this stage's subsystem."""

    subsystem: int
    parent: Ints
    mix: Ints
    values: dict[int, ExactValue] = field(default_factory=dict)


class Designs:
    """The undominated designs within the cutoffs, sorted by their uses.

    Attributes:
        fixed_mixes: The mix of each subsystem that has only one within the cutoff. These subsystems
            take no stage.
        uses: The designs' uses, of shape (designs, resources).
        loss: The designs' losses, without the fixed mixes.
        states: How many states all stages kept.
    """

    def __init__(
        self,
        fronts: list[MixTable],
        reduced: list[Floats],
        cutoffs: Cutoffs,
        tolerance: float,
        solve_limits: SolveLimits,
    ) -> None:
        self.fronts, self.tolerance = fronts, tolerance
        self.failure = cache(lambda i, mix: fronts[i].failure(mix))
        self.stages: list[Stage] = []
        self.states = 0
        choices = [np.flatnonzero(each <= cutoffs.reduced_cost) for each in reduced]
        self.fixed_mixes = {i: int(rows[0]) for i, rows in enumerate(choices) if len(rows) == 1}
        least_uses = np.array([fronts[i].uses[rows].min(axis=0) for i, rows in enumerate(choices)])
        least_loss = np.array([fronts[i].loss[rows].min() for i, rows in enumerate(choices)])
        # The subsystems with the most choices come last, where the cutoffs are sharpest.
        order = sorted(
            set(range(len(fronts))) - set(self.fixed_mixes), key=lambda i: len(choices[i])
        )
        fixed = list(self.fixed_mixes)
        self.uses = least_uses[fixed].sum(axis=0, keepdims=True)
        # `loss` leaves out the fixed mixes, whose part would hide small differences.
        self.fixed_loss, self.loss = least_loss[fixed].sum(), np.zeros(1)
        self.reduced = np.zeros(1)
        uses_after = least_uses[order].sum(axis=0) - np.cumsum(least_uses[order], axis=0)
        loss_after = np.append(np.cumsum(least_loss[order][::-1])[::-1], 0.0) + self.fixed_loss
        if (least_uses.sum(axis=0) > cutoffs.uses).any() or loss_after[0] > cutoffs.loss:
            self.uses, self.loss, order = self.uses[:0], self.loss[:0], []
        for place, i in enumerate(order):
            # The subtraction errs by a rounding of the budget, well inside the budget's margin.
            left = cutoffs.uses - uses_after[place], cutoffs.loss - loss_after[place + 1]
            self._merge(
                i, choices[i], reduced[i], Cutoffs(*left, cutoffs.reduced_cost), solve_limits
            )
            if not len(self.loss):
                break

    def _merge(
        self, i: int, rows: Ints, reduced: Floats, cutoffs: Cutoffs, solve_limits: SolveLimits
    ) -> None:
        """Add the stage of subsystem i, pairing every state with each of its mixes in `rows`."""
        mixes, depth = self.fronts[i], len(self.stages)
        parent = mix = np.empty(0, np.int64)
        batch = max(1, _PAIRS_AT_ONCE // len(self.loss))
        for start in range(0, len(rows), batch):
            solve_limits.check(24 * self.states + 200 * (len(parent) + len(self.loss)))
            some = rows[start : start + batch]
            fits = self.reduced[:, None] + reduced[some] <= cutoffs.reduced_cost
            fits &= self.loss[:, None] + mixes.loss[some] <= cutoffs.loss
            for column, limit in enumerate(cutoffs.uses):
                checkpoint()
                fits &= self.uses[:, column, None] + mixes.uses[some, column] <= limit
            states, options = np.nonzero(fits)
            parent, mix = np.append(parent, states), np.append(mix, some[options])
            uses, loss = self.uses[parent] + mixes.uses[mix], self.loss[parent] + mixes.loss[mix]

            def exact(row: int, parent: Ints = parent, mix: Ints = mix) -> ExactValue:
                return self._extended(self._partial(depth, parent[row]), i, mix[row])

            kept = undominated(list(uses.T), loss, self.tolerance, exact)
            parent, mix, uses, loss = parent[kept], mix[kept], uses[kept], loss[kept]
        self.uses, self.loss, self.reduced = uses, loss, self.reduced[parent] + reduced[mix]
        self.stages.append(Stage(i, parent, mix))
        self.states += len(parent)

    def _extended(self, value: ExactValue, i: int, mix: int) -> ExactValue:
        """An exact value with one more mix multiplied in."""
        checkpoint()
        failure, optimistic = self.failure(i, int(mix))
        return EXACT.multiply(value[0], EXACT.subtract(ONE, failure)), value[1] or optimistic

    def _partial(self, depth: int, state: int) -> ExactValue:
        """The exact value of a state after `depth` stages, without the fixed mixes."""
        path = []
        while depth and state not in self.stages[depth - 1].values:
            depth -= 1
            path.append((self.stages[depth], state))
            state = self.stages[depth].parent[state]
        value = self.stages[depth - 1].values[state] if depth else (-ONE, False)
        for stage, state in reversed(path):
            value = stage.values[state] = self._extended(value, stage.subsystem, stage.mix[state])
        return value

    def value(self, design: int) -> ExactValue:
        """A design's exact value, which sorts the most reliable first."""
        value = self._partial(len(self.stages), design)
        for i, mix in self.fixed_mixes.items():
            value = self._extended(value, i, mix)
        return value

    def total_loss(self) -> Floats:
        return self.loss + self.fixed_loss

    def recover(self, design: int) -> tuple[Ints, bool]:
        """A design's counts, and whether any of its mixes is optimistic."""
        chosen = dict(self.fixed_mixes)
        for stage in reversed(self.stages):
            chosen[stage.subsystem], design = stage.mix[design], stage.parent[design]
        counts = np.concatenate([mixes.counts[chosen[i]] for i, mixes in enumerate(self.fronts)])
        return counts, any(mixes.optimistic[chosen[i]] for i, mixes in enumerate(self.fronts))
