"""The master model, which proposes a design for each block. It relaxes "find a better design".

A block has a variable y for log(F / allowed), above its tangent planes, and one for its loss
−log(1 − F), above the tangents of that convex function of y. Tangents underestimate, so no design's
loss is overstated. Losses add up, as in a series. Here `allowed` is the chance of failure that the
goal leaves when every subsystem in series takes its most reliable mix.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from instances.model.decimals import EXACT, ONE, Floats, rounded_to
from solvers.milp.backends.model import CAUTIOUS_WHOLE, SAFE_WHOLE, Model
from solvers.milp.columns.losses import FLOAT_BITS, log, loss, loss_of, relative_failure
from solvers.milp.columns.mixes import ExactMix
from solvers.milp.network.blocks import BlockDesign, BlockFronts, Tangent
from solvers.milp.pricing.column_generation import Plane
from solvers.milp.pricing.pool import ERROR
from solvers.milp.series.formulation import top_reliability

SIDE = 2.0**10  # Each row's right side, and the loss that the goal allows.
# Any better design keeps each row with this part to spare, which is far above all rounding errors.
_MARGIN = 1e-6
# The same for other back ends. It is above their tolerances too.
_CAUTIOUS_MARGIN = 1e-4
_STRETCH = 32  # A plane is multiplied by this, so that its margin is well above HiGHS's tolerance.
# Chances below this part of the allowed failure are raised to it. The margin covers the change.
_NEGLIGIBLE_SHARE = 1e-13
# The logarithm of that chance moves in steps, so that cached planes can be used again.
_LEAST_LOG_STEP = 4
_LOWEST = -20.0  # of y. A block that fails more seldom has no loss to speak of.
_GRID = np.arange(0, -12, -0.5)  # values of y at which the loss always has a tangent
_LIKELIEST = math.log(0.999)  # Nearer to certain failure, a tangent of the loss is too steep.
_STEEPEST = 1e5  # of a loss in a priced row. To count it for less only relaxes the row.
# `admits` lets a row be exceeded by this many margins, so as to accept what the back end accepts.
_ADMITTED_MARGINS = 10
# Shares of a row's right side are capped here. Any value well above 1 still breaks the row.
_MOST_SHARE = 2
# Shares below the margin divided by this are dropped, since tiny coefficients upset a back end.
_DROP_DIVISOR = 8
# Tangent points are rounded so that near ones share a row. A tangent is valid at any point.
_POINT_DECIMALS = 3
_LEAST_CHANCE = 1e-100  # Avoids 0 / 0 in −log(1 − F) / F, which is 1 in floats for so small an F.
_SHARE_DIGITS = 20  # of a decimal quotient that becomes a float, which holds at most 17


@dataclass
class Cuts:
    """What the search has added to the master so far. It outlasts each model."""

    tangent_points: list[dict[BlockDesign, None]]
    """For each block, where it has a tangent plane."""
    searched: list[dict[BlockDesign, None]]
    """For each block, designs of which no combination is in a better design."""
    below_goal: list[list[BlockDesign]] = field(default_factory=list)
    """A better design has a more reliable subsystem somewhere than each of these."""
    planes: list[Plane] = field(default_factory=list)
    """They stand for the subsystems in series, where those have no columns."""
    ordered: set[tuple[int, int]] = field(default_factory=set)
    """Pairs of symmetric subsystems, of which the first takes no later a mix than the second."""
    parallel: list[dict[int, list[Counter[Hashable]]]] = field(default_factory=list)
    """Groups of subsystems in parallel, with the factors of each one's mixes (see `ties`)."""
    tied: list[list[BlockDesign]] = field(default_factory=list)
    """These miss the goal, and so does every design that only moves their factors in a group."""


class MasterRow(NamedTuple):
    """A scaled row or objective: Σ columns · z + weight · Σ the blocks' losses.

    Its value v stands for a loss or cost of `base` + `unit` · v.
    """

    columns: Floats
    weight: float
    base: float = 0.0
    unit: float = 0.0


