"""No wrong "optimal": reference cases, brute force, and each other."""

import csv
from decimal import Decimal
from fractions import Fraction
from functools import cache

import pytest

import instances
import solvers
from instances.evaluation import reliability
from instances.evaluation.exact import flatten
from instances.generators import FAMILIES
from instances.model.assembly import assemble, redraft
from instances.model.decimals import EXACT as ARITHMETIC
from solvers.catalogue.registry import BUILT_IN
from solvers.common.stopping import SolveLimits
from solvers.dp.general import search as general
from tests import oracle
from tests.support import DATA, EXACT, part, reference_cases, system

FAST_EXACT = [name for name in EXACT if name != "groebner"]  # The plain walk is too slow at n = 24.


def dp_general(instance, options):
    """The path that `dp` takes only for the wider model, or when floats cannot decide."""
    return general.solve(instance, SolveLimits(options))


@pytest.mark.parametrize("solver", EXACT)
@pytest.mark.parametrize(
    "case", reference_cases("core") + reference_cases("extended"), ids=lambda c: c["name"]
)
def test_reference_cases(case, solver):
    instance = instances.load(case["path"])
    result = solvers.solve(instance, solver)
    if lacking := instance.features - BUILT_IN[solver].supports:
        assert solver not in ("dp", "milp")  # These take the whole model.
        assert result.status == "unsupported"
        assert all(feature in result.message for feature in lacking)
        return
    assert result.status == case["status"]
    if case["cost"]:
        assert result.cost == Decimal(case["cost"])
    if case["unreliability"]:
        assert result.unreliability == pytest.approx(float(case["unreliability"]), rel=1e-12, abs=0)


@cache
def drawn(seed, wider):
    problem = oracle.random_problem(seed, wider)
    return problem, instances.from_dict(problem)


@cache
def solved(seed, wider):
    return oracle.optimum(drawn(seed, wider)[0])


@pytest.mark.parametrize("solver", [*EXACT, dp_general])
@pytest.mark.parametrize("wider", [False, True])
def test_brute_force(solver, wider):
    optima = 0
    for seed in range(1000 if wider and solver == "bnb" else 500):  # It takes few of the wider.
        problem, instance = drawn(seed, wider)
        if solver in BUILT_IN and instance.features - BUILT_IN[solver].supports:
            continue
        result, expected = solvers.solve(instance, solver), solved(seed, wider)
        assert result.status == ("infeasible" if expected is None else "optimal"), seed
        if expected is not None:
            optima += 1
            maximising = instance.objective == "max-reliability"
            found = (
                oracle.reliability(problem, result.allocation)
                if maximising
                else Fraction(result.cost)
            )
            assert found == expected, seed
    assert optima > 30


@pytest.mark.parametrize("family", [name for name, each in FAMILIES.items() if not each.limited])
def test_solvers_agree_on_and_just_past_an_optimums_reliability(family):
    instance = instances.generate(24, 4, family=family)
    first = solvers.solve(instance)
    reached = reliability.exactly(reliability.mixes(instance, flatten(instance, first.allocation)))
    for excess in (0, Decimal("1e-80")):
        draft = redraft(instance)
        draft.target = ARITHMETIC.add(reached, excess)
        results = [solvers.solve(assemble(draft), name) for name in [*FAST_EXACT, dp_general]]
        assert {each.status for each in results} == {"optimal"}
        assert len({each.cost for each in results}) == 1
        if excess:
            assert results[0].cost >= first.cost
        else:
            assert results[0].cost == first.cost


@pytest.mark.parametrize("family", ["table3", "cents", "identical", "nines"])
def test_the_fast_solvers_agree_on_large_instances(family):
    for index in range(3):
        instance = instances.generate(600, 4, family=family, index=index)
        assert solvers.solve(instance).cost == solvers.solve(instance, "groebner-bounded").cost


@pytest.mark.parametrize("solver", EXACT)
@pytest.mark.parametrize(
    ("problem", "cost"),
    [
        (system([part(0.5, 1)], target=0.999999), 20),  # 2⁻²⁰ < 10⁻⁶ < 2⁻¹⁹
        (system([part(0.01, 1)], [part(0.9, 50)], target=0.9), 339),
        (system([part(0.9, 1, 10**6)], [part(0.9, 1, 10**6)], target=0.99), 6),
        (system([part(0.9, 1)], target=1), None),
        (system([part(0.9, 1), part(1, 500)], target=1), 500),
        (system([part(0.9, 1, 1)], [part(0.5, 1)], target=0.9), None),
        (system([part(0.9, 100, 2)], [part(0.5, 1)], target=0.9), 204),
        (system({"components": [part(0.9, 1)], "required": 2}, target=0.99), 4),
    ],
)
def test_counts_with_no_max(solver, problem, cost):
    instance = instances.from_dict(problem)
    result = solvers.solve(instance, solver)
    if instance.features - BUILT_IN[solver].supports:
        assert result.status == "unsupported"
        return
    assert result.status == ("infeasible" if cost is None else "optimal")
    assert result.cost == cost


@pytest.mark.parametrize("solver", ["dp", "milp", "bnb"])
def test_a_free_part_with_no_max_never_becomes_perfect(solver):
    instance = instances.from_dict(system([part(0.9, 1, 2)], [part(0.5, 0)], target=0.9))
    assert solvers.solve(instance, solver).cost == 2


@pytest.mark.parametrize("solver", ["groebner", "groebner-bounded", "dp", "bnb"])
def test_needing_too_many_units_is_not_called_infeasible(solver):
    instance = instances.from_dict(system([part(1e-9, 1)], target=0.5))
    assert solvers.solve(instance, solver).status == "unsupported"


@pytest.mark.parametrize("solver", ["dp", "milp"])
def test_maximising_finds_a_design_that_is_better_by_less_than_floats_show(solver):
    parts = [part(Decimal("0.9"), 1, 1), part(Decimal("0.9" + "0" * 30 + "1"), 2, 1)]
    subsystem = {"components": parts, "max_units": 1}
    problem = system(*[subsystem] * 6, objective="max-reliability", limits={"cost": 10})
    assert solvers.solve(instances.from_dict(problem), solver).cost == 10


@pytest.mark.parametrize("solver", ["dp", "milp"])
@pytest.mark.parametrize(
    ("suite", "column"), [("fyffe", "with_mixing"), ("fyffe-unmixed", "without_mixing")]
)
def test_the_standard_set(solver, suite, column):
    optima = csv.DictReader((DATA / "fyffe-optima.csv").read_text().splitlines())
    for instance, row in zip(instances.suite(suite), optima, strict=True):
        result = solvers.solve(instance, solver)
        assert instance.limits["weight"] == int(row["weight_limit"])
        assert result.status == "optimal"
        assert f"{result.reliability:.9f}" == row[column]
