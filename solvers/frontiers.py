"""The frontier: the whole trade-off between cost and reliability.

This module fixes the range, keeps the time limit, and turns to a sample where the points are too
many. The searches are in `solvers.dp.frontier`, which is imported only when it is needed.
"""

import math
import warnings
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import islice
from time import perf_counter
from typing import TYPE_CHECKING

from instances import InputError, Instance, evaluate, generate
from instances.evaluation.exact import flatten
from instances.evaluation.extremes import most_reliable, why_infeasible
from instances.evaluation.reliability import reaches, system
from instances.formats import goals
from instances.model.assembly import CHOSEN_RELIABILITIES, NETWORK, assemble, never_enough, redraft
from instances.model.collector import uncollected
from instances.model.decimals import EXACT, ONE, ZERO, Number, plain, rounded_to
from instances.model.schema import Allocation
from solvers.catalogue.loading import make_ready, when_ready
from solvers.catalogue.registry import find
from solvers.common.stopping import SolveLimits, Stopped
from solvers.kernels import interpreting
from solvers.kernels.marks import Unready
from solvers.protocol import Options
from solvers.solving import refusal

if TYPE_CHECKING:
    from solvers.dp.frontier.stepping import Stepping
    from solvers.dp.frontier.stretches import FrontierDesign, StretchSearch

_SAMPLE_STEPS = 128  # a power of two, so that halving the steps reaches each
_SMALL = 30  # components: a larger frontier is seldom done before its kernels are loaded
_MOST_NINES = 11  # the goals in `Frontier.nines`
_LISTING_SHARE = 0.6  # of the time; the rest is kept for a sample
_TRIAL_SHARE = 0.1  # of the listing's time, after which its pace is taken as known
_LOWEST_GOAL = Decimal("1e-90")  # where a sample's even steps start if no low end is given


@dataclass(frozen=True)
class Point:
    """A design that no other beats in both cost and reliability.

    Attributes:
        cost: The design's exact cost.
        reliability: The chance that the system works.
        unreliability: The chance that it fails, which keeps its digits where reliability is near 1.
        allocation: For each subsystem, the count of each type.
    """

    cost: Decimal
    reliability: float
    unreliability: float
    allocation: Allocation


class Frontier(list[Point]):
    """A list of points, cheapest first.

    Attributes:
        complete: Whether the list has every point in the range, and is not just a sample.
        nines: For each of the goals 0.9, 0.99, … that the first point misses and a later one
            reaches, the cheapest such point. It has at most 11 goals.
    """

    def __init__(self, points: Iterable[Point] = (), complete: bool = True) -> None:
        super().__init__(points)
        self.complete = complete
        self.nines: dict[Decimal, Point] = {}


class SampleWarning(UserWarning):
    """A frontier holds only some of its points."""


def frontier(
    instance: Instance,
    low: Number | str | None = None,
    high: Number | str | None = None,
    *,
    time_limit: float | None = None,
) -> Frontier:
    """List every undominated design within the instance's limits, cheapest first.

    Args:
        instance: The system and its limits. Its own target and objective play no part.
        low: The list starts at the cheapest design that reaches this reliability. By default it
            starts at the cheapest design of all, even if that never works.
        high: The list ends at the cheapest design that reaches this reliability. By default it runs
            to the most reliable design, or to about six nines if units can be added for ever.
        time_limit: Seconds for all the work, apart from compiling. By default there is no limit.

    Returns:
        A `Frontier`, which is empty if no design is in range. Where time or memory is too short for
            every point, it is a sample: `complete` is false, and a `SampleWarning` is issued.

    Raises:
        InputError: An end is no valid reliability, `low` is above `high`, the frontier has no end,
            `dp` cannot take the instance, or not even a sample fits the time and memory.
    """
    _refuse_ranges(instance)
    points = _when_ready(instance, partial(_listed, instance, low, high, time_limit))
    if not points.complete:
        words = f"the frontier is too large to list; these {len(points)} points are a sample"
        warnings.warn(words, SampleWarning, stacklevel=2)
    return points


def frontier_at_once(
    instance: Instance,
    low: str | None,
    high: str | None,
    time_limit: float,
    on_compile: Callable[[], None],
) -> Frontier:
    """As `frontier`, for a command: a small one waits for no compiler, and nothing is warned of."""
    _refuse_ranges(instance)
    work, moment = partial(_listed, instance, low, high, time_limit), interpreting.moment("dp")
    if len(instance.lower) <= _SMALL and moment < _TRIAL_SHARE * time_limit:
        points = interpreting.attempt(work, moment)
        if points is not None and points.complete:
            return points
    return _when_ready(instance, work, on_compile)


