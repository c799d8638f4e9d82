"""Stage one: at given prices, list each subsystem's mixes of small reduced cost.

`weights` holds each column's price, and 1 for the objective. A mix's priced cost, its `value`, is
its row times the weights. A depth-first search adds one unit at a time. It takes the types in order
of price for their *strength*, −log(1 − r), and never returns to an earlier type, so it meets each
mix once. It turns back where a limit is passed, or where `_may_stay_under_cutoff` shows that every
larger mix is too dear. A subsystem with a table has its rows read off instead.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits, Stopped
from solvers.dp.outcomes import DECLINED, DONE, FULL, INFEASIBLE, TIMEOUT
from solvers.dp.priced.problem import (
    FIRST_AMOUNT,
    LOSS,
    MOST_MIX_LOSS,
    MOST_MIX_UNITS,
    TYPE,
    UNITS,
    Declined,
    FloatProblem,
    PricedParts,
)
from solvers.kernels.clock import clock
from solvers.kernels.marks import kernel, leaf

ONLY_THE_BEST = -1.0  # as a window: one mix for each subsystem, with no ties
_MOST_STEPS = 5_000_000  # in one subsystem; past them, dominance is the better way to prune
_STEPS_BETWEEN_LOOKS = 200_000  # at the clock, which costs more than a step
_ROUNDING = 1 + 2.0**-34  # above the error of a value or a bound, at the most units
_RESCALE_BITS = 64  # Chances are scaled up by so many bits at a time, once they have lost as many.
_MOST_BITS = 660  # in a scaled chance. A greater one is understated, which relaxes the problem.
_RESCALE, _LOG_2 = 2.0**_RESCALE_BITS, math.log(2)
# The columns of `facts`: a type's price, and its price over its strength. Then, over that type and
# all later ones: the least price, the least and greatest strength, and the strength of all units.
_PRICE, _RATIO, _CHEAPEST, _WEAKEST, _STRONGEST, _TOTAL = range(6)


class Crowded(Declined):
    """Stage one found more mixes than the caller wanted."""


class PricedMixes(NamedTuple):
    """Mixes of all subsystems, one to a row, ordered by subsystem."""

    owner: Ints  # the subsystem's place among the free ones
    rows: Floats  # (mixes, columns)
    value: Floats  # the priced cost
    counts: NDArray[np.int32]  # (mixes, most types), padded with zeros

    def take(self, which: slice | Ints) -> "PricedMixes":
        return PricedMixes(
            self.owner[which], self.rows[which], self.value[which], self.counts[which]
        )


class _Path(NamedTuple):
    """The working arrays of the search in one subsystem.

    A *place* is a type's position in `order`. A *depth* is a number of units: row d of the last
    five arrays describes the mix of d units on the path to the current mix.
    """

    order: Ints  # the type at each place
    facts: Floats  # (places, 6)
    counts: Ints  # the current mix, in the instance's order of types
    place: Ints  # at each depth, the place of the type to add next
    priced: Floats  # at each depth, the priced amounts, without the loss
    uses: Floats  # (depths, amounts)
    chances: Floats  # that exactly 0, 1, … required − 1 units work, and then that enough do
    bits: Ints  # at each depth, the power of 2 that takes the chances to the loss's scale


def list_mixes(
    problem: FloatProblem,
    weights: Floats,
    window: float,
    solve_limits: SolveLimits,
    most_rows: int | None = None,
) -> PricedMixes | None:
    """List the mixes whose reduced cost is at most `window`. Returns None if a subsystem has no
    mix.

    With the window ONLY_THE_BEST, each subsystem gives one mix, of least priced cost. Raises
    `Declined` if the mixes are too many or too large, `Crowded` if they are over `most_rows`, and
    `Stopped` at the deadline.
    """
    n, k = problem.n, problem.instance.k
    size = n + 1 if window == ONLY_THE_BEST else most_rows or 8 * n + 256
    while True:
        # The mixes may take a quarter of the memory; stage two needs the rest.
        if size * (4 * k + 8 * len(weights) + 16) > solve_limits.bytes / 4:
            raise Declined
        found = PricedMixes(
            np.empty(size, np.int64),
            np.empty((size, len(weights))),
            np.empty(size),
            np.empty((size, k), np.int32),
        )
        outcome, count = _list_all(problem.parts, weights, window, found, solve_limits.deadline)
        if outcome != FULL:
            break
        if most_rows:
            raise Crowded
        size *= 4
    if outcome == TIMEOUT:
        raise Stopped("timeout")
    if outcome == DECLINED:
        raise Declined
    return None if outcome == INFEASIBLE else found.take(slice(count))


@kernel
def _list_all(
    parts: PricedParts, weights: Floats, window: float, found: PricedMixes, deadline: float
) -> tuple[int, int]:
    """Fill `found`, a subsystem at a time. Returns the outcome and the number of rows written."""
    k, depth, most_required = found.counts.shape[1], MOST_MIX_UNITS + 2, 1
    for required in parts.required:
        most_required = max(most_required, required)
    path = _Path(
        np.empty(k, np.int64), np.empty((k, 6)), np.empty(k, np.int64), np.empty(depth, np.int64),
        np.empty(depth), np.empty((depth, len(parts.room))), np.empty((depth, most_required + 1)),
        np.empty(depth, np.int64),
    )  # fmt: skip
    size = work = 0
    for owner in range(len(parts.free)):
        i = parts.free[owner]
        if parts.spans[i, 0] >= 0:
            outcome, end, steps = _list_table(parts, i, weights, window, found, size)
        else:
            _rank_types(parts, i, weights, path)
            outcome, end, steps = _list_one(parts, i, weights, window, path, found, size)
        if outcome != DONE:
            return outcome, size
        if end == size:
            return INFEASIBLE, size
        for row in range(size, end):
            found.owner[row] = owner
        size, work = end, work + steps
        if work > _STEPS_BETWEEN_LOOKS:
            work = 0
            if clock() > deadline:
                return TIMEOUT, size
    return DONE, size


@leaf
def _list_table(
    parts: PricedParts, i: int, weights: Floats, window: float, found: PricedMixes, first: int
) -> tuple[int, int, int]:
    """As `_list_one`, for a table. One pass finds the best row, and a second writes the rows."""
    table, amounts = parts.table, len(parts.room)
    end, least, best = first, math.inf, -1
    for writing in range(2):
        for row in range(parts.spans[i, 0], parts.spans[i, 1]):
            value, fits = weights[amounts] * table[row, LOSS], True
            for column in range(amounts):
                value += weights[column] * table[row, FIRST_AMOUNT + column]
                fits &= table[row, FIRST_AMOUNT + column] <= parts.room[column]
            if fits and not writing and (best < 0 or value < least):
                least, best = value, row
            near = row == best if window < 0 else value <= (least + window) * _ROUNDING
            if fits and writing and near:
                if end == len(found.value):
                    return FULL, first, 0
                found.value[end], found.rows[end, amounts] = value, table[row, LOSS]
                for column in range(amounts):
                    found.rows[end, column] = table[row, FIRST_AMOUNT + column]
                for t in range(found.counts.shape[1]):
                    found.counts[end, t] = int(table[row, UNITS]) if t == table[row, TYPE] else 0
                end += 1
    return DONE, end, parts.spans[i, 1] - parts.spans[i, 0]


@leaf
def _rank_types(parts: PricedParts, i: int, weights: Floats, path: _Path) -> None:
    """Sort subsystem i's types by price for their strength, by insertion, and fill `facts`."""
    order, facts = path.order, path.facts
    start, k = parts.offsets[i], parts.offsets[i + 1] - parts.offsets[i]
    for t in range(k):
        price = 0.0
        for column in range(len(parts.room)):
            price += weights[column] * parts.uses[start + t, column]
        strength = parts.strength[start + t]
        ratio, place = price / strength if strength else math.inf, t
        while place and facts[place - 1, _RATIO] > ratio:
            order[place] = order[place - 1]
            facts[place, _PRICE], facts[place, _RATIO] = (
                facts[place - 1, _PRICE],
                facts[place - 1, _RATIO],
            )
            place -= 1
        order[place], facts[place, _PRICE], facts[place, _RATIO] = start + t, price, ratio
    cheapest, weakest, strongest, total = math.inf, math.inf, 0.0, 0.0
    for place in range(k - 1, -1, -1):
        j = order[place]
        if parts.upper[j] > parts.lower[j]:
            cheapest, weakest = min(cheapest, facts[place, _PRICE]), min(weakest, parts.strength[j])
            strongest = max(strongest, parts.strength[j])
            total += parts.strength[j] * (parts.upper[j] - parts.lower[j])
        facts[place, _CHEAPEST], facts[place, _WEAKEST] = cheapest, weakest
        facts[place, _STRONGEST], facts[place, _TOTAL] = strongest, total


