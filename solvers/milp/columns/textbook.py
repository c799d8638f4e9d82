"""The columns of the textbook model: every undominated mix of every subsystem."""

import math
import sys
from decimal import Decimal

import numpy as np

from instances import Instance
from instances.model.decimals import ZERO, Ints
from solvers.milp.columns.mixes import Columns, ExactMix

MOST_COLUMNS = 5000
"""Up to here `auto` takes the textbook model, which HiGHS then solves in about a second."""
_MOST_UNITS = 500
"""A subsystem that can hold more is listed only until its chance of failure is negligible.
Listing takes time in the cube of the units, and never ends for a count that nothing bounds."""
# This many evenly spaced subsystems are counted first, to dismiss a large instance quickly.
_SAMPLE = 8
_SAMPLE_MARGIN = 1.5  # The sample alone decides only if it has this many times its share.


def fronts(columns: Columns, negligible: Decimal) -> list[list[ExactMix]]:
    """Each subsystem's undominated mixes: all, unless it can hold over `_MOST_UNITS`."""
    return [
        columns.of_subsystem(i, ZERO if units <= _MOST_UNITS else negligible)
        for i, units in enumerate(_most_units(columns.instance).tolist())
    ]


def is_small_paper_model(instance: Instance) -> bool:
    """Whether this is the paper's model, with at most about `MOST_COLUMNS` undominated mixes.

    They are counted in floats. A sample goes first, so that a large instance loses no time here.
    """
    if instance.features or _most_units(instance).max() > _MOST_UNITS:
        return False
    sample = range(0, instance.n, math.ceil(instance.n / _SAMPLE))
    sample_limit = _SAMPLE_MARGIN * MOST_COLUMNS * len(sample) / instance.n
    return _fit(instance, sample, sample_limit) and _fit(instance, range(instance.n), MOST_COLUMNS)


def _most_units(instance: Instance) -> Ints:
    """How many units each subsystem can hold, or some number above `_MOST_UNITS`."""
    uppers = np.minimum(instance.upper, _MOST_UNITS + 1)
    return np.minimum(np.add.reduceat(uppers, instance.offsets[:-1]), instance.max_units)


def _fit(instance: Instance, subsystems: range, room: float) -> bool:
    """Whether these subsystems have at most so many undominated mixes in all."""
    unit_costs = instance.amounts["cost"].units
    for i in subsystems:
        # The front of the types so far. Each further type is merged in at each of its counts.
        costs, log_failures = np.zeros(1), np.zeros(1)
        for j in range(*instance.offsets[i : i + 2]):
            counts = np.arange(instance.lower[j], instance.upper[j] + 1)[:, None]
            # A perfect part counts as one that fails with the least chance that a float holds.
            unit_log = math.log(max(instance.unreliability[j], sys.float_info.min))
            costs = (costs + counts * float(unit_costs[j])).ravel()
            log_failures = (log_failures + counts * unit_log).ravel()
            order = np.lexsort((log_failures, costs))
            best_so_far = np.minimum.accumulate(log_failures[order])
            kept = order[np.diff(best_so_far, prepend=np.inf) < 0]
            costs, log_failures = costs[kept], log_failures[kept]
            if len(kept) > room:
                return False
        room -= len(costs)
    return True
