"""A network with little in series: the whole system is one diagram, searched under its limits."""

import math
from collections.abc import Generator
from contextlib import closing
from itertools import count

import numpy as np

from instances import Instance
from instances.evaluation.exact import meets_target
from instances.evaluation.logspace import TINY_MARGIN
from instances.model.decimals import EXACT, ONE, ZERO, Floats, Ints
from solvers.common.diagrams import Layout
from solvers.common.stopping import SolveLimits
from solvers.dp.general.search import GeneralSearch, RelaxedOptimum
from solvers.dp.network.chain import Chain, ExactFailure, in_series, places
from solvers.dp.network.mixes import subsystem_fronts
from solvers.dp.network.walk import DiagramWalk, Leaf

_CELLS_A_LEVEL = 24  # Each level may round away one cell.
_FIRST_STEPS = 4_000  # after which a finer table pays
_FINER = 8  # times as many cells in that table
_ALL_BUT_CERTAIN = 1 - 1e-9
_NARROW = 0.05  # of the cost above the least: one table then serves all budgets that are left


class OneDiagramSearch(GeneralSearch):
    chain: Chain
    columns: list[int]

    def __init__(self, instance: Instance, layout: Layout, solve_limits: SolveLimits) -> None:
        super().__init__(instance, solve_limits)
        self.block = in_series(layout.series, layout.blocks)
        self.places = places(instance, self.block.order)
        self.most_failure = EXACT.subtract(ONE, instance.target or ZERO)

    def _relaxed(self, negligible: float) -> RelaxedOptimum | None:
        mixes, self.columns = subsystem_fronts(
            self.instance, self.resources, negligible, self.solve_limits
        )
        if not all(len(each.uses) for each in mixes):
            return None
        self.chain = Chain(self.instance, self.block, mixes)
        self.permitted_failure = float(self.most_failure)
        self.limits = self.resources.limits.copy()
        design = self._most_reliable() if self.maximising else self._cheapest()
        if design is None:
            return None
        return RelaxedOptimum(self._counts(design), self._is_optimistic(design), 0.0)

    def _any_design(self) -> None:
        """Nothing more to try: designs that never work were searched with the rest."""

    def _most_reliable(self) -> Ints | None:
        incumbent: Leaf | None = None
        exact: ExactFailure | None = None
        for leaf in self._leaves():
            if incumbent is not None and not self._surely_below(leaf.fails, incumbent.fails):
                exact = exact or self.chain.failure(incumbent.design)
                if exact.optimistic or not exact.chance:
                    break  # A finer pass must tell the ties apart, or nothing can be better.
                if self.chain.failure(leaf.design) >= exact:
                    continue
            incumbent, exact, self.permitted_failure = (
                leaf,
                None,
                min(self.permitted_failure, leaf.fails),
            )
            self._keep(leaf.design)
        return None if incumbent is None else incumbent.design

    def _cheapest(self) -> Ints | None:
        """By bisection of the budget, and at the end by lowering it with each design."""
        costs, starts = self.chain.uses[:, 0], self.chain.tree.first_mix[:-1]
        least = low = int(np.minimum.reduceat(costs, starts).sum())
        high = min(int(np.maximum.reduceat(costs, starts).sum()), int(self.limits[0])) + 1
        incumbent = None
        while low < high:  # No design costs less than `low`, and none from `high` is of use.
            self.bound = max(self.bound, self.instance.amounts["cost"].value(low))
            wide = high - low > _NARROW * (high - least)
            self.limits[0] = (low + high - 1) // 2 if wide else high - 1
            with closing(self._leaves()) as leaves:
                for leaf in leaves:
                    incumbent, high = leaf.design, int(costs[leaf.design].sum())
                    self.limits[0] = high - 1
                    self._keep(incumbent)
                    if wide:
                        break
                else:
                    low = max(low, int(self.limits[0]) + 1)
        return incumbent

    def _leaves(self) -> Generator[Leaf, None, None]:
        """The designs that keep `limits` and the target, and may be within `permitted_failure`.

        The caller may lower both on the way. Some may come twice.
        """
        shares = np.full(len(self.columns), 1 / len(self.columns))
        for attempt in count():
            cells = _CELLS_A_LEVEL * len(self.chain.fronts)
            if attempt:
                shares, cells = self._best_shares(shares, cells), _FINER * cells
            walk = self._walk(shares, cells)
            walk.permit(self.permitted_failure)
            if self.maximising:
                self._raise_bound(-math.log1p(-min(walk.lower_bound, _ALL_BUT_CERTAIN)))
            try:
                for leaf in walk.leaves(math.inf if attempt else _FIRST_STEPS):
                    if self._is_valid(leaf):
                        yield leaf
                        walk.permit(self.permitted_failure)
                        walk.limit(0, float(self.limits[self.columns[0]]))
            finally:
                self.nodes += walk.steps
            if walk.ended:
                return

    def _walk(self, shares: Floats, cells: int) -> DiagramWalk:
        uses = np.ascontiguousarray(self.chain.uses[:, self.columns], np.float64)
        limits = self.limits[self.columns].astype(np.float64)
        return DiagramWalk(self.chain, uses, limits, shares, cells, self.solve_limits)

    def _best_shares(self, shares: Floats, cells: int) -> Floats:
        """Weights of the limits that make the bound high. Any are valid."""
        lower_bound = self._walk(shares, cells).lower_bound
        for factor in (4.0, 4.0, 2.0, 1.4) if len(shares) > 1 else ():
            for column in range(len(shares)):
                trial = shares.copy()
                trial[column] *= factor
                trial /= trial.sum()
                if (own := self._walk(trial, cells).lower_bound) > lower_bound:
                    shares, lower_bound = trial, own
        return shares

    def _is_valid(self, leaf: Leaf) -> bool:
        if (self.chain.uses[leaf.design].sum(axis=0) > self.limits).any():
            return False
        return (
            self.instance.target is None
            or self._surely_below(leaf.fails, float(self.most_failure))
            or self.chain.failure(leaf.design) <= ExactFailure(self.most_failure, False)
        )

    def _surely_below(self, fails: float, other: float) -> bool:
        return fails * (1 + 2 * self.chain.error) + TINY_MARGIN < other

    def _is_optimistic(self, design: Ints) -> bool:
        return bool(self.chain.optimistic[design].any()) and self.chain.failure(design).optimistic

    def _counts(self, design: Ints) -> Ints:
        return self.chain.counts(design)[self.places]

    def _keep(self, design: Ints) -> None:
        counts = self._counts(design)
        if not self.chain.optimistic[design].any() or meets_target(self.instance, counts):
            self.incumbent = counts
