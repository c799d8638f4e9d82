"""An instance as arrays of floats. A mix or a design is a row: its amounts, then its loss."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances import Instance
from instances.evaluation.logspace import loss_budget
from instances.model.decimals import Floats, Ints

DONE, INFEASIBLE, FULL, DECLINED, TIMEOUT = range(5)  # how a kernel ends
MOST_UNITS = 4096  # in one mix
MOST_LOSS = 700.0
"""A greater loss is taken to be this, which relaxes the problem."""
FAINT = 1e-180
"""A mix that fails less often gets no more units, since its chance might underflow."""
_WHOLE_IN_A_FLOAT = 2.0**52


class Declined(Exception):
    """Floats cannot settle this instance."""


class Parts(NamedTuple):
    offsets: Ints
    required: Ints
    max_units: Ints
    lower: Ints
    upper: Ints
    works: Floats
    fails: Floats
    strength: Floats  # −log(1 − r)
    uses: Floats  # a row a component, in whole units
    room: Floats  # the most of each amount that a mix may use
    mixing: bool


class Problem:
    """The least of one column, with the others within their limits."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.maximising = instance.objective == "max-reliability"
        self.names = [name for name in instance.limits if self.maximising or name != "cost"]
        self.names += [] if self.maximising else ["cost"]
        amounts = [instance.amounts[name] for name in self.names]
        self.room = [
            each.within(instance.limits[name]) if name in instance.limits else math.inf
            for name, each in zip(self.names, amounts, strict=True)
        ]
        uses = np.empty((len(instance.lower), len(amounts)))
        for column, each in enumerate(amounts):
            uses[:, column] = each.units
        self.whole = uses.max(initial=0) * MOST_UNITS * instance.n < _WHOLE_IN_A_FLOAT
        """Whether every sum of amounts is exact."""
        room = np.array(self.room, np.float64) * (1 if self.whole else 1 + 2.0**-30)
        fails = instance.unreliability
        # A dead part adds nothing to a reliability. See `may_miss_dead_designs`.
        upper = np.where(instance.reliability > 0, instance.upper, instance.lower)
        strength = np.maximum(
            -np.log(np.maximum(fails, math.exp(-MOST_LOSS))), instance.reliability
        )
        self.parts = Parts(
            instance.offsets, instance.required, instance.max_units, instance.lower, upper,
            instance.reliability, fails, strength, uses, room, instance.mixing,
        )  # fmt: skip
        self.budget = sum(loss_budget(instance)) / 2
        self.goal = len(amounts) - (not self.maximising)
        """The column to minimise."""
        self.limits = np.append(room, self.budget * (1 + self.error(MOST_UNITS, instance.n)))
        self.limits[self.goal] = math.inf

    @staticmethod
    def error(units: int, terms: int) -> float:
        """Four times the most relative error of a sum of so many mixes' priced values.

        With u = 2⁻⁵³, a chance gains at most 4u a unit, its loss twice that, and a sum u a term.
        """
        return 2.0**-51 * (10 * units + terms + 50)

    @property
    def may_miss_dead_designs(self) -> bool:
        """Whether dead parts could make up a design that is allowed, though it never works."""
        return self.instance.target is None and not self.instance.reliability.all()

    def flat(self, counts: NDArray[np.int32]) -> Ints:
        """A design, from a row of counts for each subsystem."""
        if counts.size > len(self.parts.lower):
            counts = counts[np.arange(counts.shape[1]) < np.diff(self.parts.offsets)[:, None]]
        return counts.astype(np.int64).ravel()
