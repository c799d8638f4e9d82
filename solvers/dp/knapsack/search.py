"""The paper's model as a multiple-choice knapsack, solved in one call to a kernel.

The kernel works in floats, with the budget widened by the error bound. That is a relaxation, so
its optimum is the true one whenever it meets the target exactly.
"""

import math

import numpy as np

from instances import Instance
from instances.evaluation.exact import meets_target
from instances.evaluation.logspace import loss_budget
from instances.model.assembly import COST_LIMIT, NO_MAX
from instances.model.decimals import Ints
from solvers.common.stopping import SolveLimits, Stopped, cut_short
from solvers.dp.knapsack import caps, core, fronts, multiplier
from solvers.dp.knapsack.fronts import FrontStore, KnapsackParts
from solvers.dp.outcomes import DECLINED, DONE, FULL, INFEASIBLE, TIMEOUT
from solvers.kernels.clock import clock
from solvers.kernels.marks import helper, kernel
from solvers.protocol import Result

_TAKES = frozenset({NO_MAX, COST_LIMIT})
_BYTES_A_STATE = 100  # an estimate, with its entry in the history
_LARGEST_BUDGET = (
    12  # The error margin grows as e^budget, so very low targets go to another method.
)
_MOST_POINTS = 2**28  # The trail has eight entries for each point, and is indexed in 32 bits.


def takes(instance: Instance) -> bool:
    """Whether the instance is the paper's model, with costs that fit in 64 bits."""
    return instance.features <= _TAKES and instance.amounts["cost"].fits_int64


def solve(instance: Instance, solve_limits: SolveLimits) -> Result | None:
    """The result, or None where this method cannot decide and another must."""
    if not takes(instance):
        return None
    costs = instance.amounts["cost"]
    sure, possible = loss_budget(instance)
    if not 0 < possible < _LARGEST_BUDGET:
        return None
    # A mix's loss is as accurate as its failure chance only while that is far from 1; no mix
    # within the budget has R below the target. The factor 8 covers sums of signed changes.
    margin = (possible - sure) * 8 * math.exp(possible)
    capacity = 1024 + 12 * len(instance.lower)
    most_states = solve_limits.bytes // _BYTES_A_STATE
    while True:
        outcome, counts, loss, bound, nodes = _search(
            instance.offsets, costs.units, instance.unreliability, instance.lower, instance.upper,
            possible + margin, margin, fronts.workspace(capacity), most_states,
            solve_limits.deadline,
        )  # fmt: skip
        if outcome == FULL and clock() > solve_limits.deadline:
            outcome = TIMEOUT
        capacity *= 4
        too_large = capacity * fronts.BYTES_A_POINT > solve_limits.bytes or capacity > _MOST_POINTS
        if outcome != FULL or too_large:
            break
    if outcome == DECLINED:
        return None
    most = costs.within(instance.limits["cost"]) if instance.limits else math.inf
    if outcome == INFEASIBLE or bound > most:
        return Result("infeasible", nodes=nodes)
    valid = len(counts) > 0
    if valid and not loss <= sure - margin:
        try:
            with solve_limits.enforced():
                valid = meets_target(instance, counts)
        except Stopped as late:
            return cut_short(instance, late, None, costs.value(bound), nodes)
    if outcome == DONE:
        return Result("optimal", counts, nodes=nodes) if valid else None
    best = counts if valid and costs.total(counts) <= most else None
    stop = Stopped("timeout" if outcome == TIMEOUT else "memory")
    return cut_short(instance, stop, best, costs.value(bound), nodes)


@kernel
def _search(
    offsets: Ints,
    cost: Ints,
    fails: np.ndarray,
    lower: Ints,
    upper: Ints,
    budget: float,
    margin: float,
    room: Ints,
    most_states: int,
    deadline: float,
) -> tuple[int, Ints, float, int, int]:
    """Solve the relaxation. `cost`, `fails`, `lower` and `upper` have an entry for each type.

    Each turn finds λ and the base design on the fronts at hand, and improves the base. The result
    stands only if the fronts held every point that a cheaper design could use; if not, they are
    lengthened for another turn. `budget` is the widened loss budget, `margin` bounds the error of a
    sum of losses, and `room` is the workspace.

    Returns the outcome, the design (empty if there is none), its loss, a lower bound on the cost,
    and the number of states.
    """
    n = len(offsets) - 1
    parts = KnapsackParts(offsets, cost, fails, np.empty_like(lower), np.empty_like(lower))
    store, base, least = fronts.allocate(n, room), np.empty(n, np.int64), np.empty(n)
    outcome = caps.fix_counts(parts, lower, upper)
    if outcome == DONE:
        outcome = caps.first_fronts(parts, store, budget, margin, deadline)
    counts, loss, bound, nodes = parts.fixed[:0], 0.0, _cost_of(cost, lower), 0
    while outcome == DONE:
        price = multiplier.relax(store, budget - margin / 4, base)
        outcome, complete = caps.lengthen(parts, store, base, price, 0.0, budget, deadline)
        if not complete:
            continue
        spare = budget - _total_loss(store, base)
        deficit = core.reduced_costs(store, base, price, least)
        if spare < 0 or deficit > price * margin / 4:  # So near an edge that rounding decides.
            return DECLINED, counts, loss, bound, nodes
        gap, best = price * spare + deficit, base.copy()
        outcome, saving, states = core.improve(
            store, best, least, price, spare, gap, deadline, most_states
        )
        counts, loss = fronts.recover(parts, store, best), _total_loss(store, best)
        bound, nodes = _cost_of(cost, counts) + saving - int(gap), nodes + states
        if outcome == DONE:  # A cheaper design would need a point of this reduced cost or less.
            left = max(gap - saving - 1, 0.0)
            outcome, complete = caps.lengthen(parts, store, base, price, left, budget, deadline)
            if complete:
                return DONE, counts, loss, _cost_of(cost, counts), nodes
    return outcome, counts, loss, bound, nodes


@helper
def _total_loss(store: FrontStore, chosen: Ints) -> float:
    total = 0.0
    for point in chosen:
        total += store.loss[point]
    return total


@helper
def _cost_of(cost: Ints, counts: Ints) -> int:
    total = 0
    for j in range(len(cost)):
        total += cost[j] * counts[j]
    return total
