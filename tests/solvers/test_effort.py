"""Node counts are deterministic, so lost pruning shows here with no clock.

The expected counts are recorded from the solvers themselves. Change one only with its search.
"""

import pytest

import instances
import solvers
from solvers import Options
from solvers.common.stopping import SolveLimits
from solvers.groebner import greedy, relaxation, walkback
from solvers.groebner.points import OPEN_POINTS, STORED
from tests.support import EXACT


@pytest.mark.parametrize(
    ("solver", "family", "n", "k", "nodes"),
    [
        ("groebner", "table2", 15, 3, 761),
        ("groebner", "table3", 7, 4, 1952),
        ("groebner-first", "table3", 8, 4, 2489),
        ("groebner-bounded", "table3", 8, 4, 306),
        ("groebner-bounded", "table3", 1000, 4, 112718),
        ("groebner-bounded", "cents", 100, 4, 102843),
        ("dp", "table3", 8, 4, 41),
        ("dp", "table3", 1000, 4, 41),
        ("dp", "cents", 1000, 4, 7042),
        ("dp", "identical", 10000, 4, 5448),
        ("dp", "two-limits", 100, 4, 1090),
        ("dp", "two-limits", 1000, 4, 1426),
        ("dp", "two-limits-cents", 200, 4, 70382),
        ("dp", "three-limits", 100, 4, 22491),
        ("dp", "catalogue", 6, 3, 34),
        ("dp", "catalogue", 12, 3, 50),
        ("dp", "catalogue", 24, 3, 37553),
        ("dp", "trains", 20, 3, 146),
        ("dp", "trains", 200, 3, 10252),
        ("bnb", "table3", 8, 4, 164),
        ("bnb", "table3", 1000, 4, 102),
        ("bnb", "cents", 24, 4, 10833),
        ("bnb", "identical", 100, 4, 643),
    ],
)
def test_node_counts(solver, family, n, k, nodes):
    problems = [instances.generate(n, k, family=family, index=index) for index in range(3)]
    assert sum(solvers.solve(each, solver).nodes for each in problems) == nodes


def test_states_on_the_standard_set():
    assert sum(solvers.solve(each).nodes for each in instances.suite("fyffe")) == 425


def test_a_stored_point_takes_at_most_64_bytes():
    instance, solve_limits = instances.generate(15, 4, index=1), SolveLimits(Options())
    start = greedy.descend(instance, solve_limits).allocation
    walk = walkback.WalkBack(instance, relaxation.relax(instance), start)
    walk.run(solve_limits, first_only=False)
    store, stored = walk.store, walk.store.tally[STORED]
    written = [store.parent, store.move, store.heap_cost, store.heap_point]
    assert stored > 10_000
    assert store.tally[OPEN_POINTS] > 0
    assert store.table.nbytes + sum(array[:stored].nbytes for array in written) <= 64 * stored


@pytest.mark.parametrize("solver", EXACT)
def test_a_stopped_solver_gives_a_valid_design_and_bound(solver):
    instance = instances.generate(3000, 4, family="cents")
    result = solvers.solve(instance, solver, time_limit=1e-6)
    assert result.status == "timeout"
    assert instances.evaluate(instance, result.allocation).feasible
    assert result.bound <= solvers.solve(instance).cost <= result.cost


def test_the_walk_back_stops_at_its_memory_limit_with_a_real_bound():
    instance = instances.generate(25, 4)
    result = solvers.solve(instance, "groebner", memory_limit=2**24)
    relaxed = instance.cost.reshape(25, 4).min(axis=1).sum()
    assert result.status == "memory"
    assert result.bound > relaxed
    assert result.bound <= solvers.solve(instance).cost <= result.cost


def test_an_infeasible_instance_says_how_reliable_it_could_be():
    instance = instances.generate(1, 1, family="weak", target=1)
    best = 1 - instance.unreliability[0] ** 10
    assert f"at best {best:.12g}" in solvers.solve(instance).message


def test_a_long_greedy_descent_is_not_slowed_by_exact_decisions(monkeypatch):
    monkeypatch.setattr(greedy, "meets_target", lambda *_: pytest.fail("a pass over the system"))
    for index in range(10):
        instance = instances.generate(5000, 4, family="table3", index=index)
        assert solvers.solve(instance, "greedy").status == "feasible"
