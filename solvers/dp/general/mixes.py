"""Stage one of the general method: the undominated mixes of each subsystem, a type at a time.

A mix whose chance of failure is down to `negligible` gets no more units, and becomes *optimistic*:
it stands for all larger mixes, and counts as better than any mix that can fail, though worse than a
perfect one. That is a relaxation, and keeps the fronts finite where counts have no bound.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial

import numpy as np

from instances import UNBOUNDED, Instance
from instances.evaluation import reliability
from instances.evaluation.extremes import least_uses
from instances.evaluation.logspace import TINY, tolerance
from instances.model.decimals import ZERO, Floats, Ints
from instances.model.size_limits import COUNT
from solvers.common.stopping import TOO_MANY_UNITS, SolveLimits, Stopped
from solvers.dp import tables
from solvers.dp.general.dominance import ranks, undominated
from solvers.kernels.clock import clock
from solvers.kernels.marks import kernel

_STEPS_A_LOOK = 100_000  # at the clock
_FEW_MIXES = 24  # up to which filtering between types is not worth its overhead
_MOST_ROWS = 5_000_000  # of one subsystem; more count as running out of memory


@dataclass
class MixTable:
    """Mixes of one subsystem, one to a row. `types` holds each type's exact reliability.

    A subsystem with a table (see tables.py) counts as one unit, so its `required` is 1 here, and
    `tabled` gives the exact chance of failure of a row of `counts`.
    """

    types: list[Decimal]
    counts: Ints
    uses: np.ndarray  # a column for each tracked resource
    chances: Floats  # that exactly 0, 1, … required − 1 units work, and then that enough do
    optimistic: np.ndarray
    loss: Floats = field(default_factory=lambda: np.empty(0))
    tabled: Callable[[Ints], Decimal] | None = None

    def __getitem__(self, rows: np.ndarray) -> "MixTable":
        loss = self.loss[rows] if len(self.loss) else self.loss
        arrays = self.counts[rows], self.uses[rows], self.chances[rows], self.optimistic[rows]
        return MixTable(self.types, *arrays, loss, self.tabled)

    def with_loss(self) -> "MixTable":
        """Fill in `loss`, from whichever chance is smaller and so has kept its digits."""
        failure, works = self.chances[:, :-1].sum(axis=1), self.chances[:, -1]
        with np.errstate(divide="ignore"):
            self.loss = np.where(works < 0.5, -np.log(works), -np.log1p(-np.minimum(failure, 0.9)))
        return self

    @property
    def required(self) -> int:
        return self.chances.shape[1] - 1

    def failure(self, row: int, required: int = 0) -> tuple[Decimal, bool]:
        """The exact chance that fewer than `required` units work, and whether it is optimistic.

        An optimistic mix gives (0, True), which sorts just after a perfect mix's (0, False).
        """
        if self.optimistic[row]:
            return ZERO, True
        if self.tabled:
            return self.tabled(self.counts[row]), False
        pairs = zip(self.types, self.counts[row].tolist(), strict=True)
        mix = required or self.required, tuple(pair for pair in pairs if pair[1])
        return reliability.failure(mix), False

    def any_can_work(self, rows: Ints) -> bool:
        """Whether one of these mixes has a reliability above 0, however little."""
        if self.tabled:
            return any(self.tabled(counts) < 1 for counts in self.counts[rows])
        alive = self.counts[rows] @ np.array([r > 0 for r in self.types])
        return bool((alive >= self.required).any())


class Resources:
    """The resources that matter, in whole units: the objective's, and those with a limit.

    Attributes:
        uses: One unit's use, of shape (types, resources).
        limits: Each resource's limit, or a number too large to bind.
        limited: The columns that have a real limit.
        room: The most that each subsystem may use, of shape (subsystems, resources).
        tables: The tables by count, if the instance has any. `uses` says nothing of their rows.
    """

    def __init__(self, instance: Instance, with_cost: bool) -> None:
        names = list(instance.limits)
        if with_cost or not names:
            names = ["cost", *(name for name in names if name != "cost")]
        amounts = [instance.amounts[name] for name in names]
        self.uses = np.stack([each.units for each in amounts], axis=1)
        no_limit = 2**62 if self.uses.dtype != object else 10**100
        limits = [
            min(each.within(instance.limits[name]), no_limit)
            if name in instance.limits
            else no_limit
            for name, each in zip(names, amounts, strict=True)
        ]
        self.limits = np.array(limits, self.uses.dtype)
        self.limited = [column for column, limit in enumerate(limits) if limit < no_limit]
        # What the other subsystems must use, whatever their design, is not there to be spent.
        least = np.stack([least_uses(instance, name) for name in names], axis=1)
        self.room = self.limits - least.sum(axis=0) + least
        self.tables = (
            tables.TableLister(instance, names, self.uses) if instance.tabled.any() else None
        )

    def limit_cost(self, most: int) -> None:
        """Lower the limit on cost, which must be the objective, to `most` whole units."""
        if most < self.limits[0]:
            self.room[:, 0] -= self.limits[0] - most
            self.limits[0], self.limited = most, sorted({0, *self.limited})


def subsystem_mixes(
    instance: Instance, i: int, resources: Resources, negligible: float, solve_limits: SolveLimits
) -> MixTable:
    """Every mix of subsystem i that keeps the rules on counts and is not surely dominated."""
    if instance.tabled[i]:
        return _from_table(instance, i, resources, negligible)
    start, end = instance.offsets[i : i + 2].tolist()
    required, lower = int(instance.required[i]), instance.lower[start:end]
    mixes = MixTable(
        [instance.exact_reliability[j] for j in range(start, end)],
        np.zeros((1, end - start), np.int64),
        (lower @ resources.uses[start:end])[None, :],
        np.eye(1, required + 1),
        np.zeros(1, bool),
    )
    # Perfect types go first, so that no mix is made optimistic that could still become perfect.
    order = sorted(range(end - start), key=lambda t: mixes.types[t] != 1)
    for step, t in enumerate(order):
        j, added = start + t, mixes.counts.sum(axis=1) - lower[order[:step]].sum()
        room = _room(instance, i, j, added, mixes, resources)
        mixes = _with_type(instance, mixes, t, j, room, resources, negligible, solve_limits)
        if step + 1 < len(order) and len(mixes.counts) > _FEW_MIXES:
            mixes = mixes[_undominated_partial(instance, i, mixes)]
    return mixes[mixes.counts.sum(axis=1) >= required].with_loss()


def _from_table(instance: Instance, i: int, resources: Resources, negligible: float) -> MixTable:
    """The rows of a subsystem's table. One that stands for larger counts too is optimistic."""
    start, end = instance.offsets[i : i + 2].tolist()
    assert resources.tables is not None
    rows = resources.tables.rows(np.arange(start, end), resources.room[i], negligible)
    if rows.counts.max(initial=0) > COUNT:
        raise Stopped("unsupported", TOO_MANY_UNITS)
    counts = np.zeros((len(rows.counts), end - start), np.int64)
    counts[np.arange(len(counts)), rows.components - start] = rows.counts
    mixes = MixTable(
        [instance.exact_reliability[j] for j in range(start, end)],
        counts,
        rows.uses,
        np.ascontiguousarray(rows.chances),
        rows.open_ended,
        tabled=partial(tables.exact_failure, instance, i),
    )
    mixes.chances[mixes.optimistic] = 0.0, 1.0
    return mixes.with_loss()


