"""The *charge*: a lower bound on what a state's gap must still gain, whichever changes follow.

A feasible design's gap is its changes' reduced costs plus its slack in each limit times that
limit's price, and none of these terms is negative. A state has paid the reduced costs of its own
changes. For the rest, look at any one limit:

- If the state is over the limit, later changes must save the excess. Each unit saved costs at least
  the *saving rate*: the least reduced cost per unit saved, among the changes to come. If all of
  them together cannot save enough, no completion is feasible.
- If the state is under the limit, each unit of slack either stays, and costs the price, or is
  filled by a later change. So it costs at least the *filling rate*: the lesser of the price and the
  least reduced cost per unit filled. A second bound is the full price of the slack that is
  beyond all that later changes can fill. The greater of the two counts.

Each limit gives a valid bound. The charge is their maximum and not their sum, since the reduced
cost of one change may serve several limits.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.dp.priced.changes import Changes
from solvers.kernels.marks import helper, leaf

# A state is a row of floats. It starts with the sum of its changes' `delta`, and ends with:
#   REDUCED  the sum of its changes' reduced costs
#   KEY      its amounts packed into one number, for sorting
#   USED     how many subsystems of the current group it has changed
#   NODE     its node in the history, or its parent's until the state has been recorded
#   TIMES    how many times it makes the current change
REDUCED, KEY, USED, NODE, TIMES = range(-5, 0)
STATE_FIELDS = 5  # how many such fields there are
# The last axis of `rates`: the two rates, and the most that later changes can save and fill.
_SAVING_RATE, _FILLING_RATE, _CAN_SAVE, _CAN_FILL = range(4)
_ROUNDING_PAD = 1 + 2.0**-30  # widens what changes can save or fill, to cover rounding in the sums


class TrackedLimits(NamedTuple):
    """The limits that stage two enforces, with an entry for each in every array."""

    columns: Ints  # its place among the tracked columns
    slack: Floats  # the limit less the base's use; negative where the base is over the limit
    price: Floats  # of one unit


@helper
def remaining_rates(changes: Changes, live: Ints, limits: TrackedLimits) -> tuple[Floats, Floats]:
    """Summarise the changes still to come, for every place in `live`, a list of changes.

    Returns `rates`, of shape (places + 1, limits, 4), and each place's least reduced cost to come.
    Entry p covers the changes `live[p:]`, so the last entry covers none. The summary ignores that a
    subsystem can make only one change, which can only lower a charge.
    """
    rates, least = np.empty((len(live) + 1, len(limits.columns), 4)), np.empty(len(live) + 1)
    least[-1] = math.inf
    for a in range(len(limits.columns)):
        saving_rate, filling_rate, can_save, can_fill = math.inf, limits.price[a], 0.0, 0.0
        for place in range(len(live), -1, -1):
            if place < len(live):
                change = live[place]
                delta, reduced = changes.delta[change, limits.columns[a]], changes.reduced[change]
                extent = abs(delta) * changes.copies[change] * _ROUNDING_PAD
                if delta < 0:
                    saving_rate, can_save = min(saving_rate, reduced / -delta), can_save + extent
                elif delta > 0:
                    filling_rate, can_fill = min(filling_rate, reduced / delta), can_fill + extent
            rates[place, a, _SAVING_RATE], rates[place, a, _FILLING_RATE] = (
                saving_rate,
                filling_rate,
            )
            rates[place, a, _CAN_SAVE], rates[place, a, _CAN_FILL] = can_save, can_fill
    for place in range(len(live) - 1, -1, -1):
        least[place] = min(least[place + 1], changes.reduced[live[place]])
    return rates, least


@leaf
def charge(states: Floats, row: int, limits: TrackedLimits, rates: Floats, place: int) -> float:
    """The charge of `states[row]`, if only the changes from `place` on may follow."""
    most = 0.0
    for a in range(len(limits.columns)):
        left = limits.slack[a] - states[row, limits.columns[a]]
        if left >= 0:
            unfilled = (left - rates[place, a, _CAN_FILL]) * limits.price[a]
            most = max(most, left * rates[place, a, _FILLING_RATE], unfilled)
        elif -left > rates[place, a, _CAN_SAVE]:
            return math.inf
        else:
            most = max(most, -left * rates[place, a, _SAVING_RATE])
    return most


@leaf
def repeat_range(
    states: Floats,
    row: int,
    changes: Changes,
    change: int,
    limits: TrackedLimits,
    rates: Floats,
    place: int,
    gap_threshold: float,
) -> tuple[int, int]:
    """The fewest and most times that a state may make a change, and stay within the threshold.

    The reduced cost, and each limit's charge, are linear in the number of times. So each gives an
    interval, and the result is their intersection, or (1, 0) if that is empty. It may be too wide,
    since the caller tests each state that it makes.
    """
    reduced, room = changes.reduced[change], gap_threshold - states[row, REDUCED]
    fewest, most = 1.0, changes.copies[change] - states[row, USED]
    if most <= 2:  # So few are as quickly tried as ruled out.
        return 1, int(most)
    fewest, most = _narrowed(fewest, most, reduced, room)
    for a in range(len(limits.columns)):
        delta = changes.delta[change, limits.columns[a]]
        left = limits.slack[a] - states[row, limits.columns[a]]
        saving_rate, filling_rate = rates[place, a, _SAVING_RATE], rates[place, a, _FILLING_RATE]
        fewest, most = _narrowed(fewest, most, delta, left + rates[place, a, _CAN_SAVE])
        fewest, most = _narrowed(
            fewest, most, reduced - delta * filling_rate, room - left * filling_rate
        )
        if saving_rate < math.inf:
            fewest, most = _narrowed(
                fewest, most, reduced + delta * saving_rate, room + left * saving_rate
            )
    return (int(fewest), int(most)) if fewest <= most else (1, 0)


@leaf
def _narrowed(fewest: float, most: float, slope: float, room: float) -> tuple[float, float]:
    """Narrow a range to the t with slope·t ≤ room, and one more in case of rounding."""
    if slope > 0:
        return fewest, min(most, room / slope + 1)
    if slope < 0:
        return max(fewest, room / slope - 1), most
    return fewest, most
