"""The compiled search: take the last box, bound it, and drop it or cut it in two."""

import math
from typing import NamedTuple

from instances.model.decimals import Floats, Ints
from solvers.bnb.lagrangian import Counts, Levels, Mixes, Types, loss_of, relax
from solvers.kernels.marks import inlined, kernel, leaf

PAUSED, DESIGN, DOUBT = range(3)
"""Why the search returns: its work or room is used up; it has a design to offer; floats cannot
tell whether the last box's upper corner meets the target."""
OPEN, NODES, TRUSTED = range(3)
"""In `Stack.tally`: the open boxes, those taken, and 1 if the last one's corner is not in doubt."""

_WORK_A_CALL = 1_000_000  # steps and counts visited, between returns to Python
_TRIALS = 60  # Any price gives a true bound, so its search may end anywhere.
_LEAST_WORTH, _HIGHEST_PRICE = 1e-3, 1e250  # of the whole budget, in units of cost; no overflow


class Stack(NamedTuple):
    """The open boxes, a row each, with their parents' bounds and prices."""

    low: Counts
    high: Counts
    bound: Floats
    price: Floats
    tally: Ints


class Rules(NamedTuple):
    """What decides between designs. Ranks compare as the exact numbers do."""

    cost_rank: Ints
    reliability_rank: Ints
    lower: Counts
    upper: Counts
    sure: float
    possible: float
    error: float  # relative, of a sum of costs and priced losses


class Points(NamedTuple):
    low: Counts  # the box that the mixes belong to
    high: Counts
    corner_loss: Floats  # of each subsystem at `high`
    short: Counts  # the relaxation's last design that misses the target
    ample: Counts  # and its last that may meet it
    offered: Counts
    offered_loss: Floats  # one number


@kernel
def search(
    types: Types,
    rules: Rules,
    stack: Stack,
    points: Points,
    mixes: Mixes,
    at: Levels,
    most: float,
    deadline: float,
) -> int:
    """Look for a design that costs at most `most`."""
    tally, work = stack.tally, -at.steps[0]
    while 0 < tally[OPEN] < len(stack.bound) and work + at.steps[0] < _WORK_A_CALL:
        top = tally[OPEN] - 1
        if stack.bound[top] > most:
            tally[OPEN] -= 1
            continue
        work += len(points.low)
        corner_loss = _enter(types, stack.low[top], stack.high[top], points, mixes)
        if rules.sure < corner_loss <= rules.possible and not tally[TRUSTED]:
            return DOUBT
        tally[TRUSTED] = 0
        tally[NODES] += 1
        if corner_loss > rules.possible:  # No design below an unreliable one is reliable.
            tally[OPEN] -= 1
            continue
        cost, loss = _bound(types, rules, stack, points, mixes, at, most, deadline)
        if math.isnan(cost):
            return PAUSED
        if stack.bound[top] > most:
            tally[OPEN] -= 1
            continue
        _split(types, rules, stack, points)
        if cost * (1 - rules.error) <= most and _copy(points.ample, points.offered):
            points.offered_loss[0] = loss
            return DESIGN
    return PAUSED


@leaf
def _copy(source: Counts, to: Counts) -> bool:
    """Tells whether that changed anything."""
    changed = 0
    for j in range(len(source)):
        changed |= to[j] ^ source[j]
        to[j] = source[j]
    return changed != 0


@inlined
def _enter(types: Types, low: Counts, high: Counts, points: Points, mixes: Mixes) -> float:
    """Forget the mixes where this box differs from the last. Gives its upper corner's loss."""
    total = 0.0
    for i in range(len(mixes.cost)):
        changed = False
        for j in range(types.offsets[i], types.offsets[i + 1]):
            changed |= (points.low[j] != low[j]) | (points.high[j] != high[j])
        if changed:
            strength, units, empty = 0.0, 0, False
            for j in range(types.offsets[i], types.offsets[i + 1]):
                points.low[j], points.high[j] = low[j], high[j]
                strength += high[j] * types.strength[j]
                units += low[j]
                empty |= low[j] > high[j]
            empty |= units > types.max_units[i]
            points.corner_loss[i] = math.inf if empty else loss_of(strength)
            mixes.lowest_price[i], mixes.highest_price[i] = math.inf, 0.0
        total += points.corner_loss[i]
    return total