def _room(
    instance: Instance, i: int, j: int, added: Ints, mixes: MixTable, resources: Resources
) -> Ints:
    """How many units of component j, above its min, each mix can take. -1 rules a mix out."""
    start, own = instance.offsets[i], instance.lower[j]
    fixed = instance.lower[start : instance.offsets[i + 1]].sum()
    # Dead units serve only to make up the number.
    most = (
        instance.upper[j] - own
        if mixes.types[j - start]
        else min(instance.upper[j] - own, mixes.required)
    )
    room = np.minimum(instance.max_units[i] - fixed - added, most)
    if not instance.mixing:
        room = np.where((added > 0) | (fixed > own), np.minimum(room, -1 if own else 0), room)
    for column in resources.limited:
        left, each = resources.room[i, column] - mixes.uses[:, column], resources.uses[j, column]
        room = np.minimum(room, left // each) if each else np.where(left < 0, -1, room)
    return np.maximum(room, -1).astype(np.int64)


def _with_type(
    instance: Instance,
    mixes: MixTable,
    t: int,
    j: int,
    room: Ints,
    resources: Resources,
    negligible: float,
    solve_limits: SolveLimits,
) -> MixTable:
    """Each mix with every count of one more type, from its min up to `room` more."""
    fewest, works, fails = (
        int(instance.lower[j]),
        instance.reliability[j],
        instance.unreliability[j],
    )
    row_bytes = 32 * (mixes.counts.shape[1] + mixes.uses.shape[1] + mixes.required + 4)
    most_rows = min(solve_limits.bytes // row_bytes, _MOST_ROWS)
    parent, more, chances, optimistic = _add_units(
        mixes.chances, mixes.optimistic, room, fewest, works, fails, negligible,
        most_rows, solve_limits.deadline,
    )  # fmt: skip
    solve_limits.check(np.inf if len(parent) > most_rows else 0)
    if len(more) and more.max() + fewest > COUNT:
        raise Stopped("unsupported", TOO_MANY_UNITS)
    counts = mixes.counts[parent]
    counts[:, t] = fewest + more
    uses = mixes.uses[parent] + more[:, None] * resources.uses[j]
    return MixTable(mixes.types, counts, uses, chances, optimistic)


@kernel
def _add_units(
    chances: Floats,
    optimistic: np.ndarray,
    room: Ints,
    fewest: int,
    works: float,
    fails: float,
    negligible: float,
    most_rows: int,
    deadline: float,
) -> tuple[Ints, Ints, Floats, np.ndarray]:
    """Extend each mix by `fewest`, `fewest` + 1, … units of one type, up to its `room` more.

    `chances` is (mixes, required + 1); `optimistic` and `room` are (mixes,). A mix stops growing
    once it is perfect or optimistic, since more units would only use more.

    Returns each new mix's parent row, its units above `fewest`, its chances, and whether it is
    optimistic. The rows are incomplete if they pass `most_rows`, or the deadline has passed.
    """
    width, steps = chances.shape[1], 0
    parent, more = [0 for _ in range(0)], [0 for _ in range(0)]
    flags, out = [False for _ in range(0)], [0.0 for _ in range(0)]
    own = np.empty(width)
    for row in range(len(room)):
        for t in range(width):
            own[t] = chances[row, t]
        if room[row] < 0:
            continue
        for count in range(min(fewest + room[row], COUNT + 1) + 1):
            steps += width
            if steps > _STEPS_A_LOOK:
                if clock() > deadline:
                    return room[:0], room[:0], np.empty((0, width)), optimistic[:0]
                steps = 0
            failure = 0.0
            for t in range(width - 1):
                failure += own[t]
            # Only a perfect mix has failure 0 without being optimistic: products stop at TINY.
            flag = optimistic[row] or 0 < failure <= negligible
            if count >= fewest:
                parent.append(row)
                more.append(count - fewest)
                flags.append(flag)
                for t in range(width):
                    out.append((1.0 if t == width - 1 else 0.0) if flag else own[t])
                if flag or failure == 0 or len(parent) > most_rows:
                    break
            own[-1] += own[-2] * works
            for t in range(width - 2, -1, -1):
                possible = own[t] > 0 and fails > 0
                own[t] = max(own[t] * fails, TINY * possible) + (own[t - 1] * works if t else 0.0)
    chances = np.array(out, np.float64).reshape(-1, width)
    return np.array(parent, np.int64), np.array(more, np.int64), chances, np.array(flags, np.bool_)


def _undominated_partial(instance: Instance, i: int, mixes: MixTable) -> Ints:
    """The rows of the partial mixes that no other dominates, whatever types are added to both.

    To dominate, a mix must be no likelier to have fewer than t working units, for every t up to
    `required`. Where the number of units is constrained, that number is compared too.
    """
    units, error = mixes.counts.sum(axis=1), tolerance(instance)
    amounts = list(mixes.uses.T)
    if instance.max_units[i] != UNBOUNDED or not instance.mixing:
        amounts.append(units)
    if not all(mixes.types):
        amounts.append(-np.minimum(units, mixes.required))
    fewer_than = np.cumsum(mixes.chances[:, :-1], axis=1)
    for t in range(1, mixes.required):
        amounts.append(
            ranks(fewer_than[:, t - 1].copy(), error, partial(mixes.failure, required=t))
        )
    return undominated(amounts, fewer_than[:, -1].copy(), error, mixes.failure)