@leaf
def _list_one(
    parts: PricedParts,
    i: int,
    weights: Floats,
    window: float,
    path: _Path,
    found: PricedMixes,
    first: int,
) -> tuple[int, int, int]:
    """Write subsystem i's mixes from row `first` on. Returns the outcome, their end and the steps.

    Invariant: `counts` is the current mix, of `units` units, and `cutoff` is the least priced cost
    so far plus the window, rounded up. The cutoff only falls, so a mix or a branch that is above it
    now is above the final one too. Each turn of the loop records the current mix if it is new, and
    then either adds a unit or takes the last one back.
    """
    start, k = parts.offsets[i], parts.offsets[i + 1] - parts.offsets[i]
    required, weight = parts.required[i], weights[len(parts.room)]
    order, counts, places = path.order, path.counts, path.place
    root, types_used = _least_mix(parts, i, path)
    if root > MOST_MIX_UNITS:
        return DECLINED, first, 0
    if root > parts.max_units[i] or (types_used > 1 and not parts.mixing):
        return DONE, first, 0
    units, end, least, cutoff, steps, is_new = root, first, math.inf, math.inf, 0, True
    while steps < _MOST_STEPS:
        steps += 1 + required // 8
        failure = 0.0
        for working in range(required):
            failure += path.chances[units, working]
        scaled, bits = failure, path.bits[units]
        if bits:
            scaled = math.ldexp(failure, min(bits, _MOST_BITS))
        if is_new and not _fits(path.uses, units, parts.room):
            places[units] = k
        elif is_new and units >= required and path.priced[units] + weight * scaled <= cutoff:
            loss = scaled if parts.shift else _loss(failure, path.chances[units, required])
            value = path.priced[units] + weight * loss
            if value < least or (window >= 0 and value <= cutoff):
                if window < 0 or (value + window) * _ROUNDING < least:  # No earlier mix can stay.
                    end = first
                if end == len(found.value):
                    end = _keep_near(found, first, end, min(least, value), window)
                if end == len(found.value):
                    return FULL, first, steps
                _write(found, end, k, path, units, loss, value)
                end, least = end + 1, min(least, value)
                cutoff = (least + max(window, 0.0)) * _ROUNDING
        # Skip the types that are at their max, or that would break a rule against mixing.
        place, spare = places[units], parts.max_units[i] - units
        while place < k and (
            counts[order[place] - start] == parts.upper[order[place]]
            or (units and not parts.mixing and not counts[order[place] - start])
        ):
            place += 1
        is_new = place < k and spare > 0 and scaled >= parts.negligible
        if is_new:
            left = cutoff - path.priced[units]
            is_new = _may_stay_under_cutoff(
                path.facts, place, weight * failure, bits, required - units, spare, left
            )
        if is_new:
            if units == MOST_MIX_UNITS:
                break
            places[units], places[units + 1] = place, place
            _add_unit(parts, required, path, place, units)
            counts[order[place] - start] += 1
            units += 1
        elif units == root:
            return DONE, _keep_near(found, first, end, least, window), steps
        else:
            units -= 1
            counts[order[places[units]] - start] -= 1
            places[units] += 1
    return DECLINED, first, steps


