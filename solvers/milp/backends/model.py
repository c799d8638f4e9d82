"""The Pyomo model of a multiple-choice knapsack: choose one mix for each subsystem.

A back end accepts a column that is almost whole, and a large coefficient turns that error into
whole units of a resource. `Model.at_most_exactly` keeps coefficients too small for that.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from instances.evaluation.checkpoints import checkpoint

# A long row is split into digits of this many bits, which stay below both limits that follow.
_DIGIT_BITS = 10
SAFE_WHOLE = 2**17
"""Up to here, a column that is 1e-6 from whole cannot hide one unit of a coefficient."""
CAUTIOUS_WHOLE = 2**12
"""The same for any solver: GLPK and CPLEX take a column that is 1e-5 from whole."""


class Model:
    """A model under construction. Add the rows and the objective, and then call `close`.

    Group g of identical subsystems has `sizes[g]` columns, at the positions `spans[g]`. Each column
    counts how many of the group's `copies[g]` subsystems take its mix. `safe` is the largest
    coefficient that an exact row may have. Lists of coefficients have one entry for each column.
    """

    symmetric = False
    """Whether identical subsystems may have columns of their own. HiGHS then looks for them,
    since it would otherwise search every order of their mixes."""
    gap = 0.0
    """How far from the least objective HiGHS may stop."""

    def __init__(self, sizes: Sequence[int], copies: Sequence[int], safe: int = SAFE_WHOLE) -> None:
        self.safe = safe
        self.spans, self.copies = list(pairwise(accumulate(sizes, initial=0))), copies
        self.model = model = pyo.ConcreteModel()
        model.choose = pyo.Var(range(sum(sizes)), domain=pyo.Binary)
        model.extra = pyo.VarList(domain=pyo.Integers)
        model.rows = pyo.ConstraintList()
        self.columns = list(model.choose.values())
        for (start, end), count in zip(self.spans, copies, strict=True):
            if count > 1:
                for column in self.columns[start:end]:
                    column.domain, column.bounds = pyo.Integers, (0, count)

    def _sum(self, coefficients: Sequence[float]) -> Any:
        checkpoint()
        pairs = zip(coefficients, self.columns, strict=True)
        return LinearExpression([MonomialTermExpression(pair) for pair in pairs if pair[0]])

    def _whole_variable(self, most: int) -> Any:
        variable = self.model.extra.add()
        variable.bounds = 0, most
        return variable

    def minimise(self, coefficients: Sequence[float]) -> None:
        self.model.objective = pyo.Objective(expr=self._sum(coefficients))

    def at_most(self, coefficients: Sequence[float], limit: float) -> None:
        if any(coefficients):
            self.model.rows.add((None, self._sum(coefficients), limit))

    def at_most_exactly(self, coefficients: Sequence[int], limit: int) -> None:
        """Add Σ coefficient · column ≤ limit, for whole numbers of any size that are not negative.

        A row that no design can break is left out. Long numbers are added as on paper, with a row
        for each digit and a whole variable for each carry. Those rows, times their place values,
        sum to the original row, and a design that keeps the original has carries that keep them.
        """
        spans = zip(self.spans, self.copies, strict=True)
        if sum(count * max(coefficients[start:end]) for (start, end), count in spans) <= limit:
            return
        # Any coefficient above the limit shuts out its column equally well.
        coefficients = [min(each, limit + 1) for each in coefficients]
        if max(coefficients) <= self.safe:
            self.at_most(coefficients, limit)
            return
        base, carried = 2**_DIGIT_BITS, 0
        *lower, top = range(0, (limit + 1).bit_length(), _DIGIT_BITS)
        for shift in lower:
            digits = [(each >> shift) % base for each in coefficients]
            carry = self._whole_variable(sum(self.copies) + 1)
            self.model.rows.add(
                self._sum(digits) + carried - base * carry <= (limit >> shift) % base
            )
            carried = carry
        self.model.rows.add(
            self._sum([each >> top for each in coefficients]) + carried <= limit >> top
        )

    def forbid(self, wanted: Counter[Any], kinds: Sequence[Hashable]) -> None:
        """Cut off every design that takes at least `wanted[kind]` columns of each kind.

        `kinds` labels each column. The cut demands a shortfall in some kind, whichever subsystems
        supply it, so it removes all permutations of a design at once.
        """
        members: dict[Hashable, list[Any]] = {kind: [] for kind in wanted}
        offering: Counter[Hashable] = Counter()  # How many subsystems could supply each kind.
        for (start, end), count in zip(self.spans, self.copies, strict=True):
            offering.update(dict.fromkeys(wanted.keys() & kinds[start:end], count))
        if any(offering[kind] < count for kind, count in wanted.items()):
            return
        for kind, column in zip(kinds, self.columns, strict=True):
            if kind in wanted:
                members[kind].append(column)
        shortfalls = []
        for kind, count in wanted.items():
            used = pyo.quicksum(members[kind])
            if offering[kind] == count:
                shortfalls.append(count - used)
            else:
                short = self._whole_variable(1)  # At 1, it forces used ≤ count − 1.
                self.model.rows.add(used + (offering[kind] - count + 1) * short <= offering[kind])
                shortfalls.append(short)
        self.model.rows.add(pyo.quicksum(shortfalls) >= 1)

    def close(self) -> None:
        """Add the rows that choose one mix for each subsystem."""
        for (start, end), count in zip(self.spans, self.copies, strict=True):
            self.model.rows.add((LinearExpression(self.columns[start:end]), count))
