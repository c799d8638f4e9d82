"""The whole system as one diagram, searched under its limits.

A level of the diagram is a subsystem, or a module with its front. Where some module's front is too
large to build outright, the search runs in the passes of module_search.py.
"""

import math
from collections.abc import Generator
from contextlib import closing
from itertools import count

import numpy as np

from instances import Instance, evaluate
from instances.evaluation.exact import meets_target
from instances.evaluation.logspace import TINY_MARGIN
from instances.model.decimals import EXACT, ONE, ZERO, Floats, Ints
from solvers.common.diagrams import Block, Layout
from solvers.common.stopping import SolveLimits
from solvers.dp.general.search import GeneralSearch, RelaxedOptimum
from solvers.dp.network.chain import SMALL_DIAGRAM, Chain, error_of, in_series
from solvers.dp.network.first_design import FirstDesign, first_design
from solvers.dp.network.fronts import DesignFront, ExactFailure, MixesOf, of_subsystem
from solvers.dp.network.mixes import subsystem_fronts
from solvers.dp.network.module_fronts import merged_where_small
from solvers.dp.network.module_search import ModulePasses, most_cost
from solvers.dp.network.modules import Module, widest_diagram
from solvers.dp.network.walk import DiagramWalk, Leaf

_CELLS_A_LEVEL = 24  # Each level may round away one cell.
_FIRST_STEPS = 4_000  # after which a finer table pays
_FINER = 8  # times as many cells in that table
_ALL_BUT_CERTAIN = 1 - 1e-9
_CLEARLY_MORE = 100  # times the negligible chance
_NARROW = 0.05  # of the cost above the least: one table then serves all budgets that are left


