"""Cold standby for solvers that know only active units. `dp` and `milp` both run this search.

The solver is given a relaxation, from `standby_packs`, in which negligible chances are replaced by
optimistic bounds. The relaxation's bound holds for the instance. Its optimum is the true one if it
uses no optimistic pack, or, for least cost, if it truly meets the target. Otherwise the threshold
for "negligible" is lowered, and the solver runs again. Below the smallest chance that a part may
have, `standby_branching` goes on by branching.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from time import perf_counter

from instances import Instance, evaluate
from instances.evaluation.checkpoints import checked_by
from instances.evaluation.exact import compare_reliability, flatten, meets_target
from instances.evaluation.extremes import most_reliable
from instances.model import size_limits
from instances.model.decimals import EXACT, ONE, Ints, rounded_to
from solvers.common import standby_branching
from solvers.common.standby_packs import SMALLEST_CHANCE, Rewritten
from solvers.common.stopping import SolveLimits, Stopped, cut_short, trivial_bound
from solvers.protocol import Options, Result, Status

CHANCES_TOO_SMALL = (
    f"cannot tell apart standby subsystems whose chances lie within {SMALLEST_CHANCE:e} of 0 or 1"
)
# The first threshold for a negligible chance. A lower one makes more packs; a higher one makes a
# second solve more likely. Neither changes the optimum.
_FIRST_SHARE = Decimal("1e-4")  # for least cost: a share of the failure that the target permits
_FIRST_CHANCE = Decimal("1e-12")  # when maximising


def solve(
    instance: Instance, solve_limits: SolveLimits, solver: Callable[[Instance], Result]
) -> Result:
    """The answer of an exact solver, which must itself keep to the solve limits.

    Nodes and calls of a back end add up over the solves, and `columns` is their greatest.
    The other statistics are those of the last solve.
    """
    search = _StandbySearch(instance, solve_limits, solver)
    try:
        found = search.run()
    except Stopped as stop:
        found = cut_short(instance, stop, search.incumbent, search.bound, search.nodes)
    return replace(
        search.last or found,
        status=found.status,
        allocation=found.allocation,
        bound=found.bound,
        nodes=found.nodes,
        message=found.message,
    )


class _StandbySearch:
    """Solves ever tighter relaxations, and keeps the incumbent and the best bound."""

    def __init__(
        self, instance: Instance, solve_limits: SolveLimits, solver: Callable[[Instance], Result]
    ) -> None:
        self.instance, self.solve_limits, self.solver = instance, solve_limits, solver
        self.incumbent: Ints | None = None
        self.bound, self.nodes = trivial_bound(instance), 0
        self.last: Result | None = None

    def run(self) -> Result:
        """A proven result, or the solver's refusal. Raises `Stopped` where nothing is proven."""
        instance, solve_limits = self.instance, self.solve_limits
        least_cost = instance.objective == "min-cost"
        for negligible in _negligible_chances(instance):
            solve_limits.check()
            with solve_limits.enforced():
                rewritten = Rewritten(instance, negligible)
            result = self._solved(rewritten)
            if result.status in ("infeasible", "unsupported", "error"):
                return replace(result, allocation=None, nodes=self.nodes or None)
            if result.bound is not None:
                tighter = max if least_cost else min
                self.bound = tighter(self.bound, result.bound)
            if result.allocation is not None:
                chosen = flatten(rewritten.active, result.allocation)
                counts, optimistic = (
                    rewritten.restored(chosen),
                    rewritten.uses_optimistic_pack(chosen),
                )
                with solve_limits.enforced():
                    if not optimistic or meets_target(instance, counts):
                        if result.status == "optimal" and (least_cost or not optimistic):
                            return Result("optimal", counts, nodes=self.nodes)
                        self._keep_if_better(counts)
            if result.status != "optimal":
                raise Stopped(result.status, result.message)
        if not least_cost:
            with solve_limits.enforced():
                design = _most_reliable_if_feasible(instance)
                if design is not None:
                    return Result("optimal", design, nodes=self.nodes)
                if standby_branching.proves(instance, self._optimum_of, lambda: self.incumbent):
                    status: Status = "infeasible" if self.incumbent is None else "optimal"
                    return Result(status, self.incumbent, nodes=self.nodes)
        raise Stopped("unsupported" if self.incumbent is None else "feasible", CHANCES_TOO_SMALL)

    def _solved(self, rewritten: Rewritten) -> Result:
        """Run the solver once, and add its statistics to those of the earlier solves."""
        result = self.solver(rewritten.active)
        self.nodes += result.nodes or 0
        both = [self.last, result] if self.last else [result]
        calls = [each.backend_calls for each in both if each.backend_calls is not None]
        columns = [each.columns for each in both if each.columns is not None]
        self.last = replace(
            result, backend_calls=sum(calls) if calls else None, columns=max(columns, default=None)
        )
        return result

    def _optimum_of(self, rewritten: Rewritten) -> Ints | None:
        """The best design of a narrowed relaxation. The solver's bound holds only for that part."""
        self.solve_limits.check()
        with checked_by(None):  # The solver keeps to the solve limits in its own way.
            result = self._solved(rewritten)
        if result.status == "infeasible":
            return None
        if result.status != "optimal":
            raise Stopped(result.status, result.message)
        chosen = flatten(rewritten.active, result.allocation)
        counts = rewritten.restored(chosen)
        if meets_target(self.instance, counts):
            self._keep_if_better(counts)
        return chosen

    def _keep_if_better(self, counts: Ints) -> None:
        if self.incumbent is None or compare_reliability(self.instance, counts, self.incumbent) > 0:
            self.incumbent = counts


def solve_by(
    solver: Callable[[Instance, Options], Result], instance: Instance, options: Options
) -> Result:
    """`solve` for a solver that takes options. Each call gets the time that is left."""
    solve_limits = SolveLimits(options)

    def in_time(active: Instance) -> Result:
        left = solve_limits.deadline - perf_counter()
        if left <= 0:
            raise Stopped("timeout")
        return solver(active, replace(options, time_limit=left))

    return solve(instance, solve_limits, in_time)


def _most_reliable_if_feasible(instance: Instance) -> Ints | None:
    """The most reliable design of all, if it keeps the limits."""
    counts = most_reliable(instance)
    if counts is None or counts.max() >= size_limits.COUNT:
        return None
    return counts if evaluate(instance, counts).feasible else None


def _negligible_chances(instance: Instance) -> Iterator[Decimal]:
    """The thresholds to try. Each is the square of the last, so that few solves are needed."""
    rough, chance = rounded_to(3), _FIRST_CHANCE
    if instance.objective == "min-cost" and instance.target:
        allowed = min(EXACT.subtract(ONE, instance.target), instance.target)
        chance = rough.divide(rough.multiply(allowed, _FIRST_SHARE), instance.n)
    while chance > SMALLEST_CHANCE:
        yield chance
        chance = rough.multiply(chance, chance)
    yield SMALLEST_CHANCE
