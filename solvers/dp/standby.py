"""The chances of waiting or running spares, in floats, for the tables of tables.py.

`instances.evaluation.standby` gives the terms tᵢ. A subsystem with s spares works with the chance
t₀ + … + tₛ. It fails if it is *stuck*, by a common cause or a switch-over, or else if the spares
run out, which has the chance tₛ₊₁ + tₛ₊₂ + …, the *tail*. No sum has a negative term.

With u = 2⁻⁵³ and t₀ = e^(−a), the smaller of the two chances has a relative error below
(4a + 8s + 60)·u for cold spares, and (4a + 12s + 60)·u for others, whose ratio of terms takes more
operations. That includes the rounding to 15 digits that defines the exact value.
"""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.evaluation.logspace import TINY
from instances.model.decimals import EXACT, ONE, Floats, Ints
from solvers.kernels.marks import helper, kernel, leaf

MOST_EXPONENT = 660  # of 2, in a scaled chance. A greater chance is understated, near 1e200.
_UNSEEN = 2.0**-54  # A share of a sum that is too small to change its float.
_FEW_COUNTS = 16  # So few are listed faster than exact values can show where they level off.
# The columns of the working rows: a row's two chances, and its tail's first term, TERM·2^EXPONENT.
_FAILURE_CHANCE, _WORKING_CHANCE, _TERM, _EXPONENT = range(4)


class SpareTypes(NamedTuple):
    """The formula's figures: by component up to `owner`, and by subsystem after it.

    A share has two columns, itself and its complement, since either may be tiny.
    """

    works: Floats
    fails: Floats
    waiting: np.ndarray
    whole: np.ndarray  # whether every count is listed, since a larger one may use less
    owner: Ints
    required: Ints
    switch: Floats
    dormancy: Floats
    common_cause: Floats


def spare_types(instance: Instance, owner: Ints, whole: np.ndarray) -> SpareTypes:
    def shares(given: Mapping[int, Decimal], default: float) -> Floats:
        pairs = np.full((instance.n, 2), (default, 1 - default))
        if given:
            own = {each: (float(each), float(EXACT.subtract(ONE, each))) for each in given.values()}
            pairs[list(given)] = [own[each] for each in given.values()]
        return pairs

    return SpareTypes(
        instance.reliability, instance.unreliability, instance.waiting, whole, owner,
        instance.required, shares(instance.switch, 1.0), shares(instance.dormancy, 0.0),
        shares(instance.common_cause, 0.0),
    )  # fmt: skip


class _Recurrence(NamedTuple):
    """t₀ is e^(−a), and tᵢ₊₁ / tᵢ is (`first_ratio` + i·`growth`) / (i + 1)."""

    a: float
    first_ratio: float
    growth: float
    stuck: float


@kernel
def chances(
    types: SpareTypes,
    components: Ints,
    fewest: Ints,
    most: Ints,
    negligible: float,
    shift: int,
    exact: bool,
) -> tuple[Floats, Ints, Ints]:
    """Rows of (chance of failing times 2^shift, chance of working), for each component in turn.

    A component's rows are for its `fewest` units and more. Unless it is `whole`, they end before
    its `most` at a negligible chance of failing, or where floats show no gain from further spares.
    Returns the rows, each component's number of them, and 1 where they ended for that last reason.
    """
    rows, end = np.empty((8 * len(components) + 32, 4)), 0
    sizes, levelled = np.zeros(len(components), np.int64), np.zeros(len(components), np.int64)
    for at in range(len(components)):
        if fewest[at] > most[at]:
            continue
        j, start = components[at], end
        required, terms = types.required[types.owner[j]], _terms(types, j)
        may_level = terms.stuck > 0 and not (exact and most[at] - fewest[at] < _FEW_COUNTS)
        # A term is kept as `term`·2^`exponent`, so that it cannot underflow.
        exponent = -int(terms.a / math.log(2))
        term = math.exp(-terms.a - exponent * math.log(2)) if types.works[j] else 0.0
        works, spares = 0.0, 0
        for spares in range(most[at] - required + 1):
            works += math.ldexp(term, exponent)
            term, gained = math.frexp(term * _ratio(terms, spares))
            exponent += gained
            if spares + required < fewest[at]:
                continue
            if end == len(rows):
                rows = _longer(rows)
            rows[end, _WORKING_CHANCE], rows[end, _TERM], rows[end, _EXPONENT] = (
                works,
                term,
                exponent,
            )
            end += 1
            if types.whole[j]:
                continue
            if not term:  # No spare is of use.
                break
            steepest = max(_ratio(terms, spares + 1), terms.growth)  # No later ratio is greater.
            if steepest < 1:
                tail = term / (1 - steepest)  # at most
                if may_level and math.ldexp(tail, exponent) <= _UNSEEN * min(terms.stuck, works):
                    levelled[at] = 1
                    break
                if works > 0.5 and _fails(terms, tail, exponent, shift) <= negligible:
                    break
        _fill_failures(rows, start, end, terms, spares, shift)
        # The tail's bound may have passed the first negligible row.
        while (
            not types.whole[j] and end - start > 1 and rows[end - 2, _FAILURE_CHANCE] <= negligible
        ):
            end, levelled[at] = end - 1, 0
        sizes[at] = end - start
    return rows[:end, :2], sizes, levelled


