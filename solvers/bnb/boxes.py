"""The compiled search: take the last box, bound it, and drop it or cut it in two.

A box gives each count a range. It is dropped if its upper corner misses the target, since
reliability rises with every count, or if its Lagrangian bound cannot beat the incumbent. Any price
gives a true bound, so the search for the best price affects only the speed.
"""

import math
from typing import NamedTuple

from instances.model.decimals import Floats, Ints
from solvers.bnb.lagrangian import BestMixes, Counts, MixSearch, RankedTypes, loss_of, relax
from solvers.kernels.marks import inlined, kernel, leaf

PAUSED, DESIGN, CORNER_IN_DOUBT = range(3)
"""Why the search returns: its work or room is used up; it has a design to offer; floats cannot
tell whether the last box's upper corner meets the target."""
OPEN_BOXES, NODES, TRUSTED = range(3)
"""In `Stack.tally`: the open boxes, those taken, and 1 if the last one's corner is not in doubt."""

_WORK_A_CALL = 1_000_000  # steps and counts visited, between returns to Python
_TRIALS = 60  # the most prices tried for one box; fewer would only weaken its bound
_LEAST_WORTH = 1e-3  # of the whole loss budget, in units of cost; sets the lowest price tried
_HIGHEST_PRICE = 1e250  # keeps priced losses from overflowing


class Stack(NamedTuple):
    """The open boxes, with their parents' bounds and prices.

    `low` and `high` have the shape (rows, types). The first `tally[OPEN_BOXES]` rows are in use.
    """

    low: Counts
    high: Counts
    bound: Floats
    price: Floats
    tally: Ints


class Rules(NamedTuple):
    """What decides between designs. Arrays go by type, and ranks compare as exact numbers do.

    `lower` and `upper` are the first box. A loss up to `sure` meets the target, and one above
    `possible` misses it.
    """

    cost_rank: Ints
    reliability_rank: Ints
    lower: Counts
    upper: Counts
    sure: float
    possible: float
    error: float  # relative, of a sum of costs and priced losses


class BoxDesigns(NamedTuple):
    """The current box, and the designs found in it. Counts have an entry for each type."""

    low: Counts  # the box that the mixes belong to
    high: Counts
    corner_loss: Floats  # of each subsystem at `high`
    unreliable: Counts  # the relaxation's last design that misses the target
    reliable: Counts  # and its last that may meet it
    offered: Counts  # the last design returned to Python, so that none is offered twice running
    offered_loss: Floats  # one number


@kernel
def search(
    types: RankedTypes,
    rules: Rules,
    stack: Stack,
    designs: BoxDesigns,
    mixes: BestMixes,
    scratch: MixSearch,
    most_cost: float,
    deadline: float,
) -> int:
    """Look for a design that costs at most `most_cost`. Returns why the search stopped.

    Invariant: if such a design meets the target, an open box holds one that is no dearer. Each
    `stack.bound` is a lower bound for its box. All state is in the arguments, so a further call
    goes on where this one stopped.
    """
    tally, work = stack.tally, -scratch.steps[0]
    while 0 < tally[OPEN_BOXES] < len(stack.bound) and work + scratch.steps[0] < _WORK_A_CALL:
        top = tally[OPEN_BOXES] - 1
        if stack.bound[top] > most_cost:
            tally[OPEN_BOXES] -= 1
            continue
        work += len(designs.low)
        corner_loss = _enter(types, stack.low[top], stack.high[top], designs, mixes)
        if rules.sure < corner_loss <= rules.possible and not tally[TRUSTED]:
            return CORNER_IN_DOUBT
        tally[TRUSTED] = 0
        tally[NODES] += 1
        if corner_loss > rules.possible:  # No design below an unreliable one is reliable.
            tally[OPEN_BOXES] -= 1
            continue
        cost, loss = _bound(types, rules, stack, designs, mixes, scratch, most_cost, deadline)
        if math.isnan(cost):
            return PAUSED
        if stack.bound[top] > most_cost:
            tally[OPEN_BOXES] -= 1
            continue
        _split(types, rules, stack, designs)
        if cost * (1 - rules.error) <= most_cost and _copy(designs.reliable, designs.offered):
            designs.offered_loss[0] = loss
            return DESIGN
    return PAUSED


@leaf
def _copy(source: Counts, to: Counts) -> bool:
    """Copy counts, and tell whether any changed."""
    changed = 0
    for j in range(len(source)):
        changed |= to[j] ^ source[j]
        to[j] = source[j]
    return changed != 0


