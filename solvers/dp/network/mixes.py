"""Each subsystem's undominated mixes. Where they are few, one kernel call counts through them."""

from typing import NamedTuple

import numpy as np

from instances import Instance
from instances.evaluation.logspace import TINY_MARGIN, tolerance
from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits
from solvers.dp.general.dominance import undominated
from solvers.dp.general.mixes import MixTable, Resources, subsystem_mixes
from solvers.kernels.marks import inlined, kernel

_MOST_TRIED = 5_000  # mixes, past which it pays to drop dominated ones after each type
_MOST_KEPT = 500  # the most mixes that counting keeps, and the most units in one


class NetworkFronts(NamedTuple):
    mixes: list[MixTable]
    """The most reliable first. Some may never work, since a network can do without a subsystem."""
    columns: list[int]
    """The resources that matter: the objective's, and those whose limit can be reached."""


class _TypeArrays(NamedTuple):
    works: Floats
    fails: Floats
    lower: Ints
    upper: Ints
    uses: Ints


class _MixRows(NamedTuple):
    """The last row is the mix at hand."""

    counts: Ints
    uses: Ints
    chances: Floats


def subsystem_fronts(
    instance: Instance,
    resources: Resources,
    with_cost: bool,
    negligible: float,
    solve_limits: SolveLimits,
) -> NetworkFronts:
    """`with_cost` makes the first resource matter, even where its limit cannot be reached."""
    counted = [
        _counted(instance, i, resources, negligible, solve_limits) for i in range(instance.n)
    ]
    found = [
        subsystem_mixes(instance, i, resources, negligible, solve_limits) if own is None else own
        for i, (own, _) in enumerate(counted)
    ]
    matters = sum(each.uses.max(axis=0, initial=0) for each in found) > resources.limits
    matters[0] |= with_cost
    columns, all_matter = np.flatnonzero(matters).tolist(), matters.all()
    for i, (mixes, (_, filtered)) in enumerate(zip(found, counted, strict=True)):
        if not (filtered and all_matter):
            fails = mixes.chances[:, :-1].sum(axis=1)
            amounts = list(mixes.uses.T[columns]) or [np.zeros(len(fails), np.int64)]
            kept = undominated(amounts, fails, tolerance(instance), mixes.failure)
            found[i] = mixes[kept[np.argsort(fails[kept], kind="stable")]]
    return NetworkFronts(found, columns or [0])


def _counted(
    instance: Instance, i: int, resources: Resources, negligible: float, solve_limits: SolveLimits
) -> tuple[MixTable | None, bool]:
    """The mixes, if counting suits them, and whether floats have ruled out every dominated one."""
    solve_limits.check()
    plain = instance.required[i] == 1 and instance.mixing and not instance.tabled[i]
    if not plain or resources.uses.dtype == object:
        return None, False
    own = slice(*instance.offsets[i : i + 2].tolist())
    types = _TypeArrays(
        instance.reliability[own], instance.unreliability[own],
        instance.lower[own], instance.upper[own], resources.uses[own],
    )  # fmt: skip
    widths = (own.stop - own.start, np.int64), (len(resources.limits), np.int64), (2, np.float64)
    rows = _MixRows(*(np.empty((_MOST_KEPT + 1, width), kind) for width, kind in widths))
    size, tied = _count(
        types, resources.room[i], instance.max_units[i], negligible, tolerance(instance), rows
    )
    if size < 0:
        return None, False
    order = rows.chances[:size, 0].argsort(kind="stable")
    counts, uses, chances = rows.counts[order], rows.uses[order], rows.chances[order]
    exact = [instance.exact_reliability[j] for j in range(own.start, own.stop)]
    return MixTable(exact, counts, uses, chances, np.zeros(size, bool)), not tied


@kernel
def _count(
    types: _TypeArrays, room: Ints, max_units: int, negligible: float, error: float, rows: _MixRows
) -> tuple[int, bool]:
    """How many mixes are not surely dominated, and whether any was in doubt.

    That is −1 where they are many, or one would have to be optimistic.
    """
    counts, size, tied, turned = rows.counts[-1], 0, False, 0
    for t in range(len(counts)):
        counts[t] = types.lower[t]
    for _ in range(_MOST_TRIED):
        units = _add_up(types, rows)
        if units < 0:
            break
        fits = units <= max_units and counts[turned] <= types.upper[turned]
        for column in range(len(room)):
            fits &= rows.uses[-1, column] <= room[column]
        if fits and units:
            if rows.chances[-1, 0] <= max(negligible, TINY_MARGIN) or size == _MOST_KEPT:
                break
            size, doubt = _insert(rows, size, error)
            tied |= doubt
        if fits:
            turned = 0
        else:  # Nor would any more units fit: carry over, as an odometer does.
            counts[turned] = types.lower[turned]
            turned += 1
            if turned == len(counts):
                return size, tied
        counts[turned] += 1
    return -1, False


@inlined
def _add_up(types: _TypeArrays, rows: _MixRows) -> int:
    """The uses and chances of the mix at hand. Gives its units, or −1 if they are many."""
    units, fails, works = 0, 1.0, 0.0
    for column in range(rows.uses.shape[1]):
        rows.uses[-1, column] = 0
    for t in range(len(types.lower)):
        count = rows.counts[-1, t]
        units += count
        if units > _MOST_KEPT:
            return -1
        for column in range(rows.uses.shape[1]):
            rows.uses[-1, column] += count * types.uses[t, column]
        for _ in range(count):
            works, fails = works + fails * types.works[t], fails * types.fails[t]
    rows.chances[-1, 0], rows.chances[-1, 1] = fails, works
    return units


@inlined
def _insert(rows: _MixRows, size: int, error: float) -> tuple[int, bool]:
    """Keep the mix at hand unless it is surely dominated, and drop those that it dominates."""
    row, tied, fails = 0, False, rows.chances[-1, 0]
    while row < size:
        covered = covers = True
        for column in range(rows.uses.shape[1]):
            covered &= rows.uses[row, column] <= rows.uses[-1, column]
            covers &= rows.uses[row, column] >= rows.uses[-1, column]
        other = rows.chances[row, 0]
        if abs(other - fails) <= error * fails:
            tied |= covered or covers
        elif covered and other < fails:
            return size, tied
        elif covers and other > fails:
            size -= 1
            _copy(rows, size, row)
            continue
        row += 1
    _copy(rows, -1, size)
    return size + 1, tied


@inlined
def _copy(rows: _MixRows, source: int, row: int) -> None:
    for t in range(rows.counts.shape[1]):
        rows.counts[row, t] = rows.counts[source, t]
    for column in range(rows.uses.shape[1]):
        rows.uses[row, column] = rows.uses[source, column]
    for end in range(2):
        rows.chances[row, end] = rows.chances[source, end]
