"""The baseline's Pareto fronts, in plain NumPy. They use no code of any solver."""

import math
from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.evaluation import tables
from instances.model.decimals import Floats, Ints
from instances.model.schema import UNBOUNDED

_NEGLIGIBLE = 1e-18  # a chance of failure that no float near 1 can show


class Front(NamedTuple):
    counts: Ints  # a row a mix
    loss: Floats  # minus the logarithm of its reliability
    uses: dict[str, Floats]  # by resource, in that resource's whole units


class _Mixes(NamedTuple):
    counts: Ints
    failure: Floats
    uses: dict[str, Ints]


def front(instance: Instance, i: int) -> Front:
    """The mixes of subsystem i that no other beats in reliability and in every amount."""
    mixes = _from_table(instance, i) if instance.tabled[i] else _all_mixes(instance, i)
    order = np.argsort(mixes.failure, kind="stable")
    # dominated_by[a, b]: mix b is no less reliable than mix a, and uses no more of any resource.
    dominated_by = np.tri(len(order), k=-1, dtype=bool)
    for name in {"cost", *instance.limits}:
        used = mixes.uses[name][order]
        dominated_by &= used <= used[:, None]
    kept = order[~dominated_by.any(axis=1) & (mixes.failure[order] < 1)]
    uses = {name: used[kept].astype(float) for name, used in mixes.uses.items()}
    return Front(mixes.counts[kept], -np.log1p(-mixes.failure[kept]), uses)


def _all_mixes(instance: Instance, i: int) -> _Mixes:
    start, end = instance.offsets[i : i + 2]
    counts = np.zeros((1, 0), np.int64)
    for j in range(start, end):
        more = np.arange(instance.lower[j], _largest_count(instance, i, j) + 1)
        counts = np.column_stack([counts.repeat(len(more), axis=0), np.tile(more, len(counts))])
        counts = counts[counts.sum(axis=1) <= instance.max_units[i]]
        if not instance.mixing:
            counts = counts[np.count_nonzero(counts, axis=1) <= 1]
    counts = counts[counts.sum(axis=1) >= instance.required[i]]
    failure = _failure(counts, instance.unreliability[start:end], instance.required[i])
    uses = {name: counts @ each.units[start:end] for name, each in instance.amounts.items()}
    return _Mixes(counts, failure, uses)


def _from_table(instance: Instance, i: int) -> _Mixes:
    """A mix for each type and count, with the figures of the exact evaluator."""
    start, end = instance.offsets[i : i + 2].tolist()
    choices = [
        (j, count)
        for j, allowed in tables.allowed_counts(instance, i)
        for count in range(allowed.start, _largest_count(instance, i, j) + 1)
    ]
    counts = np.zeros((len(choices), end - start), np.int64)
    for row, (j, count) in enumerate(choices):
        counts[row, j - start] = count
    failure = [float(tables.formula(instance, i, j).failure(count)) for j, count in choices]
    uses = {
        name: np.array([each.of_count(j, count) for j, count in choices])
        for name, each in instance.amounts.items()
    }
    return _Mixes(counts, np.array(failure), uses)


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