@leaf
def _bound(
    types: Types,
    rules: Rules,
    stack: Stack,
    points: Points,
    mixes: Mixes,
    at: Levels,
    most: float,
    deadline: float,
) -> tuple[float, float]:
    """Raise the last box's bound. Gives the cost and loss of `points.ample`; NaN if time ran out.

    The price steps until it has a design on either side of the target. Then it goes to where
    those two are worth the same, until no better one is found there.
    """
    top = stack.tally[OPEN] - 1
    price, lowest = stack.price[top], _LEAST_WORTH / rules.possible
    # A cut moves the parent's price little, and less the more subsystems there are.
    step = 2.0 if stack.tally[NODES] == 1 else 1 + 0.5 / len(mixes.cost)
    short_cost = short_loss = ample_cost = ample_loss = math.inf
    _copy(points.low, points.short)
    _copy(points.high, points.ample)
    for _ in range(_TRIALS):
        if not relax(types, points.low, points.high, price, mixes, at, deadline):
            return math.nan, math.nan
        cost = loss = 0.0
        for i in range(len(mixes.cost)):
            cost += mixes.cost[i]
            loss += mixes.loss[i]
        bound = (cost + price * loss) * (1 - rules.error) - price * rules.possible
        if bound > stack.bound[top]:
            stack.bound[top], stack.price[top] = bound, price
        if bound > most:
            break
        if loss > rules.possible:
            again, short_cost, short_loss = loss == short_loss, cost, loss
            _copy(mixes.counts, points.short)
        else:
            again, ample_cost, ample_loss = loss == ample_loss, cost, loss
            _copy(mixes.counts, points.ample)
        if max(short_cost, ample_cost) < math.inf:
            if again and step == 0:
                break
            wanted, step = (ample_cost - short_cost) / (short_loss - ample_loss), 0.0
        else:
            wanted, step = price * step if loss > rules.possible else price / step, step * step
        wanted = min(max(wanted, lowest), _HIGHEST_PRICE)
        if wanted == price:
            break
        price = wanted
    return ample_cost, ample_loss


@leaf
def _split(types: Types, rules: Rules, stack: Stack, points: Points) -> None:
    """Replace the last box by two that part its short and its ample design; a point by none."""
    top, chosen, owner, widest = stack.tally[OPEN] - 1, -1, 0, -1.0
    for i in range(len(types.max_units)):
        for j in range(types.offsets[i], types.offsets[i + 1]):
            if points.low[j] < points.high[j]:
                width = max(0, points.ample[j] - points.short[j]) * (types.cost[j] + 1)
                if width > widest:
                    chosen, owner, widest = j, i, width
    if chosen < 0:
        stack.tally[OPEN] -= 1
        return
    cut = min((points.short[chosen] + points.ample[chosen]) // 2, points.high[chosen] - 1)
    stack.tally[OPEN] += 1
    stack.bound[top + 1], stack.price[top + 1] = stack.bound[top], stack.price[top]
    _copy(points.low, stack.low[top + 1])
    _copy(points.high, stack.high[top + 1])
    stack.low[top + 1, chosen] = cut + 1
    # A design in which a twin passes the cut has a mirror image in the upper box.
    for i in range(len(types.max_units)):
        if _twins(types, rules, points, owner, i):
            j = types.offsets[i] + chosen - types.offsets[owner]
            stack.high[top, j] = cut
            # While this type has room, one that is no cheaper and no better need not be added.
            for other in range(j + 1, types.offsets[i + 1]):
                if (
                    rules.cost_rank[other] >= rules.cost_rank[j]
                    and rules.reliability_rank[other] <= rules.reliability_rank[j]
                ):
                    stack.high[top, other] = rules.lower[other]


@inlined
def _twins(types: Types, rules: Rules, points: Points, one: int, other: int) -> bool:
    """Whether two subsystems are the same, and have the same ranges in this box."""
    start, end = types.offsets[one], types.offsets[one + 1]
    shift = types.offsets[other] - start
    if types.offsets[other + 1] != end + shift or types.max_units[one] != types.max_units[other]:
        return False
    for j in range(start, end):
        if (
            rules.reliability_rank[j] != rules.reliability_rank[j + shift]
            or rules.cost_rank[j] != rules.cost_rank[j + shift]
            or rules.lower[j] != rules.lower[j + shift]
            or rules.upper[j] != rules.upper[j + shift]
            or points.low[j] != points.low[j + shift]
            or points.high[j] != points.high[j + shift]
        ):
            return False
    return True
