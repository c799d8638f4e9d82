"""`bnb`: sets up the search, keeps its limits, and makes the decisions that floats cannot.

The search is in the manner of Ruan and Sun's, as the paper's introduction describes it. It is no
copy: we have not read their text, and our counts of boxes do not compare with their iterations.
"""

import math

import numpy as np

from instances import UNBOUNDED, Instance, generate
from instances.evaluation.exact import meets_target
from instances.evaluation.extremes import most_reliable, reachable_past_ceiling
from instances.evaluation.logspace import LossBudget, loss_budget, tolerance
from instances.model.assembly import NO_MAX
from instances.model.decimals import Floats, Ints, Number
from instances.model.size_limits import COUNT, DIGITS
from solvers.bnb import boxes
from solvers.bnb.boxes import NODES, OPEN, TRUSTED, Points, Rules, Stack
from solvers.bnb.lagrangian import PERFECT, Counts, Levels, Mixes, Types
from solvers.common.stopping import TOO_MANY_UNITS, SolveLimits, Stopped, cut_short, trivial_bound
from solvers.protocol import Options, Result

_FIRST_ROWS = 32
_PAST_ALL_DIGITS = DIGITS * math.log(10)  # the strength of a mix that no target tells from perfect


def solve(instance: Instance, options: Options) -> Result:
    solve_limits = SolveLimits(options)
    tree = _Tree(instance)
    try:
        with solve_limits.enforced():
            tree.run(solve_limits)
            tree.check_ceiling()
    except Stopped as stop:
        return cut_short(instance, stop, tree.best, tree.bound(), tree.nodes)
    return Result("infeasible" if tree.best is None else "optimal", tree.best, nodes=tree.nodes)


def warm_up() -> None:
    solve(generate(7, 4, family="table3"), Options())