def _refuse_ranges(instance: Instance) -> None:
    if instance.ranges:
        raise InputError(
            f"{instance.name} has {CHOSEN_RELIABILITIES}, so its frontier is a curve, which cannot "
            "be listed; solve for one goal at a time"
        )


def _when_ready(
    instance: Instance, work: Callable[[], Frontier], on_compile: Callable[[], None] = lambda: None
) -> Frontier:
    """As in a solve, compiling is outside the limit: work that meets a cold kernel starts again."""
    from solvers.dp.general import dominance
    from solvers.dp.general import search as general

    def prepare() -> None:
        """All that a listing may need, lest it start again when it is nearly done."""
        tiny = generate(3, family="identical", target=0.999)
        general.solve(tiny, SolveLimits(Options()))
        dominance.ranks(tiny.cost.copy(), 0.1, int)

    draft = redraft(instance)
    draft.objective, draft.target = "min-cost", Decimal("0.5")
    like_an_end = assemble(draft)

    def make_all_ready(unready: Unready) -> None:
        for each in (unready, Unready(prepare)):
            make_ready(find("dp"), like_an_end, each, on_compile)

    return when_ready(work, make_all_ready)


def _listed(
    instance: Instance,
    low: Number | str | None,
    high: Number | str | None,
    time_limit: float | None,
) -> Frontier:
    """Check the arguments, list the points, and mark the nines."""
    if refused := refusal(find("dp"), instance):
        raise InputError(f"the frontier {refused.message}; solve for one goal at a time")
    options = Options(time_limit=math.inf if time_limit is None else time_limit)
    least = None if low is None else goals.target(low, "the low end")
    most = None if high is None else goals.target(high, "the high end")
    if least and most and least > most:
        raise InputError(
            f"the low end {plain(least)} is above the high end {plain(most)}; swap them"
        )
    solve_limits = SolveLimits(options)
    try:
        with solve_limits.enforced():
            points = _points(instance, least, most, solve_limits)
    except Stopped as stop:
        cause = str(stop) or f"it passed the {stop.status.removesuffix('out')} limit"
        raise InputError(f"the frontier is too large: {cause}; narrow the range") from None
    for goal in _nines_above(instance, points[0]) if points else ():
        place = bisect_left(points, True, key=lambda point: _reaches(instance, point, goal))
        if place < len(points):
            points.nines[goal] = points[place]
    return points


def _reaches(instance: Instance, point: Point, goal: Decimal) -> bool:
    if point.reliability != float(goal):  # Rounding to floats keeps order.
        return point.reliability > float(goal)
    return reaches(system(instance, flatten(instance, point.allocation)), goal)


def _nines_above(instance: Instance, point: Point) -> Iterator[Decimal]:
    nines = (EXACT.subtract(ONE, Decimal(1).scaleb(-count)) for count in range(1, 90))
    return islice((goal for goal in nines if not _reaches(instance, point, goal)), _MOST_NINES)


def _points(
    instance: Instance, least: Decimal | None, most: Decimal | None, solve_limits: SolveLimits
) -> Frontier:
    """Turn the range into a budget and a target, and list all points between them, or a sample."""
    from solvers.dp.adapter import solve_within
    from solvers.dp.frontier.series_parallel import SeriesParallelFrontier
    from solvers.dp.frontier.stepping import Stepping, cheapest
    from solvers.dp.frontier.stretches import StretchSearch

    draft = redraft(instance)
    if most is None and never_enough(draft).any():
        most = max(_nearly_the_best(instance), least or ZERO)
    if most == 0:  # No design is much better than one that never works.
        if (counts := cheapest(instance, solve_limits)) is None:
            return Frontier()
        draft.limits["cost"] = evaluate(instance, counts).cost
    elif most is not None:
        draft.objective, draft.target = "min-cost", most
        last = assemble(draft)
        end = solve_within(last, solve_limits)
        if end.status == "optimal":
            draft.limits["cost"] = evaluate(last, end.allocation).cost
        elif end.status == "timeout":
            raise Stopped("timeout")
        elif never_enough(draft).any():
            cause = why_infeasible(last) if end.status == "infeasible" else end.message
            raise InputError(f"the frontier has no end: {cause or end.status}; give a budget")
    draft.objective, draft.target = "max-reliability", least
    search: StretchSearch | Stepping
    if NETWORK in instance.features:
        search = SeriesParallelFrontier(assemble(draft))
    elif instance.tabled.any():
        search = Stepping(assemble(draft))
    else:
        search = StretchSearch(assemble(draft))
    with suppress(Stopped):
        return Frontier(_all_points(search, solve_limits)[::-1])
    return _sample(search, solve_limits)


