"""The search over priced columns, under a gap threshold that grows until it proves the optimum.

A design's objective is at least the Lagrangian bound plus its mixes' reduced costs. So a design
that beats the incumbent uses only mixes whose reduced cost is within the gap between that bound and
the incumbent. Small models come first, since each better incumbent narrows the gap.
"""

import math

from solvers.milp.pricing.column_generation import ColumnGeneration
from solvers.milp.pricing.pool import ERROR, WORST_LOSS
from solvers.milp.series.search import SeriesSearch, StepOutcome

# The first model has about this many columns beyond each subsystem's cheapest.
_FIRST_COLUMNS = 60
# The growth of the columns from one model to the next. Faster growth means fewer but larger models.
_WIDENING = 4
# After this many models with no incumbent to bound the gap, all mixes are listed instead.
_FRUITLESS_ROUNDS = 12


def prove_optimum(search: SeriesSearch, pricing: ColumnGeneration, fine_only: bool = False) -> bool:
    """Search the priced columns. True means that no design beats the search's incumbent.

    With `fine_only`, the search gives up where the gap is coarse, which `settling` does better.
    """
    try:
        for counts in pricing.designs():
            search.offer(counts)
    finally:
        search.tighten(pricing.lower_bound)
    return pricing.infeasible or _widen(search, pricing, fine_only)


def _widen(search: SeriesSearch, pricing: ColumnGeneration, fine_only: bool) -> bool:
    """Solve over more and more columns, until they are all that a better design could use."""
    extra_columns, gap_threshold, fruitless = _FIRST_COLUMNS, 0.0, 0
    while (gap := _gap(search, pricing)) >= 0:
        if search.maximising and pricing.lower_bound > WORST_LOSS:
            return False
        # A reduced cost below twice the rounding error cannot be told from zero.
        resolution = 2 * pricing.error
        furthest = _WIDENING * max(pricing.gap_threshold, resolution) or gap
        # Cover the whole gap at once if that takes at most about twice the columns.
        if gap <= max(min(pricing.threshold_for(2 * extra_columns), furthest), resolution):
            gap_threshold = gap
        else:
            wanted = min(pricing.threshold_for(extra_columns), furthest)
            gap_threshold = min(gap, max(gap_threshold, resolution, wanted))
        if search.incumbent is None or gap == math.inf:
            fruitless += 1
        if not math.isfinite(gap_threshold) or fruitless > _FRUITLESS_ROUNDS:
            return False
        if fine_only and pricing.is_coarse(gap if gap < math.inf else gap_threshold):
            return False
        outcome = search.step(pricing.fronts(gap_threshold), complete=gap_threshold >= gap)
        if outcome is StepOutcome.OPTIMISTIC:
            return False
        if outcome is StepOutcome.EXHAUSTED and gap_threshold >= gap:
            break
        if outcome is StepOutcome.EXHAUSTED:
            # Any better design needs a mix whose reduced cost is above the threshold.
            search.tighten(pricing.lower_bound + gap_threshold * (1 - ERROR))
            if _gap(search, pricing) <= gap_threshold:
                break
        if outcome is not StepOutcome.REJECTED:
            extra_columns *= _WIDENING
    return True


def _gap(search: SeriesSearch, pricing: ColumnGeneration) -> float:
    """The largest reduced cost that a mix of a better design can have, rounded up."""
    return search.to_beat * (1 + ERROR) - pricing.lower_bound
