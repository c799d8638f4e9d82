import math
from itertools import product

import numpy as np
import pytest

import instances
from instances import ladder
from instances.generators import FAMILIES

# Digests recorded from the generator. A change would alter the instances of users' experiments.
GOLDEN = {
    "table1": "6a97b3da6b750524717a",
    "table2": "01e7ae755b2332140233",
    "table3": "276d28bf78745eadc575",
    "cents": "c8e5cd417d21c13dcef6",
    "many-types": "8eda2eea31338b0d9e60",
    "identical": "bb4011c8ea84606e8901",
    "weak": "39774a5678e73e6fc7d4",
    "nines": "3aa2c92c6b9482058621",
    "two-limits": "313119381b364da76acf",
    "three-limits": "f81deaf0709c94fdcc19",
    "two-limits-cents": "04f69b65e223bc3a4607",
    "three-limits-cents": "20b9aefae06756ca0cb4",
    "ladder": "94751371d2538f71a405",
    "catalogue": "89a8554d93af54e2b254",
    "trains": "c813eae7a3a5fa65805b",
    "strategies": "6b48d6dbe07d3e063b22",
    "nonlinear": "39784b48dc1b5bd497ce",
}


@pytest.mark.parametrize("family", FAMILIES)
def test_instances_never_change(family):
    assert instances.generate(7, 3, family=family, seed=1, index=2).digest() == GOLDEN[family]


def test_seed_and_index_each_give_another_instance():
    digests = {instances.generate(5, seed=s, index=i).digest() for s in range(3) for i in range(3)}
    assert len(digests) == 9


@pytest.mark.parametrize(
    ("family", "low", "high", "ordered"),
    [("table1", 0.99, 0.998, False), ("table2", 0.99, 0.998, True), ("table3", 0.98, 0.99, True)],
)
def test_the_papers_families(family, low, high, ordered):
    instance = instances.generate(500, 4, family=family)
    assert low <= instance.reliability.min() < low + 1e-4
    assert high - 1e-4 < instance.reliability.max() <= high
    assert set(instance.cost) == set(range(10, 21))
    assert set(instance.upper) == {4}
    assert float(instance.target) == 0.9
    for column in (instance.cost, instance.reliability):
        assert (np.diff(column.reshape(500, 4)) >= 0).all() == ordered


@pytest.mark.parametrize(("family", "steps"), [("three-limits", 1), ("three-limits-cents", 100)])
def test_families_with_limits(family, steps):
    instance = instances.generate(300, family=family)
    assert instance.objective == "max-reliability"
    assert instance.k == 4
    assert set(instance.max_units) == {8}
    assert list(instance.limits) == ["cost", "weight", "volume"]
    for name, limit in instance.limits.items():
        amounts = instance.amounts[name]
        assert amounts.unit * steps == 1
        assert round(amounts.column.floats.max()) == 10
        assert 0 <= 2.08 * amounts.column.floats.sum() / 4 - float(limit) < 1 / steps
    assert instances.generate(3, family=family, target=0.9).objective == "min-cost"


def ladder_edges(n):
    """Each subsystem's two ends, as the manual draws them."""
    columns, spare = divmod(n + 1, 3)
    edges = {}
    for rail in (0, 1):
        links = [3 * c + rail for c in range(columns)] + [3 * columns - 1 + rail] * (spare > rail)
        joints = ["source", *((rail, c) for c in range(len(links) - 1)), "sink"]
        edges |= {link: joints[c : c + 2] for c, link in enumerate(links)}
    return edges | {3 * c + 2: [(0, c), (1, c)] for c in range(columns - 1)}


@pytest.mark.parametrize("n", [2, 3, 4, 5, 6, 7, 8, 11, 12, 14, 22, 41])
def test_a_ladder_works_when_a_path_crosses_it(n):
    edges, structure = ladder_edges(n), instances.generate(n, family="ladder").structure
    assert sorted(edges) == list(structure.mentioned) == list(range(n))
    likely = [0.3 if i % 3 == 2 else 0.85 for i in range(n)]  # Long cuts need failed rungs.
    drawn = (np.random.default_rng(n).random((400, n)) < likely).tolist()
    for state in map(list, product([False, True], repeat=n) if n <= 8 else drawn):
        reached, before = {"source"}, set()
        while reached != before:
            before = set(reached)
            reached.update(*(ends for i, ends in edges.items() if state[i] and before & {*ends}))
        for needed, inputs in structure.gates:
            state.append(sum(state[i] for i in inputs) >= needed)
        assert state[-1] == ("sink" in reached)


def test_the_smallest_and_largest_ladders():
    assert [instances.generate(n, family="ladder").n for n in (1, ladder.LARGEST)] == [1, 1000]
    with pytest.raises(instances.InputError, match="from 1 to 1,000"):
        instances.generate(ladder.LARGEST + 1, family="ladder")


def test_a_catalogue_has_prices_far_apart_and_no_max():
    instance = instances.generate(300, family="catalogue")
    assert set(np.diff(instance.offsets)) == {1, 2, 3}
    assert 2 <= instance.cost.min() < 4
    assert 3000 < instance.cost.max() <= 1.6 * 3000
    assert all(part.max is None for each in instance.subsystems for part in each.components)
    assert set(instance.required) == {1, 2}
    assert set(instance.standby) == {False, True}


def test_catalogues_mix_four_goals_and_a_target_keeps_their_limits():
    drawn = [instances.generate(4, family="catalogue", index=index) for index in range(24)]
    assert {(each.objective, *each.limits) for each in drawn} == {
        ("min-cost",),
        ("min-cost", "weight"),
        ("max-reliability", "cost"),
        ("max-reliability", "cost", "weight"),
    }
    for index, own in enumerate(drawn):
        aimed = instances.generate(4, family="catalogue", index=index, target=0.5)
        assert aimed.target == 0.5
        assert aimed.limits == own.limits


def test_either_train_is_enough():
    instance = instances.generate(3, 1, family="trains")
    a0, a1, b0 = instance.reliability
    works = instances.evaluate(instance, [[1]] * 3).reliability
    assert works == pytest.approx(1 - (1 - a0 * a1) * (1 - b0))
    assert instance.limits == {"cost": int(instance.cost.sum()) * 22 // 10}
    assert not instances.generate(3, 1, family="trains", target=0.9).limits
    assert instances.generate(1, family="trains").n == 1


def test_strategies_offers_each_part_both_ways():
    for subsystem in instances.generate(5, family="strategies").subsystems:
        assert 0.9 <= float(subsystem.switch) < 1
        assert [part.standby for part in subsystem.components] == [False, True] * 4
        figures = [(part.reliability, part.cost, part.resources) for part in subsystem.components]
        assert figures[::2] == figures[1::2]


def test_nonlinear_resources_follow_their_formulas():
    for part in instances.generate(1, family="nonlinear").subsystems[0].components:
        weight, volume = (part.by_count.resources[name] for name in ("weight", "volume"))
        assert volume == tuple(volume[0] * x * x for x in range(1, 9))
        growth = [round(x * math.exp(x / 4), 1) for x in range(1, 9)]
        factor = round(float(weight[0]) / growth[0])
        assert list(map(float, weight)) == pytest.approx([factor * each for each in growth])
