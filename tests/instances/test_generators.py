import numpy as np
import pytest

import instances
from instances.generators import FAMILIES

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
    assert (set(instance.upper), float(instance.target)) == ({4}, 0.9)
    for column in (instance.cost, instance.reliability):
        assert (np.diff(column.reshape(500, 4)) >= 0).all() == ordered


@pytest.mark.parametrize(("family", "steps"), [("three-limits", 1), ("three-limits-cents", 100)])
def test_families_with_limits(family, steps):
    instance = instances.generate(300, family=family)
    assert (instance.objective, instance.k, set(instance.max_units)) == ("max-reliability", 4, {8})
    assert list(instance.limits) == ["cost", "weight", "volume"]
    for name, limit in instance.limits.items():
        amounts = instance.amounts[name]
        assert (amounts.unit * steps, round(amounts.column.floats.max())) == (1, 10)
        assert 0 <= 2.08 * amounts.column.floats.sum() / 4 - float(limit) < 1 / steps
    assert instances.generate(3, family=family, target=0.9).objective == "min-cost"
