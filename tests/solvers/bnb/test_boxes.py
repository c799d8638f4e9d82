"""What only `bnb` could get wrong: its cuts, its ceiling on counts, and its stack."""

from decimal import Decimal

import pytest

import instances
import solvers
from tests.support import part, system


@pytest.mark.parametrize(
    ("problem", "status", "cost"),
    [
        # Floats see no loss in the free parts, and every count of them misses the target narrowly.
        (system([part(0.9, 1, 3)], *[[part(0.9, 0, 20 + i)] for i in range(6)], target=0.99),
         "optimal", 3),
        # A million cheap units cost less than the optimum, but could not help.
        (system([part(0.01, 1)], [part(0.9, 10**9, 3)], target=0.89), "optimal", 10**9 + 448),
        # Here seven million of them would beat the dear part.
        (system([part(1e-7, 1), part(0.9, 10**9, 1)], target=0.5), "unsupported", None),
        (system([part(1e-7, 1)], [part(0.4, 1, 1)], target=0.5), "infeasible", None),
        # The two reliabilities are one float, and only the dearer part will do.
        (system([part(0.9, 1, 1), part(Decimal("0.9" + "0" * 29 + "1"), 2, 1)],
                target=Decimal("0.9" + "0" * 29 + "1")), "optimal", 2),
    ],
)  # fmt: skip
def test_edges(problem, status, cost):
    result = solvers.solve(instances.from_dict(problem), "bnb")
    assert result.status == status
    assert result.cost == cost
    assert (result.nodes or 0) < 100  # Trying the counts one by one would take far more.


def test_it_stops_at_its_memory_limit_with_a_design_and_a_close_bound():
    instance = instances.generate(300, 4, family="identical")
    result = solvers.solve(instance, "bnb", memory_limit=2**20)
    optimum = solvers.solve(instance).cost
    assert result.status == "memory"
    assert result.bound <= optimum <= result.cost  # The optimum is `dp`'s.
    assert result.bound > optimum - 20
