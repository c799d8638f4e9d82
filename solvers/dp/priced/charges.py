"""What a state must still pay, whichever of the remaining changes it makes.

A design's gap to the Lagrangian bound is its changes' reduced costs plus the worth of its slack.
Using less of a column costs at least the best ratio of reduced cost to saving among the changes to
come. Slack costs its price, or the best such ratio of the changes that would fill it.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.dp.priced.changes import Changes
from solvers.kernels.marks import helper, leaf

# A state is a row: the sums of its changes' columns, then these, counted from the end.
REDUCED, KEY, USED, NODE, TIMES = range(-5, 0)
EXTRA = 5
_TO_SAVE, _TO_FILL, _CAN_SAVE, _CAN_FILL = range(4)
_GENEROUS = 1 + 2.0**-30


class Limits(NamedTuple):
    columns: Ints
    slack: Floats  # of the base, for each of those columns
    price: Floats


@helper
def outlooks(changes: Changes, live: Ints, limits: Limits) -> tuple[Floats, Floats]:
    """For the changes from each place in `live` on: the ratios and reach, and the least cost."""
    outlook, least = np.empty((len(live) + 1, len(limits.columns), 4)), np.empty(len(live) + 1)
    least[-1] = math.inf
    for a in range(len(limits.columns)):
        to_save, to_fill, can_save, can_fill = math.inf, limits.price[a], 0.0, 0.0
        for place in range(len(live), -1, -1):
            if place < len(live):
                change = live[place]
                delta, reduced = changes.delta[change, limits.columns[a]], changes.reduced[change]
                reach = abs(delta) * changes.copies[change] * _GENEROUS
                if delta < 0:
                    to_save, can_save = min(to_save, reduced / -delta), can_save + reach
                elif delta > 0:
                    to_fill, can_fill = min(to_fill, reduced / delta), can_fill + reach
            outlook[place, a, _TO_SAVE], outlook[place, a, _TO_FILL] = to_save, to_fill
            outlook[place, a, _CAN_SAVE], outlook[place, a, _CAN_FILL] = can_save, can_fill
    for place in range(len(live) - 1, -1, -1):
        least[place] = min(least[place + 1], changes.reduced[live[place]])
    return outlook, least


@leaf
def charge(states: Floats, row: int, limits: Limits, outlook: Floats, place: int) -> float:
    most = 0.0
    for a in range(len(limits.columns)):
        left = limits.slack[a] - states[row, limits.columns[a]]
        if left >= 0:
            unfilled = (left - outlook[place, a, _CAN_FILL]) * limits.price[a]
            most = max(most, left * outlook[place, a, _TO_FILL], unfilled)
        elif -left > outlook[place, a, _CAN_SAVE]:
            return math.inf
        else:
            most = max(most, -left * outlook[place, a, _TO_SAVE])
    return most


@leaf
def worth_trying(
    states: Floats,
    row: int,
    changes: Changes,
    change: int,
    limits: Limits,
    outlook: Floats,
    place: int,
    allowed: float,
) -> tuple[int, int]:
    """The fewest and most times that a state may make a change. Each charge is linear in that."""
    reduced, room = changes.reduced[change], allowed - states[row, REDUCED]
    fewest, most = 1.0, changes.copies[change] - states[row, USED]
    if most <= 2:
        return 1, int(most)
    fewest, most = _narrowed(fewest, most, reduced, room)
    for a in range(len(limits.columns)):
        delta = changes.delta[change, limits.columns[a]]
        left = limits.slack[a] - states[row, limits.columns[a]]
        to_save, to_fill = outlook[place, a, _TO_SAVE], outlook[place, a, _TO_FILL]
        fewest, most = _narrowed(fewest, most, delta, left + outlook[place, a, _CAN_SAVE])
        fewest, most = _narrowed(fewest, most, reduced - delta * to_fill, room - left * to_fill)
        if to_save < math.inf:
            fewest, most = _narrowed(fewest, most, reduced + delta * to_save, room + left * to_save)
    return (int(fewest), int(most)) if fewest <= most else (1, 0)


@leaf
def _narrowed(fewest: float, most: float, slope: float, room: float) -> tuple[float, float]:
    """The range of t with slope·t ≤ room, and one more for rounding."""
    if slope > 0:
        return fewest, min(most, room / slope + 1)
    return (max(fewest, room / slope - 1) if slope else fewest), most
