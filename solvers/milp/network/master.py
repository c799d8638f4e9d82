"""The model that proposes a design for each block. It only ever relaxes "find a better design".

A block has a variable y for log(F / allowed), above its tangent planes, and one for its loss
−log(1 − F), above the tangents of that convex function of y. Losses add up, as in a series.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from instances.model.decimals import EXACT, ONE, Floats, rounded_to
from solvers.milp.backends.model import CAUTIOUS_WHOLE, SAFE_WHOLE, Model
from solvers.milp.columns.losses import FLOAT_BITS, loss, loss_of, relative_failure
from solvers.milp.columns.mixes import Mix
from solvers.milp.network.blocks import Block, Design, Tangent, log
from solvers.milp.pricing.column_generation import Plane
from solvers.milp.pricing.pool import ERROR
from solvers.milp.series.formulation import top_reliability

SIDE = 2.0**10  # Each row's right side, and the loss that the goal allows.
_MARGIN = 1e-6  # Any better design keeps each row with this part to spare: far above all errors,
_CAUTIOUS_MARGIN = 1e-4  # and above the tolerances of any solver.
_STRETCH = 32  # A plane is multiplied by this, so that its margin is well above HiGHS's tolerance.
_UNSEEN = 1e-13  # of the allowed failure. Smaller chances are raised to it, within the margin.
_FLOOR_STEP = 4  # The logarithm of that chance moves in steps, so that planes can be used again.
_LOWEST = -20.0  # of y. A block that fails more seldom has no loss to speak of.
_GRID = np.arange(0, -12, -0.5)  # values of y at which the loss always has a tangent
_LIKELIEST = math.log(0.999)  # Nearer to certain failure, a tangent of the loss is too steep.
_STEEPEST = 1e5  # of a loss in a priced row. To count it for less only relaxes the row.


@dataclass
class Lessons:
    """What the models so far have taught. A design of the network has one of each block."""

    touched: list[dict[Design, None]]
    """For each block, where it has a tangent plane."""
    settled: list[dict[Design, None]]
    """For each block, designs of which no combination is in a better design."""
    hopeless: list[list[Design]] = field(default_factory=list)
    """A better design has a more reliable subsystem somewhere than each of these."""
    planes: list[Plane] = field(default_factory=list)
    """They stand for the subsystems in series, where those have no columns."""
    ordered: set[tuple[int, int]] = field(default_factory=set)


class Row(NamedTuple):
    """Σ columns + weight · Σ the blocks' losses, times `unit`, is the figure above `base`."""

    columns: Floats
    weight: float
    base: float = 0.0
    unit: float = 0.0