@leaf
def _least_mix(parts: PricedParts, i: int, path: _Path) -> tuple[int, int]:
    """Start the path with every type's `min`. Returns the units, and how many types they are of."""
    start, required = parts.offsets[i], parts.required[i]
    path.priced[0], path.bits[0] = 0.0, parts.shift
    for column in range(len(parts.room)):
        path.uses[0, column] = 0.0
    for working in range(required + 1):
        path.chances[0, working] = 0.0 if working else 1.0
    units = types_used = 0
    for place in range(parts.offsets[i + 1] - start):
        j = path.order[place]
        path.counts[j - start] = parts.lower[j]
        types_used += 1 if parts.lower[j] else 0
        if units + parts.lower[j] > MOST_MIX_UNITS:
            return MOST_MIX_UNITS + 1, types_used
        for _ in range(parts.lower[j]):
            _add_unit(parts, required, path, place, units)
            units += 1
    path.place[units] = 0
    return units, types_used


@leaf
def _add_unit(parts: PricedParts, required: int, path: _Path, place: int, units: int) -> None:
    """Fill depth `units + 1` of the path, by adding one unit of the type at `place`."""
    j, chances = path.order[place], path.chances
    path.priced[units + 1] = path.priced[units] + path.facts[place, _PRICE]
    for column in range(len(parts.room)):
        path.uses[units + 1, column] = path.uses[units, column] + parts.uses[j, column]
    gained = 0.0
    for working in range(required):
        chances[units + 1, working] = chances[units, working] * parts.fails[j] + gained
        gained = chances[units, working] * parts.works[j]
    chances[units + 1, required] = chances[units, required] + gained
    path.bits[units + 1] = path.bits[units]
    # Only a scaled problem has bits to spend, and it never reads the chance of working.
    while path.bits[units + 1] > 0:
        failure = 0.0
        for working in range(required):
            failure += chances[units + 1, working]
        if failure * _RESCALE > 1:
            break
        for working in range(required):
            chances[units + 1, working] *= _RESCALE
        path.bits[units + 1] -= _RESCALE_BITS


