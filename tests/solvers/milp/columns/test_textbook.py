"""`columns=all` gives the back end the whole model, and every result says what ran."""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import product

import pytest

import instances
import solvers
from instances.model.assembly import assemble, redraft
from solvers.milp import adapter
from solvers.milp.backends import highs
from solvers.milp.columns import textbook
from tests import oracle
from tests.solvers.milp.pricing.test_pricing import limited_problem
from tests.support import DATA, part, reference_cases, system

ALL = "milp[columns=all]"


@pytest.fixture
def received(monkeypatch):
    """Each model as HiGHS itself holds it, with the bound that it was given."""
    models, run = [], highs.run

    def recording(solver):
        models.append((solver.getLp(), solver.getOptionValue("objective_bound")[1]))
        run(solver)

    solvers.solve(instances.generate(2, 2), "milp")  # The warm-up is not recorded.
    monkeypatch.setattr(highs, "run", recording)
    return models


def undominated_mixes(subsystem):
    """How many, from every combination of counts in rationals."""
    parts = subsystem.components
    mixes = sorted(
        (
            sum(each.cost * x for each, x in zip(parts, counts, strict=True)),
            math.prod(
                (1 - Fraction(p.reliability)) ** x for p, x in zip(parts, counts, strict=True)
            ),
        )
        for counts in product(*(range(each.min, each.max + 1) for each in parts))
        if any(counts)
    )
    least, count = 2, 0
    for _, failure in mixes:
        count += failure < least
        least = min(least, failure)
    return count


@pytest.mark.parametrize(
    "instance",
    [instances.generate(15, 3, index=index) for index in range(10)]
    + [instances.generate(6, 2, family="identical")],
    ids=lambda instance: instance.name,
)
def test_highs_receives_the_whole_model_of_the_main_job(instance, received, monkeypatch):
    monkeypatch.setattr(adapter, "ColumnGeneration", None)  # Any use of it fails.
    result = solvers.solve(instance, "milp")
    columns = sum(map(undominated_mixes, instance.subsystems))
    ((model, bound),) = received
    assert model.num_col_ == columns
    assert set(model.col_upper_) == {1}
    assert model.num_row_ == instance.n + 1  # one choice a subsystem, and the target
    assert bound == math.inf
    assert result.model == "all"
    assert result.columns == columns
    assert result.backend_calls == 1
    assert result.cost == solvers.solve(instance, "dp").cost


def test_a_near_tie_among_identical_subsystems_is_not_refuted_in_every_order(received):
    # Four mixes of two units and eight of three miss this target by 1e-40, in 495 orders.
    reached = Fraction(99, 100) ** 4 * Fraction(999, 1000) ** 8
    target = Decimal(f"0.{int(reached * 10**40) + 1}")
    instance = instances.from_dict(system(*[[part(0.9, 1, 5)]] * 12, target=target))
    result = solvers.solve(instance, ALL)
    assert result.cost == solvers.solve(instance, "dp").cost
    assert received[0][0].num_col_ == 12 * 5
    assert received[1][0].num_col_ < 12


def test_highs_does_not_search_every_order_of_identical_subsystems():
    # At the reliability of this optimum, HiGHS needs over 6,000 nodes without symmetry detection.
    plain = instances.generate(24, 4, family="identical")
    draft = redraft(plain)
    draft.target = Decimal(solvers.solve(plain).reliability) - Decimal("1e-15")
    result = solvers.solve(assemble(draft), ALL)
    assert result.status == "optimal"
    assert result.nodes < 500


def test_a_result_says_when_prices_left_the_back_end_out(received):
    result = solvers.solve(instances.generate(15, 3), "milp[columns=priced]")
    assert not received
    assert result.model == "priced"
    assert result.columns == 0
    assert result.backend_calls == 0


@pytest.mark.parametrize("columns", ["all", "priced"])
@pytest.mark.parametrize("name", ["extended/budget", "structures/standby-switch"])
def test_every_call_of_the_back_end_is_counted(name, columns, received):
    instance = instances.load(DATA / "cases" / f"{name}.json")
    result = solvers.solve(instance, "milp", params={"columns": columns})
    assert result.model == columns
    assert result.backend_calls == len(received)


@pytest.mark.parametrize(
    ("instance", "model"),
    [
        (instances.generate(40, 4, family="table3"), "all"),  # 4,400 columns
        (instances.generate(60, 4, family="table3"), "priced"),  # 6,600
        (instances.generate(3000, 4, family="table3"), "priced"),
        (instances.generate(4, family="two-limits"), "priced"),
        (instances.from_dict(system([part(0.9, 1, 10**6)], target=0.999)), "priced"),
        (instances.load(DATA / "cases" / "structures" / "standby.json"), "priced"),
        (instances.load(DATA / "cases" / "structures" / "bridge.json"), "network"),
    ],
)
def test_the_default_model(instance, model):
    result = solvers.solve(instance, "milp")
    assert result.status == "optimal"
    assert result.model == model


def test_the_count_of_columns_in_floats_is_close(monkeypatch):
    for family in ("table1", "cents", "weak"):
        instance = instances.generate(9, 2, family=family)
        exact = sum(map(undominated_mixes, instance.subsystems))
        monkeypatch.setattr(textbook, "MOST_COLUMNS", exact + 2 * instance.n)
        assert textbook.is_small_paper_model(instance)
        monkeypatch.setattr(textbook, "MOST_COLUMNS", exact - 1)
        assert not textbook.is_small_paper_model(instance)


@pytest.mark.parametrize(
    ("make", "count"),
    [(lambda seed: oracle.random_problem(seed, True), 120), (limited_problem, 25)],
)
def test_brute_force(make, count):
    for seed in range(count):
        problem = make(seed)
        instance, expected = instances.from_dict(problem), oracle.optimum(problem)
        result = solvers.solve(instance, ALL)
        assert result.status == ("infeasible" if expected is None else "optimal"), seed
        if expected is None:
            continue
        assert result.backend_calls > 0, seed
        if instance.objective == "min-cost":
            assert Fraction(result.cost) == expected, seed
        else:
            assert oracle.reliability(problem, result.allocation) == expected, seed


def test_reference_cases():
    for case in reference_cases("core") + reference_cases("extended"):
        result = solvers.solve(instances.load(case["path"]), ALL)
        assert result.status == case["status"], case["name"]
        if case["cost"]:
            assert result.cost == Decimal(case["cost"]), case["name"]
        elif case["unreliability"]:
            expected = pytest.approx(float(case["unreliability"]), 1e-9, 0)
            assert result.unreliability == expected, case["name"]


def test_a_network_is_refused_by_name():
    result = solvers.solve(instances.load(DATA / "cases" / "structures" / "bridge.json"), ALL)
    assert result.status == "unsupported"
    assert result.message == "cannot take networks with columns=all"


@pytest.mark.parametrize("value", ["price", "3", '[["all"]]'])
def test_an_unknown_choice_is_a_usage_error(value):
    with pytest.raises(instances.InputError, match="columns is"):
        solvers.solve(instances.generate(2, 2), f"milp[columns={value}]")
