"""The kernel for designs that choose reliabilities. It follows scoring.py, and shares its steps.

A subsystem with a range is tabled, so rows.py gives its uses. Its chances, and the factor on its
cost, depend on the chosen reliability and are computed here.
"""

import math

import numpy as np

from instances.evaluation.logspace import TINY, TINY_MARGIN
from instances.model.decimals import Floats, Ints
from solvers.kernels.marks import inlined, kernel, leaf
from solvers.tracking.chances import P_FAILS, P_WORKS, in_series
from solvers.tracking.network import extend
from solvers.tracking.rows import ROW_FAILS, ROW_USES, ROW_WORKS, find_row
from solvers.tracking.scoring import (
    ANY_COLD,
    COST,
    END,
    FACTORS,
    FROM_ROWS,
    LACKS_ROWS,
    LEAST_COST,
    LOSS_BUDGET,
    MALFORMED,
    MIXING,
    RANK,
    RELIABILITY,
    REQUIRED_ROW,
    ROUNDINGS,
    ROWS_SIZE,
    SCRATCH,
    SOURCE_ROW,
    START,
    TO_BEAT,
    UNDECIDED,
    UNRELIABILITY,
    VIOLATION,
    against_bounds,
    against_limits,
    against_target,
    from_rows,
    from_units,
    in_standby,
    wrongly_mixed_units,
)

# The columns of `ranges`, of which SHARED_RATE is the share of common cause.
# A component without a range has a LEAST_R of 0.
LEAST_R, MOST_R, EXPONENT, SWITCH, DORMANCY, SHARED_RATE = range(6)
NEAR_LIMIT = -4.0
"""Like `UNDECIDED`, for a design that surely meets the target."""

_COST_ROUNDED_UP = 1e-14  # the largest share that rounding up to 15 digits adds to a part's cost
_NEGLIGIBLE = 2.0**-60  # of a sum: so small a term ends a series
_RESCALE = 2.0**300  # keeps the terms of a long series within the range of floats


@kernel
def score_ranged(
    parts: Ints,
    subsystems: Ints,
    table: Floats,
    steps: Ints,
    uses: Floats,
    goal: Floats,
    chances: Floats,
    ranges: Floats,
    cost_limit: float,
    values: Floats,
    complements: Floats,
    designs: Ints,
    first: int,
    figures: Floats,
) -> int:
    """As `scoring.score`, except that a design improves if its rank is lower in floats.

    `uses` has no limit on cost, which is not a whole number of units here.

    Shapes:
        ranges: (components, 6), with the columns above.
        values: (designs, components), the chosen reliabilities.
        complements: the same, with 1 − r; or no rows, if each value means its shortest `repr`.
    """
    factors, exactly = chances[len(chances) - int(goal[FACTORS]) :], goal[SCRATCH:]
    rows = goal[len(goal) - int(goal[ROWS_SIZE]) :]
    width, steepest = ROW_USES + len(uses), ranges[:, EXPONENT].max()
    for row in range(first, len(designs)):
        counts, own = designs[row], figures[row]
        units, outside = against_bounds(counts, parts)
        if units < 0:
            own[VIOLATION] = MALFORMED
            return row
        broken = float(outside + from_units(counts, subsystems, table, chances, exactly))
        broken += wrongly_mixed_units(counts, subsystems, goal[MIXING] > 0)
        roundings = units + 2.0 * len(counts) + 8
        if goal[ANY_COLD]:
            roundings += in_standby(counts, subsystems, table, chances)
        if not from_rows(counts, subsystems, rows, chances, own[COST:]):
            own[VIOLATION] = LACKS_ROWS
            return row
        own[COST] = 0.0
        for i in range(subsystems.shape[1]):
            if subsystems[SOURCE_ROW, i] != FROM_ROWS:
                continue
            least_fails, most_works = 1.0, 0.0
            for j in range(subsystems[START, i], subsystems[END, i]):
                if not counts[j]:
                    continue
                start = find_row(rows, width, j, counts[j])
                fails, works = rows[start + ROW_FAILS], rows[start + ROW_WORKS]
                cost = rows[start + ROW_USES]
                if ranges[j, LEAST_R]:
                    r = values[row, j]
                    if not math.isfinite(r):
                        own[VIOLATION] = MALFORMED
                        return row
                    nearest = min(max(r, ranges[j, LEAST_R]), ranges[j, MOST_R])
                    broken += abs(r - nearest)
                    if not 0 < r < 1:  # It has no figures, so the end of its range stands in.
                        r = nearest
                    q = complements[row, j] if len(complements) else complement(r)
                    hazard = -math.log1p(-q) if q < 0.5 else -math.log(r)
                    cost *= hazard ** -ranges[j, EXPONENT]
                    required = subsystems[REQUIRED_ROW, i]
                    fails, works, more = _chances(ranges, j, hazard, required, counts[j])
                    roundings += more
                own[COST] += cost
                least_fails, most_works = min(least_fails, fails), max(most_works, works)
            chances[i, P_FAILS], chances[i, P_WORKS] = least_fails, most_works
        extend(chances, steps)
        own[UNRELIABILITY], own[RELIABILITY], loss, _ = in_series(factors)
        error = ROUNDINGS * roundings
        missed, near_target = against_target(loss, error * loss + TINY_MARGIN, goal[LOSS_BUDGET])
        over, near_limit = against_limits(counts, uses, error, own, True)
        # The power multiplies the hazard's error by its exponent, and each term adds a rounding.
        cost, cost_error = own[COST], ROUNDINGS * (1 + steepest / 2 + len(counts) / 8)
        if cost * (1 - cost_error) > cost_limit:
            over += (cost - cost_limit) / (cost_limit if cost_limit else 1.0)
        near_limit |= cost * (1 + cost_error + _COST_ROUNDED_UP) > cost_limit
        own[RANK] = cost if goal[LEAST_COST] else loss
        own[VIOLATION] = broken + missed + over
        if own[VIOLATION] == 0:
            if near_target or near_limit:
                own[VIOLATION] = UNDECIDED if near_target else NEAR_LIMIT
                return row
            if own[RANK] < goal[TO_BEAT]:
                return row
    return len(designs)