class Master(Model):
    """`series` are the fronts of the subsystems in series, or none if planes stand for them."""

    # Nothing rests on a proposal's being the best. With no gap, HiGHS can branch without end
    # on a difference of just its tolerance.
    gap = SIDE * _MARGIN

    def __init__(
        self, blocks: Sequence[Block], series: list[list[Mix]], goal: Decimal, cautious: bool
    ) -> None:
        self.blocks, self.series, self.goal = blocks, series, goal
        self.fronts = [*chain.from_iterable(block.fronts for block in blocks), *series]
        sizes = [len(front) for front in self.fronts]
        super().__init__(sizes, [1] * len(sizes), CAUTIOUS_WHOLE if cautious else SAFE_WHOLE)
        self.model.real = pyo.VarList()
        self.margin = _CAUTIOUS_MARGIN if cautious else _MARGIN
        self.firsts = list(accumulate((len(block.fronts) for block in blocks), initial=0))
        self.top = top_reliability(series) if series else ONE
        self.weighed = 0 < goal < self.top
        """Whether losses have a scale. If not, only the cuts of `Lessons` judge reliability."""
        self.losses: list[Any] = []
        self.rows: list[Row] = []
        if self.weighed:
            most, least = EXACT.subtract(ONE, goal), EXACT.subtract(ONE, self.top)
            self.allowed = relative_failure(most, least, FLOAT_BITS)
            self.spare = loss(self.allowed, FLOAT_BITS)
            self.log_allowed, self.log_spare = log(self.allowed), log(self.spare)
            unseen = self.log_allowed + math.log(_UNSEEN / len(self.fronts))
            self.floor = unseen - unseen % _FLOOR_STEP

    def build(self, lessons: Lessons, limits: Mapping[int, int], maximising: bool) -> Row | None:
        """Add every row. Return the objective, or None if it is plain that nothing is better."""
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
        objective = Row(np.zeros(len(extra)), 0.0)
        if self.weighed:
            self.losses = [self._loss(b, designs) for b, designs in enumerate(lessons.touched)]
            objective = Row(self._series_shares(), 1, loss_of(self.top), float(self.spare) / SIDE)
            self._keep(objective)
        cost = [] if maximising else [Plane(np.eye(len(places) + 1)[0], 0.0)]
        most = np.array([*(limits.get(k, math.inf) for k in places), loss_of(self.goal)], float)
        uses, floors = np.array(extra, float), np.array([*lowest, 0], float)
        for plane in [*cost, *lessons.planes]:
            row = self._priced(plane, uses, floors, most, -1 if maximising else 0)
            if row is None:
                return None
            objective = row if plane.prices[-1 if maximising else 0] == 1 else objective
        if not all(map(self._improve_on, lessons.hopeless)):
            return None
        self._leave(lessons.settled)
        self._order(lessons.ordered)
        self.model.objective = pyo.Objective(expr=self._expression(objective))
        self.close()
        return objective

    def designs(self, levels: Sequence[int]) -> list[Design]:
        """Each block's, from the columns' values."""
        places = [levels[start:end].index(1) for start, end in self.spans]
        return [tuple(places[a:b]) for a, b in zip(self.firsts, self.firsts[1:], strict=False)]

    def admits(self, levels: Sequence[int]) -> bool:
        """Whether a solution all but keeps the rows with its true losses. It proves nothing."""
        if not self.weighed:
            return True
        lost = 0.0
        for block, design in zip(self.blocks, self.designs(levels), strict=True):
            log_failure = block.tangent(design, self.floor).log_failure
            if log_failure > self.log_allowed + 10 * self.margin:
                return False
            lost += self._loss_at(log_failure)[0]
        most = SIDE * (1 + 10 * self.margin)
        return all(row.columns @ levels + row.weight * lost <= most for row in self.rows)

    def _loss(self, b: int, touched: Iterable[Design]) -> Any:
        """A variable that is at most the block's loss in any design."""
        y, lost = self.model.real.add(), self.model.real.add()
        y.bounds, lost.bounds = (_LOWEST, 0), (0, 2 * SIDE)
        points = set(_GRID.tolist())
        for design in touched:
            tangent = self.blocks[b].tangent(design, self.floor)
            height = tangent.log_failure - self.log_allowed - self.margin
            rises = self._sum(self._rises(b, tangent).tolist())
            self.model.rows.add(rises - _STRETCH * y <= -_STRETCH * height)
            points.add(min(round(height, 3), 0))
        for point in sorted({min(each, _LIKELIEST - self.log_allowed) for each in points}):
            value, slope = self._loss_at(point + self.log_allowed)
            if slope >= SIDE * self.margin:
                self.model.rows.add(slope * y - lost <= slope * point - value + SIDE * ERROR)
        return lost

    def _loss_at(self, log_failure: float) -> tuple[float, float]:
        """A block's loss, and its slope in y."""
        log_failure = min(log_failure, _LIKELIEST)
        chance = max(math.exp(log_failure), 1e-100)
        share = SIDE * math.exp(log_failure - self.log_spare)
        return share * -math.log1p(-chance) / chance, share / (1 - chance)

    def _rises(self, b: int, tangent: Tangent) -> Floats:
        """For all columns. Faint ones upset a solver, and are rounded down."""
        rises, own = np.zeros(len(self.columns)), np.concatenate(tangent.rises)
        faint = np.abs(own) < self.margin
        own[faint] = np.where(own[faint] < -ERROR / len(own), -self.margin, 0)
        start = self.spans[self.firsts[b]][0]
        rises[start : start + len(own)] = _STRETCH * own
        return rises

    def _series_shares(self) -> Floats:
        """Each column's loss above that of its subsystem's best mix."""
        divide, shares = rounded_to(20).divide, np.zeros(len(self.columns))
        lost = [
            divide(loss(relative_failure(mix.failure, least, FLOAT_BITS), FLOAT_BITS), self.spare)
            for front in self.series
            for least in [min(mix.failure for mix in front)]
            for mix in front
        ]
        shares[len(shares) - len(lost) :] = lost
        return self._clipped(shares)

    def _priced(
        self, plane: Plane, uses: Floats, lowest: Floats, most: Floats, objective: int
    ) -> Row | None:
        """Keep the price of a design within that of the limits. None if no design can."""
        prices, priced = plane.prices, plane.prices > 0
        columns, least = uses @ prices[:-1], plane.least + float(prices @ lowest) * (1 - ERROR)
        room = float(prices[priced] @ most[priced]) * (1 + ERROR) - least
        if room < 0:
            return None
        priced[objective] = False
        base = least - float(prices[priced] @ most[priced]) * (1 + ERROR)
        lost = float(prices[-1]) * float(self.spare) if self.weighed else 0.0
        scale = (room if room < math.inf else max(columns.max(), lost)) or 1.0
        weight = min(lost / scale, _STEEPEST) if lost >= scale * self.margin else 0.0
        row = Row(self._clipped(np.minimum(columns, 2 * scale) / scale), weight, base, scale / SIDE)
        if room < math.inf and plane.least:  # Without the series part, it only repeats a limit.
            self._keep(row)
        return row

    def _clipped(self, shares: Floats) -> Floats:
        return SIDE * np.where(shares < self.margin / 8, 0, np.minimum(shares, 2))

    def _expression(self, row: Row) -> Any:
        return self._sum(row.columns.tolist()) + sum(
            row.weight * each for each in self.losses if row.weight
        )

    def _keep(self, row: Row) -> None:
        self.rows.append(row)
        if row.weight or row.columns.any():
            self.model.rows.add(self._expression(row) <= SIDE * (1 + self.margin))

    def _improve_on(self, designs: list[Design]) -> bool:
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

    def _leave(self, settled: list[dict[Design, None]]) -> None:
        """Some block must take a design that is not settled."""
        news = [self._whole_variable(1) for _ in settled]
        for new, first, designs in zip(news, self.firsts, settled, strict=False):
            for design in designs:
                taken = [self.columns[self.spans[i][0] + at] for i, at in enumerate(design, first)]
                self.model.rows.add(LinearExpression([*taken, new]) <= len(design))
        self.model.rows.add(LinearExpression(news) >= 1)

    def _order(self, pairs: set[tuple[int, int]]) -> None:
        subsystems = chain.from_iterable(block.diagram.order for block in self.blocks)
        spans = dict(zip(subsystems, self.spans, strict=False))
        for first, second in sorted(pairs):
            places = np.zeros(len(self.columns))
            for i, sign in ((first, 1), (second, -1)):
                start, end = spans[i]
                places[start:end] = sign * np.arange(end - start)
            self.at_most(places.tolist(), 0)
