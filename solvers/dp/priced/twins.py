"""Drop one of two rows of a table that use the same amounts, and whose losses floats cannot order.

A part that is offered both active and in standby has such *twins* wherever it has no spare. Were
both kept, each subsystem with twins would double the designs that a merge must hold as near ties.
"""

import numpy as np

from instances.model.decimals import CHANCE_DIGITS
from solvers.dp.priced.mixes import PricedMixes
from solvers.dp.priced.problem import FloatProblem
from solvers.dp.tables import exact_failure


def without_twins(problem: FloatProblem, mixes: PricedMixes) -> PricedMixes:
    """`mixes` are sorted by subsystem and priced cost, so twins are neighbours.

    Only maximising ranks losses exactly, so only it needs this. Missing a pair costs only time.
    """
    if problem.tables is None or not problem.maximising:
        return mixes
    instance, (owner, rows, _, counts) = problem.instance, mixes
    subsystem, loss, units = problem.parts.free[owner], rows[:, -1], counts.sum(axis=1)
    twins = (owner[1:] == owner[:-1]) & (rows[1:, :-1] == rows[:-1, :-1]).all(axis=1)
    twins &= abs(loss[1:] - loss[:-1]) <= problem.error(units.max(), 0) * loss[1:]
    twins &= instance.tabled[subsystem[1:]]
    if not twins.any():
        return mixes
    # A single unit has its part's reliability, unless a formula rounds that or a table replaces it.
    types = instance.offsets[subsystem] + counts.argmax(axis=1)
    r = abs(problem.likeness()[types])
    single = (units == 1) & (r <= 1) & (r.round(CHANCE_DIGITS.prec) == r)
    single &= ~problem.tables.asked[types]
    equal = twins & single[1:] & single[:-1] & (r[1:] == r[:-1])
    kept = np.append(True, ~equal)
    for at in np.flatnonzero(twins & ~equal).tolist():
        first, second = (exact_failure(instance, subsystem[at], each) for each in counts[at:][:2])
        kept[at + 1 if first <= second else at] = False
    return mixes.take(np.flatnonzero(kept))
