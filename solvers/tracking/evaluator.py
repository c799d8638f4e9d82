"""Scores designs in floats, and keeps the incumbent. Near ties are decided exactly."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from instances import Instance, evaluate, generate
from instances.evaluation.exact import compare_reliability, flatten
from instances.evaluation.logspace import loss_budget
from instances.model.decimals import Floats, Ints
from solvers.protocol import Score
from solvers.tracking import chances, network, rows, scoring, spares
from solvers.tracking.scoring import (
    COST,
    FROM_COLD_SPARES,
    FROM_ROWS,
    FROM_UNITS,
    INCUMBENT,
    LACKS_ROWS,
    MALFORMED,
    RANK,
    RANK_ERROR,
    RELIABILITY,
    TO_BEAT,
    UNRELIABILITY,
    VIOLATION,
)

# The violation of a design that only exact arithmetic shows to be infeasible.
TINY_VIOLATION = 2.0**-52
# Exact decisions are cached, since a search comes back to the same near ties. This caps the
# cache's memory, in counts over all its designs.
_REMEMBERED_COUNTS = 2**18


class Evaluator:
    """Holds one instance's arrays for `scoring.score`, which describes them.

    A design's rank is its cost or its loss, whichever is minimised. The incumbent's true rank lies
    between `_surely_better` and `_goal[TO_BEAT]`.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.incumbent: Ints | None = None
        self.reliabilities: Sequence[float | Decimal] | None = None
        """The incumbent's, where the instance has ranges."""
        self.columns = COST + len(instance.amounts)
        self._resources = list(enumerate(instance.amounts, COST))[1:]
        self._surely_better = math.inf
        offsets, least_cost = instance.offsets, instance.objective == "min-cost"
        self._parts = np.array([instance.lower, instance.upper, np.full_like(instance.lower, -1)])
        budget = sum(loss_budget(instance)) / 2
        joined = network.of(instance)
        cold = spares.only_cold(instance)
        source = np.where(cold, FROM_COLD_SPARES, np.where(instance.tabled, FROM_ROWS, FROM_UNITS))
        in_rows = np.flatnonzero(np.repeat(source == FROM_ROWS, np.diff(offsets)))
        room = rows.room_for_rows(instance, len(in_rows))
        goal = budget, instance.mixing, least_cost, cold.any(), room, joined.factors, math.inf
        self._goal = np.concatenate([goal, np.zeros(instance.required.max() + room)])
        self._rows = rows.RowMaker(instance, in_rows, self._goal[len(self._goal) - room :])
        table = chances.tabled(instance.reliability, instance.unreliability)
        rules = instance.required, instance.max_units, source
        self._uses = _uses(instance, in_rows)
        arrays = (
            self._parts,
            np.array([offsets[:-1], offsets[1:], *rules]),
            spares.with_rates(table, instance),
            joined.steps,
            self._uses,
            self._goal,
            joined.chances,
        )
        self._kernel = partial(scoring.score.dispatcher, *arrays)  # type: ignore[attr-defined]
        remembered = lru_cache(1 + _REMEMBERED_COUNTS // len(instance.lower))
        self._feasible = remembered(self._is_feasible)
        self._beats = remembered(self._beats_exactly)

    def choose(self, designs: Ints, reliabilities: Any, single: bool) -> None:
        """Take the reliabilities of the next `fill`. An instance without ranges reads none."""

    def fill(self, designs: Ints, figures: Floats, improved: Callable[[int], None]) -> None:
        """Write each design's figures, and call `improved` with the row of each new incumbent.

        Both arrays must be C-contiguous and writable, or numba would compile the kernel again.
        """
        row = self._kernel(designs, 0, figures)
        while row < len(designs):
            if figures[row, VIOLATION] == LACKS_ROWS:
                self._rows.add(designs[row])
            else:
                if self._keep_if_better(designs, row, figures[row]):
                    improved(row)
                row += 1
            row = self._kernel(designs, row, figures)

    def score(self, columns: Any) -> Score:
        resources = {}
        for column, name in self._resources:
            resources[name] = columns[column]
        return Score(
            columns[COST],
            columns[RELIABILITY],
            columns[UNRELIABILITY],
            resources,
            columns[VIOLATION],
        )

    def _keep_if_better(self, designs: Ints, row: int, own: Floats) -> bool:
        """Judge a design at which the kernel stopped. Gives whether it is the new incumbent."""
        counts = designs[row]
        if own[VIOLATION] == MALFORMED:
            flatten(self.instance, counts)  # This raises an error that names the bad count.
        if own[VIOLATION]:  # UNDECIDED
            own[VIOLATION] = 0.0 if self._feasible(counts.tobytes()) else TINY_VIOLATION
        rank, error_bound = own[RANK], own[RANK_ERROR]
        if own[VIOLATION] or rank - error_bound > self._goal[TO_BEAT]:
            return False
        if (
            self.incumbent is not None
            and rank + error_bound >= self._surely_better
            and not self._beats(counts.tobytes(), self.incumbent.tobytes())
        ):
            return False
        self.incumbent = self._parts[INCUMBENT] = counts.copy()
        self._surely_better, self._goal[TO_BEAT] = rank - error_bound, rank + error_bound
        return True

    def _is_feasible(self, design: bytes) -> bool:
        return evaluate(self.instance, np.frombuffer(design, np.int64)).feasible

    def _beats_exactly(self, *designs: bytes) -> bool:
        new, old = (np.frombuffer(each, np.int64) for each in designs)
        if self.instance.objective == "min-cost":
            costs = self.instance.amounts["cost"]
            return costs.total(new) < costs.total(old)
        return compare_reliability(self.instance, new, old) > 0


def _uses(instance: Instance, in_rows: Ints) -> Floats:
    """A row a resource, in whole multiples of its unit, so that sums of cents are exact."""
    by_resource = []
    for name, amounts in instance.amounts.items():
        limit = instance.limits.get(name)
        most = math.inf if limit is None else amounts.within(limit)
        scale = most or amounts.units.max() or 1
        ends = np.array([most, scale, *amounts.unit.as_integer_ratio()], float)
        by_resource.append(np.concatenate([amounts.units.astype(float), ends]))
    uses = np.array(by_resource)
    uses[:, in_rows] = 0.0
    return uses


@cache
def warm_up() -> None:
    """Import numba and bring in the kernel, which serves every instance."""
    evaluator = Evaluator(tiny := generate(2, 2))
    evaluator.fill(np.array([tiny.upper]), np.empty((1, evaluator.columns)), lambda row: None)