@inlined
def complement(r: float) -> float:
    """1 minus the decimal that is r's shortest `repr`, which near 1 is not 1 − r to many digits.

    From 0.5 on, that decimal is the one of 15 places that reads back as r, or else the nearest of
    16 places. With 1 − r = m / 2^53, that complement is m·5^16 / 2^37 units of the 16th place. The
    product's low 38 bits give its fraction, and its parity for a tie, even if it overflows.
    """
    if r < 0.5:
        return 1.0 - r
    digits = float(np.rint(r * 1e15))
    if digits / 1e15 == r:
        return (1e15 - digits) / 1e15
    places = (int((1.0 - r) * 2.0**53) * 5**16 & (2**38 - 1)) / 2.0**37
    return (1.0 - r) + (float(np.rint(places)) - places) / 1e16


@leaf
def _chances(
    ranges: Floats, j: int, hazard: float, required: int, count: int
) -> tuple[float, float, float]:
    """The chances that units with −ln r = `hazard` fail and work, and a count of roundings.

    This sums the terms of `instances.evaluation.standby`, which cover running units too. The head
    is R. Once that passes a half, the tail gives the chance of failure without cancellation.
    Terms are held as multiples of e^`scale`, since the first may underflow.
    """
    if count < required:
        return 1.0, 0.0, 0.0
    switch, dormancy = ranges[j, SWITCH], ranges[j, DORMANCY]
    shared, a = ranges[j, SHARED_RATE] * hazard, (1 - ranges[j, SHARED_RATE]) * hazard
    s = -math.expm1(-dormancy * a) / dormancy if dormancy else a
    scale = -shared - required * a
    roundings = 2 - 2 * scale + count
    term, head, lost = 1.0, 0.0, 0
    while lost <= count - required and term > TINY * head:
        head += term
        term *= (required * switch + lost * dormancy) * s / (lost + 1)
        lost += 1
        if head > _RESCALE:
            term, head, scale = term / _RESCALE, head / _RESCALE, scale + math.log(_RESCALE)
    works = math.exp(scale + math.log(head))
    if works < 0.5:
        return 1.0 - works, works, roundings
    tail = 0.0
    while term > _NEGLIGIBLE * tail and term > TINY * head:
        tail += term
        term *= (required * switch + lost * dormancy) * s / (lost + 1)
        lost += 1
    stuck = -math.expm1(-shared - required * a * (1 - switch))
    fails = stuck + tail * math.exp(scale)
    if switch < 1:  # 1 − switch has the absolute error of a float near 1.
        roundings += 1 / (1 - switch) / 16
    return fails, 1.0 - fails, roundings + (lost - count) / 4 + count / 4
