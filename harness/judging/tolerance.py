"""When two designs that choose reliabilities count as equally good.

Their optimum is irrational, so no design attains it, and a proof holds only to a tolerance.
Designs with fixed reliabilities are always compared exactly, and nothing here applies to them.
"""

from typing import Any

from instances import Evaluation, Instance
from instances.evaluation.chosen import OPTIMALITY_TOLERANCE
from instances.model.decimals import EXACT, ONE, as_decimal

TOLERANCE = OPTIMALITY_TOLERANCE + 1e-15
"""With room for the rounding of the floats that are compared, a few units of their last place."""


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
