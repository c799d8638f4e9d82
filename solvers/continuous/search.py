"""Searches the vectors of counts, depth first and many at a time.

Each vector that is examined leaves a relaxation, which holds for all other vectors too. Its least
value for every choice makes a *cut*: a bound that is a plain sum over a vector's choices. This is
Geoffrion's generalised Benders decomposition (1972), with enumeration as its master problem. A few
dozen cuts rule out nearly all vectors.

A vector is a row of indices of choices. Past the real choices, each subsystem has an *open* one,
which is as good as its best in every respect. It stands where a row has not chosen yet.
"""

import heapq
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog
from scipy.sparse import csr_array

from instances.model.decimals import Floats, Ints
from solvers.common.diagrams.splitting import Layout
from solvers.common.stopping import SolveLimits, Stopped
from solvers.continuous import curves, grades
from solvers.continuous.choices import ChoiceTable, limited_resources
from solvers.continuous.proof import Proof

_BATCH = 4096  # rows that are bounded together
_MOST_CUTS = 200  # The oldest go first. Each costs time at every row, and none is needed.
_BOX_BYTES = 4000  # a dozen small arrays
_LP_RANGE = 1e3  # times the objective. Values beyond it would only upset the LP's scaling.


class _OpenBox(NamedTuple):
    promise: float  # the objective at the best point of the box that it came from
    number: int
    bound: float
    box: ChoiceTable


