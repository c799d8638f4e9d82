"""What is said of a design in a network or with standby, against brute force."""

import json
import random
from fractions import Fraction

import numpy as np
import pytest

import instances
import solvers
from harness.cli.printing.bill import print_bill, print_json
from harness.designs.bill import bill_of
from harness.designs.solving.outcome import solve_each
from harness.designs.writing.assumptions import assumptions
from harness.planning import cases, solver_specs
from instances.evaluation import extremes
from tests import oracle
from tests.support import part, system


def test_the_bill_has_the_networks_reliability_and_importance():
    for seed in range(80):
        problem = oracle.random_network(seed, wider=True, standby=seed % 2)
        own = [oracle.mixes(problem, each, 3) for each in problem["subsystems"]]
        if not all(own):
            continue
        design = [list(random.Random(seed).choice(each)) for each in own]
        bill, of = bill_of(instances.from_dict(problem), design), oracle.system_function(problem)
        chances = list(map(oracle.subsystem_reliability, problem["subsystems"], design))
        value = of(chances)
        assert 0 <= value - Fraction(bill.reliability) < 1e-50, seed
        for i, (_, share) in enumerate(bill.importance or ()):
            gain = of([*chances[:i], Fraction(1), *chances[i + 1 :]]) - value
            assert share == pytest.approx(gain and float(gain / (1 - value)), abs=1e-39), seed


def test_the_most_reliable_design_is_found():
    for seed in range(120):
        problem = oracle.random_network(seed, wider=True, standby=True, network=seed % 2)
        problem |= {"objective": "max-reliability", "limits": {}}
        problem.pop("target", None)
        instance = instances.from_dict(problem)
        counts = extremes.most_reliable(instance)
        best = None if counts is None else oracle.reliability(problem, instance.nest(counts))
        assert best == oracle.optimum(problem), seed


def test_what_endless_units_could_reach():
    def reachable(*subsystems, **top):
        instance = instances.from_dict(system(*subsystems, target=0.99, **top))
        return extremes.reachable_past_ceiling(instance, np.ones(2, int))

    endless, poor = [part(1e-9, 1)], [part(0.5, 1, 1)]
    assert reachable(endless, poor, structure="1 | 2")
    assert not reachable(endless, poor)
    cold = {"components": endless, "standby": True}
    assert reachable(cold, endless)
    assert not reachable(cold | {"switch": 0.5}, endless)


@pytest.mark.parametrize("network", [False, True])
def test_the_frontier_is_that_of_brute_force(network):
    for seed in range(12):
        problem = oracle.random_network(
            seed, wider=True, standby=not network or seed % 2, network=network, most_designs=100
        )
        expected, best = [], -1
        for cost, value in sorted(oracle.designs(problem), key=lambda pair: (pair[0], -pair[1])):
            if value > best:
                best = value
                expected.append((cost, value))
        found = solvers.frontier(instances.from_dict(problem))
        points = [(each.cost, oracle.reliability(problem, each.allocation)) for each in found]
        assert points == expected, seed


def test_the_output_follows_the_structure(capsys):
    named = [("a", 0.5), ("b", 0.9), ("c", 0.6), ("d", 0.9)]
    subsystems = [{"name": name, "components": [part(r, 1, 1)]} for name, r in named]
    subsystems[3]["standby"] = True
    instance = instances.from_dict(system(*subsystems, target=0.8, structure="a | b | a & c"))
    specs, options = solver_specs.resolve("dp"), solvers.Options()
    (outcome,) = solve_each(cases.given(instance, {}, print), specs, options, lambda _: None)
    print_bill(outcome)
    said = " ".join(capsys.readouterr().out.split())
    assert "in series with it: d. It never depends on c," in said
    assert "reliability: 0.855 " in said  # (a | b) & d = (1 - 0.5 · 0.1) · 0.9
    assert "weakest: d (66%), a (31%), b (31%), by importance" in said
    print_json(outcome)
    assert "in series with it: d." in json.loads(capsys.readouterr().out)["reading"][1]
    assumed = " ".join(assumptions(instance))
    assert "as its structure says" in assumed
    assert "In cold standby: d." in assumed
