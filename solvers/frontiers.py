"""The whole trade-off between cost and reliability."""

import math
from dataclasses import dataclass
from decimal import Decimal

from instances import InputError, Instance, evaluate
from instances.evaluation.extremes import most_reliable, why_infeasible
from instances.formats import goals
from instances.model.assembly import assemble, never_enough, redraft
from instances.model.decimals import EXACT, ONE, ZERO, Number, plain, rounded_to
from instances.model.schema import Allocation
from solvers.loading import load
from solvers.protocol import Options
from solvers.registry import find
from solvers.stopping import Allowance, Stopped


@dataclass(frozen=True)
class Point:
    """A design that no other beats in both cost and reliability."""

    cost: Decimal
    reliability: float
    unreliability: float
    allocation: Allocation


def frontier(
    instance: Instance,
    low: Number | str | None = None,
    high: Number | str | None = None,
    *,
    time_limit: float | None = None,
) -> list[Point]:
    """Every undominated design within the instance's limits, cheapest first.

    They run from the cheapest to reach `low` to the cheapest to reach `high`; the instance's own
    target plays no part. With no `high` they run to the end, or to six nines if there is no end.
    """
    options = Options(time_limit=math.inf if time_limit is None else time_limit)
    least = None if low is None else goals.target(low, "the low end")
    most = None if high is None else goals.target(high, "the high end")
    if least and most and least > most:
        raise InputError(
            f"the low end {plain(least)} is above the high end {plain(most)}; swap them"
        )
    load(find("dp"))  # As in a solve, compiling is outside the limit.
    allowance = Allowance(options)
    try:
        with allowance.enforced():
            return _points(instance, least, most, allowance)
    except Stopped as stop:
        cause = str(stop) or f"it passed the {stop.status.removesuffix('out')} limit"
        raise InputError(f"the frontier is too large: {cause}; narrow the range") from None


def _points(
    instance: Instance, least: Decimal | None, most: Decimal | None, allowance: Allowance
) -> list[Point]:
    from solvers.dp.adapter import solve_within
    from solvers.dp.frontier import undominated_designs

    draft = redraft(instance)
    if most is None and never_enough(draft).any():
        most = max(_nearly_the_best(instance), least or ZERO)
    if most is not None:
        draft.objective, draft.target = "min-cost", most
        last = assemble(draft)
        end = solve_within(last, allowance)
        if end.status == "optimal":
            draft.limits["cost"] = evaluate(last, end.allocation).cost
        elif end.status == "timeout":
            raise Stopped("timeout")
        elif never_enough(draft).any():
            cause = why_infeasible(last) if end.status == "infeasible" else end.message
            raise InputError(f"the frontier has no end: {cause or end.status}; give a budget")
    draft.objective, draft.target = "max-reliability", least
    ranged = assemble(draft)
    return [
        Point(found.cost, found.reliability, found.unreliability, instance.nest(counts))
        for counts in undominated_designs(ranged, allowance)
        if (found := evaluate(ranged, counts)).feasible
    ]


def _nearly_the_best(instance: Instance) -> Decimal:
    """Six nines, or within a hundredth of the least unreliability where that is further off."""
    best = most_reliable(instance)
    floor = Decimal(evaluate(instance, best).unreliability) if best is not None else ZERO
    gap = max(Decimal("1e-6"), min(floor * Decimal("1.01"), (1 + floor) / 2))
    return EXACT.subtract(ONE, rounded_to(12).plus(gap))