class Search:
    """The search over one listing of choices.

    Attributes:
        nodes: The rows and boxes that were made.
        stack: Batches that are still to be searched, each with its least bound.
        boxes: A heap of the boxes that examined vectors have left open.
    """

    def __init__(
        self, layout: Layout, proof: Proof, limits: SolveLimits, choices: ChoiceTable
    ) -> None:
        self.layout, self.proof, self.limits, self.choices = layout, proof, limits, choices
        instance, self.size = proof.instance, len(choices.low)
        self.starts = np.searchsorted(choices.subsystem, np.arange(instance.n + 1))
        self.root = self.size + np.arange(instance.n)[None, :]
        weakest, best = curves.logs(choices, choices.low), curves.logs(choices, choices.high)
        if (weakest.works[choices.is_ranged] <= math.log(curves.TINY)).any():
            raise Stopped(
                "unsupported", "a range of reliabilities starts too near to 0; raise its min"
            )
        self.log_q, self.log_p = self._with_open(best.fails), -self._with_open(-best.works)
        self.uses = self._with_open(choices.uses * (1 - curves.ROUNDING))
        self.cost = self._with_open(choices.cost_at(choices.low))
        self.is_rest = self._with_open(choices.is_rest)
        self.room = np.array([instance.limits[name] for name in limited_resources(instance)], float)
        self.cuts, self.constants = np.empty((len(self.cost), 0)), np.empty(0)
        self.examined: set[bytes] = set()
        self.boxes: list[_OpenBox] = []
        self.stack: list[tuple[float, Ints]] = [(0.0, self.root)]
        self.nodes = 0

    def bound(self) -> float:
        """No feasible design has a smaller objective."""
        waiting = [bound for bound, _ in self.stack] + [box.bound for box in self.boxes]
        at_root = self._bounds(self.root)[0] if self.stack else 0.0
        return max(min([self.proof.floor, *waiting]), float(at_root))

    def run(self) -> None:
        """Close everything. Branching on grades waits, since a good incumbent spares most of it.

        A batch or a box is removed only once it is dealt with, so that `bound` holds after a stop.
        """
        first = self.choices.take(self.starts[:-1])
        self._add_cuts(grades.relax(self.layout, self.proof, first)[2], priced=True)
        while self.stack:
            self.limits.check()
            self._step_on_counts()
        while self.boxes:
            self.limits.check(len(self.boxes) * _BOX_BYTES)
            self._step_on_grades()

    def _step_on_counts(self) -> None:
        rows, incumbent = self.stack[-1][1], self.proof.incumbent
        depth = int(np.count_nonzero(rows[0] < self.size))
        if depth < rows.shape[1]:
            self._replace_top(self._children(rows, depth))
            return
        if rows[0].tobytes() not in self.examined:
            found = grades.examine(self.layout, self.proof, self.choices.take(rows[0]))
            self.examined.add(rows[0].tobytes())
            self._keep_parts(found, self.stack[-1][0])
            self._add_cuts(found.relaxation, priced=self.proof.incumbent is not incumbent)
        if self.proof.incumbent is incumbent:
            self._replace_top(rows[1:])
        else:  # The new cuts know better where to look, so the search starts again.
            self.stack = [(0.0, self.root)]

    def _step_on_grades(self) -> None:
        top = self.boxes[0]
        is_open = self.proof.stays_open(np.array([top.bound]))[0]
        found = grades.examine(self.layout, self.proof, top.box) if is_open else None
        heapq.heappop(self.boxes)
        if found:
            self._keep_parts(found, top.bound)

    def _keep_parts(self, found: grades.Examined, inherited: float) -> None:
        for box in found.parts:
            self.nodes += 1
            waiting = _OpenBox(found.objective, self.nodes, max(inherited, found.bound), box)
            heapq.heappush(self.boxes, waiting)

    def _children(self, rows: Ints, i: int) -> Ints:
        own = np.arange(*self.starts[i : i + 2])
        children = np.repeat(rows, len(own), axis=0)
        children[:, i] = np.tile(own, len(rows))
        return children

    def _replace_top(self, rows: Ints) -> None:
        """Put the rows that stay open in place of the top batch, with the best of them on top."""
        self.nodes += len(rows)
        bounds = self._bounds(rows)
        is_open = self.proof.stays_open(bounds)
        rows, bounds = rows[is_open], bounds[is_open]
        # Stand-ins go last, since a good incumbent may spare the listing of more counts.
        order = np.lexsort((bounds, self.is_rest[rows].any(axis=1)))
        step = max(1, _BATCH // int(np.diff(self.starts).max()))
        batches = [order[start : start + step] for start in range(0, len(order), step)]
        self.stack[-1:] = [(float(bounds[each].min()), rows[each]) for each in reversed(batches)]

    def _bounds(self, rows: Ints) -> Floats:
        """Each row's best bound. It is infinite where the row cannot keep a limit."""
        proof, starts = self.proof, np.arange(0, rows.size + 1, rows.shape[1])
        picks = csr_array((np.ones(rows.size), rows.ravel(), starts), (len(rows), len(self.cost)))
        logs = self.log_q[rows], self.log_p[rows]
        by_corners = proof.bounds_at_corners(self.layout, *logs, picks @ self.cost)
        by_cuts = (picks @ self.cuts + self.constants).max(axis=1, initial=0)
        fits = (picks @ self.uses <= self.room).all(axis=1)
        return np.where(fits, np.maximum(by_corners, by_cuts), np.inf)

    def _add_cuts(self, relaxation: grades.Lagrangian, priced: bool) -> None:
        """Add a relaxation's cut. With `priced`, add it again with prices on the other resources.

        The plain cut is the tighter for whole vectors, and the priced one for rows still open.
        """
        values = relaxation.least(self.choices)
        self._add(values, relaxation.constant)
        if priced and len(self.room):
            prices = self._prices(values)
            worth = float(prices @ self.room) * (1 + curves.ROUNDING)
            self._add(values + self.uses[: self.size] @ prices, relaxation.constant - worth)

    def _add(self, values: Floats, constant: float) -> None:
        self.cuts = np.column_stack([self.cuts, self._with_open(values)])[:, -_MOST_CUTS:]
        self.constants = np.append(self.constants, constant)[-_MOST_CUTS:]

    def _prices(self, values: Floats) -> Floats:
        """The resources' duals in the LP that takes shares of choices. Any prices ≥ 0 are valid."""
        subsystem, room = self.choices.subsystem, self.room + curves.TINY
        extra = values - np.minimum.reduceat(values, self.starts[:-1])[subsystem]
        scale = min(self.proof.cutoff, float(np.median(extra))) + curves.TINY
        found = linprog(
            np.minimum(extra, _LP_RANGE * scale) / scale,
            A_ub=(np.minimum(self.choices.uses, _LP_RANGE * room) / room).T,
            b_ub=np.ones(len(room)),
            A_eq=csr_array((np.ones(self.size), (subsystem, np.arange(self.size)))),
            b_eq=np.ones(len(self.starts) - 1),
        )
        if not found.success:
            return np.zeros(len(room))
        return np.maximum(-found.ineqlin.marginals, 0) * scale / room * (self.room > 0)

    def _with_open(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values by choice, followed by each subsystem's least."""
        return np.concatenate([values, np.minimum.reduceat(values, self.starts[:-1])])
