"""Priced columns lose no optimum: against brute force, and against `dp`."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest

import instances
import solvers
from instances.model.assembly import assemble, redraft
from solvers.common.stopping import Stopped
from solvers.milp import adapter
from solvers.milp.pricing import beam, column_generation
from solvers.milp.pricing.column_generation import ColumnGeneration
from solvers.milp.series import widening
from solvers.milp.series.search import SeriesSearch
from tests import oracle
from tests.support import DATA, part, system

HARD = DATA / "cases" / "hard"


def limited_problem(seed):
    """Two limits that bind, with k-out-of-n, no mixing and like subsystems."""
    rng = random.Random(seed)

    def subsystem():
        parts = [
            part(rng.randint(60, 99) / 100, rng.randint(1, 4), resources={"w": rng.randint(0, 3)})
            for _ in range(2)
        ]
        parts = [{key: value for key, value in p.items() if value is not None} for p in parts]
        return {"components": parts, "required": rng.choice([1, 1, 2]), "max_units": 4}

    kinds = [subsystem() for _ in range(3)]
    limits = {"cost": rng.randint(12, 30), "w": rng.randint(6, 18)}
    goal = rng.choice([{"objective": "max-reliability"}, {"target": Decimal("0.6")}])
    return system(*rng.choices(kinds, k=4), limits=limits, mixing=rng.random() < 0.7, **goal)


@pytest.mark.parametrize("guided", [True, False])
@pytest.mark.parametrize(
    ("make", "count"),
    [(lambda seed: oracle.random_problem(seed, True), 150), (limited_problem, 50)],
)
def test_brute_force(make, count, guided, monkeypatch):
    """Without the heuristics' designs, the widening must find the optimum by itself."""
    priced, settle = Counter(), adapter._proved_by_prices

    def counted(search):
        settled = settle(search)
        priced[settled] += 1
        return settled

    monkeypatch.setattr(adapter, "_proved_by_prices", counted)
    monkeypatch.setattr(adapter, "_FEW_MIXES", 0)
    monkeypatch.setattr(widening, "_FIRST_COLUMNS", 1)
    if not guided:
        monkeypatch.setattr(SeriesSearch, "offer", lambda *_: None)
    first_seed = count if guided else 0
    for seed in range(first_seed, first_seed + count):
        problem = make(seed)
        instance, expected = instances.from_dict(problem), oracle.optimum(problem)
        result = solvers.solve(instance, "milp[columns=priced]")
        assert result.status == ("infeasible" if expected is None else "optimal"), seed
        if expected is not None and instance.objective == "min-cost":
            assert Fraction(result.cost) == expected, seed
        elif expected is not None:
            assert oracle.reliability(problem, result.allocation) == expected, seed
    assert priced[True] > count / 4  # Pricing, and not its fallback, must decide a good share.


@pytest.mark.parametrize("family", ["two-limits", "two-limits-cents", "three-limits"])
@pytest.mark.parametrize("variant", ["plain", "cheapest", "unmixed", "2-out-of-n"])
def test_dp_agrees(family, variant):
    target = 0.9 if variant == "cheapest" else None
    draft = redraft(instances.generate(16, family=family, target=target))
    draft.mixing = variant != "unmixed"
    if variant == "2-out-of-n":
        draft.required = draft.required * 2
    ours, theirs = (solvers.solve(assemble(draft), name) for name in ("milp", "dp"))
    assert ours.status == theirs.status == "optimal"
    if target:
        assert ours.cost == theirs.cost
    else:
        assert ours.unreliability == theirs.unreliability


def test_few_mixes_are_built_exactly(monkeypatch):
    sizes, fronts = [], ColumnGeneration.fronts

    def measured(self, gap_threshold):
        found = fronts(self, gap_threshold)
        sizes.append(sum(map(len, found)))
        return found

    monkeypatch.setattr(ColumnGeneration, "fronts", measured)
    assert solvers.solve(instances.generate(100, family="two-limits"), "milp").status == "optimal"
    assert 100 < max(sizes) < 500  # of about 8,000 undominated ones


@pytest.mark.parametrize(
    ("name", "goal"),
    [
        ("subset-sum", {"budget": 756128}),
        ("five-kinds", {"budget": 63000, "limits": {"weight": 9400}}),
        (
            "plant-200",
            {"mission_time": "1y", "target": 0.99, "limits": {"weight": 2600, "power": 15000}},
        ),
    ],
)
def test_a_stop_before_highs_leaves_a_design_and_a_close_bound(name, goal, monkeypatch):
    def stop(*_):
        raise Stopped("timeout")

    monkeypatch.setattr(beam, "improved", stop)
    instance = instances.load(HARD / f"{name}.csv", **goal)
    result = solvers.solve(instance, "milp")
    assert result.status == "timeout"
    if instance.objective == "min-cost":
        assert Decimal("0.95") * result.cost < result.bound <= result.cost
    else:
        assert result.reliability <= result.bound < 1.1 * result.reliability


def test_mixes_too_reliable_for_floats_are_told_apart():
    result = solvers.solve(instances.load(HARD / "large-budget-overrun.json"), "milp")
    assert result.status == "optimal"
    assert result.allocation == [[600, 0]]


def test_a_huge_pool_gives_a_design_before_it_is_priced(monkeypatch):
    def stop(*_):
        raise Stopped("timeout")

    monkeypatch.setattr(column_generation, "_HUGE_POOL", 0)
    monkeypatch.setattr(column_generation, "relax", stop)
    result = solvers.solve(instances.generate(30, family="two-limits"), "milp")
    assert result.status == "timeout"
    assert result.reliability > 0
