"""The search over priced columns: the cheapest first, and more only as the proof needs them."""

import math

from solvers.milp.pricing.column_generation import Pricing
from solvers.milp.pricing.pool import ERROR, WORST_LOSS
from solvers.milp.series.search import Outcome, Search

_FIRST_COLUMNS = 60  # in the first model, beyond each subsystem's best
_WIDENING = 4
_FRUITLESS_ROUNDS = 12


def settled(search: Search, pricing: Pricing) -> bool:
    """Whether it is proven that no design is better than the search's best."""
    try:
        for counts in pricing.designs():
            search.offer(counts)
    finally:
        search.tighten(pricing.floor)
    return pricing.impossible or _widen(search, pricing)


def _widen(search: Search, pricing: Pricing) -> bool:
    """Solve over more and more columns, until they are all that a better design could use."""
    spare, reach, fruitless = _FIRST_COLUMNS, 0.0, 0
    while (gap := search.to_beat * (1 + ERROR) - pricing.floor) >= 0:
        if search.maximising and pricing.floor > WORST_LOSS:
            return False
        blur = 2 * pricing.error  # Floats tell no finer reach from none.
        furthest = _WIDENING * max(pricing.reach, blur) or gap
        if gap <= max(min(pricing.reach_of(2 * spare), furthest), blur):
            reach = gap
        else:
            reach = min(gap, max(reach, blur, min(pricing.reach_of(spare), furthest)))
        fruitless += search.best is None or gap == math.inf
        if not math.isfinite(reach) or fruitless > _FRUITLESS_ROUNDS:
            return False
        outcome = search.step(pricing.fronts(reach), complete=reach >= gap)
        if outcome is Outcome.SETTLED and reach >= gap:
            break
        if outcome is Outcome.SETTLED:
            search.tighten(pricing.floor + reach * (1 - ERROR))
            if search.to_beat * (1 + ERROR) - pricing.floor <= reach:
                break
        if outcome is not Outcome.REJECTED:
            spare *= _WIDENING
    return True
