"""The baseline's Pareto fronts, in plain NumPy. They share nothing with the solvers'."""

import math
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.model.decimals import Floats, Ints
from instances.model.schema import UNBOUNDED

_NEGLIGIBLE = 1e-18  # a chance of failure that no float near 1 can show
_TAIL_TERMS = 60  # of a Poisson tail; with a mean below 10, the rest is negligible


class Front(NamedTuple):
    counts: Ints  # a row a mix
    loss: Floats  # minus the logarithm of its reliability


def front(instance: Instance, i: int) -> Front:
    """The mixes of subsystem i that no other beats in reliability and in every amount."""
    start, end = instance.offsets[i : i + 2]
    counts = np.zeros((1, 0), np.int64)
    for j in range(start, end):
        more = np.arange(instance.lower[j], _largest_count(instance, i, j) + 1)
        counts = np.column_stack([counts.repeat(len(more), axis=0), np.tile(more, len(counts))])
        counts = counts[counts.sum(axis=1) <= instance.max_units[i]]
        if instance.standby[i] or not instance.mixing:
            counts = counts[np.count_nonzero(counts, axis=1) <= 1]
    counts = counts[counts.sum(axis=1) >= instance.required[i]]
    unreliability, required = instance.unreliability[start:end], instance.required[i]
    if instance.standby[i]:
        switch = float(instance.switch.get(i, 1))
        failure = _standby_failure(counts, unreliability, required, switch)
    else:
        failure = _failure(counts, unreliability, required)
    order = np.argsort(failure, kind="stable")
    counts, failure = counts[order], failure[order]
    # dominated_by[a, b]: mix b is no less reliable than mix a, and uses no more of any resource.
    dominated_by = np.tri(len(counts), k=-1, dtype=bool)
    for name in {"cost", *instance.limits}:
        used = counts @ instance.amounts[name].units[start:end]
        dominated_by &= used <= used[:, None]
    kept = ~dominated_by.any(axis=1) & (failure < 1)
    return Front(counts[kept], -np.log1p(-failure[kept]))


def _largest_count(instance: Instance, i: int, j: int) -> int:
    """The most units of type j to list: its bound, or else enough to make failure negligible."""
    most = int(min(instance.upper[j], instance.max_units[i]))
    if most < UNBOUNDED:
        return most
    enough = math.ceil(math.log(_NEGLIGIBLE, max(instance.unreliability[j], _NEGLIGIBLE)))
    return int(max(instance.lower[j], enough * instance.required[i]))


def _failure(counts: Ints, unreliability: Floats, required: int) -> Floats:
    """For each row of counts, the chance that fewer than `required` units work."""
    working = np.zeros((len(counts), required))  # the chances that 0, 1, ... units work
    working[:, 0] = 1
    for column, q in zip(counts.T, unreliability, strict=True):
        for unit in range(column.max(initial=0)):
            after = working * q
            after[:, 1:] += working[:, :-1] * (1 - q)
            working = np.where((column > unit)[:, None], after, working)
    return np.asarray(working.sum(axis=1))


def _standby_failure(counts: Ints, unreliability: Floats, required: int, switch: float) -> Floats:
    """For each row, of one type, the chance that a switch-over fails or spares run out."""
    expected = -required * np.log1p(-unreliability[counts.argmax(axis=1)])  # failures in a mission
    spares = counts.sum(axis=1) - required
    failure = -np.expm1(-(1 - switch) * expected)
    term = np.exp(-expected)  # the chance of so many failures, each with a good switch-over
    for failures in range(1, spares.max(initial=0) + _TAIL_TERMS):
        term = term * switch * expected / failures
        failure += np.where(failures > spares, term, 0.0)
    return np.asarray(failure)