def _point(instance: Instance, design: "FrontierDesign") -> Point:
    cost = Decimal(plain(instance.amounts["cost"].value(design.cost)))
    return Point(cost, design.reliability, design.unreliability, instance.nest(design.counts))


def _downwards(
    search: "StretchSearch | Stepping", solve_limits: SolveLimits
) -> Iterator["FrontierDesign"]:
    """Every point, with those at the cheap end whose reliability has no logarithm in floats."""
    from solvers.dp.frontier.stepping import Stepping

    budget = search.budget
    for design in search.downwards(budget, solve_limits):
        budget = design.cost - 1
        yield design
    if search.instance.target is None and not isinstance(search, Stepping):
        yield from Stepping(search.instance).downwards(budget, solve_limits)


def _all_points(search: "StretchSearch | Stepping", solve_limits: SolveLimits) -> list[Point]:
    """Every point, dearest first. Raises `Stopped` as soon as the pace shows that time is too
    short.
    """
    instance, share, start = search.instance, copy(solve_limits), perf_counter()
    seconds = _LISTING_SHARE * (solve_limits.deadline - start)
    share.deadline = start + seconds
    point_bytes = 16 * len(instance.lower) + 80 * instance.n + 400
    points: list[Point] = []
    with share.enforced(), uncollected():
        for design in _downwards(search, share):
            points.append(_point(instance, design))
            solve_limits.check(point_bytes * len(points))
            spent = perf_counter() - start
            if spent > _TRIAL_SHARE * seconds and spent > 3 * seconds * _progress(instance, points):
                raise Stopped("timeout")
    return points


def _progress(instance: Instance, points: list[Point]) -> float:
    """Roughly the share of the range that these points span, in nines; 1 if there is no telling."""
    ends = points[0].unreliability, points[-1].unreliability, 1 - float(instance.target or 0)
    if len(points) < _SAMPLE_STEPS or not 0 < ends[0] < ends[2] < 1:
        return 1.0
    return math.log(ends[1] / ends[0]) / math.log(ends[2] / ends[0])


def _sample(search: "StretchSearch | Stepping", solve_limits: SolveLimits) -> Frontier:
    """Both ends, each nine, and then the best within ever finer even steps of cost."""
    from solvers.dp.adapter import solve_within
    from solvers.dp.frontier.stepping import Stepping, cheapest

    instance, found = search.instance, dict[int, Point]()

    def add(budget: int) -> int | None:
        design = search.best_within(budget, solve_limits)
        if design is None and instance.target is None:  # as in _downwards
            design = Stepping(instance).best_within(budget, solve_limits)
        if design is None:
            return None
        found[design.cost] = _point(instance, design)
        return design.cost

    def add_cheapest(goal: Decimal) -> int | None:
        draft = redraft(instance)
        draft.objective, draft.target = "min-cost", goal
        problem = assemble(draft)
        result = solve_within(problem, solve_limits)
        if result.status != "optimal":
            raise Stopped(result.status, result.message)
        return add(int(instance.amounts["cost"].total(flatten(problem, result.allocation))))

    solve_limits.check()
    if (last := add(search.budget)) is None:
        return Frontier()
    lowest = instance.target or _LOWEST_GOAL
    first = add_cheapest(lowest) if _reaches(instance, found[last], lowest) else last
    assert first is not None
    with suppress(Stopped):  # dp refuses some designs that hardly ever work.
        if instance.target is None and (counts := cheapest(instance, solve_limits)) is not None:
            add(int(instance.amounts["cost"].total(counts)))
    for goal in _nines_above(instance, found[min(found)]):
        if _reaches(instance, found[last], goal):
            add_cheapest(goal)
    with suppress(Stopped):
        # By the lowest set bit: the middle first, then the quarters, and so on.
        for step in sorted(range(1, _SAMPLE_STEPS), key=lambda step: -(step & -step)):
            add(first + (last - first) * step // _SAMPLE_STEPS)
    return Frontier((found[cost] for cost in sorted(found)), complete=False)


def _nearly_the_best(instance: Instance) -> Decimal:
    """Six nines, or within a hundredth of the least unreliability where that is further off."""
    best = most_reliable(instance)
    least_failure = Decimal(evaluate(instance, best).unreliability) if best is not None else ZERO
    gap = max(Decimal("1e-6"), min(least_failure * Decimal("1.01"), (1 + least_failure) / 2))
    return EXACT.subtract(ONE, rounded_to(12).plus(gap))
