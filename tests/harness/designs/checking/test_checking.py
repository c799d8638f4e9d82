import doctest
import json
import math
import random
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import harness
import instances
from harness.designs.checking.sentences import sentences
from harness.designs.solving import outcome
from harness.workers.messages import Answer
from solvers import Result
from tests.support import EXAMPLES, ROOT, bench, part, system

PARTS, DESIGN = EXAMPLES / "parts.csv", EXAMPLES / "designs" / "built.csv"
PAIR = system([part(0.9, 10, 4), part(0.99, 15, 4)], target=0.99)  # The optimum is [0, 1].


def check(problem, design, **keywords):
    return harness.check(instances.from_dict(problem), design, **keywords)


@pytest.fixture
def answering(monkeypatch):
    """Makes every search end with the given result."""
    return lambda status, *counts: monkeypatch.setattr(
        outcome.SolveRunner, "solve", lambda *_: Answer(Result(status, *map(np.ravel, counts)))
    )


def test_the_page(monkeypatch):
    monkeypatch.chdir(ROOT)
    done = doctest.testfile("docs/checking.md", module_relative=False, encoding="utf-8")
    assert done.failed == 0
    assert done.attempted == 5


def test_the_command():
    broken = bench("check", PARTS, DESIGN, "--target", "0.999", "--limit", "weight=120", "--json")
    found = json.loads(broken.stdout)
    assert broken.returncode == 1
    assert found["feasible"] is False
    assert found["gap"] is None
    assert found["violations"] == ["weight is 128.4, over the limit of 120 by 8.4"]
    assert found["cost"] == 8770
    assert found["resources"] == {"weight": 128.4}
    assert found["reliability"] + found["unreliability"] == pytest.approx(1)
    goalless = bench("check", PARTS, DESIGN)
    assert goalless.returncode == 0
    assert goalless.stderr == ""
    assert "optimum costs 6455" in goalless.stdout
    assert "with reliability 0.99998452" in goalless.stdout
    swapped = bench("check", PARTS, EXAMPLES / "pump-station.json")
    assert swapped.returncode == 2
    assert swapped.stdout == ""
    assert "this is an instance, not a design" in swapped.stderr


@pytest.mark.parametrize("seed", range(6))
def test_with_no_goal_against_brute_force(seed, tmp_path):
    rng = random.Random(seed)
    parts = [(rng.randint(50, 99), rng.randint(1, 9)) for _ in range(4)]
    rows = [f"s{j // 2},c{j},0.{r},{cost},2" for j, (r, cost) in enumerate(parts)]
    (tmp_path / "p.csv").write_text("\n".join(["subsystem,component,reliability,cost,max", *rows]))

    def figures(x):
        q = [(1 - Fraction(r, 100)) ** count for (r, _), count in zip(parts, x, strict=True)]
        cost = sum(cost * count for (_, cost), count in zip(parts, x, strict=True))
        return cost, (1 - q[0] * q[1]) * (1 - q[2] * q[3])

    every = {x: figures(x) for x in product(range(3), repeat=4) if any(x[:2]) and any(x[2:])}
    design, (cost, works) = rng.choice(list(every.items()))
    least = min(c for c, r in every.values() if r >= works)
    most = max(r for c, r in every.values() if c <= cost)
    found = harness.check(tmp_path / "p.csv", design)
    assert found.cost == cost
    assert found.reliability == float(works)
    assert found.optimum is None
    cheaper, better = found.standings
    assert cheaper.optimum == least
    assert better.optimum == float(most)
    assert [cheaper.gap, better.gap] == pytest.approx([cost / least - 1, float(1 - works / most)])
    assert (cheaper.verdict == "optimal") == (cost == least)
    assert (better.verdict == "optimal") == (works == most)


def test_a_tie_with_the_optimum_needs_no_change():
    for design in ([[2, 0]], [[0, 2]], [[1, 1]]):
        found = check(system([part(0.9, 1, 3), part(0.9, 1, 3)], target=0.99), design)
        # Any two of these equal units reach 0.99, at a cost of 2.
        assert found.optimum == 2
        assert found.gap == 0
        assert found.changes == ()


def test_each_broken_constraint_is_named():
    one = {"name": "fan", "max_units": 2, "components": [part(0.9, 1, 1), part(0.8, 1, 3, min=2)]}
    two = {"required": 2, "components": [part(0.9, 1, 3)]}
    found = check(system(one, two, target=0.5, limits={"cost": 3}, mixing=False), [[2, 1], [1]])
    assert found.violations == (
        "subsystem fan, component 1 has 2 units, above its max of 1",
        "subsystem fan, component 2 has 1 unit, below its min of 2",
        "subsystem fan has 3 units, above its max_units of 2",
        "subsystem fan mixes 1 and 2, but mixing is not allowed",
        "subsystem 2 has 1 unit, fewer than the 2 required",
        "cost is 4, over the limit of 3 by 1",
        "reliability is 0, below the target 0.5",
    )
    assert found.optimum is None
    assert found.gap is None


@pytest.mark.parametrize(
    ("result", "verdict", "said"),
    [
        (("timeout", [[0, 1]]), "suboptimal", "not proven. The best design found costs 15"),
        (("feasible", [[2, 0]]), "unknown", "the gap is not known"),
        (("timeout", [[4, 0]]), "unknown", "the gap is not known"),
        (("timeout",), "unknown", "the gap is not known"),
        (("optimal", [[4, 0]]), "refutes the solver", "no optimum is known"),
        (("infeasible",), "refutes the solver", "no optimum is known"),
    ],
)
def test_no_more_is_claimed_than_is_proven(result, verdict, said, answering):
    answering(*result)
    found = check(PAIR, [[2, 0]])
    assert found.optimum is None
    assert found.gap is None
    assert found.standings[0].verdict == verdict
    assert said in " ".join(sentences(found.standings[0], found.bill))


def test_a_network_is_not_taken_for_a_series(answering):
    answering("timeout")
    bridge = system(*[[part(0.9, 1, 3)]] * 5, structure="1&2 | 3&4 | 1&5&4 | 3&5&2", target=0.97)
    found = check(bridge, [1, 1, 1, 1, 1])
    # A bridge of equal parts has reliability 2p² + 2p³ - 5p⁴ + 2p⁵.
    assert found.feasible is True
    assert found.bill.reliability == Decimal("0.97848")
    found = check(bridge, [1, 1, 1, 1, 0])
    assert found.violations == (
        "subsystem 5 has 0 units, fewer than the 1 required",
        "reliability is 0.9639, below the target 0.97",
    )


def test_standby(answering):
    answering("timeout")
    cold = system({"standby": True, "components": [part(0.9, 1), part(0.8, 1)]}, target=0.5)
    # With one cold spare, R = r · (1 - ln r).
    assert check(cold, [[2, 0]]).reliability == pytest.approx(0.9 * (1 - math.log(0.9)))
    (violation,) = check(cold, [[1, 1]]).violations
    assert "mixes 1 and 2, but standby allows one type" in violation
    huge = check(cold, [[10**6, 0]])
    assert huge.feasible is True
    assert huge.cost == 10**6
    assert huge.reliability == 1


def test_a_gap_too_small_for_a_float_of_reliability_is_kept():
    found = check(system([part(0.9, 1, 100)], objective="max-reliability"), [[80]])
    assert found.standings[0].verdict == "suboptimal"
    assert found.changes[0].needs == 100
    assert found.gap == pytest.approx(1e-80, abs=0)  # 0.1**80 - 0.1**100