@inlined
def _enter(
    types: RankedTypes, low: Counts, high: Counts, designs: BoxDesigns, mixes: BestMixes
) -> float:
    """Forget the mixes where this box differs from the last. Gives its upper corner's loss."""
    total = 0.0
    for i in range(len(mixes.cost)):
        changed = False
        for j in range(types.offsets[i], types.offsets[i + 1]):
            changed |= (designs.low[j] != low[j]) | (designs.high[j] != high[j])
        if changed:
            strength, units, empty = 0.0, 0, False
            for j in range(types.offsets[i], types.offsets[i + 1]):
                designs.low[j], designs.high[j] = low[j], high[j]
                strength += high[j] * types.strength[j]
                units += low[j]
                empty |= low[j] > high[j]
            empty |= units > types.max_units[i]
            designs.corner_loss[i] = math.inf if empty else loss_of(strength)
            mixes.lowest_price[i], mixes.highest_price[i] = math.inf, 0.0
        total += designs.corner_loss[i]
    return total


@leaf
def _bound(
    types: RankedTypes,
    rules: Rules,
    stack: Stack,
    designs: BoxDesigns,
    mixes: BestMixes,
    scratch: MixSearch,
    most_cost: float,
    deadline: float,
) -> tuple[float, float]:
    """Raise the last box's bound. Gives the cost and loss of `designs.reliable`; NaN if stopped.

    A design within the budget costs at least its priced cost less price · budget. The bound takes
    the least priced cost in the box, lowered by its rounding error, and the widened budget.

    The price moves by a growing factor until there is a design on either side of the target. Then
    it goes to where those two have the same priced cost, until no better design is found there.
    `step` is 0 in that second phase.
    """
    top = stack.tally[OPEN_BOXES] - 1
    price, lowest = stack.price[top], _LEAST_WORTH / rules.possible
    # A cut moves the parent's price little, and less the more subsystems there are.
    step = 2.0 if stack.tally[NODES] == 1 else 1 + 0.5 / len(mixes.cost)
    unreliable_cost = unreliable_loss = reliable_cost = reliable_loss = math.inf
    _copy(designs.low, designs.unreliable)
    _copy(designs.high, designs.reliable)
    for _ in range(_TRIALS):
        if not relax(types, designs.low, designs.high, price, mixes, scratch, deadline):
            return math.nan, math.nan
        cost = loss = 0.0
        for i in range(len(mixes.cost)):
            cost += mixes.cost[i]
            loss += mixes.loss[i]
        bound = (cost + price * loss) * (1 - rules.error) - price * rules.possible
        if bound > stack.bound[top]:
            stack.bound[top], stack.price[top] = bound, price
        if bound > most_cost:
            break
        if loss > rules.possible:
            repeated, unreliable_cost, unreliable_loss = loss == unreliable_loss, cost, loss
            _copy(mixes.counts, designs.unreliable)
        else:
            repeated, reliable_cost, reliable_loss = loss == reliable_loss, cost, loss
            _copy(mixes.counts, designs.reliable)
        if max(unreliable_cost, reliable_cost) < math.inf:
            if repeated and step == 0:
                break
            next_price = (reliable_cost - unreliable_cost) / (unreliable_loss - reliable_loss)
            step = 0.0
        else:
            next_price = price * step if loss > rules.possible else price / step
            step *= step
        next_price = min(max(next_price, lowest), _HIGHEST_PRICE)
        if next_price == price:
            break
        price = next_price
    return reliable_cost, reliable_loss


@leaf
def _split(types: RankedTypes, rules: Rules, stack: Stack, designs: BoxDesigns) -> None:
    """Cut the last box in two between its unreliable and its reliable design.

    The cut is on the count where the reliable design spends the most above the other. The upper
    half goes on top of the stack. A box of a single design is dropped instead.
    """
    top, chosen, owner, widest = stack.tally[OPEN_BOXES] - 1, -1, 0, -1.0
    for i in range(len(types.max_units)):
        for j in range(types.offsets[i], types.offsets[i + 1]):
            if designs.low[j] < designs.high[j]:
                width = max(0, designs.reliable[j] - designs.unreliable[j]) * (types.cost[j] + 1)
                if width > widest:
                    chosen, owner, widest = j, i, width
    if chosen < 0:
        stack.tally[OPEN_BOXES] -= 1
        return
    middle = (designs.unreliable[chosen] + designs.reliable[chosen]) // 2
    cut = min(middle, designs.high[chosen] - 1)
    stack.tally[OPEN_BOXES] += 1
    stack.bound[top + 1], stack.price[top + 1] = stack.bound[top], stack.price[top]
    _copy(designs.low, stack.low[top + 1])
    _copy(designs.high, stack.high[top + 1])
    stack.low[top + 1, chosen] = cut + 1
    # A design in which a twin passes the cut has a mirror image in the upper box.
    for i in range(len(types.max_units)):
        if _twins(types, rules, designs, owner, i):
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
def _twins(types: RankedTypes, rules: Rules, designs: BoxDesigns, one: int, other: int) -> bool:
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
            or designs.low[j] != designs.low[j + shift]
            or designs.high[j] != designs.high[j + shift]
        ):
            return False
    return True
