"""The chances of units in cold standby, in floats, for the tables of tables.py.

With a failures expected in the mission, b = switch·a, and the terms tᵢ = e^(−a)·bⁱ / i!, a
subsystem with s spares works with the chance t₀ + … + tₛ. It fails if a switch-over does, or else
if the spares run out, which has the chance tₛ₊₁ + tₛ₊₂ + ….

With u = 2⁻⁵³, the smaller of the two chances has a relative error below (4a + 8s + 60)·u. That
includes the rounding to 15 digits by which `instances.evaluation.standby` defines the exact value.
"""

import math
from collections.abc import Hashable
from decimal import Decimal

import numpy as np

from instances import Instance
from instances.evaluation import standby
from instances.evaluation.logspace import TINY
from instances.model.decimals import EXACT, ONE, Floats
from solvers.kernels.marks import kernel, leaf

_UNSEEN = 2.0**-54  # A share of a sum that is too small to change its float.
_MOST_EXPONENT = 660  # of 2, in a scaled chance. A greater chance is understated, near 1e200.


def exact_failure(instance: Instance, i: int, j: int, count: int) -> Decimal:
    """The chance that subsystem i fails with `count` units of component j."""
    r, switch = instance.exact_reliability[j], instance.switch.get(i, ONE)
    return standby.failure(r, count, instance.required.item(i), switch)


def signature(instance: Instance, i: int) -> Hashable:
    """All that the chances depend on, besides the units' reliability and count."""
    return instance.required.item(i), instance.switch.get(i, ONE)


def chances(
    instance: Instance, i: int, j: int, counts: range, negligible: float, shift: int, exact: bool
) -> Floats:
    """Rows of (chance of failing times 2^shift, chance of working), for the first of `counts`.

    The rows end early at a negligible chance of failing, or where further spares gain nothing:
    nothing at all if `exact`, and otherwise nothing that floats can show.
    """
    required, switch = instance.required.item(i), instance.switch.get(i, ONE)
    works, fails = instance.reliability.item(j), instance.unreliability.item(j)
    if not works:
        return np.array([[_scaled(1.0, shift), 0.0]])
    expected = -required * (math.log1p(-fails) if fails < 0.5 else math.log(works))
    rows, levelled = _by_spares(
        expected, float(switch), float(EXACT.subtract(ONE, switch)),
        counts[0] - required, counts[-1] - required, negligible, shift,
    )  # fmt: skip
    if levelled and exact:
        size, best = len(rows), exact_failure(instance, i, j, counts[-1])
        while exact_failure(instance, i, j, counts[size - 1]) != best:
            size += 1
        rows = rows[np.minimum(np.arange(size), len(rows) - 1)]
    return rows


@leaf
def _scaled(chance: float, shift: int) -> float:
    mantissa, exponent = math.frexp(chance)
    return math.ldexp(mantissa, min(exponent + shift, _MOST_EXPONENT))


@kernel
def _by_spares(
    a: float, switch: float, missed: float, fewest: int, most: int, negligible: float, shift: int
) -> tuple[Floats, bool]:
    """The rows for `fewest` spares and more, and whether they ended because they levelled off.

    `missed` is 1 − switch. A term is kept as `term`·2^`exponent`, so that it cannot underflow.
    """
    b, stuck = switch * a, -math.expm1(-missed * a)
    exponent = -int(a / math.log(2))
    term, works = math.exp(-a - exponent * math.log(2)), 0.0
    rows, size, levelled = np.empty((32, 2)), 0, False
    for spares in range(most + 1):
        works += math.ldexp(term, exponent)
        term, gained = math.frexp(term * b / (spares + 1))
        exponent += gained
        if spares < fewest:
            continue
        fails, run_out = _scaled(1 - works, shift), math.inf
        if spares + 1 > b:  # The terms fall from here on, so their sum converges.
            tail, addend, index = term, term, spares + 2
            while addend > _UNSEEN * tail:
                addend *= b / index
                tail, index = tail + addend, index + 1
            run_out = math.ldexp(tail, exponent)
            if works > 0.5:
                fails = _scaled(stuck, shift) + _scaled(tail, exponent + shift)
        if size == len(rows):
            rows, shorter = np.empty((4 * size, 2)), rows
            for row in range(size):
                rows[row, 0], rows[row, 1] = shorter[row, 0], shorter[row, 1]
        rows[size, 0], rows[size, 1] = max(fails, TINY) if a else 0.0, works
        size += 1
        levelled = stuck > 0 and run_out <= _UNSEEN * min(stuck, works)
        if levelled or not b or rows[size - 1, 0] <= negligible:
            break
    return rows[:size], levelled
