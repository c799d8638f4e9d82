"""Series with prices far apart and no max, against brute force, by each route through `dp`."""

import random
from decimal import Decimal
from functools import cache

import pytest

import instances
from solvers import Options
from solvers.common.stopping import SolveLimits
from solvers.dp.general import search as general
from solvers.dp.priced import multipliers, search, short_fronts
from solvers.dp.priced.mixes import Crowded
from tests import oracle
from tests.support import DATA, part, system

MOST_UNITS = 9  # in a subsystem, so that brute force can try every mix
TRIALS = 60


def far_apart(seed):
    """Repeated reliabilities make exact ties, and many nines make chances that underflow."""
    rng = random.Random(seed)
    chances = rng.choice([["0.9", "0.99"], ["0.6", "0.95", "0.999"], ["0.9", "0." + "9" * 45]])

    def subsystem(cost, weight):
        parts = [
            {
                "reliability": Decimal(rng.choice(chances)),
                "cost": cost + rng.randint(0, cost // 2),
                "resources": {"weight": weight + rng.randint(0, 2)},
            }
            for _ in range(rng.randint(1, 2))
        ]
        found = {"components": parts, "required": rng.choice([1, 1, 2]), "max_units": MOST_UNITS}
        if rng.random() < 0.3:
            found |= {"standby": True, "switch": Decimal(rng.choice(["1", "1", "0.99"]))}
        return found

    sizes = [(2, 1), (rng.choice([3, 12, 40]), 3), (rng.choice([40, 90]), 8)]
    problem = system(*(subsystem(*size) for size in sizes))
    sample = [
        [each["required"] + rng.randint(0, 2)] + [0] * (len(each["components"]) - 1)
        for each in problem["subsystems"]
    ]
    maximising = rng.random() < 0.6
    names = ["cost"] if maximising else []
    if rng.random() < 0.5:
        names.append("weight")
    problem["limits"] = {name: int(oracle.total(problem, sample, name)) for name in names}
    if maximising:
        return problem | {"objective": "max-reliability"}
    return problem | {"target": Decimal(rng.choice(["0.9", "0.99", "0.9999"]))}


@cache
def brute_force(seed):
    return oracle.optimum(far_apart(seed), MOST_UNITS)


def assert_optimal(problem, solve, expected):
    instance = instances.from_dict(problem)
    result = solve(instance, SolveLimits(Options()))
    assert result.status == ("infeasible" if expected is None else "optimal")
    if expected is not None:
        assert instances.evaluate(instance, result.allocation).feasible
        design = instance.nest(result.allocation)
        if instance.objective == "min-cost":
            assert oracle.total(problem, design, "cost") == expected
        else:
            assert oracle.reliability(problem, design) == expected


def always_crowded(*_):
    raise Crowded


@pytest.mark.parametrize("route", ["short fronts", "merges", "one at a time", "scaled", "general"])
def test_brute_force(monkeypatch, route):
    if route != "short fronts":
        monkeypatch.setattr(short_fronts, "suits", lambda _: False)
    if route == "one at a time":
        monkeypatch.setattr(search._PricedSearch, "_deepen", always_crowded)
    if route == "scaled":  # A loss this small already equals its chance of failure in floats.
        monkeypatch.setattr(multipliers, "_TINY_LOSS", 1e-20)
    solve = general.solve if route == "general" else search.solve
    for seed in range(TRIALS):
        assert_optimal(far_apart(seed), solve, brute_force(seed))


@pytest.mark.parametrize("standby", [False, True])
def test_money_left_over_is_shared_out_at_chances_that_underflow(monkeypatch, standby):
    monkeypatch.setattr(general, "solve", lambda *_: pytest.fail("floats should decide"))
    cheap = {"components": [part(Decimal("0.999"), 2)], "standby": standby}
    dear = {"components": [part(Decimal("0.9"), 3000)]}
    problem = system(dear, cheap, cheap, objective="max-reliability", limits={"cost": 8000})
    result = search.solve(instances.from_dict(problem), SolveLimits(Options()))
    # Two dear units leave 2,000. Equal subsystems do best with equal shares: 1e-1500 or less each.
    assert result.allocation.tolist() == [2, 500, 500]


def test_weak_parts_with_no_max_are_solved():
    instance = instances.load(DATA / "cases" / "slow" / "dp-weak-parts.json")
    result = search.solve(instance, SolveLimits(Options()))
    assert result.status == "optimal"
    assert instances.evaluate(instance, result.allocation).feasible
