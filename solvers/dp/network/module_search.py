"""A tree of modules, searched in passes from its lower bound upwards.

A pass has a threshold: a budget, or when maximising a chance of failure. It builds the fronts of
the top diagram's children, with every design that can be part of a system within the threshold. The
search of one_diagram.py then finds the best such system, which is the optimum, or proves that there
is none. Fronts grow quickly with the threshold, so that starts at the bound and rises in steps.
"""

import math
from collections.abc import Iterator

import numpy as np

from instances.evaluation.logspace import TINY_MARGIN
from instances.model.decimals import Floats
from solvers.common.stopping import SolveLimits
from solvers.dp.network.fronts import DesignFront
from solvers.dp.network.module_bounds import ModuleBounds, TreeNode
from solvers.dp.network.module_fronts import FrontBuilder
from solvers.dp.network.module_kernels import NOTHING_PERMITTED
from solvers.dp.network.modules import Module
from solvers.dp.network.walk import PAD

_CELLS_A_SUBSYSTEM = 32  # A cell is then a small part of what one unit costs.
_TABLE_WORK = 1e9  # A table of a diagram takes up to nodes · cells² steps. This caps all of them.
_WEIGHT_STEPS = (4.0, 4.0, 2.0, 1.4, 1.2, 1.1, 1.05)  # by which one weight is tried up and down
_HEADROOM = 1.3  # Tables for least cost cover so many times the slack that the bound needs.
_FIRST_GAP = 4.0  # in the logarithm of the loss, times the cells: about what one cell buys
_OTHER_WEIGHTS = (1.5, 4.0)  # factors on one weight, for more tables once passes are large
_FEW_STATES = 1_500  # Passes with fewer are mostly overhead, so the gap doubles after them,
_SLOW_GROWTH = 1.4  # and otherwise grows by this factor, lest the last pass overshoot.


def least_uses(node: TreeNode) -> np.ndarray:
    if isinstance(node, DesignFront):
        return node.least
    return np.sum([least_uses(child) for child in node.children], axis=0)


def most_cost(node: TreeNode) -> int:
    if isinstance(node, DesignFront):
        return int(node.uses[:, 0].max())
    return sum(map(most_cost, node.children))


