"""The priced method against brute force, and against the general one where that is too slow."""

import random
from decimal import Decimal
from fractions import Fraction
from itertools import count

import pytest

import instances
from solvers import Options
from solvers.common.stopping import SolveLimits, Stopped
from solvers.dp.general import search as general
from solvers.dp.priced import search
from tests import oracle
from tests.support import DATA, part, system

HARD = DATA / "cases" / "hard"
SOLVE_GENERALLY = general.solve


@pytest.fixture
def declined(monkeypatch):
    """The instances that the priced method handed on."""
    handed = []

    def record_and_solve(instance, solve_limits, known):
        handed.append(instance)
        return SOLVE_GENERALLY(instance, solve_limits, known)

    monkeypatch.setattr(general, "solve", record_and_solve)
    return handed


def solved(instance):
    return search.solve(instance, SolveLimits(Options()))


def objective(problem, result):
    if result.allocation is None:
        return None
    instance = instances.from_dict(problem)
    assert instances.evaluate(instance, result.allocation).feasible
    design = instance.nest(result.allocation)
    if instance.objective == "min-cost":
        return oracle.total(problem, design, "cost")
    return oracle.reliability(problem, design)


def ordinary_problem(seed, n):
    """Limits that bind, with twins, and with the ties of round numbers."""
    rng = random.Random(seed)
    chances = rng.choice([["0.9", "0.99", "0.7"], [f"0.{r}" for r in range(60, 99)], ["0.9"]])
    steps, names = rng.choice([1, 1, 10]), rng.sample(["weight", "volume"], rng.randint(0, 2))

    def amount():
        return Decimal(rng.randint(steps * rng.choice([0, 1, 1, 1]), 6 * steps)) / steps

    def subsystem():
        parts = [
            part(
                Decimal(rng.choice(chances)),
                amount(),
                rng.randint(2, 4),
                resources={name: amount() for name in names},
            )
            | ({"min": 1} if rng.random() < 0.05 else {})
            for _ in range(rng.randint(1, 3))
        ]
        return {
            "components": parts,
            "required": rng.choice([1, 1, 1, 2]),
            "max_units": rng.randint(2, 4),
        }

    kinds = [subsystem() for _ in range(rng.choice([1, 2, n, n]))]
    problem = system(*(kinds[i % len(kinds)] for i in range(n)), mixing=rng.random() < 0.8)
    sample = [
        rng.choice(oracle.mixes(problem, each, 4) or [[1] * len(each["components"])])
        for each in problem["subsystems"]
    ]
    limited = names if rng.random() < 0.4 else ["cost", *names]
    share = rng.choice([Fraction(3, 4), 1, 1])
    problem["limits"] = {
        name: oracle.as_decimal(share * oracle.total(problem, sample, name)) for name in limited
    }
    if rng.random() < 0.6:
        return problem | {"objective": "max-reliability"}
    return problem | {"target": oracle.as_decimal(oracle.reliability(problem, sample)) or 0.5}


@pytest.mark.parametrize(
    ("make", "trials"),
    [
        (lambda seed: oracle.random_problem(seed, True), 400),
        (lambda seed: ordinary_problem(seed, 4), 200),
    ],
)
def test_brute_force(declined, make, trials):
    for seed in range(trials):
        problem = make(seed)
        result, expected = solved(instances.from_dict(problem)), oracle.optimum(problem)
        assert result.status == ("infeasible" if expected is None else "optimal"), seed
        assert objective(problem, result) == expected, seed
    assert len(declined) < trials / 2


def test_the_general_method_agrees_on_larger_ones(declined):
    for seed in range(80):
        problem = ordinary_problem(seed, 14)
        instance = instances.from_dict(problem)
        expected = SOLVE_GENERALLY(instance, SolveLimits(Options()))
        assert objective(problem, solved(instance)) == objective(problem, expected), seed
    assert len(declined) < 10


def test_every_stop_has_a_true_bound_and_soon_a_design(monkeypatch):
    for target in (None, "0.3"):
        instance = instances.generate(30, family="two-limits-cents", target=target)
        best = instances.evaluate(instance, solved(instance).allocation)
        for looks in count(8):
            solve_limits, left = SolveLimits(Options()), iter(range(looks))

            def check(left=left):
                if next(left, None) is None:
                    raise Stopped("timeout")

            monkeypatch.setattr(solve_limits, "check", check)
            result = search.solve(instance, solve_limits)
            if result.status == "optimal":
                break
            assert instances.evaluate(instance, result.allocation).feasible
            if target:
                assert best.cost / 2 < result.bound <= best.cost
            else:
                assert best.reliability <= result.bound < (1 + best.reliability) / 2
        assert looks > 10


@pytest.mark.parametrize(
    ("name", "goal", "reliability"),
    [
        ("subset-sum.csv", {"budget": 756128}, 0.90517480),
        ("five-kinds.csv", {"budget": 63000, "limits": {"weight": 9400}}, 0.9**100 * 1.1**41),
        ("milp-slow-capped.json", {}, 0.9),
    ],
)
def test_hard_cases_need_no_exact_search(declined, name, goal, reliability):
    instance = instances.load(HARD / name, **goal)
    result = solved(instance)
    assert result.status == "optimal"
    assert declined == []
    assert instances.evaluate(instance, result.allocation).reliability == pytest.approx(
        reliability, 1e-8
    )
