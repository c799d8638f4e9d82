"""Instance format 3: it is saved whole, only where it is needed, and its faults are named."""

import json
import pickle

import pytest

import instances
from tests import oracle
from tests.support import DATA, part, system

PLAIN = {"reliability": 0.9, "cost": 1, "resources": {"power": 2}}


def test_an_instance_is_saved_whole(tmp_path):
    digests = set()
    for seed in range(40):
        instance = instances.from_dict(oracle.random_tables(seed, seed % 2))
        instances.save(instance, tmp_path / "saved.json")
        again = instances.load(tmp_path / "saved.json")
        assert again == instance
        assert list(again.subsystems) == list(instance.subsystems)
        assert pickle.loads(pickle.dumps(instance)) == instance
        digests.add(instance.digest())
    assert len(digests) == 40


def test_the_stored_fixture_opens_whole(tmp_path):
    stored = DATA / "format-3" / "instance.json"
    instances.save(instances.load(stored), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == stored.read_text()


def test_each_key_changes_the_digest():
    both = {"components": [PLAIN, PLAIN | {"standby": True}]}
    variants = [
        system({"components": [PLAIN, PLAIN]}),
        system({"components": [PLAIN | {"standby": True}, PLAIN]}),
        system(both),
        system(both, running=["power"]),
        *(system(both | {key: 0.5}) for key in ("switch", "dormancy", "common_cause")),
        *(system([{"cost": 1, "by_count": {"reliability": [0.9, last]}}]) for last in (0.95, 0.96)),
    ]
    digests = {instances.from_dict(each | {"target": 0.5}).digest() for each in variants}
    assert len(digests) == len(variants)


def test_keys_that_say_nothing_new_keep_the_old_format_and_digest(tmp_path):
    old = system({"components": [part(0.9, 1)], "standby": True}, target=0.99)
    new = system(
        {"components": [part(0.9, 1, standby=True)], "dormancy": 0}, target=0.99, running=[]
    )
    assert instances.from_dict(new).digest() == instances.from_dict(old).digest()
    instances.save(instances.from_dict(new), tmp_path / "new.json")
    assert json.loads((tmp_path / "new.json").read_text())["format"] == 2


def tabled(**lists):
    return system([{"reliability": 0.9, "by_count": {"cost": [1, 2]} | lists}])


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (
            tabled(resources={"weight": [1]}),
            r"differ in length \(cost has 2, resources weight has 1",
        ),
        (tabled(cost=[]), "the totals in by_count: there are 0"),
        (tabled(cost=[1, -2]), "by_count cost, for a count of 2, is -2"),
        (tabled(cost=[1, "2"]), "write a number"),
        (tabled(costs=[1, 2]), "by_count: unknown key 'costs'; did you mean 'cost'"),
        (tabled(reliability=[0.9, 0.99]), "'reliability' is given for one unit and in by_count"),
        (system([PLAIN | {"by_count": {}}]), "by_count has no list"),
        (system([{"by_count": {"cost": [1]}}]), "component 1: reliability is missing"),
        (system([{"cost": 1, "by_count": {"reliability": [0.9, 99]}}]), "count of 2, is 99"),
        (system([{"cost": 1, "min": 2, "by_count": {"reliability": [0.9]}}]), "by_count ends at"),
        (system({"components": [PLAIN], "common_cause": 1.5}), "common_cause is 1.5"),
        (system({"components": [PLAIN], "standby": True, "dormancy": -1}), "dormancy is -1"),
        (system({"components": [PLAIN], "dormancy": 0.1}), "but no spare waits"),
        (system([PLAIN], running=["powr"]), "no component uses; did you mean 'power'"),
        (system([PLAIN], running=["cost"]), "spares are paid for"),
        (system([PLAIN], running="power"), "write a list"),
        (tabled() | {"format": 2}, 'has no by_count; write "format": 3'),
        (
            system(
                [PLAIN | {"standby": True}],
                running=["power"],
                limits={"power": 9},
                objective="max-reliability",
            ),
            "no finite optimum",
        ),
    ],
)
def test_a_fault_is_named(problem, words):
    with pytest.raises(instances.InputError, match=words):
        instances.from_dict({"target": 0.5} | problem)
