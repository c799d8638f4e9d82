"""Settle many subsystems in one kernel, where they are few and their fronts are short.

This is the search of settling.py without its cost of finding prices for each smaller problem. A
front ends at an *optimistic* mix, whose chance of failure is so small that it counts as 0. That
keeps the fronts short, and is a relaxation. A depth-first search then settles the subsystems,
dearest first. It bounds the others by the best Lagrangian bound on a fixed grid of prices.

For least cost, the relaxation's optimum is the true one if its true loss keeps the budget. When
maximising, it only sets a ceiling. A second search then lists every choice for the subsystems of
visible loss that can stay under the ceiling, and settling.py solves the rest for each choice.
"""

import math
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.evaluation import reliability
from instances.model.assembly import NO_MAX
from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits
from solvers.dp.priced.changes import alike
from solvers.dp.priced.mixes import PricedMixes, list_mixes
from solvers.dp.priced.multipliers import Infeasible
from solvers.dp.priced.problem import Declined, FloatProblem
from solvers.dp.priced.settling import Choice
from solvers.kernels.marks import helper, kernel, leaf

# Every constant here affects only speed. Past any of the "most", the ordinary search takes over.
_MOST_SUBSYSTEMS, _MOST_LIMITS = 16, 2  # The search has no dominance, and the grid two dimensions.
_MOST_MIXES, _MOST_NODES, _MOST_CHOICES = 4000, 20_000, 64
_LEAST_SPREAD = 8  # between two subsystems' costs; with less, one set of prices serves well
_NEGLIGIBLE_SHARE = 1e-4  # of the loss budget, for least cost
_NEGLIGIBLE_CHANCE = 1e-12  # when maximising
_VISIBLE = 100  # A loss is visible at this many times what the optimistic mixes can hide.
# The grid: the price of the whole loss budget over the dearest unit's cost, or, when maximising,
# the loss that the dearest unit is worth; and a second limit's price, relative to a typical one.
_BUDGET_PRICES, _UNIT_WORTHS = 2.0 ** np.arange(-14, 12), 2.0 ** np.arange(-42, 1)
_SECOND_PRICES = np.array([0, 0.1, 0.3, 0.6, 1, 2, 4, 16])


class _FrontRows(NamedTuple):
    """Subsystem i has the rows `starts[i]:starts[i + 1]`."""

    starts: Ints
    rows: Floats  # (mixes, columns), with no loss for an optimistic mix
    source: Ints  # each row's place among the listed mixes
    least_priced: Floats  # (subsystems, grid points): the least priced cost of a mix
    least: Floats  # (subsystems, columns): the least of each column


def suits(instance: Instance) -> bool:
    """Whether the instance is small, with counts that only its limits bound, at far-apart costs."""
    limits = len(instance.limits)
    if instance.objective == "min-cost":
        limits += "cost" not in instance.limits
    if instance.n > _MOST_SUBSYSTEMS or not 0 < limits <= _MOST_LIMITS:
        return False
    costs = np.minimum.reduceat(instance.cost, instance.offsets[:-1]).tolist()
    return NO_MAX in instance.features and max(costs) > _LEAST_SPREAD * min(costs)