@leaf
def _terms(types: SpareTypes, j: int) -> _Recurrence:
    if not types.works[j]:
        return _Recurrence(0.0, 0.0, 0.0, 1.0)
    i, fails = types.owner[j], types.fails[j]
    hazard = -math.log1p(-fails) if fails < 0.5 else -math.log(types.works[j])
    shared, own = types.common_cause[i, 0] * hazard, types.common_cause[i, 1] * hazard
    switch, missed, dormancy = 1.0, 0.0, 1.0  # Such spares are as good as running.
    if types.waiting[j]:
        switch, missed, dormancy = types.switch[i, 0], types.switch[i, 1], types.dormancy[i, 0]
    growth = -math.expm1(-dormancy * own)
    step, expected = growth / dormancy if growth > TINY else own, types.required[i] * own
    stuck = -math.expm1(-shared - missed * expected)
    return _Recurrence(shared + expected, switch * (types.required[i] * step), growth, stuck)


@leaf
def _ratio(terms: _Recurrence, i: int) -> float:
    return (terms.first_ratio + i * terms.growth) / (i + 1)


@leaf
def _fill_failures(
    rows: Floats, start: int, end: int, terms: _Recurrence, spares: int, shift: int
) -> None:
    """Sum the tail of the last row, which has so many spares, and add a term for each row above."""
    tail = addend = rows[end - 1, _TERM]
    # Past the median the terms soon fall. Before it, no row needs its tail.
    while rows[end - 1, _WORKING_CHANCE] > 0.5 and addend > _UNSEEN * (1 - terms.growth) * tail:
        spares += 1
        addend *= _ratio(terms, spares)
        tail += addend
    for row in range(end - 1, start - 1, -1):
        if rows[row, _WORKING_CHANCE] <= 0.5:
            rows[row, _FAILURE_CHANCE] = _scaled(1 - rows[row, _WORKING_CHANCE], shift)
            continue
        exponent = int(rows[row, _EXPONENT])
        if row < end - 1:
            tail = rows[row, _TERM] + math.ldexp(tail, int(rows[row + 1, _EXPONENT]) - exponent)
        rows[row, _FAILURE_CHANCE] = _fails(terms, tail, exponent, shift) if terms.a else 0.0


@leaf
def _fails(terms: _Recurrence, tail: float, exponent: int, shift: int) -> float:
    """A chance that underflows is `TINY`, so that it is never taken for perfection."""
    if not shift:
        return max(terms.stuck + math.ldexp(tail, exponent), TINY)
    return max(_scaled(terms.stuck, shift) + _scaled(tail, exponent + shift), TINY)


@leaf
def _scaled(chance: float, shift: int) -> float:
    mantissa, exponent = math.frexp(chance)
    return math.ldexp(mantissa, min(exponent + shift, MOST_EXPONENT))


@helper
def _longer(rows: Floats) -> Floats:
    longer = np.empty((4 * len(rows), rows.shape[1]))
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            longer[row, column] = rows[row, column]
    return longer
