"""An instance as the arrays of floats that the priced method works on.

A mix or a design is a *row*. Its *columns* are its amount of each resource that matters, in whole
units, and last its loss. One column is the objective: the loss when maximising reliability, and
otherwise the cost, which is then the last amount. Every other column has a limit.

Some subsystems may be *settled* (see settling.py). The problem is then that of the *free* ones,
within what is left of the limits. If their losses are all tiny, the losses are scaled by 2^shift.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances import Instance
from instances.evaluation.checkpoints import checkpoint
from instances.evaluation.logspace import TINY, loss_budget
from instances.model.decimals import Floats, Ints
from solvers.dp import tables

MOST_MIX_UNITS = 4096
"""The most units in one mix. It sizes the arrays of stage one, and enters the error bound."""
MOST_MIX_LOSS = 700.0
"""A greater loss is taken to be this, which relaxes the problem. e⁻⁷⁰⁰ is still a normal float."""
NEGLIGIBLE_FAILURE = 1e-180
"""A mix that fails less often gets no more units, since its chance might underflow."""
TYPE, UNITS, LOSS, FIRST_AMOUNT = range(4)
"""The columns of `PricedParts.table`. TYPE counts from the subsystem's first."""
_TYPES_AT_ONCE = 2048  # whose tables are listed between two checkpoints
_LEAST_SHARE = 1e-150  # of one chance in another of the same mix, at which scaling is safe
_WHOLE_IN_A_FLOAT = 2.0**52  # Floats hold whole numbers up to this, and their sums in pairs.
_INEXACT_PAD = 1 + 2.0**-30  # widens the limits where sums of amounts may be rounded


class Declined(Exception):
    """Floats cannot decide this instance, so the general method must."""


class PricedParts(NamedTuple):
    """What the kernels need of an instance. Subsystem i has the types `offsets[i]:offsets[i + 1]`.

    `required` and `max_units` have an entry for each subsystem, and `lower` to `uses` for each
    type.
    """

    offsets: Ints
    required: Ints
    max_units: Ints
    lower: Ints
    upper: Ints
    works: Floats
    fails: Floats
    strength: Floats  # −log(1 − r)
    uses: Floats  # (types, amounts), in whole units
    room: Floats  # the most of each amount that a mix may use
    mixing: bool
    free: Ints  # the subsystems to solve for; a mix's `owner` is a place in this array
    shift: int
    negligible: float  # A mix that fails less often, at this scale, gets no more units.
    table: Floats  # the rows of all subsystems that have a table (see tables.py)
    spans: Ints  # (subsystems, 2): where each one's rows start and end, or −1 if it has no table


