"""When two designs that choose reliabilities count as equally good.

Their optimum is irrational, so no design attains it, and a proof holds only to a tolerance.
Designs with fixed reliabilities are always compared exactly, and nothing here applies to them.
"""

from decimal import Decimal
from typing import Any

from instances import Evaluation, Instance
from instances.evaluation.chosen import OPTIMALITY_TOLERANCE
from instances.model.decimals import EXACT, ONE, as_decimal, plain

TOLERANCE = OPTIMALITY_TOLERANCE + 1e-15
"""With room for the rounding of the floats that are compared, a few units of their last place."""
# Floats hold a reliability of 0.999999 to one part in 10¹⁰ of its unreliability, and so of its
# cost. A design that misses a constraint by no more than this share may have passed in floats.
_FLOAT_MISS = Decimal("1e-9")


def within_tolerance(value: Any, best: Any) -> Any:
    """Whether a cost or unreliability is as good as `best`. Takes floats, or columns of them."""
    return value - best <= TOLERANCE * value


def proves(instance: Instance, bound: Any, evaluation: Evaluation) -> bool:
    """Whether a solver's bound is close enough to its design to call that optimal."""
    if instance.objective == "min-cost":
        return bool(within_tolerance(float(evaluation.cost), float(bound)))
    least = float(EXACT.subtract(ONE, as_decimal(bound)))
    if isinstance(bound, float):
        least += 2**-52  # A float near 1 can be no closer than its last two places.
    return bool(within_tolerance(evaluation.unreliability, least))


def _misses(instance: Instance, evaluation: Evaluation) -> dict[str, tuple[Decimal, Decimal]]:
    """For each limit that the design breaks, the excess and the limit."""
    used = {"cost": evaluation.cost, **evaluation.resources}
    return {
        name: (EXACT.subtract(used[name], limit), limit)
        for name, limit in instance.limits.items()
        if used[name] > limit
    }


def violations(instance: Instance, evaluation: Evaluation) -> list[str]:
    """The design's violations, where each broken limit says by how much."""
    amounts = {
        f"{name} is {plain(EXACT.add(limit, excess))}, over the limit of {plain(limit)}": excess
        for name, (excess, limit) in _misses(instance, evaluation).items()
    }
    return [
        f"{each} by {float(amounts[each]):.3g}" if each in amounts else each
        for each in evaluation.violations
    ]


def misses_by_rounding(instance: Instance, evaluation: Evaluation) -> bool:
    """Whether the design is infeasible, but by no more than arithmetic in floats explains."""
    near = sum(
        excess <= _FLOAT_MISS * limit for excess, limit in _misses(instance, evaluation).values()
    )
    if instance.target is not None and any(
        "below the target" in each for each in evaluation.violations
    ):
        allowed = EXACT.subtract(ONE, instance.target)
        # A solver that compares reliabilities, and not their complements, errs by a few places.
        slack = _FLOAT_MISS * allowed + Decimal("1e-15")
        near += as_decimal(evaluation.unreliability) - allowed <= slack
    return 0 < near == len(evaluation.violations)
