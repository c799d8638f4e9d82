import json
import pickle
from decimal import Decimal

import pytest

import instances
from instances import InputError
from tests import oracle
from tests.support import DATA, EXAMPLES, part, reference_cases, system

PUMPS = (EXAMPLES / "pump-station.json").read_text()


def test_saving_and_loading_loses_nothing(tmp_path):
    problems = [
        instances.load(c["path"]) for kind in ("core", "extended") for c in reference_cases(kind)
    ]
    problems += [instances.from_dict(oracle.random_problem(seed, True)) for seed in range(50)]
    for instance in problems:
        instances.save(instance, tmp_path / "x.json")
        again = instances.load(tmp_path / "x.json")
        assert again == instance == pickle.loads(pickle.dumps(instance))
        assert list(again.subsystems) == list(instance.subsystems)
        assert again.target == instance.target


def test_every_digit_counts(tmp_path):
    long = "0.930000000000000000000000000001"
    (tmp_path / "x.json").write_text(PUMPS.replace("0.93", long))
    instance = instances.load(tmp_path / "x.json")
    assert instance.subsystems[0].components[0].reliability == Decimal(long)
    assert instance.digest() != instances.load(EXAMPLES / "pump-station.json").digest()


def test_a_float_means_its_shortest_repr():
    instance = instances.from_dict(system([part(0.1, 0.1 + 0.2)], target=0.9))
    assert instance.subsystems[0].components[0].cost == Decimal("0.30000000000000004")
    assert instance.unreliability[0] == 0.9


def test_an_instance_is_frozen():
    instance = instances.generate(3)
    with pytest.raises(ValueError, match="read-only"):
        instance.upper[0] = 9
    with pytest.raises(AttributeError):
        instance.target = 0.5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_json_in_any_encoding(tmp_path, encoding):
    (tmp_path / "x.json").write_bytes(PUMPS.replace("sealed", "étanche").encode(encoding))
    assert instances.load(tmp_path / "x.json").subsystems[0].components[1].name == "étanche"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "0.93",
            "1.2",
            r"subsystem 1 \('pump'\), component 1 \('basic'\): reliability is 1.2; write",
        ),
        ("12,", "-12,", "cost is -12; write a number that is zero or more"),
        ("12,", "NaN,", "cost is NaN"),
        ("12,", "1e999999,", "cost is 1E[+]999999; write a number below"),
        ("12,", "1e-999999,", "decimal places"),
        ("12,", '"12",', "cost is '12'; write a number, without quotes"),
        ("12,", "true,", "cost is true"),
        ('"max": 4', '"min": 5, "max": 4', "min is 5, above max 4"),
        ('"max": 4', '"max": 1000000000000000000', "write a whole number from 0 to 1,000,000"),
        ('"max": 4', '"max": 2.5', "max is 2.5"),
        ('"max": 4', '"mxa": 4', "unknown key 'mxa'; did you mean 'max'"),
        ('"max": 4', '"max": 4, "max": 3', "stands twice"),
        ('"target": 0.99,', "", "there is no target"),
        ('"target": 0.99', '"target": 0', "target is 0"),
        ('"format": 1', '"format": 4', "newer than this rapbench reads"),
        ('"format": 1', '"limits": {"weight": 3}', "no component uses it"),
        (" ]}", "", "cut off"),
        ("0.93", "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_input_gets_one_line_with_the_cure(tmp_path, old, new, message):
    (tmp_path / "bad.json").write_text(PUMPS.replace(old, new))
    with pytest.raises(InputError, match=message) as caught:
        instances.load(tmp_path / "bad.json")
    assert "bad.json" in str(caught.value)
    assert "\n" not in str(caught.value)


def test_no_finite_optimum_is_explained():
    with pytest.raises(InputError, match="no finite optimum"):
        instances.from_dict(system([part(0.9, 0)], objective="max-reliability", limits={"cost": 5}))


def test_keywords_override_the_files_goal():
    path = EXAMPLES / "pump-station.json"
    assert instances.load(path, target="99.9%").target == Decimal("0.999")
    assert instances.load(path, budget=50).objective == "min-cost"
    most = instances.load(path, budget=50, maximise=True)
    assert most.objective == "max-reliability"
    assert most.target is None
    assert dict(most.limits) == {"cost": 50}


def test_format_1_opens_whole(tmp_path):
    path = DATA / "format-1" / "instance.json"
    instances.save(instances.load(path), tmp_path / "x.json")
    exact = {"parse_float": Decimal}
    assert json.loads((tmp_path / "x.json").read_bytes(), **exact) == json.loads(
        path.read_bytes(), **exact
    )
