"""The design of least value, and the changes to it that stage two may make."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.model.decimals import Floats, Ints
from solvers.dp.priced.mixes import Mixes
from solvers.dp.priced.problem import FAINT, Declined, Problem
from solvers.kernels.marks import kernel, leaf

_LOOK_BACK = 16  # how many earlier kinds or groups one is held against; missing a match costs time
_NEARLY = 1 + 1e-9


class Changes(NamedTuple):
    """A row a mix that may replace its subsystem's base, most promising subsystem first.

    Subsystems with the same choices form a group, and their changes stand once.
    """

    delta: Floats
    reduced: Floats  # the value that it adds
    group: Ints
    copies: Ints  # the subsystems in its group
    gained: Ints  # the kinds of the mix and of the base; mixes of a kind fail exactly as often
    lost: Ints
    kinds: int


class Neighbourhood:
    def __init__(self, problem: Problem, mixes: Mixes, tracked: Ints) -> None:
        """`tracked` are the columns that stage two is to sum."""
        self.problem, n = problem, problem.instance.n
        order = np.lexsort((mixes.value, mixes.owner))
        owner, rows, value, self.counts = mixes.take(order)
        self.starts = starts = np.searchsorted(owner, np.arange(n + 1))
        self.base = base = starts[:-1]
        self.totals = rows[base].sum(axis=0)
        reduced = value - value[base][owner]
        undecided = np.flatnonzero(starts[1:] - base > 1)
        least = np.zeros(n)
        least[undecided] = reduced[base[undecided] + 1]
        kinds = self._kinds(owner, rows[:, -1].copy())
        self.leader = _leaders(undecided[np.argsort(least[undecided])], least, starts, rows, kinds)
        options = np.flatnonzero(self.leader[owner] == owner)
        options = options[options != base[owner[options]]]
        self.options = options = options[np.argsort(least[owner[options]], kind="stable")]
        group = owner[options]
        self.changes = Changes(
            delta=np.ascontiguousarray((rows[options] - rows[base[group]])[:, tracked]),
            reduced=reduced[options],
            group=group,
            copies=np.bincount(self.leader)[group],
            gained=kinds[options],
            lost=kinds[base[group]],
            kinds=len(kinds),
        )
        self.units = int(self.counts.sum(axis=1).max())
        self.value = value[base].sum()
        self.undecided_value = value[starts[1:][undecided] - 1].sum()
        """The most that the subsystems with a choice are worth. Errors are relative to that."""
        self.undecided = len(undecided)

    def _kinds(self, owner: Ints, loss: Floats) -> Ints:
        if not self.problem.maximising:
            return np.zeros(len(owner), np.int64)
        instance = self.problem.instance
        reliability = instance.reliability.copy()
        for j in instance.exact_reliability.long:  # No float spells it, so it is like no other.
            reliability[j] = -1 - j
        for row in np.flatnonzero(loss < 2 * FAINT).tolist():
            start, end = instance.offsets[owner[row] : owner[row] + 2]
            perfect = self.counts[row, : end - start] @ (reliability[start:end] == 1)
            if perfect < instance.required[owner[row]]:
                raise Declined
        return _kinds(
            np.argsort(loss),
            loss,
            instance.offsets[owner],
            instance.required[owner],
            self.counts,
            reliability,
        )

    def design(self, steps: Ints) -> Ints:
        """The base with these changes, each as its row and the times that it is made."""
        chosen, waiting = self.base.copy(), dict[int, Ints]()
        for change, times in steps.tolist():
            group = self.changes.group[change]
            if group not in waiting:
                waiting[group] = np.flatnonzero(self.leader == group)
            members, waiting[group] = waiting[group][:times], waiting[group][times:]
            chosen[members] += self.options[change] - self.base[group]
        return self.problem.flat(self.counts[chosen])


@kernel
def _kinds(
    order: Ints,
    loss: Floats,
    start: Ints,
    required: Ints,
    counts: NDArray[np.int32],
    reliability: Floats,
) -> Ints:
    """One number for the mixes that hold the same reliabilities, and need as many of them."""
    kinds, seen, size = np.empty(len(order), np.int64), np.empty(len(order), np.int64), 0
    for row in order:
        kinds[row] = row
        for back in range(size - 1, max(size - _LOOK_BACK, 0) - 1, -1):
            other = seen[back]
            if loss[other] * _NEARLY < loss[row]:
                break
            if required[row] == required[other] and _alike(counts, start, reliability, row, other):
                kinds[row] = other
                break
        if kinds[row] == row:
            seen[size], size = row, size + 1
    return kinds


@leaf
def _alike(counts: NDArray[np.int32], start: Ints, reliability: Floats, a: int, b: int) -> bool:
    alike, surplus = True, 0
    for t in range(counts.shape[1]):
        surplus += counts[a, t] - counts[b, t]
        excess = 0
        for u in range(counts.shape[1] if counts[a, t] else 0):
            if counts[a, u] and reliability[start[a] + u] == reliability[start[a] + t]:
                excess += counts[a, u]
            if counts[b, u] and reliability[start[b] + u] == reliability[start[a] + t]:
                excess -= counts[b, u]
        alike &= excess == 0
    return alike and surplus == 0


@kernel
def _leaders(order: Ints, least: Floats, starts: Ints, rows: Floats, kinds: Ints) -> Ints:
    """For each subsystem, the first in `order` with just the same choices."""
    leader, seen, size = np.arange(len(least)), np.empty(len(order), np.int64), 0
    for i in order:
        for back in range(size - 1, max(size - _LOOK_BACK, 0) - 1, -1):
            other = seen[back]
            if least[other] != least[i]:
                break
            shift = starts[other] - starts[i]
            same = starts[other + 1] - starts[i + 1] == shift
            for row in range(starts[i], starts[i + 1] if same else 0):
                same &= kinds[row] == kinds[row + shift]
                for column in range(rows.shape[1]):
                    same &= rows[row, column] == rows[row + shift, column]
            if same:
                leader[i] = other
                break
        if leader[i] == i:
            seen[size], size = i, size + 1
    return leader
