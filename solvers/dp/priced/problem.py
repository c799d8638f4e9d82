"""An instance as the arrays of floats that the priced method works on.

A mix or a design is a *row*. Its *columns* are its amount of each resource that matters, in whole
units, and last its loss. One column is the objective: the loss when maximising reliability, and
otherwise the cost, which is then the last amount. Every other column has a limit.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances import Instance
from instances.evaluation.logspace import loss_budget
from instances.model.decimals import Floats, Ints

MOST_MIX_UNITS = 4096
"""The most units in one mix. It sizes the arrays of stage one, and enters the error bound."""
MOST_MIX_LOSS = 700.0
"""A greater loss is taken to be this, which relaxes the problem. e⁻⁷⁰⁰ is still a normal float."""
NEGLIGIBLE_FAILURE = 1e-180
"""A mix that fails less often gets no more units, since its chance might underflow."""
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


class FloatProblem:
    """Minimise one column of a design's row, with the other columns within their limits.

    Attributes:
        names: The resource of each column but the last.
        room: Each of those resources' exact limit in whole units, or infinity.
        sums_are_exact: Whether floats hold every sum of amounts exactly.
        budget: The loss budget, at the middle of its error interval.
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
        self.sums_are_exact = uses.max(initial=0) * MOST_MIX_UNITS * instance.n < _WHOLE_IN_A_FLOAT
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
        )  # fmt: skip
        self.budget = sum(loss_budget(instance)) / 2
        self.objective_column = len(amounts) if self.maximising else len(amounts) - 1
        self.limits = np.append(room, self.budget * (1 + self.error(MOST_MIX_UNITS, instance.n)))
        self.limits[self.objective_column] = math.inf

    @staticmethod
    def error(units: int, terms: int) -> float:
        """Four times the largest relative error of a sum of priced costs.

        The sum has `terms` mixes, of at most `units` units each. With u = 2⁻⁵³, a chance gains an
        error of at most 4u for each unit, its loss twice that, and a sum u for each term.
        """
        return 2.0**-51 * (10 * units + terms + 50)

    @property
    def may_miss_dead_designs(self) -> bool:
        """Whether the only feasible designs might need dead parts, those of reliability 0.

        This method adds no dead units. With no target, a design that never works is still feasible,
        so finding no design then proves nothing.
        """
        return self.instance.target is None and not self.instance.reliability.all()

    def flat(self, counts: NDArray[np.int32]) -> Ints:
        """Turn counts of shape (subsystems, most types), padded with zeros, into a flat design."""
        if counts.size > len(self.parts.lower):
            counts = counts[np.arange(counts.shape[1]) < np.diff(self.parts.offsets)[:, None]]
        return counts.astype(np.int64).ravel()
