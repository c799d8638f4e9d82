"""The evaluator's kernel: designs' figures in floats, and which designs floats cannot judge.

Every figure comes with a bound on its rounding error. A constraint is called kept or broken only
outside that bound, and anything inside it is handed back for exact arithmetic.
"""

import math

from instances.evaluation.logspace import TINY, TINY_MARGIN
from instances.model.decimals import Floats, Ints
from instances.model.size_limits import COUNT
from solvers.kernels.marks import inlined, kernel
from solvers.tracking.chances import P_FAILS, P_WORKS, in_series, one_needed, several_needed
from solvers.tracking.network import extend
from solvers.tracking.rows import ROW_FAILS, ROW_KEY, ROW_USES, ROW_WORKS, find_row
from solvers.tracking.spares import one_type

# The columns of `figures`. From COST on there is one a resource.
RANK, RANK_ERROR, VIOLATION, RELIABILITY, UNRELIABILITY, COST = range(6)
# The rows of `parts`, and of `subsystems`.
LOWER, UPPER, INCUMBENT = range(3)
START, END, REQUIRED_ROW, MAX_UNITS_ROW, SOURCE_ROW = range(5)
# The source of a subsystem's figures. The last two are the tabled ones, which hold one type.
FROM_UNITS, FROM_COLD_SPARES, FROM_ROWS = range(3)
# The columns of `uses`, after one for each component.
LIMIT, SCALE, NUMERATOR, DENOMINATOR = range(-4, 0)
# The places of `goal`. From SCRATCH on it is scratch space, and its last ROWS_SIZE floats are the
# table of rows.py: one more array would slow every call.
LOSS_BUDGET, MIXING, LEAST_COST, ANY_COLD, ROWS_SIZE, FACTORS, TO_BEAT, SCRATCH = range(8)

LACKS_ROWS, MALFORMED, UNDECIDED = -3.0, -2.0, -1.0
"""Stand for a violation until Python has looked at the design."""

ROUNDINGS = 2.0**-49  # the relative error for each unit and type: twice what the analysis needs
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
    """Fill in `figures` from row `first`, and stop after a design that Python must look at.

    Such a design needs rows.py, is malformed or undecided, or is feasible and perhaps better
    than the incumbent. Gives its row, or else the number of rows. So each row that is passed over
    is surely infeasible, or surely feasible and no improvement. The constants above name the rows
    and columns.

    Shapes:
        parts: (3, components), each count's bounds and its value in the incumbent.
        subsystems: (5, subsystems), each one's span and rules.
        table: (components, counts, 2), from `chances.tabled` and `spares.with_rates`.
        steps, chances: as in `network.Network`. `chances` is overwritten for each design.
        uses: (resources, components + 4), in whole multiples of each resource's unit. It is 0 for
            the types whose uses come from rows.py.
        goal: (SCRATCH + the largest `required` + goal[ROWS_SIZE],).
        designs: (designs, components).
        figures: (designs, COST + resources). RANK is the cost or the loss, whichever is minimised,
            and RANK_ERROR bounds its error.
    """
    factors, exactly = chances[len(chances) - int(goal[FACTORS]) :], goal[SCRATCH:]
    any_rows = goal[ROWS_SIZE] > 0
    for row in range(first, len(designs)):
        counts, own = designs[row], figures[row]
        units, outside = against_bounds(counts, parts)
        if units < 0:
            own[VIOLATION] = MALFORMED
            return row
        broken = outside + from_units(counts, subsystems, table, chances, exactly)
        if goal[ANY_COLD] or any_rows or not goal[MIXING]:
            broken += wrongly_mixed_units(counts, subsystems, goal[MIXING] > 0)
        error = ROUNDINGS * (units + 2 * len(counts) + 8)
        if goal[ANY_COLD]:
            error += ROUNDINGS * in_standby(counts, subsystems, table, chances)
        if any_rows:
            rows = goal[len(goal) - int(goal[ROWS_SIZE]) :]
            if not from_rows(counts, subsystems, rows, chances, own[COST:]):
                own[VIOLATION] = LACKS_ROWS
                return row
        extend(chances, steps)
        own[UNRELIABILITY], own[RELIABILITY], loss, underflow = in_series(factors)
        loss_error = error * loss + TINY_MARGIN
        missed, near_target = against_target(loss, loss_error, goal[LOSS_BUDGET])
        over, near_limit = against_limits(counts, uses, error, own, any_rows)
        if not goal[LEAST_COST]:
            own[RANK], own[RANK_ERROR] = loss, math.inf if underflow else loss_error
        own[VIOLATION] = broken + missed + over
        if own[VIOLATION] == 0:
            if near_target or near_limit:
                own[VIOLATION] = UNDECIDED
                return row
            if _may_improve(counts, parts, own, goal[TO_BEAT]):
                return row
    return len(designs)


@inlined
def against_bounds(counts: Ints, parts: Ints) -> tuple[int, int]:
    """All units, or −1 if a count is out of range; and the units under a min or over a max."""
    units = outside = signs = 0
    for j in range(len(counts)):
        count = counts[j]
        units += count
        signs |= count | (COUNT - count)  # Negative once any count is outside 0 to COUNT.
        outside += max(parts[LOWER, j] - count, 0) + max(count - parts[UPPER, j], 0)
    return -1 if signs < 0 else units, outside


