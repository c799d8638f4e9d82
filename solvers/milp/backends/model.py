"""The Pyomo model: choose one mix a subsystem, under rows that no tolerance can bend."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from instances.evaluation.checkpoints import checkpoint

_DIGIT_BITS = 10
SAFE_WHOLE = 2**17
"""Up to here, a column that is 1e-6 from whole cannot hide one unit of a coefficient."""
CAUTIOUS_WHOLE = 2**12
"""The same for any solver: GLPK and CPLEX take a column that is 1e-5 from whole."""


class Model:
    """A span of columns stands for `copies` like subsystems, and counts how many take each mix."""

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
            for column in self.columns[start:end] if count > 1 else ():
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
        """A row in whole numbers of any size. Long ones are added by digits, with carries."""
        spans = zip(self.spans, self.copies, strict=True)
        if sum(count * max(coefficients[start:end]) for (start, end), count in spans) <= limit:
            return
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
        """Cut off every design with so many columns of these kinds, in whichever subsystems."""
        members: dict[Hashable, list[Any]] = {kind: [] for kind in wanted}
        offering: Counter[Hashable] = Counter()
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
                short = self._whole_variable(1)
                self.model.rows.add(used + (offering[kind] - count + 1) * short <= offering[kind])
                shortfalls.append(short)
        self.model.rows.add(pyo.quicksum(shortfalls) >= 1)

    def close(self) -> None:
        """Add the rows that choose one mix for each subsystem."""
        for (start, end), count in zip(self.spans, self.copies, strict=True):
            self.model.rows.add((LinearExpression(self.columns[start:end]), count))