class OneDiagramSearch(GeneralSearch):
    """`root` is the system as a tree of modules, or None to search its diagram as it is.

    Attributes:
        chain: The diagram of the pass at hand.
        limits, permitted_failure: What a design must keep in that pass. They fall as it goes.
        failure_threshold: The pass has every design that fails at most so often.
    """

    chain: Chain
    columns: list[int]

    def __init__(
        self,
        instance: Instance,
        layout: Layout,
        root: Module[int] | None,
        solve_limits: SolveLimits,
    ) -> None:
        super().__init__(instance, solve_limits)
        self.block = in_series(layout.series, layout.blocks)
        self.root = root or Module[int]("diagram", self.block.order, self.block)
        self.error = error_of(instance, self.block)
        self.most_failure = EXACT.subtract(ONE, instance.target or ZERO)
        self.first: FirstDesign | None = None

    def _relaxed(self, negligible: float) -> RelaxedOptimum | None:
        instance = self.instance
        mixes, self.columns = subsystem_fronts(
            instance, self.resources, not self.maximising, negligible, self.solve_limits
        )
        if not all(len(each.uses) for each in mixes):
            return None
        fronts = [of_subsystem(i, each, instance.target == 1) for i, each in enumerate(mixes)]
        self.limits = self.resources.limits.copy()
        self.permitted_failure = self.failure_threshold = float(self.most_failure)
        if instance.n > SMALL_DIAGRAM:
            self._start_from_a_good_design(fronts)
            if self._is_too_coarse(negligible):
                assert self.first is not None
                return RelaxedOptimum(self.first.counts, True, 0.0)
        children = tuple(
            merged_where_small(child, fronts, self.columns, self.error)
            for child in self.root.children
        )
        ready = [each for each in children if isinstance(each, DesignFront)]
        if len(ready) == len(children):
            design = self._best(self.root.diagram, ready, 0)
        else:
            design = self._best_by_passes(Module("diagram", children, self.root.diagram))
        if design is None:
            return None
        return RelaxedOptimum(self._counts(design), self._is_optimistic(design), 0.0)

    def _start_from_a_good_design(self, fronts: list[DesignFront]) -> None:
        """Keep such a design, and search only for those that are at least as good."""
        improve = widest_diagram(self.root) > SMALL_DIAGRAM
        first = first_design(
            self.instance, self.block, fronts, self.limits, improve, self.solve_limits
        )
        if first is None:
            return
        self.first = first
        if self.maximising:
            self.permitted_failure = min(self.permitted_failure, first.failure)
        else:
            self.limits[0] = first.cost

    def _is_too_coarse(self, negligible: float) -> bool:
        """Whether mixes that count as negligible fail about as often as a whole known design.

        The relaxation's optimum would then nearly always rest on them, so it is not searched for.
        """
        if not self.maximising or self.first is None or not negligible:
            return False
        failure = evaluate(self.instance, self.first.counts).unreliability
        return 0 < failure < _CLEARLY_MORE * negligible

    def _best_by_passes(self, root: Module[DesignFront]) -> Ints | None:
        passes = ModulePasses(root, self.instance.n, self.columns, self.error, self.solve_limits)
        try:
            if self.maximising:
                return self._most_reliable_by_passes(passes)
            return self._cheapest_by_passes(passes)
        finally:
            self.nodes += passes.states

    def _most_reliable_by_passes(self, passes: ModulePasses) -> Ints | None:
        ceiling = self.permitted_failure
        thresholds = passes.failures(self.limits, ceiling)
        self._raise_failure_bound(next(thresholds))
        for threshold in thresholds:
            self.permitted_failure = self.failure_threshold = threshold
            fronts = passes.fronts(self.limits, threshold)
            design = None if fronts is None else self._best(passes.root.diagram, fronts, 0)
            # A design within rounding of the threshold may have a better rival just beyond it.
            clear = design is not None and self._surely_below(self.permitted_failure, threshold)
            if clear or threshold == ceiling:
                return design
            if design is None:
                self._raise_failure_bound(threshold)
        raise AssertionError("the last threshold is the ceiling")

    def _cheapest_by_passes(self, passes: ModulePasses) -> Ints | None:
        self.limits[0] = min(int(self.limits[0]), most_cost(passes.root))
        budgets = passes.budgets(self.limits, self.permitted_failure)
        lower_bound = next(budgets)
        for budget in budgets:
            self.bound = max(self.bound, self.instance.amounts["cost"].value(lower_bound))
            self.limits[0] = budget
            fronts = passes.fronts(self.limits, self.permitted_failure)
            design = (
                None if fronts is None else self._best(passes.root.diagram, fronts, lower_bound)
            )
            if design is not None:
                return design
            lower_bound = budget + 1
        return None

    def _best(self, diagram: Block, fronts: list[DesignFront], least_cost: int) -> Ints | None:
        """The best choice of a row from each front. No feasible design costs under `least_cost`."""
        ordered = [
            each
            if isinstance(each.origin, MixesOf)
            else each.take(np.argsort(each.fails, kind="stable"))
            for each in fronts
        ]
        self.chain = Chain(diagram, ordered, self.error)
        return self._most_reliable() if self.maximising else self._cheapest(least_cost)

    def _raise_failure_bound(self, failure: float) -> None:
        self._raise_bound(-math.log1p(-min(failure, _ALL_BUT_CERTAIN)))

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

    def _cheapest(self, lower_bound: int) -> Ints | None:
        """By bisection of the budget, and at the end by lowering it with each design."""
        costs, starts = self.chain.uses[:, 0], self.chain.tree.first_mix[:-1]
        least = int(np.minimum.reduceat(costs, starts).sum())
        low, budget = max(least, lower_bound), int(self.limits[0])
        high = min(int(np.maximum.reduceat(costs, starts).sum()), budget) + 1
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
                self._raise_failure_bound(min(walk.lower_bound, self.failure_threshold))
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
        return self.chain.counts(design, range(self.instance.n))

    def _keep(self, design: Ints) -> None:
        counts = self._counts(design)
        if not self.chain.optimistic[design].any() or meets_target(self.instance, counts):
            self.incumbent = counts
