"""`bnb`: sets up the search, keeps its limits, and makes the decisions that floats cannot.

The open boxes always hold an optimum, unless the incumbent is one. `boxes` drops and cuts them in
floats, and returns here with each design that may be better and each corner that is in doubt.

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
from solvers.bnb.boxes import NODES, OPEN_BOXES, TRUSTED, BoxDesigns, Rules, Stack
from solvers.bnb.lagrangian import PERFECT, BestMixes, Counts, MixSearch, RankedTypes
from solvers.common.stopping import TOO_MANY_UNITS, SolveLimits, Stopped, cut_short, trivial_bound
from solvers.protocol import Options, Result

_FIRST_ROWS = 32  # of the stack of boxes, which doubles whenever it is full
_PAST_ALL_DIGITS = DIGITS * math.log(10)  # the strength of a mix that no target tells from perfect


def solve(instance: Instance, options: Options) -> Result:
    solve_limits = SolveLimits(options)
    search = _BoxSearch(instance)
    try:
        with solve_limits.enforced():
            search.run(solve_limits)
            search.check_ceiling()
    except Stopped as stop:
        return cut_short(instance, stop, search.incumbent, search.lower_bound(), search.nodes)
    return Result(
        "infeasible" if search.incumbent is None else "optimal",
        search.incumbent,
        nodes=search.nodes,
    )


def warm_up() -> None:
    solve(generate(7, 4, family="table3"), Options())


class _BoxSearch:
    """The stack of open boxes, and the incumbent.

    Costs are in whole units, so a box stays open only if its bound is at most `to_beat` − 1.
    `capped` marks the types whose range was cut to `COUNT` units. `near_miss` records that a design
    passed in floats and failed exactly.
    """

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
        self.types = RankedTypes(instance.offsets, instance.max_units, cost[order], strength[order])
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
        # A first guess at the price, at which the budget is worth about one unit a subsystem.
        price = np.array([(1 + cost.sum()) / instance.k / budget.possible])
        self.stack = Stack(lower[None], upper[None], np.zeros(1), price, np.array([1, 0, 0]))
        self.incumbent: Ints | None = None
        self.to_beat = self.costs.total(most) + 1
        if "cost" in instance.limits:
            self.to_beat = min(self.to_beat, self.costs.within(instance.limits["cost"]) + 1)

    @property
    def nodes(self) -> int:
        return int(self.stack.tally[NODES])

    def lower_bound(self) -> Number:
        """A cost that no design is below, whether in an open box or past the ceiling on counts."""
        least = min(self._least_open(), self._past_ceiling())
        return max(self.costs.value(least), trivial_bound(self.instance))

    def run(self, solve_limits: SolveLimits) -> None:
        n, size, k = self.instance.n, len(self.order), self.instance.k
        low, high, unreliable, reliable, offered, counts = np.full((6, size), -1, np.int32)
        designs = BoxDesigns(low, high, np.zeros(n), unreliable, reliable, offered, np.zeros(1))
        mixes = BestMixes(counts, *np.zeros((4, n)))
        kinds, extra, room = np.zeros((3, k), np.int64)
        cost, strength, enough = np.zeros((3, k))
        levels = MixSearch(kinds, extra, room, cost, strength, enough, np.zeros(1, np.int64))
        tally = self.stack.tally
        while self._least_open() < self.to_beat:
            solve_limits.check()
            if tally[OPEN_BOXES] == len(self.stack.bound):
                self._enlarge(solve_limits)
            most = math.nextafter(self.to_beat - 1, math.inf)
            reason = boxes.search(
                self.types,
                self.rules,
                self.stack,
                designs,
                mixes,
                levels,
                most,
                solve_limits.deadline,
            )
            if reason == boxes.DESIGN:
                self._consider(self._in_file_order(offered), designs.offered_loss[0])
            elif reason == boxes.CORNER_IN_DOUBT:
                tally[TRUSTED] = self._meets_target(self._in_file_order(high))
                if not tally[TRUSTED]:
                    tally[OPEN_BOXES] -= 1

    def check_ceiling(self) -> None:
        """The boxes end at `COUNT` units of a type. Refuse if more could change the answer."""
        may_be_cheaper = self._past_ceiling() < self.to_beat
        may_be_feasible = self.incumbent is None and self.capped.any()
        if not may_be_cheaper and not may_be_feasible:
            return
        top = most_reliable(self.instance)
        if top is None:
            return
        if meets_target(self.instance, top):
            needs_more = may_be_cheaper
        else:
            needs_more = reachable_past_ceiling(self.instance, top)
        if needs_more:
            raise Stopped("unsupported", TOO_MANY_UNITS)

    def _least_open(self) -> int:
        """The least cost that an open box may hold, or `to_beat` if that is less."""
        bounds = self.stack.bound[: self.stack.tally[OPEN_BOXES]].tolist()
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
        """Make a design the incumbent if it is cheaper and meets the target."""
        cost = self.costs.total(design)
        if cost >= self.to_beat:
            return
        try:
            if loss <= self.rules.sure or self._meets_target(design):
                self.incumbent, self.to_beat = design, cost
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
    """Each type's strength −ln(1 − r), at most `PERFECT`, and the loss budget to go with them."""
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
        # Floats from 0 up are in the order of their bits.
        return cost, column.floats.view(np.int64)
    exact = np.array([column[j] for j in range(len(column))])
    return cost, np.unique(exact, return_inverse=True)[1]
