"""Stage two for the wider model: merge the subsystems' mixes into undominated designs."""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache

import numpy as np

from instances.evaluation.checkpoints import checkpoint
from instances.model.decimals import EXACT, ONE, Floats, Ints
from solvers.common.stopping import SolveLimits
from solvers.dp.general.dominance import undominated
from solvers.dp.general.mixes import Mixes

_PAIRS_AT_ONCE = 1_000_000

Value = tuple[Decimal, bool]
"""Minus the reliability, and whether it is a hair less than that. The least sorts first."""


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
    values: dict[int, Value] = field(default_factory=dict)


class Designs:
    """The undominated designs within the cutoffs, sorted by their uses."""

    def __init__(
        self,
        fronts: list[Mixes],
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
        self.settled = {i: int(rows[0]) for i, rows in enumerate(choices) if len(rows) == 1}
        least_uses = np.array([fronts[i].uses[rows].min(axis=0) for i, rows in enumerate(choices)])
        least_loss = np.array([fronts[i].loss[rows].min() for i, rows in enumerate(choices)])
        # The most doubtful subsystems come last, where the cutoffs are sharpest.
        order = sorted(set(range(len(fronts))) - set(self.settled), key=lambda i: len(choices[i]))
        fixed = list(self.settled)
        self.uses = least_uses[fixed].sum(axis=0, keepdims=True)
        # `loss` leaves out the settled subsystems, whose part would hide small differences.
        self.settled_loss, self.loss = least_loss[fixed].sum(), np.zeros(1)
        self.reduced = np.zeros(1)
        uses_after = least_uses[order].sum(axis=0) - np.cumsum(least_uses[order], axis=0)
        loss_after = np.append(np.cumsum(least_loss[order][::-1])[::-1], 0.0) + self.settled_loss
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

            def exact(row: int, parent: Ints = parent, mix: Ints = mix) -> Value:
                return self._extended(self._partial(depth, parent[row]), i, mix[row])

            kept = undominated(list(uses.T), loss, self.tolerance, exact)
            parent, mix, uses, loss = parent[kept], mix[kept], uses[kept], loss[kept]
        self.uses, self.loss, self.reduced = uses, loss, self.reduced[parent] + reduced[mix]
        self.stages.append(Stage(i, parent, mix))
        self.states += len(parent)

    def _extended(self, value: Value, i: int, mix: int) -> Value:
        checkpoint()
        failure, rounded = self.failure(i, int(mix))
        return EXACT.multiply(value[0], EXACT.subtract(ONE, failure)), value[1] or rounded

    def _partial(self, depth: int, state: int) -> Value:
        """The exact value of a state after so many stages, without the settled subsystems."""
        path = []
        while depth and state not in self.stages[depth - 1].values:
            depth -= 1
            path.append((self.stages[depth], state))
            state = self.stages[depth].parent[state]
        value = self.stages[depth - 1].values[state] if depth else (-ONE, False)
        for stage, state in reversed(path):
            value = stage.values[state] = self._extended(value, stage.subsystem, stage.mix[state])
        return value

    def value(self, design: int) -> Value:
        value = self._partial(len(self.stages), design)
        for i, mix in self.settled.items():
            value = self._extended(value, i, mix)
        return value

    def total_loss(self) -> Floats:
        return self.loss + self.settled_loss

    def recover(self, design: int) -> tuple[Ints, bool]:
        """A design's counts, and whether any of its mixes is rounded up."""
        chosen = dict(self.settled)
        for stage in reversed(self.stages):
            chosen[stage.subsystem], design = stage.mix[design], stage.parent[design]
        counts = np.concatenate([mixes.counts[chosen[i]] for i, mixes in enumerate(self.fronts)])
        return counts, any(mixes.rounded[chosen[i]] for i, mixes in enumerate(self.fronts))
