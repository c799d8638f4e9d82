"""The Pyomo model: choose one mix a subsystem, under rows that HiGHS's tolerances cannot bend."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from time import perf_counter
from typing import Any

import pyomo.environ as pyo
from highspy import HighsModelStatus, SolutionStatus
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from solvers.milp import highs
from solvers.stopping import Stopped

_DIGIT_BITS = 10
SAFE_WHOLE = 2**17
"""Up to here, a binary that is 1e-6 from whole cannot hide one unit of a coefficient."""


@dataclass(frozen=True)
class Answer:
    chosen: list[int] | None
    """A column for each subsystem."""
    bound: float
    nodes: int
    finished: bool


class Model:
    def __init__(self, sizes: Sequence[int]) -> None:
        self.started = perf_counter()
        self.spans = list(pairwise(accumulate(sizes, initial=0)))
        self.model = model = pyo.ConcreteModel()
        model.choose = pyo.Var(range(sum(sizes)), domain=pyo.Binary)
        model.extra = pyo.VarList(domain=pyo.Integers)
        model.rows = pyo.ConstraintList()
        self.columns = list(model.choose.values())

    def _sum(self, coefficients: Sequence[float]) -> Any:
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
        if sum(max(coefficients[start:end]) for start, end in self.spans) <= limit:
            return
        coefficients = [min(each, limit + 1) for each in coefficients]
        if max(coefficients) <= SAFE_WHOLE:
            self.at_most(coefficients, limit)
            return
        base, carried = 2**_DIGIT_BITS, 0
        *lower, top = range(0, (limit + 1).bit_length(), _DIGIT_BITS)
        for shift in lower:
            digits = [(each >> shift) % base for each in coefficients]
            carry = self._whole_variable(len(self.spans) + 1)
            self.model.rows.add(
                self._sum(digits) + carried - base * carry <= (limit >> shift) % base
            )
            carried = carry
        self.model.rows.add(
            self._sum([each >> top for each in coefficients]) + carried <= limit >> top
        )

    def forbid(self, chosen: Sequence[int], kinds: Sequence[Hashable]) -> None:
        """Cut off every design whose columns are of these kinds, in whichever subsystems."""
        wanted = Counter(kinds[column] for column in chosen)
        members: dict[Hashable, list[Any]] = {kind: [] for kind in wanted}
        offering: Counter[Hashable] = Counter()
        for start, end in self.spans:
            offering.update(wanted.keys() & kinds[start:end])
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

    def solve(self, deadline: float, threads: int) -> Answer:
        if fault := highs.known_fault():
            raise Stopped("error", fault)
        # Pyomo hands HiGHS the variables row by row, so the long rows above had to come first.
        for start, end in self.spans:
            self.model.rows.add((LinearExpression(self.columns[start:end]), 1))
        # Handing the model over cannot be interrupted, and takes longer than building it did.
        if deadline - perf_counter() < 2 * (perf_counter() - self.started):
            raise Stopped("timeout")
        handover = _Handover(self.model, threads)
        solver = handover.solver
        left = deadline - perf_counter()
        if left <= 0:
            raise Stopped("timeout")
        solver.setOptionValue("time_limit", min(left, 1e9))
        solver.HandleUserInterrupt = True
        highs.run(solver)
        ending, info = solver.getModelStatus(), solver.getInfo()
        nodes = max(0, int(info.mip_node_count))
        if ending in (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible):
            return Answer(None, math.inf, nodes, True)
        finished = ending == HighsModelStatus.kOptimal
        if not finished and ending != HighsModelStatus.kTimeLimit:
            raise Stopped("error", f"HiGHS ended with {solver.modelStatusToString(ending)}")
        chosen = None
        if info.primal_solution_status == int(SolutionStatus.kSolutionStatusFeasible):
            level = handover.values(self.columns)
            chosen = [max(range(*span), key=level.__getitem__) for span in self.spans]
        searched = info.mip_node_count >= 0
        return Answer(chosen, max(info.mip_dual_bound, 0.0) if searched else 0.0, nodes, finished)


class _Handover(Highs):  # type: ignore[misc]
    """Pyomo's translation of a model for HiGHS.

    Its own `set_instance` and `solve` redirect the whole process's output, which swallows what
    other threads print, and hangs when two do it at once.
    """

    def __init__(self, model: Any, threads: int) -> None:
        super().__init__()
        self._model = model
        self.solver = self._solver_model = highs.exact_and_silent(threads)
        self.add_block(model)

    def values(self, variables: Sequence[Any]) -> list[float]:
        solution = self.solver.getSolution().col_value
        return [solution[self._pyomo_var_to_solver_var_map[id(each)]] for each in variables]