class FloatProblem:
    """Minimise one column of a design's row, with the other columns within their limits.

    Attributes:
        names: The resource of each column but the last.
        room: Each of those resources' exact limit in whole units, or infinity.
        tables: The tables by count, if the instance has any.
        sums_are_exact: Whether floats hold every sum of amounts exactly.
        budget: The whole instance's loss budget, at the middle of its error interval.
        ceiling: No design with a greater objective is of use.
        settled: A flat design with the settled subsystems' counts, and zeros elsewhere.
        first_weights: The weights of the problem that this one was split from, if any.
        objective_column: The column to minimise.
        limits: Each column's limit, infinite for the objective. The limit on loss is widened by the
            error bound, so no feasible design passes it.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.maximising = instance.objective == "max-reliability"
        self.names = [name for name in instance.limits if self.maximising or name != "cost"]
        if not self.maximising:
            self.names.append("cost")
        amounts = [instance.amounts[name] for name in self.names]
        self.room = [
            each.within(instance.limits[name]) if name in instance.limits else math.inf
            for name, each in zip(self.names, amounts, strict=True)
        ]
        uses = np.empty((len(instance.lower), len(amounts)))
        for column, each in enumerate(amounts):
            uses[:, column] = each.units
        self.tables = (
            tables.TableLister(instance, self.names, uses) if instance.tabled.any() else None
        )
        largest = uses.max(initial=0) * MOST_MIX_UNITS
        if self.tables:
            largest = max(largest, self.tables.largest_total)
        self.sums_are_exact = largest * instance.n < _WHOLE_IN_A_FLOAT
        room = np.array(self.room, np.float64) * (1 if self.sums_are_exact else _INEXACT_PAD)
        fails = instance.unreliability
        # A dead part adds nothing to a reliability. See `may_miss_dead_designs`.
        upper = np.where(instance.reliability > 0, instance.upper, instance.lower)
        # −log(1 − r) is at least r, which keeps its digits where 1 − r rounds to 1.
        strength = np.maximum(
            -np.log(np.maximum(fails, math.exp(-MOST_MIX_LOSS))), instance.reliability
        )
        self.parts = PricedParts(
            instance.offsets, instance.required, instance.max_units, instance.lower, upper,
            instance.reliability, fails, strength, uses, room, instance.mixing,
            np.arange(instance.n), 0, NEGLIGIBLE_FAILURE, np.empty((0, 0)),
            np.full((instance.n, 2), -1),
        )  # fmt: skip
        self.budget = sum(loss_budget(instance)) / 2
        self.objective_column = len(amounts) if self.maximising else len(amounts) - 1
        self.limits = np.append(room, self.budget * (1 + self.error(MOST_MIX_UNITS, instance.n)))
        self.rounding = self.error(MOST_MIX_UNITS, instance.n)
        self.ceiling = self.limits.item(self.objective_column)
        self.limits[self.objective_column] = math.inf
        self.settled = np.zeros(len(instance.lower), np.int64)
        self.first_weights: Floats | None = None

    @property
    def n(self) -> int:
        """The number of free subsystems."""
        return len(self.parts.free)

    @property
    def shift(self) -> int:
        return self.parts.shift

    def fill_tables(self) -> None:
        """List the free subsystems' tables at the current scale, unless that has been done."""
        parts, instance = self.parts, self.instance
        if self.tables is None or len(parts.table):
            return
        wanted = np.zeros(instance.n, bool)
        wanted[parts.free] = instance.tabled[parts.free]
        components = np.flatnonzero(wanted[self.tables.owner])
        if not len(components):
            return
        pieces, owners = [], []
        for start in range(0, len(components), _TYPES_AT_ONCE):
            checkpoint()
            rows = self.tables.rows(
                components[start : start + _TYPES_AT_ONCE], parts.room, parts.negligible,
                self.shift, self.maximising, MOST_MIX_UNITS + 1,
            )  # fmt: skip
            if rows.counts.max(initial=0) > MOST_MIX_UNITS:
                raise Declined
            owners.append(self.tables.owner[rows.components])
            table = np.empty((len(rows.counts), FIRST_AMOUNT + len(parts.room)))
            table[:, TYPE] = rows.components - parts.offsets[owners[-1]]
            table[:, UNITS], table[:, FIRST_AMOUNT:] = rows.counts, rows.uses
            table[:, LOSS] = rows.chances[:, 0] if self.shift else _losses(*rows.chances.T)
            pieces.append(table)
        edges = np.searchsorted(np.concatenate(owners), np.arange(instance.n + 1))
        spans = np.where(wanted[:, None], np.stack([edges[:-1], edges[1:]], axis=1), parts.spans)
        self.parts = parts._replace(table=np.concatenate(pieces), spans=spans)

    def rescale(self, loss: float) -> None:
        """Scale the losses so that this one, a feasible design's and tiny, comes near 1.

        The mixes that matter then have a loss equal to their chance of failure, to every digit. A
        mix's chances of 0, 1, … working units share one exponent, so they must not lie far apart.
        """
        parts = self.parts
        least_ratio = parts.fails[parts.fails > 0].min(initial=1) / MOST_MIX_UNITS
        if least_ratio ** (parts.required[parts.free].max() - 1) < _LEAST_SHARE:
            raise Declined
        more = -math.frexp(max(loss, TINY))[1]
        self.parts = parts._replace(shift=parts.shift + more, table=parts.table[:0])
        self.ceiling *= 2.0**more
        self.fill_tables()

    def down_to(self, negligible: float) -> "FloatProblem":
        """The same problem, for listing mixes only down to this chance of failure."""
        short = copy(self)
        short.parts = self.parts._replace(negligible=negligible, table=self.parts.table[:0])
        short.fill_tables()
        return short

    def only(self, subsystems: Ints) -> "FloatProblem":
        """The same problem, for listing the mixes of these subsystems alone."""
        some = copy(self)
        some.parts = self.parts._replace(free=subsystems)
        return some

    def given(
        self, subsystems: Ints, counts: NDArray[np.int32], row: Floats, ceiling: float
    ) -> "FloatProblem | None":
        """What is left once these subsystems are settled, or None if `row` passes a limit.

        The limit on loss and the ceiling were widened by more than these subtractions can err.
        """
        rest, parts = copy(self), self.parts
        rest.limits, rest.ceiling = self.limits - row, ceiling - row.item(self.objective_column)
        if rest.ceiling < 0 or rest.limits.min() < 0:
            return None
        settled = subsystems.tolist()
        free = np.array([i for i in parts.free.tolist() if i not in settled], np.int64)
        rest.parts = parts._replace(free=free, room=parts.room - row[:-1])
        rest.settled = self.flat(counts, subsystems)
        return rest

    def above(self, objective: float) -> float:
        """An objective in floats, raised by more than its error."""
        return objective * (1 + self.rounding) + 2 * self.n * NEGLIGIBLE_FAILURE

    def below(self, objective: float) -> float:
        """An objective in floats, lowered by more than its error."""
        return objective * (1 - self.rounding) - 2 * self.n * NEGLIGIBLE_FAILURE

    def is_perfect(self, i: int, counts: Ints) -> bool:
        """Whether a mix of subsystem i can never fail."""
        start, end = self.parts.offsets[i : i + 2].tolist()
        if self.instance.tabled[i]:
            return not tables.exact_failure(self.instance, i, counts[: end - start])
        perfect = counts[: end - start] @ (self.parts.fails[start:end] == 0)
        return bool(perfect >= self.parts.required[i])

    @property
    def may_have_perfect_mixes(self) -> bool:
        """One unit's reliability says nothing of the other counts in a user's table."""
        asked = self.tables is not None and self.tables.asked.any()
        return bool(asked or not self.instance.unreliability.all())

    def likeness(self) -> Floats:
        """A float for each type, equal for two types of a subsystem only if they fail alike."""
        reliability = self.instance.reliability.copy()
        for j in self.instance.exact_reliability.long:  # No float spells it, so it has no like.
            reliability[j] = 2 + j
        return self.tables.likeness(reliability) if self.tables else reliability

    @staticmethod
    def error(units: int, terms: int) -> float:
        """Four times the largest relative error of a sum of priced costs.

        The sum has `terms` mixes, of at most `units` units each. With u = 2⁻⁵³, a chance gains an
        error of at most 4u for each unit, its loss twice that, and a sum u for each term. A
        table's rounding to 15 digits adds up to 45u to a chance. Its rows may gain 12u for each
        unit (see standby.py), for which they draw on the factor of four.
        """
        return 2.0**-51 * (10 * units + terms + 150)

    @property
    def may_miss_dead_designs(self) -> bool:
        """Whether the only feasible designs might need dead parts, those of reliability 0.

        This method adds no dead units. With no target, a design that never works is still feasible,
        so finding no design then proves nothing.
        """
        return self.instance.target is None and not self.instance.reliability.all()

    def flat(self, counts: NDArray[np.int32], subsystems: Ints | None = None) -> Ints:
        """`settled`, with counts of shape (subsystems, most types); by default the free ones'."""
        offsets = self.parts.offsets
        if subsystems is not None or self.n < self.instance.n:
            counts, own = np.zeros((self.instance.n, counts.shape[1]), np.int32), counts
            counts[self.parts.free if subsystems is None else subsystems] = own
        if counts.size > len(self.settled):
            counts = counts[np.arange(counts.shape[1]) < (offsets[1:] - offsets[:-1])[:, None]]
        return self.settled + counts.ravel()


def _losses(fails: Floats, works: Floats) -> Floats:
    """−log R, from whichever of the two chances is smaller and so has kept its digits."""
    of_works = np.minimum(-np.log(np.maximum(works, math.exp(-MOST_MIX_LOSS - 1))), MOST_MIX_LOSS)
    return np.where(fails < 0.5, -np.log1p(-np.minimum(fails, 0.5)), of_works)