class ShortFronts:
    """The fronts of a problem in which nothing is settled yet. Any step may raise `Declined`."""

    def __init__(self, problem: FloatProblem, solve_limits: SolveLimits) -> None:
        self.problem, self.nodes = problem, 0
        self.negligible = _NEGLIGIBLE_CHANCE
        if not problem.maximising:
            self.negligible = _NEGLIGIBLE_SHARE * min(problem.budget, 1)
        short, unpriced = problem.down_to(self.negligible), np.zeros(len(problem.limits))
        mixes = list_mixes(short, unpriced, math.inf, solve_limits, _MOST_MIXES)
        if mixes is None:
            raise Infeasible
        self.mixes = mixes
        if not problem.maximising:
            self._rule_out_mixes_on_target()
        self.sizes, self.grid = _price_grid(problem)
        # The factor covers the difference between a chance of failure and its loss.
        self.optimistic_loss = self.negligible * (1 + 2 * self.negligible + problem.rounding)
        self.fronts = _fronts(
            mixes, problem.parts.offsets, problem.likeness(), self.grid,
            self.optimistic_loss, problem.rounding if problem.maximising else 0.0,
        )  # fmt: skip
        self.order = np.argsort(-self.sizes, kind="stable")

    def _rule_out_mixes_on_target(self) -> None:
        """Give a prohibitive loss to a mix that spends the whole budget, where others can fail too.

        Such a mix is common, as with a part of 0.99 and a target of 0.99. The relaxation would
        complete it with optimistic mixes, and so miss the target.
        """
        problem, mixes, instance = self.problem, self.mixes, self.problem.instance
        near = abs(mixes.rows[:, -1] - problem.budget) <= problem.rounding * problem.budget
        if not near.any() or instance.n == 1 or problem.may_have_perfect_mixes:
            return
        for at in np.flatnonzero(near).tolist():
            counts = problem.flat(mixes.counts[at : at + 1], mixes.owner[at : at + 1])
            mix = reliability.mixes(instance, counts)[mixes.owner[at]]
            if reliability.exactly([mix]) <= (instance.target or 0):
                mixes.rows[at, -1] = 2 * problem.limits[-1]

    def relaxed_optimum(self) -> Choice:
        """A whole design. When maximising, it may miss the optimum by one negligible chance."""
        problem = self.problem
        step = self.negligible if problem.maximising else 1.0
        designs = self._search(self.order, 0, problem.ceiling, step)
        if not len(designs):
            raise Infeasible
        return self._choice(self.order, designs[0])

    def choices(self, design: Choice, ceiling: float) -> list[Choice]:
        """All that can be under the ceiling, for the subsystems of visible loss in this design."""
        hidden = design.losses <= self.optimistic_loss
        if hidden.any():
            hidden = design.losses <= _VISIBLE * hidden.sum() * self.optimistic_loss
        visible = design.subsystems[~hidden]
        if not len(visible):
            raise Declined
        order = np.concatenate([visible, design.subsystems[hidden]])
        found = [
            self._choice(visible, each[: len(visible)])
            for each in self._search(order, len(visible), ceiling, 0.0)
        ]
        if any(each.losses.min() <= self.optimistic_loss for each in found):
            raise Declined  # An optimistic mix stands for others that were not listed.
        return found

    def _search(self, order: Ints, distinct: int, ceiling: float, step: float) -> Ints:
        problem = self.problem
        designs, nodes = _search(
            self.fronts, order, self.grid, problem.limits, problem.objective_column, distinct,
            ceiling, step, problem.rounding,
        )  # fmt: skip
        self.nodes += nodes
        if nodes > _MOST_NODES or len(designs) == _MOST_CHOICES:
            raise Declined
        return designs

    def _choice(self, subsystems: Ints, listed: Ints) -> Choice:
        rows = self.mixes.rows[listed]
        return Choice(subsystems, self.mixes.counts[listed], rows[:, -1], rows.sum(axis=0))


def _price_grid(problem: FloatProblem) -> tuple[Floats, Floats]:
    """Each subsystem's dearness, and weights of shape (columns, grid points)."""
    uses = problem.parts.uses
    totals = np.maximum(uses.sum(axis=0), 1)
    sizes = np.minimum.reduceat(uses[:, -1], problem.parts.offsets[:-1])
    dearest = max(sizes.max(), 1)
    first = _UNIT_WORTHS / dearest if problem.maximising else _BUDGET_PRICES * dearest
    second = _SECOND_PRICES[:, None] * (totals[-1] / totals[0])
    shape = len(totals) + 1, len(second) if len(totals) > 1 else 1, len(first)
    grid = np.full(shape, 1 - problem.rounding)  # The objective's weight allows for rounding.
    if problem.maximising:
        grid[-2] = first
    else:
        grid[-1] = first / problem.budget
    if len(totals) > 1:
        grid[0] = second * grid[1]
        if problem.maximising:  # Where the second limit is the dearer, it sets the scale.
            grid[:2] /= 1 + _SECOND_PRICES[:, None]
    return sizes, grid.reshape(len(grid), -1)


@kernel
def _fronts(
    mixes: PricedMixes,
    offsets: Ints,
    reliabilities: Floats,
    grid: Floats,
    optimistic_loss: float,
    tie: float,
) -> _FrontRows:
    """Drop the dominated mixes, and find each subsystem's least values.

    Losses within the share `tie` of each other may be in either order, unless the mixes are alike.
    """
    n, size = len(offsets) - 1, 0
    rows = np.empty((len(mixes.rows), mixes.rows.shape[1]))
    starts, source = np.zeros(n + 1, np.int64), np.empty(len(rows), np.int64)
    first_type = np.empty(len(rows), np.int64)
    for mix in range(len(rows)):
        i = mixes.owner[mix]
        first_type[mix], source[size] = offsets[i], mix
        for column in range(rows.shape[1]):
            rows[size, column] = mixes.rows[mix, column]
        if rows[size, -1] <= optimistic_loss:
            rows[size, -1] = 0.0
        new, other = size, size - 1  # The new row stays last while those that it dominates go.
        while other >= starts[i]:
            if _dominates(mixes, first_type, reliabilities, rows, source, other, new, tie):
                new -= 1
                break
            if _dominates(mixes, first_type, reliabilities, rows, source, new, other, tie):
                for into, out_of in ((other, new - 1), (new - 1, new)):
                    source[into] = source[out_of]
                    for column in range(rows.shape[1]):
                        rows[into, column] = rows[out_of, column]
                new -= 1
            other -= 1
        size = starts[i + 1] = new + 1
    least_priced, least = np.empty((n, grid.shape[1])), np.empty((n, rows.shape[1]))
    priced = np.empty(grid.shape[1])
    for i in range(n):
        for row in range(starts[i], starts[i + 1]):
            is_first = row == starts[i]
            for column in range(rows.shape[1]):
                own = rows[row, column]
                least[i, column] = own if is_first else min(least[i, column], own)
                for point in range(len(priced)):
                    priced[point] = (priced[point] if column else 0.0) + grid[column, point] * own
            for point in range(len(priced)):
                if is_first or priced[point] < least_priced[i, point]:
                    least_priced[i, point] = priced[point]
    return _FrontRows(starts, rows, source, least_priced, least)


