"""The cost cap of each front: a first guess, raised until no mix beyond it can matter.

Loss is never negative, so a mix's reduced cost is at least its cost less the base mix's priced
cost. A front that is complete up to that priced cost plus the gap therefore lacks no useful mix.
"""

from instances import UNBOUNDED
from instances.model.decimals import Ints
from instances.model.size_limits import COUNT
from solvers.dp.knapsack import fronts
from solvers.dp.knapsack.fronts import FrontStore, KnapsackParts
from solvers.dp.outcomes import DECLINED, DONE, INFEASIBLE, TIMEOUT
from solvers.kernels.marks import helper, leaf

_MOST_HALVINGS = 64  # of a subsystem's share of the budget, before another method takes over


@leaf
def fix_counts(parts: KnapsackParts, lower: Ints, upper: Ints) -> int:
    """Fill `parts.fixed` and `parts.room`, taking every free unit that can work.

    Returns DECLINED where a count could grow without bound, such as that of a free part with no
    max.
    """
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
def first_fronts(
    parts: KnapsackParts, store: FrontStore, budget: float, margin: float, deadline: float
) -> int:
    """Build fronts that are long enough to hold some design within the loss budget.

    Each subsystem aims at an equal share of the budget. Where complete fronts cannot reach their
    share, the others' share shrinks. Returns the outcome.
    """
    n = len(store.cap)
    share = budget / n
    store.cap[:] = -1
    for _ in range(_MOST_HALVINGS):
        total = unavoidable_loss = 0.0
        for i in range(n):
            whole = store.cap[i] == fronts.NO_CAP
            cap = -1 if whole else _cost_to_reach(parts, store, i, share, deadline)
            if fronts.overdue(store, 1, deadline):
                return TIMEOUT
            if cap > store.cap[i]:
                outcome = fronts.build(parts, store, i, cap, budget, deadline)
                if outcome != DONE:
                    return outcome
            if store.first[i] == store.last[i]:
                return INFEASIBLE if store.cap[i] == fronts.NO_CAP else DECLINED
            total += store.loss[store.last[i] - 1]
            unavoidable_loss += (
                store.loss[store.last[i] - 1] if store.cap[i] == fronts.NO_CAP else 0.0
            )
        if unavoidable_loss > budget:
            return INFEASIBLE
        if total <= budget - margin / 2:
            return DONE
        share = min(share, (budget - unavoidable_loss) / n) / 2
    return DECLINED


@leaf
def _cost_to_reach(
    parts: KnapsackParts, store: FrontStore, i: int, share: float, deadline: float
) -> int:
    """A first cap for subsystem i: about the cost at which its loss is down to `share`.

    That is the cost of the cheapest type that gets there alone, or else of several types together.
    It is only a guess, which `lengthen` corrects.
    """
    start, end, most_failure = parts.offsets[i], parts.offsets[i + 1], share / (1 + share)
    fixed = 1.0
    for j in range(start, end):
        fixed *= fronts.power(parts.fails[j], parts.fixed[j])
    alone, cheapest, together, failure = fronts.NO_CAP, fronts.NO_CAP, 0, fixed
    for j in range(start, end):
        if parts.room[j]:
            cheapest = min(cheapest, parts.cost[j])
            units, own = 0, fixed
            while own > most_failure and units < parts.room[j] and units * parts.cost[j] < alone:
                units, own = units + 1, own * parts.fails[j]
            if fronts.overdue(store, units, deadline):
                return 0
            if own <= most_failure:
                alone = min(alone, units * parts.cost[j])
            elif failure > most_failure:
                together, failure = together + units * parts.cost[j], failure * (own / fixed)
    if cheapest == fronts.NO_CAP:
        return 0
    return (together if alone == fronts.NO_CAP else alone) + cheapest // 2


@leaf
def lengthen(
    parts: KnapsackParts,
    store: FrontStore,
    base: Ints,
    price: float,
    gap: float,
    budget: float,
    deadline: float,
) -> tuple[int, bool]:
    """Extend the fronts towards every point whose reduced cost is at most `gap`.

    A cap at most doubles in one call. `base` is updated, since a rebuilt front moves. Returns the
    outcome, and whether the fronts were shown to have held all those points already.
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
