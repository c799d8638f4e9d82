"""Trees of modules: that they are found, and that searching them loses no optimum."""

import random
from decimal import Decimal
from itertools import product

import pytest

import instances
import solvers
from solvers.common import diagrams
from solvers.common.stopping import SolveLimits, Stopped
from solvers.dp.frontier.series_parallel import SeriesParallelFrontier
from solvers.dp.frontier.stepping import Stepping
from solvers.dp.network import module_fronts, module_search, modules, one_diagram, search
from solvers.dp.network.modules import Module
from tests import oracle
from tests.solvers.dp.network.test_networks import outcome, several_blocks
from tests.solvers.test_networks import agrees_with_brute_force
from tests.support import part, reference_cases, system

NESTED = "(1 & ((2 & 3) | (4 & 5)) & 6) | (7 & 2 of (8, 9 & 10, 11) & (12 | 13))"


def of_structure(structure, n):
    return instances.from_dict(system(*[[part(0.9, 1, 2)]] * n, structure=structure, target=0.5))


def shape(node):
    """A tree without the order of its children. Subsystems count from 1."""
    if not isinstance(node, Module):
        return node + 1
    return node.kind, frozenset(map(shape, node.children))


def as_paths(structure, n, seed):
    """The same structure as its minimal paths, with paths and names shuffled."""
    (block,) = diagrams.of(of_structure(structure, n)).blocks

    def works(up):
        node = diagrams.ROOT
        for i, high, low in zip(block.order, block.high, block.low, strict=True):
            node = high[node] if i in up else low[node]
        return node == diagrams.WORKS

    states = ({i for i in range(n) if bits[i]} for bits in product((0, 1), repeat=n))
    paths = [list(up) for up in states if works(up) and not any(works(up - {i}) for i in up)]
    rng = random.Random(seed)
    for each in (paths, *paths):
        rng.shuffle(each)
    return " | ".join(" & ".join(str(i + 1) for i in path) for path in paths)


@pytest.mark.parametrize("seed", [None, 0, 1, 2])
def test_modules_are_found_at_every_depth_however_they_are_written(seed):
    def group(kind, *children):
        return kind, frozenset(children)

    first = group("series", 1, group("parallel", group("series", 2, 3), group("series", 4, 5)), 6)
    vote = group("diagram", 8, group("series", 9, 10), 11)
    second = group("series", 7, vote, group("parallel", 12, 13))
    structure = NESTED if seed is None else as_paths(NESTED, 13, seed)
    (block,) = diagrams.of(of_structure(structure, 13)).blocks
    assert shape(modules.tree(block)) == group("parallel", first, second)


def test_a_tree_too_deep_to_recurse_into_is_cut_short():
    structure = "1"
    for i in range(2, 401):
        structure = f"{i} {'&' if i % 2 else '|'} ({structure})"
    (block,) = diagrams.of(of_structure(structure, 400)).blocks
    assert modules.tree(block).depth == modules._MOST_DEPTH + 1


def test_a_false_proposal_is_not_contracted(monkeypatch):
    monkeypatch.setattr(modules, "_PRIME", 2)  # Nearly all signatures now collide.
    (block,) = diagrams.of(of_structure("1 & 2 | 3 & 4 | 1 & 5 & 4 | 3 & 5 & 2", 5)).blocks
    assert shape(modules.tree(block)) == ("diagram", frozenset(range(1, 6)))


@pytest.fixture(params=[1, 32], ids=["coarse", "fine"])
def by_modules(request, monkeypatch):
    """Even the smallest network is split, and no front is built outright."""
    monkeypatch.setattr(search, "SMALL_DIAGRAM", 0)
    monkeypatch.setattr(module_fronts, "_FEW_PAIRS", 0)
    monkeypatch.setattr(module_search, "_CELLS_A_SUBSYSTEM", request.param)
    if request.param == 1:  # Also start from a first design, and filter after every row.
        monkeypatch.setattr(one_diagram, "SMALL_DIAGRAM", 0)
        monkeypatch.setattr(module_fronts, "_TRIES_A_LOOK", 0)
    return request.param


def test_brute_force(by_modules):
    for seed in range(5000 * by_modules, 5000 * by_modules + 70):
        problem = oracle.random_network(seed, seed % 4 > 0, seed % 5 == 0)
        assert agrees_with_brute_force("dp", problem), seed


