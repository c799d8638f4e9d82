"""The evaluator against exact arithmetic."""

import random
from decimal import Decimal
from itertools import pairwise, product

import numpy as np
import pytest

import instances
from instances.evaluation.standby import failure
from solvers import Options
from solvers.tracking import Tracker, rows, spares
from tests import oracle
from tests.support import part, system


def evaluator(problem):
    instance = problem if isinstance(problem, instances.Instance) else instances.from_dict(problem)
    return Tracker(instance, Options()).evaluate


def some_designs(problem, rng):
    """Mostly within the rules on counts, so that targets and limits decide."""

    def mix(subsystem, allowed):
        if allowed and rng.random() < 0.93:
            return list(rng.choice(allowed))
        return [rng.choice([0, 0, 1, 2, 4, 17]) for _ in subsystem["components"]]

    choices = [(each, oracle.mixes(problem, each, 3)) for each in problem["subsystems"]]
    return [[mix(*choice) for choice in choices] for _ in range(25)]


def series(seed):
    return oracle.random_problem(seed, wider=seed % 4 > 0)


def network_or_standby(seed):
    return oracle.random_network(seed, seed % 4 > 0, standby=seed % 3 > 0, network=seed % 3 < 2)


def tables(seed):
    return oracle.random_tables(seed, network=seed % 2 > 0)


@pytest.mark.parametrize("draw", [series, network_or_standby, tables])
def test_figures_and_improvements_are_those_of_exact_arithmetic(draw):
    feasible = near_ties = 0
    for seed in range(150 if draw is series else 100):
        problem = draw(seed)
        instance, designs = instances.from_dict(problem), some_designs(problem, random.Random(seed))
        singly, batched, expected, best = [], [], [], None
        one = Tracker(instance, Options(), singly.append).evaluate
        flat = np.array([np.concatenate(design) for design in designs])
        batch = Tracker(instance, Options(), batched.append).evaluate(flat)
        for row, design in enumerate(designs):
            score, exact = one(design), instances.evaluate(instance, design)
            assert score.violation >= 0, seed
            assert score.feasible == exact.feasible, seed
            for name in ("cost", "reliability", "unreliability"):
                value = float(getattr(exact, name))
                assert getattr(score, name) == pytest.approx(value, rel=1e-12, abs=1e-299), seed
                assert getattr(batch, name)[row] == getattr(score, name)
            assert batch.violation[row] == score.violation
            assert score.resources.keys() == exact.resources.keys() == instance.resources.keys()
            for name, used in exact.resources.items():
                assert score.resources[name] == batch.resources[name][row]
                assert score.resources[name] == pytest.approx(float(used), rel=1e-14)
                if not (instance.by_count or instance.running):
                    assert instance.resources[name] @ flat[row] == pytest.approx(float(used))
            feasible += exact.feasible
            near_ties += 0 < score.violation < 1e-15
            if exact.feasible:
                by_cost = instance.objective == "min-cost"
                rank = exact.cost if by_cost else -oracle.reliability(problem, design)
                if best is None or rank < best:
                    best = rank
                    expected.append((row + 1, flat[row].tolist()))
        for trace in (singly, batched):
            assert [(each.evaluations, each.counts.tolist()) for each in trace] == expected, seed
    assert feasible > 500
    assert near_ties > 10


def test_a_design_on_a_limit_in_cents_and_on_the_target_is_feasible():
    problem = system([part(0.7, 0.1)], [part(0.1, 0.2)], target=0.07, limits={"cost": 0.3})
    assert 0.1 + 0.2 > 0.3
    assert 0.7 * 0.1 < 0.07
    score = evaluator(problem)([1, 1])
    assert score.violation == 0
    assert score.cost == 0.3


@pytest.mark.parametrize("required", [1, 3])
def test_counts_up_to_a_million(required):
    subsystem = {"components": [part(0.000002, 1), part(0.5, 1)], "required": required}
    instance = instances.from_dict(system(subsystem, target=0.5))
    for design in ([[10**6, 0]], [[12345, 900]], [[15, 16]]):
        score, exact = evaluator(instance)(design), instances.evaluate(instance, design)
        assert score.unreliability == pytest.approx(exact.unreliability, rel=1e-9, abs=0)
        assert score.feasible == exact.feasible


@pytest.mark.parametrize(
    ("n", "reliability", "target", "path"),
    [
        (3, 0.9, 0.9, [[0, 0, 0], [1, 0, 0], [2, 0, 0], [2, 1, 0], [2, 1, 1]]),
        (1, 0.999, Decimal("0." + "9" * 40), [[count] for count in range(14)]),
        (1, 0.999, 1, [[count] for count in range(30)]),
        (2000, 0.1, 0.9, [[2] * more + [1] * (2000 - more) for more in range(4)]),
    ],
)
def test_the_violation_falls_with_each_step_towards_the_target(n, reliability, target, path):
    violations = evaluator(system(*[[part(reliability, 1, 50)]] * n, target=target))(
        np.array(path)
    ).violation
    assert all(np.inf > a > b > 0 for a, b in pairwise(violations))


