"""Control characters and accents in a bill's names."""

import json
import unicodedata

import pytest

import instances
from tests.harness.designs.reading.test_reading import read, saved
from tests.support import part, system

FORMS = ["caf\u00e9", "cafe\u0301"]


def named(name):
    parts = [part(0.9, 1, name=name), part(0.8, 1, name="b")]
    return instances.from_dict(system({"name": name, "components": parts}, target=0.5, name=name))


def test_a_saved_csv_spells_out_control_characters(tmp_path):
    instance = named("a\0\a\b\r\x1b[2J\x7f\x9b")
    path = saved(tmp_path / "b.csv", instance, [[1, 2]])
    assert {x for x in path.read_bytes().decode() if unicodedata.category(x) == "Cc"} == {"\n"}
    assert read(path, instance) == ([[1, 2]], "")


@pytest.mark.parametrize("name", FORMS)
def test_both_forms_of_an_accent_are_one_name(name, tmp_path):
    one, two = FORMS
    rows = f"instance,subsystem,component,count\n{one},{one},{two},1\n{two},{two},b,2\n"
    (path := tmp_path / "b.csv").write_text(rows, encoding="utf-8")
    assert read(path, named(name)) == ([[1, 2]], "")
    for form in FORMS:
        (path := tmp_path / "b.json").write_text(
            json.dumps({"instance": form, "allocation": [[1, 2]]})
        )
        assert read(path, named(name)) == ([[1, 2]], "")