@leaf
def _dominates(
    mixes: PricedMixes,
    first_type: Ints,
    reliabilities: Floats,
    rows: Floats,
    source: Ints,
    a: int,
    b: int,
    tie: float,
) -> bool:
    for column in range(rows.shape[1] - 1):
        if rows[a, column] > rows[b, column]:
            return False
    if rows[a, -1] <= rows[b, -1] * (1 - tie):
        return True
    near = rows[a, -1] <= rows[b, -1] * (1 + tie)
    return near and alike(mixes.counts, first_type, reliabilities, source[a], source[b])


@kernel
def _search(
    fronts: _FrontRows,
    order: Ints,
    grid: Floats,
    limits: Floats,
    objective: int,
    distinct: int,
    ceiling: float,
    step: float,
    rounding: float,
) -> tuple[Ints, int]:
    """Designs within the limits and the ceiling, as a listed mix for each subsystem of `order`.

    If `distinct` is 0, each design lowers the ceiling to its objective less `step`, and the last is
    returned. Otherwise one design is returned for each choice for the first `distinct` subsystems.
    Also returns the nodes. `used[d]` is the sum of the rows chosen before depth d, and `bounds`
    holds the bound of each mix of the subsystems on the path, or infinity once it has been tried.
    """
    n, columns, starts, rows = len(order), len(limits), fronts.starts, fronts.rows
    priced_after, least_after = _after(fronts, order, grid, limits, objective, rounding)
    used, bounds = np.zeros((n + 1, columns)), np.empty(len(rows))
    path, designs = np.empty(n, np.int64), np.empty((_MOST_CHOICES, n), np.int64)
    depth = size = nodes = sharpest = 0
    is_new = True
    while depth >= 0 and nodes <= _MOST_NODES and size < _MOST_CHOICES:
        best, i = -1, order[depth]
        for row in range(starts[i], starts[i + 1]):
            if is_new:
                for column in range(columns):
                    used[depth + 1, column] = used[depth, column] + rows[row, column]
                bounds[row], sharpest = _bound(
                    used, depth + 1, priced_after, least_after, grid, limits, objective, ceiling,
                    sharpest,
                )  # fmt: skip
            if bounds[row] < math.inf and (best < 0 or bounds[row] < bounds[best]):
                best = row
        if best < 0 or bounds[best] > ceiling:
            depth, is_new = depth - 1, False
            continue
        path[depth], bounds[best], nodes = fronts.source[best], math.inf, nodes + 1
        for column in range(columns):
            used[depth + 1, column] = used[depth, column] + rows[best, column]
        is_new = depth + 1 < n
        if is_new:
            depth += 1
            continue
        size = size + 1 if distinct else 1
        for place in range(n):
            designs[size - 1, place] = path[place]
        if distinct:
            depth = distinct - 1
        else:
            ceiling = used[n, objective] - step
    return designs[:size], nodes


@helper
def _after(
    fronts: _FrontRows, order: Ints, grid: Floats, limits: Floats, objective: int, rounding: float
) -> tuple[Floats, Floats]:
    """For the subsystems from each depth on: their least priced cost less the priced limits, at
    each grid point and lowered by its rounding error; and their least sum of each column."""
    n = len(order)
    priced, least = np.zeros((n + 1, grid.shape[1])), np.zeros((n + 1, len(limits)))
    for column in range(len(limits)):
        if column != objective:
            for point in range(grid.shape[1]):
                priced[n, point] -= grid[column, point] * limits[column] * (1 + rounding)
    for depth in range(n - 1, -1, -1):
        for point in range(grid.shape[1]):
            own = fronts.least_priced[order[depth], point]
            priced[depth, point] = priced[depth + 1, point] + own * (1 - rounding)
        for column in range(len(limits)):
            least[depth, column] = least[depth + 1, column] + fronts.least[order[depth], column]
    return priced, least


@leaf
def _bound(
    used: Floats,
    depth: int,
    priced_after: Floats,
    least_after: Floats,
    grid: Floats,
    limits: Floats,
    objective: int,
    ceiling: float,
    sharpest: int,
) -> tuple[float, int]:
    """A lower bound on every completion of `used[depth]`, and the grid point that gave it.

    The points are tried from `sharpest` on, since that one most often passes the ceiling at once.
    """
    for column in range(len(limits)):
        if used[depth, column] + least_after[depth, column] > limits[column]:
            return math.inf, sharpest
    bound, point = used[depth, objective] + least_after[depth, objective], sharpest
    for _ in range(grid.shape[1]):
        if bound > ceiling:
            break
        value = priced_after[depth, point]
        for column in range(len(limits)):
            value += grid[column, point] * used[depth, column]
        if value > bound:
            bound, sharpest = value, point
        point = point + 1 if point + 1 < grid.shape[1] else 0
    return bound, sharpest