def test_the_violation_adds_shares_of_limits_and_units_out_of_place():
    parts = [part(0.9, 10, 2, resources={"kg": 1000}), part(0.9, 10, resources={"kg": 0})]
    goal = {"objective": "max-reliability", "limits": {"cost": 20, "kg": 2000}, "mixing": False}
    score = evaluator(system(parts, **goal))(np.array([[2, 0], [0, 3], [3, 0], [1, 1], [0, 0]]))
    assert score.violation.tolist() == [0, 0.5, 0.5 + 0.5 + 1, 1, 1]


def cold(*parts, **more):
    return {"components": list(parts), "standby": True, **more}


@pytest.mark.parametrize("r", ["0", "1e-100", "0.02", "0.5", "0.9", "0." + "9" * 30, "1"])
def test_standby_stays_within_its_error_bound(r):
    for required, switch in product((1, 7, 1000), ("1", "0." + "9" * 25, "0.9", "1e-40", "0")):
        each = cold(part(Decimal(r), 1), required=required, switch=Decimal(switch))
        table = spares.with_rates(np.ones((1, 2, 2)), instances.from_dict(system(each, target=0.5)))
        median = int(min(table[0, 0, 1], 3000)) if Decimal(r) else 0
        for more in {0, 1, 2, 9, 120, max(median - 1, 0), median, median + 1}:
            *chances, roundings = spares.one_type(table, 0, more)
            exact = failure(Decimal(r), required + more, required, Decimal(switch))
            bound = 2.0**-50 * roundings  # half of what the evaluator allows
            assert chances == pytest.approx([float(exact), float(1 - exact)], bound, 1e-300)


def test_only_a_subsystem_in_standby_may_not_mix():
    parts = part(0.9, 1), part(0.5, 1)
    evaluate = evaluator(system(cold(*parts), list(parts), target=0.5))
    score = evaluate(np.array([[3, 0, 2, 2], [3, 2, 2, 2], [1, 1, 1, 0], [0, 10**6, 1, 0]]))
    assert score.violation.tolist() == [0, 2, 1, 0]  # the standby units of a second type
    assert score.reliability[0] == score.reliability[1]
    assert score.reliability[3] == 0.9


@pytest.mark.parametrize("keys", [{"dormancy": 0.1}, {"common_cause": 0.01, "required": 3}])
def test_tabled_subsystems_take_large_counts(keys):
    parts = part(0.001, 1), part(0.000002, 2, standby=False)
    instance = instances.from_dict(system(cold(*parts, **keys), target=0.5))
    for design in ([[5000, 0]], [[0, 10**6 if "dormancy" in keys else 5000]], [[40, 900]]):
        score, exact = evaluator(instance)(design), instances.evaluate(instance, design)
        assert score.reliability == pytest.approx(exact.reliability, rel=1e-12, abs=0)


def test_a_full_table_of_rows_starts_afresh(monkeypatch):
    monkeypatch.setattr(rows, "_FEWEST_SLOTS", 1)
    listed = {"reliability": 0.5, "by_count": {"cost": [x * x for x in range(1, 201)]}}
    counts = np.tile(np.arange(1, 201), 2)  # 200 rows, twice over, for 64 slots
    score = evaluator(system([listed], target=0.5))(counts[:, None])
    assert score.cost.tolist() == (counts**2).tolist()


def test_blocks_in_series_and_a_long_ladder():
    text = "(1 & 2 | 3 & 4 | 1 & 5 & 4 | 3 & 5 & 2) & 2 of (6, 7, 8) & (9 | 9 & 10)"
    plant = system(*[[part(1 - i / 32, 1)] for i in range(1, 13)], target=0.5, structure=text)
    for instance in (instances.from_dict(plant), instances.generate(60, family="ladder")):
        designs = np.random.default_rng(0).integers(0, 5, (10, len(instance.lower)))
        exact = [instances.evaluate(instance, each).unreliability for each in designs]
        assert evaluator(instance)(designs).unreliability == pytest.approx(exact, 1e-12, 0)


def test_designs_too_unreliable_for_a_float_are_still_ranked():
    weak = [part(1e-60, 1), part(1e-100, 1), part(1, 1)]
    problem = system(*[weak] * 11, objective="max-reliability", limits={"cost": 11})
    instance = instances.from_dict(problem | {"structure": "4 of (1, 2, 3, 4, 5)"})
    trace, types = [], [[0] * 11, [1] * 5 + [2] * 6, [1] * 11]  # 10^−600, 10^−400, 10^−1000
    Tracker(instance, Options(), trace.append).report(np.eye(3, dtype=int)[types].reshape(3, -1))
    assert [each.counts.argmax() for each in trace] == [0, 1]
