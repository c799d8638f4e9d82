"""The tables by count, against the evaluator's exact values and brute force."""

import random
from decimal import Decimal
from functools import cache
from itertools import product

import numpy as np
import pytest

import instances
from instances.model.decimals import EXACT
from solvers import Options
from solvers.common.stopping import SolveLimits
from solvers.dp import tables
from solvers.dp.adapter import solve_within
from solvers.dp.general import search as general
from solvers.dp.priced import multipliers, short_fronts
from solvers.dp.priced import search as priced
from solvers.frontiers import frontier
from tests import oracle
from tests.solvers.dp.priced.test_settling import always_crowded, assert_optimal
from tests.support import DATA, part, reference_cases, system

SEEDS = 60


def one_type(r, **rules):
    own = {key: Decimal(value) if isinstance(value, str) else value for key, value in rules.items()}
    return instances.from_dict(system({"components": [part(Decimal(r), 1)]} | own, target=0.5))


def rows_of(instance, most, negligible):
    listing = tables.TableLister(instance, ["cost"], np.ones((1, 1)))
    return listing.rows(np.arange(1), np.array([most]), negligible)


def test_chances_are_within_their_error_bound():
    rng = random.Random(0)
    for _ in range(150):
        r = rng.choice(["0.000001", "0.02", "0.3", "0.9", "0.999", "0." + "9" * 30])
        required = rng.choice([1, 2, 7])
        rules = {"common_cause": rng.choice(["0", "0", "0.000001", "0.1", "1"])}
        if rng.random() < 0.7:
            rules["standby"], rules["dormancy"] = True, rng.choice(["0", "0", "0.001", "0.3", "1"])
            rules["switch"] = rng.choice(["1", "1", "0.999999", "0.5", "0"])
        instance = one_type(r, required=required, **rules)
        rows = rows_of(instance, 299.0, 1e-200).chances
        expected_failures = -required * float(Decimal(r).ln())
        each_spare = 8 if rules.get("dormancy") == "0" else 12
        for spares in {0, rng.randrange(len(rows)), len(rows) - 1}:
            exact = tables.exact_failure(instance, 0, np.array([required + spares]))
            smaller = min(exact, EXACT.subtract(1, exact))
            bound = (4 * expected_failures + each_spare * spares + 60) * 2.0**-53  # standby.py's
            assert abs(Decimal(rows[spares].min()) / smaller - 1) < bound


@pytest.mark.parametrize("rules", [{"standby": True, "switch": "0.99"}, {"common_cause": "0.1"}])
def test_a_table_ends_only_where_spares_gain_nothing(rules):
    for r in ("0.5", "0.9", "0.93", "0.999"):
        instance = one_type(r, **rules)
        counts = rows_of(instance, np.inf, 0.0).counts
        last, limit = (tables.exact_failure(instance, 0, x) for x in (counts[-1:], np.array([999])))
        assert last == limit


@cache
def solved(seed, network=False):
    problem = oracle.random_tables(seed, network)
    return problem, oracle.optimum(problem)


@pytest.mark.parametrize(
    "route", ["short fronts", "merges", "one at a time", "scaled", "general", "asked"]
)
def test_brute_force_on_series_with_tables(monkeypatch, route):
    monkeypatch.setattr(short_fronts, "suits", lambda each: route == "short fronts" and few(each))
    if route == "one at a time":
        monkeypatch.setattr(priced._PricedSearch, "_deepen", always_crowded)
    if route == "scaled":
        monkeypatch.setattr(multipliers, "_TINY_LOSS", 1e-17)
    if route == "asked":  # as for a formula that dp has never heard of
        monkeypatch.setattr(tables, "_FAST_FEATURES", frozenset())
    for seed in range(SEEDS):
        problem, expected = solved(seed)
        assert_optimal(problem, general.solve if route == "general" else priced.solve, expected)


def few(instance):
    """Whether the short fronts' grid of prices has a dimension for each resource."""
    names = {*instance.limits, *(["cost"] if instance.objective == "min-cost" else [])}
    return 0 < len(names) <= 2


def test_brute_force_on_networks_with_tables():
    for seed in range(SEEDS):
        problem, expected = solved(seed, network=True)
        assert_optimal(problem, solve_within, expected)


@pytest.mark.parametrize("network", [False, True])
def test_the_frontier_of_tables_against_brute_force(network):
    for seed in range(SEEDS // 5):
        problem = oracle.random_tables(seed, network)
        instance, designs, expected = instances.from_dict(problem), [], []
        for design in product(*(oracle.mixes(problem, each, 6) for each in problem["subsystems"])):
            limits = problem.get("limits", {}).items()
            if all(oracle.total(problem, design, name) <= most for name, most in limits):
                cost = oracle.total(problem, design, "cost")
                designs.append((cost, -oracle.reliability(problem, design)))
        for cost, minus in sorted(designs):
            if not expected or -minus > expected[-1][1]:
                expected.append((cost, -minus))
        points = frontier(instance)
        assert [(x.cost, oracle.reliability(problem, x.allocation)) for x in points] == expected


@pytest.mark.parametrize("case", reference_cases("tables"), ids=lambda case: case["name"])
def test_reference_cases(case):
    instance = instances.load(case["path"])
    result = solve_within(instance, SolveLimits(Options()))
    assert result.status == case["status"]
    if result.status == "optimal":
        found = instances.evaluate(instance, result.allocation)
        assert found.feasible
        figure = "cost" if instance.objective == "min-cost" else "unreliability"
        assert float(getattr(found, figure)) == pytest.approx(float(case[figure]), rel=1e-9, abs=0)


@pytest.mark.parametrize("solve", [priced.solve, general.solve])
def test_a_table_goes_on_past_a_perfect_count_to_a_cheaper_one(solve):
    cheaper_by_three = {"reliability": 1, "by_count": {"cost": [9, 8, 2, 5]}}
    instance = instances.from_dict(system({"components": [cheaper_by_three]}, target=0.9))
    assert solve(instance, SolveLimits(Options())).allocation.tolist() == [3]


def test_parts_listed_both_ways_need_no_general_method(monkeypatch):
    monkeypatch.delattr(general, "solve")
    instance = instances.generate(100, family="strategies")
    assert priced.solve(instance, SolveLimits(Options())).status == "optimal"


def test_brute_force_on_series_with_standby():
    for seed in range(80):
        problem = oracle.random_network(seed, seed % 5 > 0, standby=True, network=False)
        expected = oracle.optimum(problem)
        assert_optimal(problem, priced.solve, expected)
        assert_optimal(problem, general.solve, expected)


def test_cheap_spares_take_the_money_left_over():
    instance = instances.load(DATA / "cases" / "slow" / "standby-unproven.json")
    # Two pumps leave 100 of the budget, which buys 33 fuses.
    assert priced.solve(instance, SolveLimits(Options())).allocation.tolist() == [2, 33]
