"""Algorithm 2: walk back from the relaxed optimum along the test set, cheapest point first.

Its only pruning is the paper's: a point must be cheaper than the best reliable design.
"""

import math

import numpy as np

from instances import Instance, generate
from instances.evaluation.exact import meets_target
from instances.evaluation.logspace import loss_budget
from instances.model import size_limits
from instances.model.decimals import Ints
from solvers.common.stopping import TOO_MANY_UNITS, SolveLimits, Stopped, cut_short
from solvers.groebner import basis, greedy, points
from solvers.groebner.expansion import Moves, expand, retrace
from solvers.groebner.losses import Parts, parts_of, subsystem_loss
from solvers.groebner.points import EXPANDED, OPEN, STORED
from solvers.groebner.relaxation import Relaxation, relax
from solvers.kernels.clock import clock
from solvers.kernels.marks import kernel
from solvers.protocol import Options, Result

_MOVES_A_CALL = 500_000  # between looks at the clock


def solve(instance: Instance, options: Options) -> Result:
    return _solve(instance, SolveLimits(options), first_only=False)


def solve_first(instance: Instance, options: Options) -> Result:
    return _solve(instance, SolveLimits(options), first_only=True)


def warm_up() -> None:
    solve(generate(7, 4, family="table3"), Options())
    points.enlarged(points.with_root(2, 0))


def _solve(instance: Instance, solve_limits: SolveLimits, first_only: bool) -> Result:
    relaxed = relax(instance)
    if isinstance(relaxed, Result):
        return relaxed
    start = greedy.descend(instance, solve_limits)
    if start.allocation is None:
        return start
    walk = Walk(instance, relaxed, start.allocation, solve_limits.deadline)
    try:
        with solve_limits.enforced():
            walk.run(solve_limits, first_only)
    except Stopped as stop:
        return cut_short(instance, stop, walk.best, walk.costs.value(walk.bound()), walk.nodes)
    if walk.best is None:
        return Result("infeasible", nodes=walk.nodes)
    if first_only:
        return Result("feasible", walk.best, nodes=walk.nodes)
    return Result("optimal", walk.best, nodes=walk.nodes)


class Walk:
    """The search, and the exact decisions that the kernel leaves to Python."""

    def __init__(
        self,
        instance: Instance,
        relaxed: Relaxation,
        greedy_design: Ints,
        deadline: float = math.inf,
    ) -> None:
        self.instance, self.relaxed = instance, relaxed
        self.costs = instance.amounts["cost"]
        self.parts = parts_of(instance, relaxed.order, deadline)
        self.sure, self.possible = loss_budget(instance)
        self.best: Ints | None = greedy_design
        self.to_beat = self.costs.total(greedy_design)
        if "cost" in instance.limits and self.to_beat > self.costs.within(instance.limits["cost"]):
            self.best, self.to_beat = None, self.costs.within(instance.limits["cost"]) + 1
        # Costs too long for 64 bits are rounded down to a coarser grain. They then only order
        # the walk and bound it from below; designs are always compared by their exact costs.
        self.grain = 1 if self.costs.fits_int64 else max(1, self.to_beat >> 40)
        coarse = np.minimum(self.costs.units[relaxed.order] // self.grain, 2**61)
        self.unit_cost = coarse.astype(np.int64)
        self.store = points.with_root(1024, min(2**61, int(coarse @ relaxed.optimum)))

    @property
    def nodes(self) -> int:
        return int(self.store.tally[EXPANDED])

    @property
    def most_cost(self) -> int:
        return (self.to_beat - 1) // self.grain

    def bound(self) -> int:
        """No design is cheaper than both the best one and the cheapest open point."""
        if not self.store.tally[OPEN]:
            return self.to_beat
        return min(self.to_beat, int(self.store.heap_cost[0]) * self.grain)

    def run(self, solve_limits: SolveLimits, first_only: bool) -> None:
        if self._accept_if_reliable(self.relaxed.optimum):
            return
        solve_limits.check(100 * basis.size(self.instance))
        moves = self._moves()
        steps = 1 + _MOVES_A_CALL // len(moves.price)
        while self.bound() < self.to_beat:
            solve_limits.check()
            while self.store.tally[STORED] + len(moves.price) > len(self.store.parent):
                if len(self.store.parent) == 2**30:
                    raise Stopped("memory")
                solve_limits.check(2.4 * points.BYTES_A_SLOT * len(self.store.parent))
                self.store = points.enlarged(self.store)
            found = expand(
                self.parts, self.relaxed, moves, self.store, self.most_cost, self.possible, steps
            )
            if (
                self._review(moves, found.tolist(), solve_limits.deadline)
                and first_only
                and self.best is not None
            ):
                return

    def _moves(self) -> Moves:
        gained, lost = basis.reversed_test_set(self.instance.offsets)
        cost = np.append(self.unit_cost, 0)  # Index -1, NOTHING, reads the zero.
        keys = np.append(np.random.default_rng(0).integers(2**31, size=len(self.unit_cost)), 0)
        starts = np.searchsorted(gained, self.instance.offsets)
        return Moves(gained, lost, cost[gained] - cost[lost], keys[gained] - keys[lost], starts)

    def _review(self, moves: Moves, candidates: list[list[int]], deadline: float) -> bool:
        """Accept the reliable candidates, and reopen the rest. Tells whether one was reliable."""
        store, found = self.store, False
        for cost, point in sorted(candidates):
            if cost > self.most_cost:
                break
            counts = self.relaxed.optimum.copy()
            retrace(moves.gained, moves.lost, store.parent, store.move, point, counts, 1)
            # Past the deadline a candidate stays open, and so keeps the bound valid.
            if clock() <= deadline and self._accept_if_reliable(counts):
                found = True
            else:
                points.push(store.heap_cost, store.heap_point, store.tally[OPEN], cost, point)
                store.tally[OPEN] += 1
        return found

    def _accept_if_reliable(self, counts: Ints) -> bool:
        """False also where the time runs out first, so that the point stays open."""
        loss, design = _total_loss(self.parts, counts), self.relaxed.in_file_order(counts)
        try:
            if loss > self.possible or (
                loss > self.sure and not meets_target(self.instance, design)
            ):
                return False
        except Stopped:
            return False
        if design.max() > size_limits.COUNT:
            raise Stopped("unsupported", TOO_MANY_UNITS)
        if (cost := self.costs.total(design)) < self.to_beat:
            self.best, self.to_beat = design, cost
        return True


@kernel
def _total_loss(parts: Parts, counts: Ints) -> float:
    total = 0.0
    for i in range(len(parts.required)):
        total += subsystem_loss(parts, counts, i)
    return total