class ModulePasses:
    """The thresholds of the passes, and the fronts for each.

    Attributes:
        root: A module of the kind "diagram", even if it has one child.
        states: The designs kept so far, over all passes.
    """

    def __init__(
        self,
        root: Module[DesignFront],
        n: int,
        columns: list[int],
        error: float,
        solve_limits: SolveLimits,
    ) -> None:
        self.root, self.columns, self.error, self.solve_limits = root, columns, error, solve_limits
        self.least = least_uses(root)
        self.cells = max(
            1, min(_CELLS_A_SUBSYSTEM * n, int(math.sqrt(_TABLE_WORK / _table_work(root))))
        )
        self.states = self._most_states = 0
        self._bounds: list[ModuleBounds] = []
        """`failures` or `budgets` chooses the first, and `fronts` may add more."""

    def failures(self, limits: np.ndarray, ceiling: float) -> Iterator[float]:
        """A lower bound on the chance of failure, then rising thresholds up to the ceiling."""
        self._bounds = [self._best_bounds(self._slack(limits), None)]
        least = self._least_failure(self._bounds[0], self._slack(limits))
        yield least
        gap, threshold = _FIRST_GAP / self.cells, 0.0
        while least < ceiling and gap < -math.log(TINY_MARGIN):
            loss = -math.log1p(-least) + TINY_MARGIN
            if (threshold := -math.expm1(-loss * math.exp(gap)) + 2 * TINY_MARGIN) >= ceiling:
                break
            yield threshold
            gap *= self._growth()
        yield ceiling

    def budgets(self, limits: np.ndarray, most_failure: float) -> Iterator[int]:
        """A lower bound on the cost, then rising budgets that end at its limit, `limits[0]`."""
        limits, ceiling, least = limits.copy(), int(limits[0]), int(self.least[0])
        bound = least
        while True:  # The tables are narrowed to the costs that matter, to make their cells finer.
            slack = self._slack(limits)
            self._bounds = [self._best_bounds(slack, most_failure)]
            extra = self._least_extra_cost(self._bounds[0], slack, most_failure)
            bound = max(bound, least + int(min(extra, slack[0])))
            narrowed = _HEADROOM * (bound - least + slack[0] / self.cells) + 1
            if narrowed > slack[0] / 2:
                break
            limits[0] = least + int(narrowed)
        yield min(bound, ceiling)
        gap = max(slack[0] / self.cells, 1.0)
        while bound + int(gap) < ceiling:
            yield bound + int(gap)
            gap = gap * self._growth() + 1
        yield ceiling

    def fronts(self, limits: np.ndarray, most_failure: float) -> list[DesignFront] | None:
        """The fronts of the root's children for one pass. None if it is plain that there is no
        system within these limits that fails so seldom."""
        many_states = self._most_states >= _FEW_STATES
        if (limits < self.least).any():
            return None
        slack, weights = self._slack(limits), self._bounds[0].weights
        outgrown = any(self._total_cells(each, slack) > self.cells for each in self._bounds)
        if outgrown or (many_states and len(self._bounds) == 1 and len(self.columns) > 1):
            weighings = [weights, *self._other_weights(weights)] if many_states else [weights]
            self._bounds = [
                self._tables(each * self.cells / (_HEADROOM * (each @ slack + 1)))
                for each in weighings
            ]
        cells = np.arange(self.cells + 1)
        permitted = [
            np.where(cells <= self._total_cells(each, slack), most_failure, NOTHING_PERMITTED)
            for each in self._bounds
        ]
        builder = FrontBuilder(self._bounds, slack * PAD, self.columns, self.solve_limits)
        try:
            return builder.of_children(self.root, permitted)
        finally:
            self._most_states = max(self._most_states, builder.states)
            self.states += builder.states

    def _other_weights(self, weights: Floats) -> Iterator[Floats]:
        """Weights around the best. They drop designs that are lavish with one resource alone, and
        bound better where, say, the other train is the strong one and has other scarce resources.
        """
        for column in self.columns:
            for factor in _OTHER_WEIGHTS:
                other = weights.copy()
                other[column] *= factor
                yield other

    def _tables(self, weights: Floats) -> ModuleBounds:
        return ModuleBounds(weights, self.cells, self.error, self.solve_limits)

    def _growth(self) -> float:
        return 2.0 if self._most_states < _FEW_STATES else _SLOW_GROWTH

    def _slack(self, limits: np.ndarray) -> Floats:
        return np.maximum(limits - self.least, 0).astype(np.float64)

    @staticmethod
    def _total_cells(bounds: ModuleBounds, slack: Floats) -> int:
        return int(bounds.weights @ slack * PAD)

    def _least_failure(self, bounds: ModuleBounds, slack: Floats) -> float:
        least = float(bounds.table(self.root)[self._total_cells(bounds, slack)])
        return min(max(least * (1 - self.error) - TINY_MARGIN, 0.0), 1.0)

    def _least_extra_cost(self, bounds: ModuleBounds, slack: Floats, most_failure: float) -> float:
        """The cells that the target needs, less all that the other limits offer, as a cost."""
        needed = np.count_nonzero(bounds.table(self.root) > bounds.relaxed(np.array(most_failure)))
        from_others = float(bounds.weights[1:] @ slack[1:]) * PAD
        return max(needed - from_others, 0.0) / (float(bounds.weights[0]) * PAD)

    def _best_bounds(self, slack: Floats, most_failure: float | None) -> ModuleBounds:
        """The tables for weights that make the bound high. Any weights are valid.

        With `most_failure` the bound is on the cost, and otherwise on the chance of failure.
        """

        def tried(shares: Floats) -> tuple[float, ModuleBounds]:
            bounds = self._tables(self.cells * shares / shares.sum() / np.maximum(slack, 1))
            if most_failure is None:
                return self._least_failure(bounds, slack), bounds
            return self._least_extra_cost(bounds, slack, most_failure), bounds

        shares = np.zeros(len(slack))
        shares[self.columns] = 1.0
        best, bounds = tried(shares)
        for factor in _WEIGHT_STEPS:
            for column in self.columns[1:]:
                for change in (factor, 1 / factor):
                    trial = shares.copy()
                    trial[column] *= change
                    value, own = tried(trial)
                    if value > best:
                        best, bounds, shares = value, own, trial
                        break
        return bounds


def _table_work(node: TreeNode) -> int:
    """About how many passes of cells² steps the tables of this part of the tree take."""
    if isinstance(node, DesignFront):
        return 0
    own = len(node.children) if node.kind == "parallel" else 1
    if node.kind == "diagram":
        modules = sum(isinstance(child, Module) for child in node.children)
        own = sum(map(len, node.diagram.high)) * (1 + 2 * modules)
    return own + sum(map(_table_work, node.children))
