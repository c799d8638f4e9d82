"""How far each front must reach: a first guess, lengthened until it provably lacks nothing."""

from instances import UNBOUNDED
from instances.model.decimals import Ints
from instances.model.size_limits import COUNT
from solvers.dp.knapsack import fronts
from solvers.dp.knapsack.fronts import DECLINED, DONE, INFEASIBLE, TIMEOUT, Fronts, Parts
from solvers.kernels.marks import helper, leaf


@leaf
def fix_counts(parts: Parts, lower: Ints, upper: Ints) -> int:
    """Take every free unit that can work. Free units with no max need the general method."""
    for j in range(len(lower)):
        parts.fixed[j], parts.room[j] = lower[j], min(upper[j], COUNT) - lower[j]
        if parts.cost[j] == 0:
            if upper[j] == UNBOUNDED:
                return DECLINED
            parts.fixed[j] += parts.room[j] if parts.fails[j] < 1 else 0
            parts.room[j] = 0
        elif upper[j] == UNBOUNDED and parts.room[j] == 0:
            return DECLINED
    return DONE


@helper
def first_fronts(parts: Parts, store: Fronts, budget: float, margin: float, deadline: float) -> int:
    """Fronts long enough to hold some design within the budget."""
    n = len(store.cap)
    share = budget / n
    store.cap[:] = -1
    for _ in range(64):
        total = stuck = 0.0
        for i in range(n):
            whole = store.cap[i] == fronts.WHOLE
            cap = -1 if whole else _cost_to_reach(parts, store, i, share, deadline)
            if fronts.overdue(store, 1, deadline):
                return TIMEOUT
            if cap > store.cap[i]:
                outcome = fronts.build(parts, store, i, cap, budget, deadline)
                if outcome != DONE:
                    return outcome
            if store.first[i] == store.last[i]:
                return INFEASIBLE if store.cap[i] == fronts.WHOLE else DECLINED
            total += store.loss[store.last[i] - 1]
            stuck += store.loss[store.last[i] - 1] if store.cap[i] == fronts.WHOLE else 0.0
        if stuck > budget:
            return INFEASIBLE
        if total <= budget - margin / 2:
            return DONE
        share = min(share, (budget - stuck) / n) / 2
    return DECLINED


@leaf
def _cost_to_reach(parts: Parts, store: Fronts, i: int, share: float, deadline: float) -> int:
    """A cost at which subsystem i has at most this loss, or else all its units, and a bit more."""
    start, end, allowed = parts.offsets[i], parts.offsets[i + 1], share / (1 + share)
    fixed = 1.0
    for j in range(start, end):
        fixed *= fronts.power(parts.fails[j], parts.fixed[j])
    alone, cheapest, together, failure = fronts.WHOLE, fronts.WHOLE, 0, fixed
    for j in range(start, end):
        if parts.room[j]:
            cheapest = min(cheapest, parts.cost[j])
            units, own = 0, fixed
            while own > allowed and units < parts.room[j] and units * parts.cost[j] < alone:
                units, own = units + 1, own * parts.fails[j]
            if fronts.overdue(store, units, deadline):
                return 0
            if own <= allowed:
                alone = min(alone, units * parts.cost[j])
            elif failure > allowed:
                together, failure = together + units * parts.cost[j], failure * (own / fixed)
    if cheapest == fronts.WHOLE:
        return 0
    return (together if alone == fronts.WHOLE else alone) + cheapest // 2


@leaf
def lengthen(
    parts: Parts,
    store: Fronts,
    base: Ints,
    price: float,
    gap: float,
    budget: float,
    deadline: float,
) -> tuple[int, bool]:
    """Extend the fronts to every point of reduced cost up to the gap. Tells if none was new.

    A point's reduced cost is at least its cost less the base's cost + λ·loss.
    """
    complete = True
    for i in range(len(base)):
        cost, loss = store.cost[base[i]], store.loss[base[i]]
        needed = cost + int(min(price * loss + gap, 2.0**61))
        if needed > store.cap[i]:
            place, old_cap = base[i] - store.first[i], store.cap[i]
            outcome = fronts.build(parts, store, i, min(needed, 2 * old_cap + 1), budget, deadline)
            if outcome != DONE:
                return outcome, False
            base[i] = store.first[i] + place
            # Another order of multiplying may round the old points differently.
            same = base[i] < store.last[i] and store.cost[base[i]] == cost
            complete &= same and store.cap[i] >= needed
            for point in range(store.first[i], store.last[i]):
                if store.cost[point] > old_cap:
                    complete &= store.cost[point] - cost + price * (store.loss[point] - loss) > gap
    return DONE, complete
