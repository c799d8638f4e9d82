"""What a search has established: the best design, and a bound on all that it has ruled out.

A design has two *figures*, its loss and its cost. One is the objective. The other is held within a
limit, which may be infinite.
"""

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances import Evaluation, Instance, evaluate
from instances.evaluation.chosen import OPTIMALITY_TOLERANCE, Chosen, nested
from instances.model.decimals import EXACT, ONE, Floats, Ints, rounded_to
from solvers.common.diagrams.splitting import Layout
from solvers.continuous.curves import ROUNDING
from solvers.continuous.loss import loss

LOSS_FIGURE, COST_FIGURE = 0, 1
NEGLIGIBLE = 1e-280
"""A loss that is far above all that counting `TINY` chances as 0 can add up to."""
# The search aims a little inside the tolerance, so that the bound keeps it after its last rounding.
_AIM = 0.9 * OPTIMALITY_TOLERANCE


class Incumbent(NamedTuple):
    counts: Ints
    chosen: Chosen
    evaluation: Evaluation


class Proof:
    """The state that the search over counts and the searches over grades share.

    Attributes:
        objective, held: The index of the figure that is minimised, and of the one that is held.
        limits: By figure, a float that is at least its limit.
        cutoff: Designs whose objective is not below this are of no interest.
        floor: The least bound of all parts of the search that are closed.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.objective, self.held = (
            (COST_FIGURE, LOSS_FIGURE)
            if instance.objective == "min-cost"
            else (LOSS_FIGURE, COST_FIGURE)
        )
        most_loss = -rounded_to(30).ln(instance.target) if instance.target else math.inf
        limits = np.array([most_loss, instance.limits.get("cost", math.inf)], dtype=float)
        self.limits = limits * (1 + ROUNDING) + NEGLIGIBLE
        self.cutoff = float(self.limits[self.objective])
        self.floor = math.inf
        self.incumbent: Incumbent | None = None

    def allowance(self, objective: float) -> float:
        """How far below a design's objective a bound may lie, and still prove it optimal."""
        if self.objective == COST_FIGURE:
            return _AIM * objective
        # The tolerance is a share of the unreliability F, and F·(1 − aim) has this much less loss.
        return math.log1p(_AIM * math.expm1(min(objective, 700)))

    def bounds_at_corners(
        self, layout: Layout, log_q: Floats, log_p: Floats, cost: Floats
    ) -> Floats:
        """Bounds for boxes, from the logs at each one's best corner and the cost at its cheapest.

        A bound is infinite where the box cannot keep the held figure within its limit.
        """
        figures = np.array([loss(layout, log_q, log_p, at_least=True), cost * (1 - ROUNDING)])
        return np.where(
            figures[self.held] <= self.limits[self.held], figures[self.objective], np.inf
        )

    def stays_open(self, bounds: Floats) -> NDArray[np.bool_]:
        """Close the parts whose bounds reach the cutoff, and tell which remain."""
        is_open = bounds < self.cutoff
        self.close(bounds[~is_open].min(initial=math.inf))
        return is_open

    def close(self, bound: float) -> None:
        self.floor = min(self.floor, float(bound))

    def offer(self, counts: Ints, chosen: Chosen) -> bool:
        """Evaluate a design exactly, keep it if it is the best, and tell whether it is feasible."""
        found = evaluate(self.instance, counts, nested(self.instance, chosen))
        if found.feasible and (
            self.incumbent is None or self.merit(found) < self.merit(self.incumbent.evaluation)
        ):
            self.incumbent = Incumbent(counts, chosen, found)
            aim = self.merit(found) * (1 - _AIM)
            if self.objective == LOSS_FIGURE:
                aim = -math.log1p(-aim) if aim > NEGLIGIBLE else 0.0
            self.cutoff = aim
        return found.feasible

    def merit(self, found: Evaluation) -> float:
        """The cost or the unreliability, by which the tolerance is measured."""
        return float(found.cost) if self.objective == COST_FIGURE else found.unreliability

    def least_merit(self, bound: float) -> float:
        """A bound on the objective, as a bound on the merit."""
        merit = bound if self.objective == COST_FIGURE else -math.expm1(-bound)
        return merit * (1 - ROUNDING) if merit > NEGLIGIBLE else 0.0

    def published_bound(self, bound: float) -> Decimal:
        """`Result.bound`. A float could not hold a reliability to the tolerance."""
        # Rounding to 15 digits takes up little of what `least_merit` leaves.
        merit = rounded_to(15).create_decimal(self.least_merit(bound))
        return merit if self.objective == COST_FIGURE else EXACT.subtract(ONE, merit)
