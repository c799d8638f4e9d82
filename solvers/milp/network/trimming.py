"""Drops the mixes of a network that no design which reaches the goal has room for.

The goal rules out the leanest mixes in series, and so leaves less of each limit to the rest.
"""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import compress

import numpy as np

from instances.model.decimals import EXACT, ONE, ZERO, Floats
from solvers.milp.columns.losses import loss_of
from solvers.milp.columns.mixes import Columns, ExactMix
from solvers.milp.pricing.bands import Bands
from solvers.milp.pricing.pool import ERROR, UNDERFLOW, WORST_LOSS
from solvers.milp.series.formulation import reaching

Fronts = dict[int, list[ExactMix]]
"""The fronts of some subsystems."""

# Beside more subsystems in series, their least uses leave the blocks too much to trim anything.
_MOST_BANDS = 20


def trimmed(
    columns: Columns,
    in_blocks: Fronts,
    in_series: Fronts,
    limits: Mapping[int, int],
    goal: Decimal,
    negligible: Decimal,
    prices: Iterable[Floats],
) -> Fronts | None:
    """The trimmed fronts. None if no design within the limits reaches the goal.

    A subsystem that is in neither mapping is in series, and has not been listed. If such are few,
    their bands are given too.
    """
    listed = in_blocks | in_series
    if goal and 0 < columns.instance.n - len(listed) <= _MOST_BANDS:
        leanest = {i: _leanest(front) for i, front in listed.items()}
        given, columns.given = columns.given, {}
        bands = Bands(columns).fronts(leanest, limits, EXACT.subtract(ONE, goal), negligible)
        columns.given = given
        if bands is None:
            return None
        in_series = in_series | {i: band for i, band in enumerate(bands) if i not in listed}
    fronts = dict(in_blocks)
    if in_series:
        if (usable := reaching(list(in_series.values()), goal)) is None:
            return None
        fronts.update(zip(in_series, usable, strict=True))
    for place, limit in limits.items():
        least = {i: min(mix.uses[place] for mix in front) for i, front in fronts.items()}
        spare = limit - sum(least.values())
        if spare < 0:
            return None
        for i, low in least.items():
            fronts[i] = [mix for mix in fronts[i] if mix.uses[place] <= low + spare]
    for each in prices if goal else ():
        if not _drop_dear(fronts, in_blocks, limits, goal, each):
            return None
    return fronts


def _drop_dear(
    fronts: Fronts, in_blocks: Fronts, limits: Mapping[int, int], goal: Decimal, prices: Floats
) -> bool:
    """Drop the mixes whose priced figures pass the priced limits. False if all designs do.

    The prices are for each resource, and last for the loss. A block's loss counts as 0.
    """
    if any(price and place not in limits for place, price in enumerate(prices[:-1])):
        return True
    priced = {}
    for i, front in fronts.items():
        priced[i] = np.array([mix.uses for mix in front], float) @ prices[:-1]
        if i not in in_blocks:
            losses = [loss_of(EXACT.subtract(ONE, mix.failure)) for mix in front]
            priced[i] += prices[-1] * np.minimum(losses, WORST_LOSS)
    worth = sum(prices[place] * limit for place, limit in limits.items())
    worth += prices[-1] * (loss_of(goal) + UNDERFLOW)
    gap = worth * (1 + ERROR) - sum(each.min() for each in priced.values())
    if gap < 0:
        return False
    for i, each in priced.items():
        fronts[i] = list(compress(fronts[i], each - each.min() <= gap))
    return True


def rooms(columns: Columns) -> list[dict[int, int]]:
    """What the limits leave to each subsystem, beside the fewest units that the others need."""
    instance, spans = columns.instance, list(columns.instance.spans())
    found: list[dict[int, int]] = [{} for _ in spans]
    for place, limit in columns.limits.items():
        least = [
            0
            if i in columns.tables.subsystems  # Its uses need not follow from those of a unit.
            else instance.required.item(i) * min(uses[place] for uses in columns.uses[start:end])
            for i, (start, end) in enumerate(spans)
        ]
        spare = limit - sum(least)
        for room, own in zip(found, least, strict=True):
            room[place] = own + spare
    return found


def _leanest(front: list[ExactMix]) -> ExactMix:
    """An imaginary mix that never fails, and has the front's least use of each resource."""
    uses = tuple(map(min, zip(*(mix.uses for mix in front), strict=True)))
    return ExactMix(uses, ZERO, False, 0, (), ())