class Master(Model):
    """One master model. The columns of the blocks' levels come before those of the series.

    `series` holds the fronts of the subsystems in series, or none of them if priced rows stand for
    them. `firsts[b]` is the first span of block b, and `spare` the loss of `allowed`.
    """

    # Nothing rests on a proposal's being the best. With no gap, HiGHS can branch without end
    # on a difference of just its tolerance.
    gap = SIDE * _MARGIN

    def __init__(
        self,
        blocks: Sequence[BlockFronts],
        series: list[list[ExactMix]],
        goal: Decimal,
        cautious: bool,
    ) -> None:
        self.blocks, self.series, self.goal = blocks, series, goal
        self.fronts = [*chain.from_iterable(block.fronts for block in blocks), *series]
        sizes = [len(front) for front in self.fronts]
        super().__init__(sizes, [1] * len(sizes), CAUTIOUS_WHOLE if cautious else SAFE_WHOLE)
        self.model.real = pyo.VarList()
        self.margin = _CAUTIOUS_MARGIN if cautious else _MARGIN
        self.firsts = list(accumulate((len(block.fronts) for block in blocks), initial=0))
        self.top = top_reliability(series) if series else ONE
        self.has_loss_rows = 0 < goal < self.top
        """Whether losses have a scale. If not, only the exact cuts judge reliability."""
        self.losses: list[Any] = []
        self.rows: list[MasterRow] = []
        if self.has_loss_rows:
            most, least = EXACT.subtract(ONE, goal), EXACT.subtract(ONE, self.top)
            self.allowed = relative_failure(most, least, FLOAT_BITS)
            self.spare = loss(self.allowed, FLOAT_BITS)
            self.log_allowed, self.log_spare = log(self.allowed), log(self.spare)
            unseen = self.log_allowed + math.log(_NEGLIGIBLE_SHARE / len(self.fronts))
            self.least_log = unseen - unseen % _LEAST_LOG_STEP

    def build(self, cuts: Cuts, limits: Mapping[int, int], maximising: bool) -> MasterRow | None:
        """Add every row. Return the objective, or None if it is plain that nothing is better."""
        # Uses count from the least in each subsystem, which keeps coefficients small.
        places = range(len(self.fronts[0][0].uses))
        least = [[min(mix.uses[k] for mix in front) for k in places] for front in self.fronts]
        extra = [
            [use - low for use, low in zip(mix.uses, lows, strict=True)]
            for front, lows in zip(self.fronts, least, strict=True)
            for mix in front
        ]
        lowest = [sum(each) for each in zip(*least, strict=True)]
        for place, limit in limits.items():
            if lowest[place] > limit:
                return None
            self.at_most_exactly([each[place] for each in extra], limit - lowest[place])
        objective = MasterRow(np.zeros(len(extra)), 0.0)
        if self.has_loss_rows:
            self.losses = [self._loss(b, designs) for b, designs in enumerate(cuts.tangent_points)]
            objective = MasterRow(
                self._series_shares(), 1, loss_of(self.top), float(self.spare) / SIDE
            )
            self._add_row(objective)
        objective_figure = -1 if maximising else 0  # the loss, or the cost
        # Pricing the cost alone gives the objective of a min-cost problem.
        cost_plane = [] if maximising else [Plane(np.eye(len(places) + 1)[0], 0.0)]
        most = np.array([*(limits.get(k, math.inf) for k in places), loss_of(self.goal)], float)
        uses, least_figures = np.array(extra, float), np.array([*lowest, 0], float)
        for plane in [*cost_plane, *cuts.planes]:
            row = self._priced(plane, uses, least_figures, most, objective_figure)
            if row is None:
                return None
            if plane.prices[objective_figure] == 1:  # The last such row becomes the objective.
                objective = row
        if not all(map(self._improve_on, cuts.below_goal)):
            return None
        if not all(self._break_tie(designs, cuts.parallel) for designs in cuts.tied):
            return None
        self._require_new_design(cuts.searched)
        self._order(cuts.ordered)
        self.model.objective = pyo.Objective(expr=self._expression(objective))
        self.close()
        return objective

    def designs(self, levels: Sequence[int]) -> list[BlockDesign]:
        """Each block's design, from the columns' values."""
        places = [levels[start:end].index(1) for start, end in self.spans]
        return [tuple(places[a:b]) for a, b in zip(self.firsts, self.firsts[1:], strict=False)]

    def admits(self, levels: Sequence[int]) -> bool:
        """Whether a solution all but keeps the rows with its true losses. It proves nothing."""
        if not self.has_loss_rows:
            return True
        lost = 0.0
        for block, design in zip(self.blocks, self.designs(levels), strict=True):
            log_failure = block.tangent(design, self.least_log).log_failure
            if log_failure > self.log_allowed + _ADMITTED_MARGINS * self.margin:
                return False
            lost += self._loss_at(log_failure)[0]
        most = SIDE * (1 + _ADMITTED_MARGINS * self.margin)
        return all(row.columns @ levels + row.weight * lost <= most for row in self.rows)

    def _loss(self, b: int, tangent_points: Iterable[BlockDesign]) -> Any:
        """Add block b's planes, and return a variable that any design can keep within its loss."""
        y, lost = self.model.real.add(), self.model.real.add()
        y.bounds, lost.bounds = (_LOWEST, 0), (0, _MOST_SHARE * SIDE)
        points = set(_GRID.tolist())
        for design in tangent_points:
            tangent = self.blocks[b].tangent(design, self.least_log)
            height = tangent.log_failure - self.log_allowed - self.margin
            rises = self._sum(self._rises(b, tangent).tolist())
            self.model.rows.add(rises - _STRETCH * y <= -_STRETCH * height)
            points.add(min(round(height, _POINT_DECIMALS), 0))
        for point in sorted({min(each, _LIKELIEST - self.log_allowed) for each in points}):
            value, slope = self._loss_at(point + self.log_allowed)
            if slope >= SIDE * self.margin:
                self.model.rows.add(slope * y - lost <= slope * point - value + SIDE * ERROR)
        return lost

    def _loss_at(self, log_failure: float) -> tuple[float, float]:
        """A block's loss, and its slope in y."""
        log_failure = min(log_failure, _LIKELIEST)
        chance = max(math.exp(log_failure), _LEAST_CHANCE)
        share = SIDE * math.exp(log_failure - self.log_spare)
        return share * -math.log1p(-chance) / chance, share / (1 - chance)

    def _rises(self, b: int, tangent: Tangent) -> Floats:
        """A plane's coefficients for all columns. Tiny ones upset a solver, so they round down."""
        rises, own = np.zeros(len(self.columns)), np.concatenate(tangent.rises)
        tiny = np.abs(own) < self.margin
        own[tiny] = np.where(own[tiny] < -ERROR / len(own), -self.margin, 0)
        start = self.spans[self.firsts[b]][0]
        rises[start : start + len(own)] = _STRETCH * own
        return rises

    def _series_shares(self) -> Floats:
        """Each column's loss above that of its subsystem's best mix."""
        divide, shares = rounded_to(_SHARE_DIGITS).divide, np.zeros(len(self.columns))
        lost = []
        for front in self.series:
            least = min(mix.failure for mix in front)
            for mix in front:
                relative = relative_failure(mix.failure, least, FLOAT_BITS)
                lost.append(divide(loss(relative, FLOAT_BITS), self.spare))
        shares[len(shares) - len(lost) :] = lost
        return self._clipped(shares)

    def _priced(
        self, plane: Plane, uses: Floats, lowest: Floats, most: Floats, objective: int
    ) -> MasterRow | None:
        """The row that keeps a design's priced cost within the priced limits. None if none can.

        `uses` (columns, resources) counts from each subsystem's least. `lowest` holds the sums of
        those least uses, and `most` the limits, each with the loss last.
        """
        prices, priced = plane.prices, plane.prices > 0
        columns = uses @ prices[:-1]
        least = plane.least + float(prices @ lowest) * (1 - ERROR)
        room = float(prices[priced] @ most[priced]) * (1 + ERROR) - least
        if room < 0:
            return None
        # What is left with the other limits fully used is the objective's base value.
        priced[objective] = False
        base = least - float(prices[priced] @ most[priced]) * (1 + ERROR)
        lost = float(prices[-1]) * float(self.spare) if self.has_loss_rows else 0.0
        scale = (room if room < math.inf else max(columns.max(), lost)) or 1.0
        weight = min(lost / scale, _STEEPEST) if lost >= scale * self.margin else 0.0
        row = MasterRow(
            self._clipped(np.minimum(columns, _MOST_SHARE * scale) / scale),
            weight,
            base,
            scale / SIDE,
        )
        if room < math.inf and plane.least:  # Without the series part, it only repeats a limit.
            self._add_row(row)
        return row

    def _clipped(self, shares: Floats) -> Floats:
        """Scale shares to a row. Dropping tiny ones and capping huge ones only relaxes it."""
        return SIDE * np.where(
            shares < self.margin / _DROP_DIVISOR, 0, np.minimum(shares, _MOST_SHARE)
        )

    def _expression(self, row: MasterRow) -> Any:
        return self._sum(row.columns.tolist()) + sum(
            row.weight * each for each in self.losses if row.weight
        )

    def _add_row(self, row: MasterRow) -> None:
        self.rows.append(row)
        if row.weight or row.columns.any():
            self.model.rows.add(self._expression(row) <= SIDE * (1 + self.margin))

    def _improve_on(self, designs: list[BlockDesign]) -> bool:
        """Demand a more reliable mix than these designs have, at some level. False if none is."""
        better = [
            column
            for front, (start, end), at in zip(
                self.fronts, self.spans, chain(*designs), strict=False
            )
            for mix, column in zip(front, self.columns[start:end], strict=True)
            if mix.chance < front[at].chance
        ]
        if better:
            self.model.rows.add(LinearExpression(better) >= 1)
        return bool(better)

    def _break_tie(
        self, designs: list[BlockDesign], groups: list[dict[int, list[Counter[Hashable]]]]
    ) -> bool:
        """Demand more of some factor in a parallel group, or else a more reliable mix elsewhere.

        False if there is no way to have either.
        """
        subsystems = list(chain.from_iterable(block.diagram.order for block in self.blocks))
        taken = dict(zip(subsystems, chain(*designs), strict=True))
        spans = dict(zip(subsystems, self.spans, strict=False))
        ways = [
            column
            for i, front in zip(subsystems, self.fronts, strict=False)
            if not any(i in group for group in groups)
            for mix, column in zip(front, self.columns[slice(*spans[i])], strict=True)
            if mix.chance < front[taken[i]].chance
        ]
        for group in groups:
            for factor in dict.fromkeys(chain.from_iterable(chain.from_iterable(group.values()))):
                had = sum(own[taken[i]][factor] for i, own in group.items())
                if had >= self.safe:  # Tolerances could hide a unit, so this cut is left out.
                    return True
                counts = np.zeros(len(self.columns))
                for i, own in group.items():
                    counts[slice(*spans[i])] = [min(each[factor], had + 1) for each in own]
                ways.append(self._whole_variable(1))
                self.model.rows.add((had + 1) * ways[-1] - self._sum(counts.tolist()) <= 0)
        if ways:
            self.model.rows.add(LinearExpression(ways) >= 1)
        return bool(ways)

    def _require_new_design(self, searched: list[dict[BlockDesign, None]]) -> None:
        """Demand that some block takes a design that has not been searched."""
        is_new = [self._whole_variable(1) for _ in searched]
        for new, first, designs in zip(is_new, self.firsts, searched, strict=False):
            for design in designs:
                taken = [self.columns[self.spans[i][0] + at] for i, at in enumerate(design, first)]
                self.model.rows.add(LinearExpression([*taken, new]) <= len(design))
        self.model.rows.add(LinearExpression(is_new) >= 1)

    def _order(self, pairs: set[tuple[int, int]]) -> None:
        """Break symmetry: the first subsystem of a pair takes no later a mix than the second."""
        subsystems = chain.from_iterable(block.diagram.order for block in self.blocks)
        spans = dict(zip(subsystems, self.spans, strict=False))
        for first, second in sorted(pairs):
            places = np.zeros(len(self.columns))
            for i, sign in ((first, 1), (second, -1)):
                start, end = spans[i]
                places[start:end] = sign * np.arange(end - start)
            self.at_most(places.tolist(), 0)
