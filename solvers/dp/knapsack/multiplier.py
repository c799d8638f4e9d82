"""The linear relaxation over the fronts: its Lagrange multiplier λ, and a design close to it.

The relaxation of a multiple-choice knapsack is solved greedily, on each front's convex hull. A
*step* goes from one point of a hull to the next cheaper one. It has a `rate` (the cost saved for
each unit of loss), the loss `spent`, and `to`: its subsystem and end point, in 32 bits each. λ is
the rate of the best step that no longer fits the budget.
"""

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.dp.knapsack.fronts import FrontStore
from solvers.kernels.marks import helper, leaf


@helper
def relax(fronts: FrontStore, budget: float, base: Ints) -> float:
    """Give λ, and set `base` to points that minimise cost + λ·loss and keep to the budget.

    Start from each front's most reliable point, and spend the spare loss on the steps of the
    convex hulls that save most for it. Rounding here costs speed only: any λ ≥ 0 gives a bound.
    """
    cost, loss = fronts.cost, fronts.loss
    size = fronts.used[0]
    numbers, to = fronts.scratch.view(np.float64), fronts.scratch[2 * size :]
    rate, spent = numbers[:size], numbers[size : 2 * size]
    steps, spare = 0, budget
    for i in range(len(base)):
        top, bottom = fronts.last[i] - 1, steps
        base[i] = top
        spare -= loss[top]
        for point in range(top - 1, fronts.first[i] - 1, -1):
            while True:
                origin = to[steps - 1] & 0xFFFFFFFF if steps > bottom else top
                extra = loss[point] - loss[origin]
                saving = cost[origin] - cost[point]
                if steps == bottom or saving < rate[steps - 1] * extra:
                    break
                steps -= 1
            rate[steps], spent[steps], to[steps] = (
                saving / max(extra, 1e-280),
                extra,
                i << 32 | point,
            )
            steps += 1
    taken = _select(rate, spent, to, steps, spare)
    for step in range(taken):
        i = to[step] >> 32
        base[i] = min(base[i], to[step] & 0xFFFFFFFF)
    return rate[taken] if taken < steps else 0.0


@helper
def _select(rate: Floats, spent: Floats, to: Ints, steps: int, spare: float) -> int:
    """Quickselect: move to the front the best steps that fit, then the first that does not."""
    low, high = 0, steps
    while low < high:
        a, b, c = rate[low], rate[(low + high) // 2], rate[high - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        better = _partition(rate, spent, to, low, high, pivot)
        needed = spent[low:better].sum()
        if better > low and needed > spare:
            high = better
            continue
        spare -= needed
        low = better
        for step in range(better, high):
            if rate[step] == pivot:
                _swap(rate, spent, to, step, low)
                if spent[low] > spare:
                    return low
                spare -= spent[low]
                low += 1
    return low


@leaf
def _partition(rate: Floats, spent: Floats, to: Ints, low: int, high: int, pivot: float) -> int:
    """Move the steps whose rate is above the pivot to the front. Returns where they end."""
    for step in range(low, high):  # It swaps every time, since a branch would be mispredicted.
        better = rate[step] > pivot
        _swap(rate, spent, to, step, low)
        low += better
    return low


@leaf
def _swap(rate: Floats, spent: Floats, to: Ints, a: int, b: int) -> None:
    rate[a], rate[b] = rate[b], rate[a]
    spent[a], spent[b] = spent[b], spent[a]
    to[a], to[b] = to[b], to[a]
