"""The kernel: designs' figures in floats, and which designs floats cannot judge."""

import math

from instances.evaluation.logspace import TINY, TINY_MARGIN
from instances.model.decimals import Floats, Ints
from instances.model.size_limits import COUNT
from solvers.kernels.marks import inlined, kernel
from solvers.tracking.chances import FAILS, WORKS, in_series, one_needed, several_needed
from solvers.tracking.network import extend
from solvers.tracking.spares import one_type

# The columns of `figures`. From COST on there is one a resource.
RANK, DOUBT, VIOLATION, RELIABILITY, UNRELIABILITY, COST = range(6)
# The rows of `parts`, and of `subsystems`.
LOWER, UPPER, BEST = range(3)
START, END, REQUIRED, MAX_UNITS, STANDBY = range(5)
# The columns of `uses`, after one for each component.
LIMIT, SCALE, NUMERATOR, DENOMINATOR = range(-4, 0)
# The places of `goal`. From ROOM on it is room to work in: an array more would slow every call.
LOSS_BUDGET, MIXING, LEAST_COST, ANY_STANDBY, FACTORS, TO_BEAT, ROOM = range(7)

MALFORMED, UNDECIDED = -2.0, -1.0
"""Stand for a violation until Python has looked at the design."""

_ROUNDINGS = 2.0**-49  # the relative error for each unit and type: twice what the analysis needs
_WHOLE = 2.0**53  # Sums of whole floats below this are exact.


@kernel
def score(
    parts: Ints,
    subsystems: Ints,
    table: Floats,
    steps: Ints,
    uses: Floats,
    goal: Floats,
    chances: Floats,
    designs: Ints,
    first: int,
    figures: Floats,
) -> int:
    """Fill in `figures` from row `first`, and stop after a design that needs a closer look.

    That is one which is malformed, undecided, or feasible and perhaps the best so far. Gives its
    row, or else the number of rows. `chances` is room to work in.
    """
    factors, exactly = chances[len(chances) - int(goal[FACTORS]) :], goal[ROOM:]
    for row in range(first, len(designs)):
        counts, own = designs[row], figures[row]
        units, outside = _against_bounds(counts, parts)
        if units < 0:
            own[VIOLATION] = MALFORMED
            return row
        broken = outside + _subsystems(counts, subsystems, table, chances, exactly)
        if goal[ANY_STANDBY] or not goal[MIXING]:
            broken += _of_second_types(counts, subsystems, goal[MIXING] > 0)
        error = _ROUNDINGS * (units + 2 * len(counts) + 8)
        if goal[ANY_STANDBY]:
            error += _ROUNDINGS * _in_standby(counts, subsystems, table, chances)
        extend(chances, steps)
        own[UNRELIABILITY], own[RELIABILITY], loss, faint = in_series(factors)
        loss_doubt = error * loss + TINY_MARGIN
        missed, near_target = _against_target(loss, loss_doubt, goal[LOSS_BUDGET])
        over, near_limit = _against_limits(counts, uses, error, own)
        if not goal[LEAST_COST]:
            own[RANK], own[DOUBT] = loss, math.inf if faint else loss_doubt
        own[VIOLATION] = broken + missed + over
        if own[VIOLATION] == 0:
            if near_target or near_limit:
                own[VIOLATION] = UNDECIDED
                return row
            if _may_be_best(counts, parts, own, goal[TO_BEAT]):
                return row
    return len(designs)


@inlined
def _against_bounds(counts: Ints, parts: Ints) -> tuple[int, int]:
    """All units, or −1 if a count is out of range; and the units under a min or over a max."""
    units = outside = signs = 0
    for j in range(len(counts)):
        count = counts[j]
        units += count
        signs |= count | (COUNT - count)
        outside += max(parts[LOWER, j] - count, 0) + max(count - parts[UPPER, j], 0)
    return -1 if signs < 0 else units, outside


@inlined
def _subsystems(
    counts: Ints, subsystems: Ints, table: Floats, chances: Floats, exactly: Floats
) -> int:
    """Fill in `chances`. Gives the units that are missing or too many."""
    broken = 0
    for i in range(subsystems.shape[1]):
        start, end, required = subsystems[START, i], subsystems[END, i], subsystems[REQUIRED, i]
        fails, works, units = one_needed(table, counts, start, end)
        broken += max(required - units, 0) + max(units - subsystems[MAX_UNITS, i], 0)
        if required > 1 and not subsystems[STANDBY, i]:
            fails, works = several_needed(table, counts, start, end, exactly[:required])
        chances[i, FAILS], chances[i, WORKS] = fails, works
    return broken


@inlined
def _in_standby(counts: Ints, subsystems: Ints, table: Floats, chances: Floats) -> float:
    """Fill in those subsystems, and give their roundings. Of mixed types, the best alone counts."""
    roundings = 0.0
    for i in range(subsystems.shape[1]):
        if subsystems[STANDBY, i]:
            least_fails, most_works = 1.0, 0.0
            for j in range(subsystems[START, i], subsystems[END, i]):
                spares = counts[j] - subsystems[REQUIRED, i]
                if spares >= 0:
                    fails, works, own = one_type(table, j, spares)
                    least_fails, most_works = min(least_fails, fails), max(most_works, works)
                    roundings += own
            chances[i, FAILS], chances[i, WORKS] = least_fails, most_works
    return roundings


@inlined
def _of_second_types(counts: Ints, subsystems: Ints, mixing: bool) -> int:
    others = 0
    for i in range(subsystems.shape[1]):
        if mixing and not subsystems[STANDBY, i]:
            continue
        most = 0
        for j in range(subsystems[START, i], subsystems[END, i]):
            others += min(most, counts[j])
            most = max(most, counts[j])
    return others


@inlined
def _against_target(loss: float, doubt: float, budget: float) -> tuple[float, bool]:
    """The sure violation, and whether there may be one all the same.

    As a logarithm, it is the share by which the budget is passed while that is small, and grows
    by 2.3 with each nine that is missing.
    """
    if loss - doubt > budget:
        return math.log(loss / max(budget, TINY)), False
    return 0.0, loss + doubt > budget


@inlined
def _against_limits(counts: Ints, uses: Floats, error: float, own: Floats) -> tuple[float, bool]:
    """The same for the limits. Fills in the resources, and the rank by cost."""
    over, near = 0.0, False
    for resource in range(len(uses)):
        use, total = uses[resource], 0.0
        for j in range(len(counts)):
            total += use[j] * counts[j]
        own[COST + resource] = total * use[NUMERATOR] / use[DENOMINATOR]
        doubt = 0.0 if total < _WHOLE else error * total
        if total - doubt > use[LIMIT]:
            over += (total - use[LIMIT]) / use[SCALE]
        near |= total + doubt > use[LIMIT]
        if resource == 0:
            own[RANK], own[DOUBT] = total, doubt
    return over, near


@inlined
def _may_be_best(counts: Ints, parts: Ints, own: Floats, to_beat: float) -> bool:
    least = own[RANK] - own[DOUBT]
    if least > to_beat or (least == to_beat and not own[DOUBT]):
        return False
    for j in range(len(counts)):  # noqa: SIM110
        if counts[j] != parts[BEST, j]:
            return True
    return False
