"""Algorithm 2: walk back from the relaxed optimum along the test set, cheapest point first.

The reversed moves of Theorem 1 reach every design from the relaxed optimum, and none lowers the
cost. So once no open point is cheaper than the incumbent, the incumbent is optimal. That is the
only pruning, as in the paper. The first incumbent comes from Algorithm 1.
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
from solvers.groebner.losses import LossInputs, parts_of, subsystem_loss
from solvers.groebner.points import EXPANDED, OPEN_POINTS, STORED
from solvers.groebner.relaxation import Relaxation, relax
from solvers.kernels.clock import clock
from solvers.kernels.marks import kernel
from solvers.protocol import Options, Result

_MOVES_A_CALL = 500_000  # that the kernel tries before Python checks the solve limits again
_FIRST_CAPACITY = 1024  # points; a power of two, and small so that easy solves allocate little
_MOST_POINTS = 2**30  # the last power of two that a 32-bit point number holds
_BYTES_A_MOVE = 100  # an estimate for `Moves` and the temporary arrays that build it
_GROWTH_PEAK = 2.4  # memory to ask for before the store doubles, over its present size
_COARSE_BITS = 40  # kept of the incumbent's cost, where costs are too long for 64 bits
_COST_CEILING = 2**61  # so that a point's cost plus a move's cannot overflow


def solve(instance: Instance, options: Options) -> Result:
    """`groebner`: walk until the incumbent is proven optimal."""
    return _solve(instance, SolveLimits(options), first_only=False)


def solve_first(instance: Instance, options: Options) -> Result:
    """`groebner-first`: walk only to the first reliable point, and claim no optimum."""
    return _solve(instance, SolveLimits(options), first_only=True)


def warm_up() -> None:
    solve(generate(7, 4, family="table3"), Options())
    points.enlarged(points.with_root(2, 0))


def _solve(instance: Instance, solve_limits: SolveLimits, first_only: bool) -> Result:
    relaxed = relax(instance)
    if isinstance(relaxed, Result):
        return relaxed
    greedy_result = greedy.descend(instance, solve_limits)
    if greedy_result.allocation is None:
        return greedy_result
    walk = WalkBack(instance, relaxed, greedy_result.allocation, solve_limits.deadline)
    try:
        with solve_limits.enforced():
            walk.run(solve_limits, first_only)
    except Stopped as stop:
        return cut_short(
            instance, stop, walk.incumbent, walk.costs.value(walk.lower_bound()), walk.nodes
        )
    if walk.incumbent is None:
        return Result("infeasible", nodes=walk.nodes)
    if first_only:
        return Result("feasible", walk.incumbent, nodes=walk.nodes)
    return Result("optimal", walk.incumbent, nodes=walk.nodes)


class WalkBack:
    """The state of Algorithm 2, and the exact decisions that the kernel leaves to Python.

    `incumbent` is in the file's order, and is None while no known design keeps the cost limit. A
    better design must cost less than `to_beat`, in whole units.
    """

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
        self.incumbent: Ints | None = greedy_design
        self.to_beat = self.costs.total(greedy_design)
        if "cost" in instance.limits and self.to_beat > self.costs.within(instance.limits["cost"]):
            self.incumbent, self.to_beat = None, self.costs.within(instance.limits["cost"]) + 1
        # Costs too long for 64 bits are rounded down to a coarser grain. They then only order
        # the walk and bound it from below; designs are always compared by their exact costs.
        self.grain = 1 if self.costs.fits_int64 else max(1, self.to_beat >> _COARSE_BITS)
        coarse = np.minimum(self.costs.units[relaxed.order] // self.grain, _COST_CEILING)
        self.unit_cost = coarse.astype(np.int64)
        self.store = points.with_root(
            _FIRST_CAPACITY, min(_COST_CEILING, int(coarse @ relaxed.optimum))
        )

    @property
    def nodes(self) -> int:
        return int(self.store.tally[EXPANDED])

    @property
    def most_cost(self) -> int:
        """The highest cost of a point that could still beat the incumbent, in grains."""
        return (self.to_beat - 1) // self.grain

    def lower_bound(self) -> int:
        """No design is cheaper than both the incumbent and the cheapest open point."""
        if not self.store.tally[OPEN_POINTS]:
            return self.to_beat
        return min(self.to_beat, int(self.store.heap_cost[0]) * self.grain)

    def run(self, solve_limits: SolveLimits, first_only: bool) -> None:
        if self._accept_if_reliable(self.relaxed.optimum):
            return
        solve_limits.check(_BYTES_A_MOVE * basis.size(self.instance))
        moves = self._moves()
        steps = 1 + _MOVES_A_CALL // len(moves.price)
        while self.lower_bound() < self.to_beat:
            solve_limits.check()
            while self.store.tally[STORED] + len(moves.price) > len(self.store.parent):
                if len(self.store.parent) == _MOST_POINTS:
                    raise Stopped("memory")
                solve_limits.check(_GROWTH_PEAK * points.BYTES_A_SLOT * len(self.store.parent))
                self.store = points.enlarged(self.store)
            found = expand(
                self.parts, self.relaxed, moves, self.store, self.most_cost, self.possible, steps
            )
            any_reliable = self._review(moves, found.tolist(), solve_limits.deadline)
            if first_only and any_reliable and self.incumbent is not None:
                return

    def _moves(self) -> Moves:
        gained, lost = basis.reversed_test_set(self.instance.offsets)
        cost = np.append(self.unit_cost, 0)  # Index -1, NO_TYPE, reads the zero.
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
                points.push(
                    store.heap_cost, store.heap_point, store.tally[OPEN_POINTS], cost, point
                )
                store.tally[OPEN_POINTS] += 1
        return found

    def _accept_if_reliable(self, counts: Ints) -> bool:
        """Tell whether a point is reliable. If it is also cheaper, it becomes the incumbent.

        The answer is False where the time runs out first, so that the point stays open.
        """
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
        cost = self.costs.total(design)
        if cost < self.to_beat:
            self.incumbent, self.to_beat = design, cost
        return True


@kernel
def _total_loss(parts: LossInputs, counts: Ints) -> float:
    total = 0.0
    for i in range(len(parts.required)):
        total += subsystem_loss(parts, counts, i)
    return total
