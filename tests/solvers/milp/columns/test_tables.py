"""Tables by count on each of `milp`'s routes, and in the exported model."""

import json
import shutil
from decimal import Decimal
from fractions import Fraction
from functools import cache

import highspy
import pytest

import instances
import solvers
from instances.evaluation import standby
from solvers.common.stopping import SolveLimits
from solvers.milp import adapter
from solvers.milp.columns.mixes import Columns
from solvers.milp.network import search as network_search
from solvers.milp.series import settling
from solvers.protocol import Options
from tests import oracle
from tests.solvers.test_exporting import mapped
from tests.support import part, reference_cases, system

SEEDS = range(30)
CASES = reference_cases("tables")
MAXIMISE = {"objective": "max-reliability"}


@cache
def random_case(seed, network):
    """A problem, its instance, and its optimum by brute force."""
    problem = oracle.random_tables(seed, network)
    return problem, instances.from_dict(problem), oracle.optimum(problem)


def value(problem, allocation):
    if problem.get("objective") == "max-reliability":
        return oracle.reliability(problem, allocation)
    return oracle.total(problem, allocation, "cost")


def check_seeds(solver="milp", network=False, seeds=SEEDS):
    for seed in seeds:
        problem, instance, optimum = random_case(seed, network)
        result = solvers.solve(instance, solver)
        assert result.status == ("infeasible" if optimum is None else "optimal"), seed
        if optimum is not None:
            assert value(problem, result.allocation) == optimum, seed


def check_case(case, found):
    if case["cost"]:
        assert found.cost == Decimal(case["cost"])
    else:  # The reference optima hold ten digits.
        assert found.unreliability == pytest.approx(float(case["unreliability"]), 1e-9, 0)


def exported_design(instance, folder):
    """HiGHS's design for the exported file, read through the map. None if it has none."""
    done, highs = solvers.export(instance, folder / "m.lp"), highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(done.model))
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    levels = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    return [json.loads(row["counts"]) for row in mapped(done) if levels[row["column"]] > 0.5]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_reference_cases(case, tmp_path):
    instance = instances.load(case["path"])
    for solver in ["milp"] if instance.structure else ["milp", "milp[columns=all]"]:
        result = solvers.solve(instance, solver)
        assert result.status == case["status"]
        if result.allocation:
            check_case(case, result)
    design = exported_design(instance, tmp_path)
    assert (design is None) == (case["status"] == "infeasible")
    if design:
        check_case(case, instances.evaluate(instance, design))


@pytest.mark.parametrize("solver", ["milp", "milp[columns=all]"])
def test_whole_fronts_against_brute_force(solver):
    check_seeds(solver)


def test_prices_against_brute_force(monkeypatch):
    monkeypatch.setattr(adapter, "_FEW_MIXES", 0)
    check_seeds()


def test_bands_against_brute_force(monkeypatch):
    monkeypatch.setattr(adapter, "_proved_by_prices", settling.prove_optimum)
    check_seeds()


@pytest.mark.parametrize("listed", [500, 0], ids=["listed", "priced"])
def test_networks_against_brute_force(listed, monkeypatch):
    monkeypatch.setattr(network_search, "_SERIES_COLUMNS", listed)
    check_seeds(network=True)


@pytest.mark.skipif(not shutil.which("cbc"), reason="needs CBC")
@pytest.mark.parametrize("network", [False, True])
def test_another_back_end_against_brute_force(network):
    check_seeds("milp[backend=cbc]", network, SEEDS[: len(SEEDS) // 5])


@pytest.mark.parametrize("network", [False, True])
def test_the_exported_model_against_brute_force(network, tmp_path):
    """Tolerances decide a target's near ties, so the file may admit a design that just misses."""
    compared = 0
    for seed in SEEDS:
        problem, instance, optimum = random_case(seed, network)
        if optimum is None:
            continue
        try:
            design = exported_design(instance, tmp_path)
        except instances.InputError as error:
            if "tolerances would decide" not in str(error):
                raise
            continue
        reached, found = oracle.reliability(problem, design), value(problem, design)
        if instance.objective == "max-reliability":
            assert float(1 - found) == pytest.approx(float(1 - optimum), 1e-5, 0), seed
        elif reached >= Fraction(instance.target):
            assert found == optimum, seed
        else:
            assert float(1 - reached) == pytest.approx(float(1 - instance.target), 1e-5, 0), seed
        compared += 1
    assert compared >= len(SEEDS) // 4


@pytest.mark.parametrize("goal", [{"target": 0.9}, MAXIMISE | {"limits": {"cost": 5}}])
def test_a_count_past_a_perfect_or_unaffordable_one_may_be_the_cheapest(goal):
    parts = [{"reliability": 1, "by_count": {"cost": [9, 7, 2]}}]
    result = solvers.solve(instances.from_dict(system(parts, **goal)), "milp")
    assert result.allocation == [[3]]


def test_a_limit_on_what_only_running_units_use_does_not_bound_the_spares():
    parts = [part(0.5, 1, standby=True, resources={"power": 4})]
    problem = system(parts, running=["power"], limits={"power": 4, "cost": 7}, **MAXIMISE)
    assert solvers.solve(instances.from_dict(problem), "milp").allocation == [[7]]


def test_subsystems_that_differ_only_in_their_tables_are_not_taken_as_identical():
    waiting = part(0.9, 1, 2, standby=True)
    subsystems = [
        [waiting],
        {"components": [waiting], "dormancy": 0.5},
        {"components": [waiting], "common_cause": 0.1},
        [part(0.9, 1, 2), part(0.9, 1, 2, standby=True)],
        [part(0.9, 1, 2, standby=True), part(0.9, 1, 2)],
        *([{"reliability": 0.9, "by_count": {"cost": [1, cost]}}] for cost in (2, 3)),
        *([{"cost": 1, "by_count": {"reliability": [0.9, r]}}] for r in (0.8, 0.95)),
    ]
    instance = instances.from_dict(system(*subsystems, [waiting], target=0.5))
    columns = Columns(instance, SolveLimits(Options()))
    definitions = [columns.definition(i) for i in range(instance.n)]
    assert len(set(definitions)) == len(subsystems)
    assert definitions[-1] == definitions[0]


def test_the_map_gives_each_columns_strategy_and_may_be_replaced(tmp_path):
    either = [part(0.9, 1, 1), part(0.95, 2, 1, standby=True)]
    own = [{"cost": 1, "by_count": {"reliability": [0.9]}}]
    problem = system(either, {"components": either, "dormancy": 0.1}, own, target=0.5)
    for _ in range(2):
        done = solvers.export(instances.from_dict(problem), tmp_path / "m.lp")
    strategies = [row["strategy"] for row in mapped(done)]
    assert strategies == ["active", "cold standby", "active", "warm standby", "by count"]


def test_a_weak_parts_floor_needs_no_product_of_a_million_factors(monkeypatch):
    monkeypatch.delattr(standby._Terms, "term")
    problem = system({"components": [part(0.25, 1)], "common_cause": 0.5}, target=0.4)
    columns = Columns(instances.from_dict(problem), SolveLimits(Options()))
    assert columns.tables.floor(0) == Decimal("0.5")  # The common cause caps R at 0.25^0.5.
