"""Stage one: at given prices, each subsystem's mixes whose value is near its least.

A mix's value is its row times the weights. The search adds one unit at a time, best buy first, and
turns back where a bound shows that no larger mix can come near.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits, Stopped
from solvers.dp.priced.problem import (
    DECLINED,
    DONE,
    FAINT,
    FULL,
    INFEASIBLE,
    MOST_LOSS,
    MOST_UNITS,
    TIMEOUT,
    Declined,
    Parts,
    Problem,
)
from solvers.kernels.clock import clock
from solvers.kernels.marks import kernel, leaf

ONLY_THE_BEST = -1.0
_MOST_STEPS = 5_000_000  # in one subsystem; past them, dominance is the better way to prune
_STEPS_BETWEEN_LOOKS = 200_000
_ROUNDING = 1 + 2.0**-34  # above the error of a value or a bound, at the most units
_PRICE, _RATIO, _CHEAPEST, _WEAKEST, _STRONGEST, _TOTAL = range(6)


class Mixes(NamedTuple):
    owner: Ints
    rows: Floats
    value: Floats
    counts: NDArray[np.int32]

    def take(self, which: slice | Ints) -> "Mixes":
        return Mixes(self.owner[which], self.rows[which], self.value[which], self.counts[which])


class _Search(NamedTuple):
    """The types by price for their strength, and the path of mixes from the least one."""

    order: Ints
    facts: Floats  # of each type in that order; the last four columns are over it and all after it
    counts: Ints
    place: Ints  # at each depth, the type that is being added
    priced: Floats
    uses: Floats
    chances: Floats  # that exactly 0, 1, … required − 1 units work, and then that enough do


def listed(
    problem: Problem, weights: Floats, window: float, solve_limits: SolveLimits
) -> Mixes | None:
    """The mixes within `window` of their subsystem's least value. None if a subsystem has none."""
    n, k = problem.instance.n, problem.instance.k
    size = n + 1 if window == ONLY_THE_BEST else 8 * n + 256
    while True:
        if size * (4 * k + 8 * len(weights) + 16) > solve_limits.bytes / 4:
            raise Declined
        found = Mixes(
            np.empty(size, np.int64),
            np.empty((size, len(weights))),
            np.empty(size),
            np.empty((size, k), np.int32),
        )
        outcome, count = _list_all(problem.parts, weights, window, found, solve_limits.deadline)
        if outcome != FULL:
            break
        size *= 4
    if outcome == TIMEOUT:
        raise Stopped("timeout")
    if outcome == DECLINED:
        raise Declined
    return None if outcome == INFEASIBLE else found.take(slice(count))


@kernel
def _list_all(
    parts: Parts, weights: Floats, window: float, found: Mixes, deadline: float
) -> tuple[int, int]:
    k, depth, most_required = found.counts.shape[1], MOST_UNITS + 2, 1
    for required in parts.required:
        most_required = max(most_required, required)
    search = _Search(
        np.empty(k, np.int64), np.empty((k, 6)), np.empty(k, np.int64), np.empty(depth, np.int64),
        np.empty(depth), np.empty((depth, len(parts.room))), np.empty((depth, most_required + 1)),
    )  # fmt: skip
    size = work = 0
    for i in range(len(parts.required)):
        _rank_types(parts, i, weights, search)
        outcome, end, steps = _list_one(parts, i, weights, window, search, found, size)
        if outcome != DONE or end == size:
            return INFEASIBLE if outcome == DONE else outcome, size
        size, work = end, work + steps
        if work > _STEPS_BETWEEN_LOOKS:
            work = 0
            if clock() > deadline:
                return TIMEOUT, size
    return DONE, size