class _Tree:
    """Costs are in whole units, so a box must promise a whole unit less than the best design."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.costs = instance, instance.amounts["cost"]
        strength, budget = _strengths(instance)
        cost, owner = self.costs.units.astype(float), _owners(instance)
        useful = strength > 0
        rate = np.divide(cost, strength, out=np.full(len(cost), np.inf), where=useful)
        self.order = order = np.lexsort((rate, owner))
        most = np.minimum(np.minimum(instance.upper, COUNT), instance.max_units[owner])
        self.capped = useful & (instance.upper > COUNT) & (instance.max_units[owner] > COUNT)
        self.strength, self.near_miss = strength, False
        most = np.where(useful, most, instance.lower)
        self.types = Types(instance.offsets, instance.max_units, cost[order], strength[order])
        least = instance.lower.copy()
        if not cost.all():  # Free units do no harm, unless they take the place of others.
            free = useful & (cost == 0) & (instance.max_units[owner] == UNBOUNDED)
            least[free] = np.clip(np.ceil(PERFECT / strength[free]), least[free], most[free])
        lower, upper = least[order].astype(np.int32), most[order].astype(np.int32)
        cost_rank, reliability_rank = _ranks(instance)
        # A subsystem's least value errs by one tolerance in its losses and one in its cut-offs.
        self.rules = Rules(
            cost_rank[order], reliability_rank[order], lower, upper,
            budget.sure, budget.possible, 2 * tolerance(instance),
        )  # fmt: skip
        price = np.array([(1 + cost.sum()) / instance.k / budget.possible])
        self.stack = Stack(lower[None], upper[None], np.zeros(1), price, np.array([1, 0, 0]))
        self.best: Ints | None = None
        self.to_beat = self.costs.total(most) + 1
        if "cost" in instance.limits:
            self.to_beat = min(self.to_beat, self.costs.within(instance.limits["cost"]) + 1)

    @property
    def nodes(self) -> int:
        return int(self.stack.tally[NODES])

    def bound(self) -> Number:
        """No design costs less."""
        least = min(self._least_open(), self._past_ceiling())
        return max(self.costs.value(least), trivial_bound(self.instance))

    def run(self, solve_limits: SolveLimits) -> None:
        n, size, k = self.instance.n, len(self.order), self.instance.k
        low, high, short, ample, offered, counts = np.full((6, size), -1, np.int32)
        points = Points(low, high, np.zeros(n), short, ample, offered, np.zeros(1))
        mixes = Mixes(counts, *np.zeros((4, n)))
        kinds, extra, room = np.zeros((3, k), np.int64)
        cost, strength, enough = np.zeros((3, k))
        levels = Levels(kinds, extra, room, cost, strength, enough, np.zeros(1, np.int64))
        tally = self.stack.tally
        while self._least_open() < self.to_beat:
            solve_limits.check()
            if tally[OPEN] == len(self.stack.bound):
                self._enlarge(solve_limits)
            most = math.nextafter(self.to_beat - 1, math.inf)
            reason = boxes.search(
                self.types,
                self.rules,
                self.stack,
                points,
                mixes,
                levels,
                most,
                solve_limits.deadline,
            )
            if reason == boxes.DESIGN:
                self._consider(self._in_file_order(offered), points.offered_loss[0])
            elif reason == boxes.DOUBT:
                tally[TRUSTED] = self._meets_target(self._in_file_order(high))
                tally[OPEN] -= 1 - tally[TRUSTED]

    def check_ceiling(self) -> None:
        """The boxes end at `COUNT` units of a type. Refuse if more could change the answer."""
        if self._past_ceiling() >= self.to_beat and (
            self.best is not None or not self.capped.any()
        ):
            return
        top = most_reliable(self.instance)
        if top is not None and (
            self._past_ceiling() < self.to_beat
            if meets_target(self.instance, top)
            else reachable_past_ceiling(self.instance, top)
        ):
            raise Stopped("unsupported", TOO_MANY_UNITS)

    def _least_open(self) -> int:
        """The least cost that an open box may hold, or `to_beat` if that is less."""
        bounds = self.stack.bound[: self.stack.tally[OPEN]].tolist()
        return math.ceil(min([self.to_beat, *bounds]))

    def _past_ceiling(self) -> int:
        """The least cost of a design that needs more units than the boxes hold, or `to_beat`.

        More units of a type whose `COUNT` is perfect in floats could only mend a near miss.
        """
        if NO_MAX not in self.instance.features:
            return self.to_beat
        enough = _PAST_ALL_DIGITS if self.near_miss else PERFECT
        weak = self.costs.units[self.capped & (self.strength * COUNT < enough)]
        return int(weak.min()) * (COUNT + 1) if len(weak) else self.to_beat

    def _consider(self, design: Ints, loss: float) -> None:
        cost = self.costs.total(design)
        if cost >= self.to_beat:
            return
        try:
            if loss <= self.rules.sure or self._meets_target(design):
                self.best, self.to_beat = design, cost
        except Stopped:
            self.to_beat = cost  # Its box may be gone, and the bound must still allow for it.
            raise

    def _meets_target(self, design: Ints) -> bool:
        met = meets_target(self.instance, design)
        self.near_miss |= not met
        return met

    def _enlarge(self, solve_limits: SolveLimits) -> None:
        old, rows = self.stack, max(_FIRST_ROWS, 2 * len(self.stack.bound))
        solve_limits.check(3 * rows * old.low[0].nbytes)  # both corners, and the old ones
        low, high = np.empty((2, rows, len(self.order)), np.int32)
        new = Stack(low, high, np.empty(rows), np.empty(rows), old.tally)
        for row in range(len(old.bound)):
            solve_limits.check()
            low[row], high[row] = old.low[row], old.high[row]
            new.bound[row], new.price[row] = old.bound[row], old.price[row]
        self.stack = new

    def _in_file_order(self, counts: Counts) -> Ints:
        design = np.empty(len(counts), np.int64)
        design[self.order] = counts
        return design


def _owners(instance: Instance) -> Ints:
    return np.repeat(np.arange(instance.n), instance.offsets[1:] - instance.offsets[:-1])


def _strengths(instance: Instance) -> tuple[Floats, LossBudget]:
    works, fails = instance.reliability, instance.unreliability
    if instance.target == 1:
        # Only perfect parts count. A loss is then 0 or infinite, and any budget tells them apart.
        return np.where(fails == 0, PERFECT, 0.0), LossBudget(1.0, 1.0)
    with np.errstate(divide="ignore"):
        strength = np.where(works < 0.5, -np.log1p(-works), -np.log(fails))
    return np.minimum(strength, PERFECT), loss_budget(instance)


def _ranks(instance: Instance) -> tuple[Ints, Ints]:
    """Whole numbers in the order of the exact costs, and of the exact reliabilities."""
    costs, column = instance.amounts["cost"], instance.exact_reliability
    cost = costs.units if costs.fits_int64 else np.unique(costs.units, return_inverse=True)[1]
    if not column.long:
        return cost, column.floats.view(
            np.int64
        )  # Floats from 0 up are in the order of their bits.
    exact = np.array([column[j] for j in range(len(column))])
    return cost, np.unique(exact, return_inverse=True)[1]