@inlined
def from_units(
    counts: Ints, subsystems: Ints, table: Floats, chances: Floats, exactly: Floats
) -> int:
    """Fill in `chances`. Gives the units that are missing or too many."""
    broken = 0
    for i in range(subsystems.shape[1]):
        start, end, required = subsystems[START, i], subsystems[END, i], subsystems[REQUIRED_ROW, i]
        fails, works, units = one_needed(table, counts, start, end)
        broken += max(required - units, 0) + max(units - subsystems[MAX_UNITS_ROW, i], 0)
        if required > 1 and subsystems[SOURCE_ROW, i] == FROM_UNITS:
            fails, works = several_needed(table, counts, start, end, exactly[:required])
        chances[i, P_FAILS], chances[i, P_WORKS] = fails, works
    return broken


@inlined
def in_standby(counts: Ints, subsystems: Ints, table: Floats, chances: Floats) -> float:
    """Fill in the chances of subsystems in cold standby, and give their number of roundings.

    Where types are wrongly mixed, the most reliable alone counts.
    """
    roundings = 0.0
    for i in range(subsystems.shape[1]):
        if subsystems[SOURCE_ROW, i] == FROM_COLD_SPARES:
            least_fails, most_works = 1.0, 0.0
            for j in range(subsystems[START, i], subsystems[END, i]):
                spares = counts[j] - subsystems[REQUIRED_ROW, i]
                if spares >= 0:
                    fails, works, own = one_type(table, j, spares)
                    least_fails, most_works = min(least_fails, fails), max(most_works, works)
                    roundings += own
            chances[i, P_FAILS], chances[i, P_WORKS] = least_fails, most_works
    return roundings


@inlined
def from_rows(counts: Ints, subsystems: Ints, rows: Floats, chances: Floats, used: Floats) -> bool:
    """Fill in the other tabled subsystems' chances, and their summed uses. False if a row lacks.

    Each figure in a row has one rounding, which the error bound for its type covers. Where types
    are wrongly mixed, all are paid for and the most reliable alone counts.
    """
    for resource in range(len(used)):
        used[resource] = 0.0
    for i in range(subsystems.shape[1]):
        if subsystems[SOURCE_ROW, i] != FROM_ROWS:
            continue
        least_fails, most_works = 1.0, 0.0
        for j in range(subsystems[START, i], subsystems[END, i]):
            if counts[j]:
                start = find_row(rows, ROW_USES + len(used), j, counts[j])
                if not rows[start + ROW_KEY]:
                    return False
                least_fails = min(least_fails, rows[start + ROW_FAILS])
                most_works = max(most_works, rows[start + ROW_WORKS])
                for resource in range(len(used)):
                    used[resource] += rows[start + ROW_USES + resource]
        chances[i, P_FAILS], chances[i, P_WORKS] = least_fails, most_works
    return True


@inlined
def wrongly_mixed_units(counts: Ints, subsystems: Ints, mixing: bool) -> int:
    """In subsystems that may not mix, the units that are not of the most numerous type."""
    others = 0
    for i in range(subsystems.shape[1]):
        if mixing and subsystems[SOURCE_ROW, i] == FROM_UNITS:
            continue
        most = 0
        for j in range(subsystems[START, i], subsystems[END, i]):
            others += min(most, counts[j])
            most = max(most, counts[j])
    return others


@inlined
def against_target(loss: float, error_bound: float, budget: float) -> tuple[float, bool]:
    """How far the target is surely missed, and whether it is a near tie.

    The violation is log(loss / budget). That is the share by which the budget is passed while the
    share is small, and grows by 2.3 with each nine that is missing.
    """
    if loss - error_bound > budget:
        return math.log(loss / max(budget, TINY)), False
    return 0.0, loss + error_bound > budget


@inlined
def against_limits(
    counts: Ints, uses: Floats, error: float, own: Floats, any_rows: bool
) -> tuple[float, bool]:
    """The shares by which limits are surely passed, and whether any limit may be passed.

    Also fills in the design's uses, and its rank by cost. With `any_rows`, `own` comes with the
    uses that `from_rows` summed.
    """
    over, near = 0.0, False
    for resource in range(len(uses)):
        use, total = uses[resource], own[COST + resource] if any_rows else 0.0
        for j in range(len(counts)):
            total += use[j] * counts[j]
        own[COST + resource] = total * use[NUMERATOR] / use[DENOMINATOR]
        error_bound = 0.0 if total < _WHOLE else error * total
        if total - error_bound > use[LIMIT]:
            over += (total - use[LIMIT]) / use[SCALE]
        near |= total + error_bound > use[LIMIT]
        if resource == 0:
            own[RANK], own[RANK_ERROR] = total, error_bound
    return over, near


@inlined
def _may_improve(counts: Ints, parts: Ints, own: Floats, to_beat: float) -> bool:
    """Whether a design differs from the incumbent, and its true rank may be below `to_beat`."""
    least = own[RANK] - own[RANK_ERROR]
    if least > to_beat or (least == to_beat and not own[RANK_ERROR]):
        return False
    for j in range(len(counts)):  # noqa: SIM110
        if counts[j] != parts[INCUMBENT, j]:
            return True
    return False
