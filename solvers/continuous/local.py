"""Finds a good point in a box by local search, and the multiplier of the held figure there.

Nothing here is trusted. A poor point or multiplier only gives a weaker bound.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize

from instances.evaluation.checkpoints import checkpoint
from instances.model.decimals import Floats
from solvers.common.diagrams.splitting import Layout
from solvers.continuous.choices import ChoiceTable
from solvers.continuous.curves import TINY, logs
from solvers.continuous.loss import TangentPlane, loss, tangent
from solvers.continuous.proof import COST_FIGURE, Proof

# A bound's error is the square of the point's, so the objective must settle nearly to its rounding.
_SLSQP = {"ftol": 1e-13, "maxiter": 200}
_TIGHT = 1e-12  # the share by which a point may pass the limit and need no repair


class Probe(NamedTuple):
    """Grades, with the loss and cost there, their gradients as two rows, and the loss's plane."""

    grades: Floats
    figures: Floats
    gradients: Floats
    plane: TangentPlane


class LocalSearch:
    def __init__(self, layout: Layout, proof: Proof, box: ChoiceTable) -> None:
        self.layout, self.proof, self.box = layout, proof, box
        self.limit = float(proof.limits[proof.held])
        # Both figures are monotone, so one corner is best for each.
        self.safest, self.boldest = (
            (box.low, box.high) if proof.held == COST_FIGURE else (box.high, box.low)
        )
        self.last: Probe | None = None

    def at(self, grades: Floats) -> Probe:
        if self.last is None or not np.array_equal(self.last.grades, grades):
            checkpoint()
            own, cost = logs(self.box, grades), self.box.cost_at(grades)
            plane = tangent(self.layout, own.fails, own.works)
            of_loss = plane.fails * own.fails_slope + plane.works * own.works_slope
            figures = np.array([loss(self.layout, own.fails, own.works), cost.sum()])
            gradients = np.array([of_loss, cost * self.box.exponent])
            self.last = Probe(grades.copy(), figures, gradients, plane)
        return self.last

    def best(self) -> Probe:
        """A local optimum, by SLSQP on the logs of both figures, which scales them well."""
        start = self._within_limit(self.boldest)
        if np.array_equal(start, self.boldest) or np.array_equal(start, self.safest):
            return self.at(start)
        free, objective = self.box.low < self.box.high, self.proof.objective

        def whole(values: Floats) -> Floats:
            grades = start.copy()
            grades[free] = values
            return np.clip(grades, self.box.low, self.box.high)

        def log_of(values: Floats, figure: int) -> tuple[float, Floats]:
            point = self.at(whole(values))
            size = point.figures[figure] + TINY
            return math.log(size), point.gradients[figure, free] / size

        slack = {
            "type": "ineq",
            "fun": lambda values: math.log(self.limit) - log_of(values, self.proof.held)[0],
            "jac": lambda values: -log_of(values, self.proof.held)[1],
        }
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = minimize(
                log_of,
                start[free],
                args=(objective,),
                jac=True,
                method="SLSQP",
                bounds=np.column_stack([self.box.low[free], self.box.high[free]]),
                constraints=slack,
                options=_SLSQP,
            )
        ends = (
            [start, self._within_limit(whole(found.x))] if np.isfinite(found.x).all() else [start]
        )
        return min(map(self.at, ends), key=lambda point: point.figures[objective])

    def _within_limit(self, grades: Floats) -> Floats:
        """The first point on the line to the safest corner that keeps the limit, or that corner."""

        def moved(share: float) -> Floats:
            return grades + share * (self.safest - grades)

        def excess(share: float) -> float:
            return math.log((self.at(moved(share)).figures[self.proof.held] + TINY) / self.limit)

        if self.limit == math.inf or excess(0) <= _TIGHT:
            return grades
        return self.safest if excess(1) >= 0 else moved(brentq(excess, 0, 1, xtol=1e-15))

    def multiplier(self, point: Probe) -> float:
        """The price on the held figure that gives the best bound, were both figures linear.

        That bound is concave and piecewise linear in the price. It bends where the price makes one
        grade's slope vanish, so the best price is one of those, or 0.
        """
        if self.limit == math.inf:
            return 0.0
        of_objective, of_held = point.gradients[[self.proof.objective, self.proof.held]]
        moves = abs(of_held) > abs(of_objective) * TINY
        prices = np.append(0.0, np.maximum(-of_objective[moves] / of_held[moves], 0))
        slopes = of_objective + np.outer(prices, of_held)
        down, up = self.box.low - point.grades, self.box.high - point.grades
        bounds = np.minimum(slopes * down, slopes * up).sum(axis=1)
        return float(
            prices[np.argmax(bounds + prices * (point.figures[self.proof.held] - self.limit))]
        )
