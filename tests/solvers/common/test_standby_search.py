"""The standby code that `dp` and `milp` share, against brute force, with neither solver in it."""

import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product

import pytest

import instances
from instances.evaluation.exact import flatten
from instances.model import size_limits
from solvers import Options, Result
from solvers.common import standby, standby_branching
from solvers.common.standby_packs import SMALLEST_CHANCE, Rewritten, all_packs
from tests import oracle
from tests.support import part, system


def as_problem(active, original):
    """A rewritten instance, as the oracle reads one."""

    def component(j):
        uses = {name: each.column[j] for name, each in active.amounts.items()}
        counts = {"min": active.lower.item(j), "max": min(active.upper.item(j), 6)}
        return part(active.exact_reliability[j], uses.pop("cost"), resources=uses, **counts)

    subsystems = [
        {
            "components": [component(j) for j in range(start, end)],
            "required": active.required.item(i),
            "max_units": active.max_units.item(i),
        }
        for i, (start, end) in enumerate(active.spans())
    ]
    return original | {"subsystems": subsystems}


def mixes(problem, subsystem):
    """As the oracle's, but a choice of one unit among many types is listed directly."""
    parts = subsystem["components"]
    if subsystem["max_units"] > 1 or subsystem["required"] > 1 or any(p["min"] for p in parts):
        return oracle.mixes(problem, subsystem, 6)
    return [[int(other is each) for other in parts] for each in parts if each["max"]]


def brute_force(original):
    """An exact solver for the rewritten forms of this problem."""

    def solver(active, options):
        problem = as_problem(active, original)
        limits, target = problem.get("limits", {}), Fraction(problem.get("target", 0))
        names, whole = ["cost", *limits], oracle.system_function(problem)
        choices = [
            [
                (
                    mix,
                    oracle.subsystem_reliability(each, mix),
                    *(oracle.use(each, mix, name) for name in names),
                )
                for mix in mixes(problem, each)
            ]
            for each in problem["subsystems"]
        ]
        valid = []
        for choice in product(*choices):
            design, chances, *uses = zip(*choice, strict=True)
            cost, *used = map(sum, uses)
            within = all(a <= Fraction(b) for a, b in zip(used, limits.values(), strict=True))
            if within and (value := whole(chances)) >= target:
                valid.append((cost if active.objective == "min-cost" else -value, design))
        if not valid:
            return Result("infeasible")
        return Result("optimal", flatten(active, min(valid, key=lambda pair: pair[0])[1]))

    return solver


def check(problem, most=6):
    instance = instances.from_dict(problem)
    result = standby.solve_by(brute_force(problem), instance, Options())
    optimum = oracle.optimum(problem, most)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        design = instance.nest(result.allocation)
        assert instances.evaluate(instance, design).feasible
        if instance.objective == "min-cost":
            assert oracle.total(problem, design, "cost") == optimum
        else:
            assert oracle.reliability(problem, design) == optimum


def test_every_count_is_matched_or_beaten_by_a_pack():
    rng = random.Random(0)
    for _ in range(60):
        r, required = Decimal(rng.choice(["0.000001", "0.3", "0.9", "0.99999"])), rng.randint(1, 3)
        subsystem = {"components": [part(r, 1, 12)], "standby": True, "required": required}
        subsystem["switch"] = Decimal(rng.choice(["1", "1", "0.9", "0"]))
        negligible = rng.choice([Decimal("0.01"), Decimal("1e-9"), SMALLEST_CHANCE])
        packs = all_packs(instances.from_dict(system(subsystem, target=0.5)), 0, negligible)
        fails = {x: 1 - oracle.standby_reliability(subsystem, [x]) for x in range(required, 13)}
        for count, failure in fails.items():
            assert any(pack.units <= count and pack.failure <= failure for pack in packs)
        for pack in packs:
            assert pack.optimistic == (pack.failure != fails[pack.units])


def test_the_search_finds_the_optimum():
    for seed in range(60):
        check(oracle.random_network(seed, seed % 5 > 0, standby=True, network=seed % 3 == 0))


def many_nines_problem(seed):
    """Standby parts of so many nines that four or five units fail less often than any part may."""
    rng = random.Random(seed)

    def cold():
        nines = [rng.choice([26, 30, 34]) for _ in range(rng.randint(1, 2))]
        parts = [part(Decimal("0." + "9" * n), rng.randint(1, 3), rng.randint(5, 9)) for n in nines]
        return {"components": parts, "standby": True}

    pump = [part(Decimal(rng.choice(["0.9", "0." + "9" * 50])), rng.randint(2, 12), 3)]
    problem = system(pump, cold(), cold(), objective="max-reliability")
    if seed % 4 == 0:
        problem["subsystems"].append({"components": [part(Decimal("0.8"), 5, 2)]})
        problem["structure"] = "(1 | 4) & 2 & 3"
    return problem | {"limits": {"cost": rng.randint(25, 55)}}


def test_branching_finds_the_optimum_past_the_smallest_chance(monkeypatch):
    proofs, proves = [], standby_branching.proves
    monkeypatch.setattr(
        standby_branching, "proves", lambda *given: proofs.append(1) or proves(*given)
    )
    for seed in range(16):
        check(many_nines_problem(seed), most=9)
    assert len(proofs) >= 5  # So that the cases do reach the branching.


def test_branching_that_runs_out_of_solves_claims_no_proof(monkeypatch):
    monkeypatch.setattr(standby_branching, "_MOST_SOLVES", 2)
    subsystem = {"components": [part(Decimal("0.999"), 1, 50)], "standby": True}
    problem = system(subsystem, objective="max-reliability", limits={"cost": 40})
    result = standby.solve_by(brute_force(problem), instances.from_dict(problem), Options())
    assert result.status == "feasible"
    assert result.message == standby.CHANCES_TOO_SMALL


@pytest.mark.parametrize("status", ["optimal", "timeout", "infeasible"])
def test_what_the_solver_says_of_its_work_is_kept(status):
    def solver(active, options):
        return Result(status, [[0, 1]] if status == "optimal" else None, model="all")

    subsystem = {"components": [part(0.9, 1, 2)], "standby": True}
    instance = instances.from_dict(system(subsystem, target=0.99))
    assert standby.solve_by(solver, instance, Options()).model == "all"


def test_the_back_ends_work_is_counted_over_all_solves():
    problem, solves = many_nines_problem(1), []

    def solver(active, options):
        solves.append(active)
        result = brute_force(problem)(active, options)
        return replace(result, backend_calls=2, columns=100 - len(solves))

    result = standby.solve_by(solver, instances.from_dict(problem), Options())
    assert len(solves) > 1
    assert result.backend_calls == 2 * len(solves)
    assert result.columns == 99  # The first model was the largest.


def test_only_dominated_packs_are_dropped(monkeypatch):
    rng = random.Random(0)
    for _ in range(10):
        parts = [part(Decimal(rng.randint(50, 99)) / 100, rng.randint(1, 9), 4) for _ in range(8)]
        subsystem = {"components": parts, "standby": True}
        instance = instances.from_dict(system(subsystem, target=0.5))
        with monkeypatch.context() as patch:
            patch.setattr(size_limits, "TYPES", 31)  # One fewer than the choices.
            kept = list(Rewritten(instance).packs.values())
        assert len(kept) < 32
        for each, count in product(parts, range(1, 5)):
            failure = 1 - oracle.standby_reliability({"components": [each]}, [count])
            as_good = [pack for pack in kept if pack.failure <= failure]
            cheapest = min(parts[pack.component]["cost"] * pack.units for pack in as_good)
            assert cheapest <= each["cost"] * count
