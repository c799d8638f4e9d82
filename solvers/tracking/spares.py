"""The chances of a subsystem in cold standby, in floats.

With a failures expected in the mission and b = switch·a, R = e^(−a) · Σ b^i / i! up to the number
of spares. As for active units, neither chance is had by a subtraction that cancels.

This is a fast path, which needs no exact arithmetic at any count. Every other tabled subsystem is
read from rows.py.
"""

import math

import numpy as np
from numpy.typing import NDArray

from instances import Instance
from instances.model.decimals import EXACT, ONE, Floats
from solvers.kernels.marks import leaf

_LAST_DIGIT = 2.0**-53
_FIXED_ROUNDINGS = 16  # which also cover the exact value's own rounding, to 15 digits


def only_cold(instance: Instance) -> NDArray[np.bool_]:
    """By subsystem, whether all its types follow this formula, with uses in proportion."""
    fits = instance.waiting & (not instance.running)
    fits[[*instance.by_count, *instance.ranges]] = False
    cold = np.logical_and.reduceat(fits, instance.offsets[:-1])
    cold[[*instance.dormancy, *instance.common_cause]] = False
    return cold


def with_rates(table: Floats, instance: Instance) -> Floats:
    """The table of chances, in which each type of `only_cold` has a, b and a − b instead."""
    for i in np.flatnonzero(only_cold(instance)).tolist():
        own, switch = slice(*instance.offsets[i : i + 2]), instance.switch.get(i, ONE)
        r, q = instance.reliability[own], instance.unreliability[own]
        with np.errstate(divide="ignore", invalid="ignore"):  # Where r is 0, a is infinite.
            a = instance.required[i] * np.where(q < 0.5, -np.log1p(-q), -np.log(r))
            table[own, 0, 0], table[own, 0, 1] = a, a * float(switch)
            table[own, 1, 0] = a * float(EXACT.subtract(ONE, switch))
    return table


@leaf
def one_type(table: Floats, j: int, spares: int) -> tuple[float, float, float]:
    """The chances that type j with its spares fails and works, and a count of roundings.

    The count bounds the relative error, as that of so many active units. A term's relative error is
    its exponent's absolute one, which is a few roundings of each part of the exponent. The series
    has at most `spares` + 60 terms, each with a few roundings more than the one before.
    """
    a, b, missed = table[j, 0, 0], table[j, 0, 1], table[j, 1, 0]
    if a == math.inf:
        return 1.0, 0.0, 0.0
    if not spares or not b:
        return -math.expm1(-a), math.exp(-a), a + _FIXED_ROUNDINGS
    short = spares + 1 <= b  # The sum stops short of the median, so R is below a half.
    i = spares if short else spares + 1
    power, factorial = i * math.log(b), math.lgamma(i + 1.0)
    roundings = 2 * (a + abs(power) + factorial + i) + _FIXED_ROUNDINGS
    first, term, series = math.exp(power - factorial - a), 1.0, 1.0
    while term > _LAST_DIGIT * series:
        term *= i / b if short else b / (i + 1)
        series += term
        i += -1 if short else 1
    if short:
        return 1.0 - first * series, first * series, roundings
    # The subsystem fails if a switch-over does, or else if the spares run out. The second chance
    # is under two thirds of exp(-missed), so the subtraction keeps its digits.
    run_out = first * series
    return run_out - math.expm1(-missed), math.exp(-missed) - run_out, roundings
