"""The frontier a point at a time, by a solve for each, where reliability is no plain product."""

from collections.abc import Iterator

import numpy as np

from instances import Instance, evaluate
from instances.evaluation import reliability
from instances.evaluation.exact import compare_reliability, flatten
from instances.model.assembly import assemble, redraft
from instances.model.decimals import HALF, ZERO, Ints
from solvers.common.stopping import SolveLimits, Stopped
from solvers.dp.adapter import solve_within
from solvers.dp.frontier.stretches import FrontierDesign
from solvers.dp.tables import made_perfect

_NO_BUDGET = 10**100  # in whole units: more than any design costs
_NEVER_WORKS: reliability.Mix = (1, ((ZERO, 1),))


def cheapest(instance: Instance, solve_limits: SolveLimits) -> Ints | None:
    """The cheapest design that keeps the counts and the limits, whether or not it can work.

    Were every part perfect, each such design would reach any target.
    """
    draft = made_perfect(instance, np.ones(len(instance.lower), bool))
    draft.objective, draft.target, draft.structure = "min-cost", HALF, None
    return _optimum(assemble(draft), solve_limits)


def _optimum(instance: Instance, solve_limits: SolveLimits) -> Ints | None:
    result = solve_within(instance, solve_limits)
    if result.status not in ("optimal", "infeasible"):
        raise Stopped(result.status, result.message)
    return flatten(instance, result.allocation) if result.status == "optimal" else None


class Stepping:
    """The points of a max-reliability instance that reach its target, if it has one."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.costs = instance, instance.amounts["cost"]
        limit = instance.limits.get("cost")
        self.budget = _NO_BUDGET if limit is None else self.costs.within(limit)

    def downwards(self, budget: int, solve_limits: SolveLimits) -> Iterator[FrontierDesign]:
        """Every point within the budget, dearest first.

        The best design within a budget is a point unless the best of the cheaper ones ties.
        """
        best = self._most_reliable(budget, solve_limits)
        while best is not None:
            cost = int(self.costs.total(best))
            cheaper = self._most_reliable(cost - 1, solve_limits)
            if cheaper is None or compare_reliability(self.instance, best, cheaper):
                found = evaluate(self.instance, best)
                yield FrontierDesign(cost, best, found.reliability, found.unreliability)
            best = cheaper

    def best_within(self, budget: int, solve_limits: SolveLimits) -> FrontierDesign | None:
        return next(self.downwards(budget, solve_limits), None)

    def _most_reliable(self, budget: int, solve_limits: SolveLimits) -> Ints | None:
        if budget < 0:
            return None
        solve_limits.check()
        draft = redraft(self.instance)
        if budget < self.budget:
            draft.limits["cost"] = self.costs.value(budget)
        best = _optimum(assemble(draft), solve_limits)
        if best is None:
            return None
        if reliability.compare(reliability.system(self.instance, best), [_NEVER_WORKS]) != 0:
            return best
        # Every design within the budget ties at reliability 0, so skip to the cheapest.
        return cheapest(self.instance, solve_limits)
