"""The Lagrangian relaxation of a box: least cost + price · loss, a subsystem at a time.

A type's strength is a = −log(1 − r). A mix of strength s = Σ a·x has the loss −log(1 − e⁻ˢ),
which falls with s and is convex. So more of a type of cost c pays only while s is below
log(1 + price · a / c), its break-even strength. With fractions of units, the best mix fills the
types in rising order of c / a, each up to that strength. That bounds the search in whole units.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.model.decimals import Floats, Ints
from solvers.kernels.clock import clock
from solvers.kernels.marks import inlined, leaf

Counts = NDArray[np.int32]

PERFECT = 800.0
"""A strength whose loss is 0 in floats. It stands for that of a part which cannot fail."""
_STEPS_A_LOOK = 20_000  # between looks at the clock, which cost more than a step
_EVEN_ODDS = 0.7  # about ln 2, where the formula for the loss changes to keep its digits


class RankedTypes(NamedTuple):
    """The components, in rising order of cost per strength within each subsystem."""

    offsets: Ints
    max_units: Ints
    cost: Floats
    strength: Floats


class BestMixes(NamedTuple):
    """Each subsystem's best mix, and the prices between which it is known to be the best.

    `counts` has an entry for each type, and the other arrays one for each subsystem.
    """

    counts: Counts
    cost: Floats
    loss: Floats
    lowest_price: Floats
    highest_price: Floats


class MixSearch(NamedTuple):
    """Scratch for the search in one subsystem: a level for each type that the box leaves open."""

    type: Ints
    extra: Ints  # units above the box's least
    room: Ints  # for more units; like the next two, before this level's are added
    cost: Floats
    strength: Floats
    break_even: Floats  # the strength past which more of this type does not pay
    steps: Ints  # one number: the work done so far


@inlined
def loss_of(strength: float) -> float:
    if strength > _EVEN_ODDS:
        return -math.log1p(-math.exp(-strength))
    return -math.log(-math.expm1(-strength)) if strength > 0 else math.inf


@leaf
def relax(
    types: RankedTypes,
    low: Counts,
    high: Counts,
    price: float,
    mixes: BestMixes,
    scratch: MixSearch,
    deadline: float,
) -> bool:
    """Make every mix the best at this price. False if the time runs out first.

    A mix that is the best at two prices is the best between them, so most need no search.
    """
    scratch.steps[0] += 1
    for i in range(len(mixes.cost)):
        if mixes.lowest_price[i] <= price <= mixes.highest_price[i]:
            continue
        cost, loss = mixes.cost[i], mixes.loss[i]
        if not _best_mix(types, low, high, i, price, mixes, scratch, deadline):
            return False
        same = cost == mixes.cost[i] and loss == mixes.loss[i]
        mixes.lowest_price[i] = min(price, mixes.lowest_price[i]) if same else price
        mixes.highest_price[i] = max(price, mixes.highest_price[i]) if same else price
    return True


@inlined
def _best_mix(
    types: RankedTypes,
    low: Counts,
    high: Counts,
    i: int,
    price: float,
    mixes: BestMixes,
    scratch: MixSearch,
    deadline: float,
) -> bool:
    """Put in `mixes` subsystem i's mix of least priced cost in the box. False if time runs out.

    The search is depth first over the types, each from the most units that pay down to none.
    `least_priced` is always the priced cost of the mix in `mixes`. A branch is cut when even
    fractions of the later types cannot beat it. That bound ignores `max_units`, which only lowers
    it. `whole` means that no later type pays, so that the bound is a real mix's value.
    """
    cost, strength, room, levels = 0.0, 0.0, types.max_units[i], 0
    for j in range(types.offsets[i], types.offsets[i + 1]):
        mixes.counts[j] = low[j]
        cost += low[j] * types.cost[j]
        strength += low[j] * types.strength[j]
        room -= low[j]
        if high[j] > low[j]:
            free = types.cost[j] == 0
            scratch.type[levels] = j
            scratch.break_even[levels] = (
                PERFECT if free else math.log1p(price * types.strength[j] / types.cost[j])
            )
            levels += 1
    mixes.cost[i], mixes.loss[i] = cost, loss_of(strength)
    least_priced = cost + price * mixes.loss[i]
    level, entering = 0 if levels else -1, True
    while level >= 0:
        scratch.steps[0] += 1
        if scratch.steps[0] % _STEPS_A_LOOK == 0 and clock() > deadline:
            return False
        j = scratch.type[level]
        if entering:
            scratch.cost[level], scratch.strength[level], scratch.room[level] = cost, strength, room
            paying = max(0.0, (scratch.break_even[level] - strength) / types.strength[j])
            scratch.extra[level] = math.ceil(min(paying, float(min(room, high[j] - low[j])))) + 1
        scratch.extra[level] -= 1
        extra, entering = scratch.extra[level], False
        if extra < 0:
            level -= 1
            continue
        cost = scratch.cost[level] + extra * types.cost[j]
        strength = scratch.strength[level] + extra * types.strength[j]
        room = scratch.room[level] - extra
        # Fractions of the later types bound all that this mix can grow into.
        spent, reached, whole = cost, strength, True
        for later in range(level + 1, levels):
            if reached >= scratch.break_even[later]:
                break
            other, whole = scratch.type[later], False
            paying = (scratch.break_even[later] - reached) / types.strength[other]
            units = min(paying, float(high[other] - low[other]))
            spent += units * types.cost[other]
            reached += units * types.strength[other]
        loss = loss_of(reached)
        if spent + price * loss >= least_priced:
            if strength <= scratch.break_even[level]:
                level -= 1  # By convexity, fewer units are worse still.
        elif whole:
            least_priced, mixes.cost[i], mixes.loss[i] = cost + price * loss, cost, loss
            for each in range(levels):
                other = scratch.type[each]
                mixes.counts[other] = low[other] + (scratch.extra[each] if each <= level else 0)
        else:
            level, entering = level + 1, True
    return True