def nested_problem(seed):
    """Nine subsystems in modules of all three kinds."""
    rng = random.Random(seed)
    problem = several_blocks(seed)
    problem["subsystems"] = rng.choices(problem["subsystems"], k=9)
    problem["structure"] = rng.choice(
        [
            "(1 & 2 of (2, 3 & 4, 5)) | (6 & 7 & (8 | 9))",
            "2 of (1 & 2 & 3, 4 & (5 | 6), 7 & 8)",
            "2 of (1, 2, 3) & 2 of (4, 5 & 6, 7) & (8 | 9)",
            "((1 & 2 | 3 & 4 | 1 & 5 & 4 | 3 & 5 & 2) & 6) | (7 & 8 & 9)",
        ]
    )
    return problem


def test_the_plain_diagram_agrees_on_larger_trees(by_modules, monkeypatch):
    problems = [nested_problem(seed) for seed in range(by_modules, by_modules + 10)]
    found = [outcome(each) for each in problems]
    monkeypatch.undo()
    assert found == [outcome(each) for each in problems]


@pytest.mark.parametrize("case", reference_cases("modules"), ids=lambda case: case["name"])
def test_reference_cases(case):
    """The optima are from a separate implementation, in floats, with dense tables."""
    result = solvers.solve(instances.load(case["path"]))
    assert result.status == "optimal"
    if case["cost"]:
        assert result.cost == Decimal(case["cost"])
    else:
        assert result.unreliability == pytest.approx(float(case["unreliability"]), rel=1e-9)


@pytest.mark.parametrize("target", [None, 0.999])
@pytest.mark.parametrize("passes", [0, 1])
def test_a_stopped_search_has_a_near_design_and_a_true_bound(target, passes, monkeypatch):
    instance = instances.generate(30, family="trains", target=target)
    optimum, fronts, done = solvers.solve(instance), module_search.ModulePasses.fronts, []

    def stopping(self, limits, most_failure):
        if len(done) == passes:
            raise Stopped("timeout")
        done.append(limits)
        return fronts(self, limits, most_failure)

    monkeypatch.setattr(module_search.ModulePasses, "fronts", stopping)
    result = solvers.solve(instance)
    if target:
        assert (result.bound or 0) <= optimum.cost <= result.cost <= optimum.cost * Decimal("1.1")
    else:
        assert result.bound >= optimum.reliability >= result.reliability
        assert result.unreliability <= 1.5 * optimum.unreliability


def test_a_stopped_block_in_a_long_series_has_a_grown_design(monkeypatch):
    def stop(*_):
        raise Stopped("timeout")

    ladder = instances.generate(14, family="ladder").structure.text
    problem = system(*[[part(0.9, 1, 9)]] * 24, structure=ladder, target=0.99)
    monkeypatch.setattr(search.BlockSeriesSearch, "_widen", stop)
    result = solvers.solve(instances.from_dict(problem))
    assert result.status == "timeout"
    # Four units in each of the ten in series, and two in the others, cost 68 and meet the target.
    assert result.cost <= 68


def test_the_frontier_of_a_tree_is_that_of_a_solve_for_each_point(monkeypatch):
    monkeypatch.setattr(module_fronts, "_FEW_PAIRS", 10)
    monkeypatch.setattr(module_fronts, "_TRIES_A_LOOK", 20)
    for seed in range(6):
        rng = random.Random(seed)
        subsystems = [
            [part(rng.choice([0, 0.5, 0.9, 0.99, 1]), rng.randint(1, 4), rng.choice([2, None]))] * 2
            for _ in range(5)
        ]
        goal = {"objective": "max-reliability", "limits": {"cost": 30}}
        if seed % 2:
            goal["target"] = 0.45
        instance = instances.from_dict(system(*subsystems, structure="1 & (2 | 3) | 4 & 5", **goal))
        listed, stepped = (
            [
                (each.cost, each.reliability, each.unreliability)
                for each in method.downwards(method.budget, SolveLimits(solvers.Options()))
            ]
            for method in (SeriesParallelFrontier(instance), Stepping(instance))
        )
        assert listed == stepped, seed
