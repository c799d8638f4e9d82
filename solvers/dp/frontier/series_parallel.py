"""The frontier of a network of series and parallel modules: simply the front of its tree."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from instances.model.decimals import EXACT, ONE, ZERO
from solvers.common import diagrams
from solvers.common.stopping import SolveLimits
from solvers.dp.frontier.stepping import Stepping
from solvers.dp.frontier.stretches import FrontierDesign
from solvers.dp.general.mixes import Resources
from solvers.dp.general.search import negligible_chances
from solvers.dp.network import modules
from solvers.dp.network.chain import error_of, in_series
from solvers.dp.network.fronts import DesignFront, ExactFailure, of_subsystem
from solvers.dp.network.mixes import subsystem_fronts
from solvers.dp.network.module_bounds import ModuleBounds
from solvers.dp.network.module_fronts import FrontBuilder, merged_where_small
from solvers.dp.network.module_search import least_uses, most_cost
from solvers.dp.network.modules import Module
from solvers.dp.network.walk import PAD

_CELLS = 2048  # The tables only trim the two ends of the range, so they need not be fine.
_FIRST_NEGLIGIBLE = 1e-12


class SeriesParallelFrontier(Stepping):
    """Lists all points at once where the network has such a tree, and cost is the only limit.

    Otherwise, and for a single point, it steps.
    """

    def downwards(self, budget: int, solve_limits: SolveLimits) -> Iterator[FrontierDesign]:
        instance, layout = self.instance, diagrams.of(self.instance)
        parts: list[Module[int] | int] = [*layout.series, *map(modules.tree, layout.blocks)]
        root: Module[int] = modules.joined("series", parts)
        if layout.irrelevant or modules.widest_diagram(root) or set(instance.limits) - {"cost"}:
            yield from super().downwards(budget, solve_limits)
            return
        error = error_of(instance, in_series(layout.series, layout.blocks))
        most_failure = EXACT.subtract(ONE, instance.target or ZERO)
        for negligible in negligible_chances(_FIRST_NEGLIGIBLE):
            front = self._front(root, budget, most_failure, negligible, error, solve_limits)
            if front is None:
                return
            rows = np.flatnonzero(front.uses[:, 0] <= budget)[::-1]
            if not any(front.failure(row).optimistic for row in rows[front.optimistic[rows]]):
                break
        assert front is not None
        by_subsystem = front.counts(rows)
        counts = np.concatenate([by_subsystem[i] for i in range(instance.n)], axis=1)
        for row, own in zip(rows.tolist(), counts, strict=True):
            if (failure := front.failure(row)) <= ExactFailure(most_failure, False):
                works = EXACT.subtract(ONE, failure.chance)
                yield FrontierDesign(
                    int(front.uses[row, 0]), own, float(works), float(failure.chance)
                )

    def best_within(self, budget: int, solve_limits: SolveLimits) -> FrontierDesign | None:
        return next(super().downwards(budget, solve_limits), None)

    def _front(
        self,
        root: Module[int],
        budget: int,
        most_failure: Decimal,
        negligible: float,
        error: float,
        solve_limits: SolveLimits,
    ) -> DesignFront | None:
        """The undominated designs in order of cost, with a few that are just out of range."""
        resources = Resources(self.instance, with_cost=True)
        mixes, _ = subsystem_fronts(self.instance, resources, True, negligible, solve_limits)
        if not all(len(each.uses) for each in mixes):
            return None
        fronts = [of_subsystem(i, each, False) for i, each in enumerate(mixes)]
        tree = merged_where_small(root, fronts, [0], error)
        slack = np.array([float(min(budget, most_cost(tree)) - least_uses(tree)[0])]) * PAD
        if slack[0] < 0:
            return None
        bounds = ModuleBounds(_CELLS / np.maximum(slack, 1), _CELLS, error, solve_limits)
        permitted = np.full(_CELLS + 1, float(most_failure))
        front = FrontBuilder([bounds], slack, [0], solve_limits).front(tree, [permitted])
        return front and front.undominated([0], error)