@leaf
def _fits(uses: Floats, units: int, room: Floats) -> bool:
    fits = True
    for column in range(len(room)):
        fits &= uses[units, column] <= room[column]
    return fits


@leaf
def _loss(failure: float, works: float) -> float:
    """−log R, from whichever of the two chances is smaller and so has kept its digits."""
    if failure < 0.5:
        return -math.log1p(-failure)
    return min(-math.log(works), MOST_MIX_LOSS) if works > 0 else MOST_MIX_LOSS


@leaf
def _may_stay_under_cutoff(
    facts: Floats, place: int, risk: float, bits: int, missing: int, spare: int, left: float
) -> bool:
    """Whether a larger mix, with more units from `place` on, may be within the cutoff.

    `left` is the cutoff less the current mix's priced amounts, and its risk, `risk`·2^`bits`, is
    its chance of failure times the price of loss. It needs `missing` more units, and can hold
    `spare` more.

    Further units of total strength s cost at least ratio·s, since later types have no better ratio.
    The priced loss is then at least risk·e^(−s): the mix still fails if they all do, and a loss is
    at least the chance of failure. The sum of both is convex in s, and least at s = log(risk /
    ratio), or at the nearer end of the range that s can take.
    """
    if missing > spare or facts[place, _CHEAPEST] * max(missing, 1) > left:
        return False
    ratio, log_scale = facts[place, _RATIO], bits * _LOG_2
    if ratio == 0:
        best = math.inf
    elif ratio < risk or (bits > 0 and risk > 0):
        best = math.log(risk / ratio) + log_scale
    else:
        best = 0.0
    most = min(spare * facts[place, _STRONGEST], facts[place, _TOTAL])
    strength = min(max(best, facts[place, _WEAKEST]), most)
    return ratio * strength + risk * math.exp(min(log_scale - strength, MOST_MIX_LOSS)) <= left


@leaf
def _write(
    found: PricedMixes, at: int, k: int, path: _Path, units: int, loss: float, value: float
) -> None:
    amounts = path.uses.shape[1]
    found.value[at], found.rows[at, amounts] = value, loss
    for column in range(amounts):
        found.rows[at, column] = path.uses[units, column]
    for t in range(found.counts.shape[1]):
        found.counts[at, t] = path.counts[t] if t < k else 0


@leaf
def _keep_near(found: PricedMixes, first: int, end: int, least: float, window: float) -> int:
    """Drop the mixes written while the cutoff was still above its final value. Returns the end."""
    kept = first
    for at in range(first, end):
        if found.value[at] <= (least + max(window, 0.0)) * _ROUNDING:
            found.value[kept] = found.value[at]
            for column in range(found.rows.shape[1]):
                found.rows[kept, column] = found.rows[at, column]
            for t in range(found.counts.shape[1]):
                found.counts[kept, t] = found.counts[at, t]
            kept += 1
    return kept