@leaf
def _rank_types(parts: Parts, i: int, weights: Floats, search: _Search) -> None:
    order, facts = search.order, search.facts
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
    parts: Parts, i: int, weights: Floats, window: float, search: _Search, found: Mixes, first: int
) -> tuple[int, int, int]:
    """Write subsystem i's mixes from `first` on. Gives how it ended, their end, and the steps."""
    start, k = parts.offsets[i], parts.offsets[i + 1] - parts.offsets[i]
    required, weight = parts.required[i], weights[len(parts.room)]
    order, counts, places = search.order, search.counts, search.place
    root, kinds = _least_mix(parts, i, search)
    if root > MOST_UNITS:
        return DECLINED, first, 0
    if root > parts.max_units[i] or (kinds > 1 and not parts.mixing):
        return DONE, first, 0
    units, end, least, cutoff, steps, is_new = root, first, math.inf, math.inf, 0, True
    while steps < _MOST_STEPS:
        steps += 1 + required // 8
        failure = 0.0
        for working in range(required):
            failure += search.chances[units, working]
        if is_new and not _fits(search.uses, units, parts.room):
            places[units] = k
        elif is_new and units >= required and search.priced[units] + weight * failure <= cutoff:
            loss = _loss(failure, search.chances[units, required])
            value = search.priced[units] + weight * loss
            if value < least or (window >= 0 and value <= cutoff):
                end = end if window >= 0 else first
                if end == len(found.value):
                    return FULL, first, steps
                _write(found, end, i, k, search, units, loss, value)
                end, least = end + 1, min(least, value)
                cutoff = (least + max(window, 0.0)) * _ROUNDING
        place, spare = places[units], parts.max_units[i] - units
        while place < k and (
            counts[order[place] - start] == parts.upper[order[place]]
            or (units and not parts.mixing and not counts[order[place] - start])
        ):
            place += 1
        is_new = place < k and spare > 0 and failure >= FAINT
        if is_new:
            left = cutoff - search.priced[units]
            is_new = _may_pay(search.facts, place, weight * failure, required - units, spare, left)
        if is_new:
            if units == MOST_UNITS:
                break
            places[units], places[units + 1] = place, place
            _add_unit(parts, required, search, place, units)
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
def _least_mix(parts: Parts, i: int, search: _Search) -> tuple[int, int]:
    """Start the path with every `min`. Gives its units, and how many types they are of."""
    start, required = parts.offsets[i], parts.required[i]
    search.priced[0] = 0.0
    for column in range(len(parts.room)):
        search.uses[0, column] = 0.0
    for working in range(required + 1):
        search.chances[0, working] = 0.0 if working else 1.0
    units = kinds = 0
    for place in range(parts.offsets[i + 1] - start):
        j = search.order[place]
        search.counts[j - start] = parts.lower[j]
        kinds += 1 if parts.lower[j] else 0
        if units + parts.lower[j] > MOST_UNITS:
            return MOST_UNITS + 1, kinds
        for _ in range(parts.lower[j]):
            _add_unit(parts, required, search, place, units)
            units += 1
    search.place[units] = 0
    return units, kinds


@leaf
def _add_unit(parts: Parts, required: int, search: _Search, place: int, units: int) -> None:
    j, chances = search.order[place], search.chances
    search.priced[units + 1] = search.priced[units] + search.facts[place, _PRICE]
    for column in range(len(parts.room)):
        search.uses[units + 1, column] = search.uses[units, column] + parts.uses[j, column]
    gained = 0.0
    for working in range(required):
        chances[units + 1, working] = chances[units, working] * parts.fails[j] + gained
        gained = chances[units, working] * parts.works[j]
    chances[units + 1, required] = chances[units, required] + gained


@leaf
def _fits(uses: Floats, units: int, room: Floats) -> bool:
    fits = True
    for column in range(len(room)):
        fits &= uses[units, column] <= room[column]
    return fits


@leaf
def _loss(failure: float, works: float) -> float:
    if failure < 0.5:
        return -math.log1p(-failure)
    return min(-math.log(works), MOST_LOSS) if works > 0 else MOST_LOSS


@leaf
def _may_pay(facts: Floats, place: int, risk: float, missing: int, spare: int, left: float) -> bool:
    """Whether more units, of this type or later ones, may add at most `left` with their loss.

    Units of total strength s cost at least ratio·s. They leave at least risk·e^(−s), since the
    mix still fails if they all do, and a loss is at least the chance of failure.
    """
    if missing > spare or facts[place, _CHEAPEST] * max(missing, 1) > left:
        return False
    ratio = facts[place, _RATIO]
    best = math.log(risk / ratio) if 0 < ratio < risk else 0.0 if ratio else math.inf
    most = min(spare * facts[place, _STRONGEST], facts[place, _TOTAL])
    strength = min(max(best, facts[place, _WEAKEST]), most)
    return ratio * strength + risk * math.exp(-strength) <= left


@leaf
def _write(
    found: Mixes, at: int, i: int, k: int, search: _Search, units: int, loss: float, value: float
) -> None:
    amounts = search.uses.shape[1]
    found.owner[at], found.value[at], found.rows[at, amounts] = i, value, loss
    for column in range(amounts):
        found.rows[at, column] = search.uses[units, column]
    for t in range(found.counts.shape[1]):
        found.counts[at, t] = search.counts[t] if t < k else 0


@leaf
def _keep_near(found: Mixes, first: int, end: int, least: float, window: float) -> int:
    """Drop the mixes that seemed near only before the least was found."""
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
