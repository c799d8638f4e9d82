"""The base design, and the changes to it that stage two may make.

The *base* gives each subsystem its mix of least priced cost, and may break limits. A *change*
replaces one subsystem's base mix by another listed mix, and adds that mix's reduced cost.

Two kinds of symmetry are found here. Missing either is safe, and only leaves more states:

- Subsystems with the same listed mixes form a *group*. Only the number of them that make a change
  matters, so the group's changes are listed once, under its *leader*.
- Mixes are of one *kind* if they hold units of the same reliabilities, and require as many. Their
  losses are exactly equal, which floats alone could not show.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.model.decimals import Floats, Ints
from solvers.dp.priced.mixes import PricedMixes
from solvers.dp.priced.problem import NEGLIGIBLE_FAILURE, Declined, FloatProblem
from solvers.dp.priced.twins import without_twins
from solvers.kernels.marks import kernel, leaf

_LOOK_BACK = 16  # how many earlier kinds or groups one is held against; missing a match costs time
_NEARLY = 1 + 1e-9  # Losses further apart than this factor are not tested for being of one kind.


class Changes(NamedTuple):
    """One row for each change. A group's rows are adjacent; groups come by least reduced cost."""

    delta: Floats  # (changes, tracked columns): the new mix's row less the base mix's
    reduced: Floats  # the new mix's reduced cost, which is never negative
    group: Ints  # the group's leader
    copies: Ints  # how many subsystems the group has
    gained: Ints  # the kind of the new mix
    lost: Ints  # the kind of the base mix
    kinds: int  # Every kind is a number below this.


class Neighbourhood:
    """The base and its changes, with the means to turn a set of changes back into a design.

    Attributes:
        base: Each subsystem's base mix, as a row of `counts`.
        totals: The base's row, with every column.
        value: The base's priced cost.
        leader: For each subsystem, the one that stands for its group.
        options: For each change, its mix as a row of `counts`.
        units: The most units in any listed mix.
        undecided: How many subsystems have more than one listed mix.
        undecided_value: The greatest priced cost of those subsystems together. The rounding errors
            of stage two are relative to it.
    """

    def __init__(self, problem: FloatProblem, mixes: PricedMixes, tracked: Ints) -> None:
        """`tracked` are the columns that stage two is to sum."""
        self.problem, n = problem, problem.n
        order = np.lexsort((mixes.value, mixes.owner))
        owner, rows, value, self.counts = without_twins(problem, mixes.take(order))
        self.starts = starts = np.searchsorted(owner, np.arange(n + 1))
        self.base = base = starts[:-1]
        self.totals = rows[base].sum(axis=0)
        reduced = value - value[base][owner]
        undecided = np.flatnonzero(starts[1:] - base > 1)
        least = np.zeros(n)
        least[undecided] = reduced[base[undecided] + 1]
        kinds = self._kinds(problem.parts.free[owner], rows[:, -1].copy())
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
        self.undecided = len(undecided)

    def _kinds(self, owner: Ints, loss: Floats) -> Ints:
        """Each mix's kind. Only maximising needs kinds, since only then must losses be ranked
        exactly.

        Raises `Declined` if a mix that is not perfect has a negligible loss, since stage one has
        not listed the larger mixes that would beat it.
        """
        if not self.problem.maximising:
            return np.zeros(len(owner), np.int64)
        instance = self.problem.instance
        for row in np.flatnonzero(loss < 2 * NEGLIGIBLE_FAILURE).tolist():
            if not self.problem.is_perfect(owner[row], self.counts[row]):
                raise Declined
        # A table's formula takes the place of `required`, as a negative number.
        rule = self.problem.tables.rules if self.problem.tables else instance.required
        return _kinds(
            np.argsort(loss),
            loss,
            instance.offsets[owner],
            rule[owner],
            self.counts,
            self.problem.likeness(),
        )

    def design(self, steps: Ints) -> Ints:
        """The base with some changes made. `steps` has rows of (change, times that it is made)."""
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
    """Number each mix by the first mix of its kind in `order`, which sorts the mixes by loss.

    `start` (its subsystem's first type) and `required` have an entry for each mix.
    """
    kinds, seen, size = np.empty(len(order), np.int64), np.empty(len(order), np.int64), 0
    for row in order:
        kinds[row] = row
        for back in range(size - 1, max(size - _LOOK_BACK, 0) - 1, -1):
            other = seen[back]
            if loss[other] * _NEARLY < loss[row]:
                break
            if required[row] == required[other] and alike(counts, start, reliability, row, other):
                kinds[row] = other
                break
        if kinds[row] == row:
            seen[size], size = row, size + 1
    return kinds


@leaf
def alike(counts: NDArray[np.int32], start: Ints, reliability: Floats, a: int, b: int) -> bool:
    """Whether mixes a and b hold equally many units of each reliability."""
    alike, surplus = True, 0
    for t in range(counts.shape[1]):
        surplus += counts[a, t] - counts[b, t]
        if not counts[a, t]:
            continue
        excess = 0
        for u in range(counts.shape[1]):
            if counts[a, u] and reliability[start[a] + u] == reliability[start[a] + t]:
                excess += counts[a, u]
            if counts[b, u] and reliability[start[b] + u] == reliability[start[a] + t]:
                excess -= counts[b, u]
        alike &= excess == 0
    return alike and surplus == 0


@kernel
def _leaders(order: Ints, least: Floats, starts: Ints, rows: Floats, kinds: Ints) -> Ints:
    """For each subsystem, the first in `order` that has the same rows and kinds of mix.

    `order` sorts subsystems by `least`, their least reduced cost, so equal ones are close together.
    Subsystem i has the rows `starts[i]:starts[i + 1]`.
    """
    leader, seen, size = np.arange(len(least)), np.empty(len(order), np.int64), 0
    for i in order:
        for back in range(size - 1, max(size - _LOOK_BACK, 0) - 1, -1):
            other = seen[back]
            if least[other] != least[i]:
                break
            shift = starts[other] - starts[i]
            if starts[other + 1] - starts[i + 1] != shift:
                continue
            same = True
            for row in range(starts[i], starts[i + 1]):
                same &= kinds[row] == kinds[row + shift]
                for column in range(rows.shape[1]):
                    same &= rows[row, column] == rows[row + shift, column]
            if same:
                leader[i] = other
                break
        if leader[i] == i:
            seen[size], size = i, size + 1
    return leader
