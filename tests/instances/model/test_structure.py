"""Reading a structure: its mistakes, its limits, awkward names, and format 2."""

import json
import pickle
import random
from decimal import Decimal

import numpy as np
import pytest

import instances
from instances import InputError
from instances.model import size_limits
from instances.model.structure_names import written
from tests import oracle
from tests.support import DATA, EXAMPLES, part, system

BRIDGE = "1 & 2 | 3 & 4 | 1 & 5 & 4 | 3 & 5 & 2"


def network(structure, names, r=0.9):
    """`names` lists them, with None for no name, or counts subsystems that have none."""
    names = [None] * names if isinstance(names, int) else names
    each = [{"components": [part(r, 1, 2)]} | ({} if n is None else {"name": n}) for n in names]
    return instances.from_dict(system(*each, target=0.5, structure=structure))


def with_one_of_each(instance):
    return instances.evaluate(instance, np.ones(instance.n, int))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pump & valev", "character 8, .* did you mean 'valve'"),
        ("pump &\n Valve", "line 2, character 2, .* did you mean 'valve'"),
        ("pump | main", "character 8, .* did you mean '\"main fan\"'"),
        ("pump && valve", "character 7, .* write one &"),
        ("pump or valve", r"character 6, .* write \|"),
        ("(pump | valve", "character 1, .* never closed"),
        ("pump | valve)", "character 13, .* never opened"),
        ("pump |", "character 7, .* ends too soon"),
        ("pump, valve", "character 5, .* comma"),
        ("3 of (pump, valve)", "asks for 3 of 2"),
        ("two of (pump, valve)", "whole number"),
        ("pump | 'valve", "character 8, .* quote is never closed"),
        ("pump | 2", "subsystem 2 goes by its name"),
        ("pump | twin", "subsystems 4 and 5 are both named 'twin'"),
        (" ", "is empty"),
    ],
)
def test_a_mistake_is_shown_at_its_place(text, words):
    with pytest.raises(InputError, match=words):
        network(text, ["pump", "valve", "main fan", "twin", "twin"])


@pytest.mark.parametrize(
    "name",
    ["of", "7", "1", "2 of (a, b)", 'a "b"', "'a'", "o'clock", "a|b", "泵", "", " ", "a\nb", "\\"],
)
def test_any_name_can_be_written_and_saved(name, tmp_path):
    instance = network(f"1 of ({written(name)}, x) & 3", ["x", name, None])
    assert with_one_of_each(instance).reliability == 0.891  # (1 − 0.1²) · 0.9
    instances.save(instance, tmp_path / "x.json")
    again = instances.load(tmp_path / "x.json")
    assert again == instance
    assert again.structure == instance.structure


def test_a_name_that_is_also_a_position_needs_quotes():
    with pytest.raises(InputError, match="name of subsystem 1 and the position of another"):
        network("2 | 3", ["2", None, None])
    assert network('"2" | 3', ["2", None, None]).structure.mentioned == (0, 2)


def test_both_spellings_of_an_accent_are_one_name():
    assert network("e\u0301 | x", ["\xe9", "x"]).structure.mentioned == (0, 1)


def test_depth_alone_breaks_nothing():
    depth = size_limits.STRUCTURE_NESTING
    opened = "".join(f"{i} {'&|'[i % 2]} (" for i in range(1, depth + 1))
    instance = network(f"{opened}{depth + 1}{')' * depth}", depth + 1, r=0.5)
    assert pickle.loads(pickle.dumps(instance)).digest() == instance.digest()
    assert with_one_of_each(instance).reliability == 2 / 3  # R = 1/2 + R/4


def test_past_a_limit_it_is_refused(monkeypatch):
    with pytest.raises(InputError, match="nested over 10,000 deep"):
        network("(" * 1_000_000, 2)
    with pytest.raises(InputError, match="keep it to 2,000,000"):
        network("1|" * 1_000_000 + "2", 2)
    monkeypatch.setattr(size_limits, "DIAGRAM_STEPS", 1000)
    for inputs in (range(1, 101), [1] * 100):
        with pytest.raises(InputError, match="over 1,000 steps"):
            network(f"50 of ({', '.join(map(str, inputs))})", 100)


def test_damaged_text_is_refused_or_read_as_python_reads_it():
    rng, read = random.Random(0), 0
    pieces = [*"1234&|(),\"' \n\0٣é\ud800", " of ", "2 of (", "", "9" * 5000]
    for _ in range(1500):
        text = oracle.random_structure(rng, list("1234"), 2)
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randint(0, 1) :]
        try:
            instance = network(text, 4)
        except InputError as error:
            assert str(error).startswith("structure")
            assert len(str(error).splitlines()) == 1
            continue
        if text.isascii():
            tidy = " ".join(text.replace("of", "of ").split())
            problem = system(*[[part(0.9, 1)]] * 4, structure=tidy)
            value = oracle.reliability(problem, [[1]] * 4)
            assert with_one_of_each(instance).reliability == float(value), text
            read += 1
    assert read > 100


def test_subsystems_in_series_stay_out_of_the_diagram():
    n = 2000
    rest = " & ".join(map(str, range(6, n + 1)))
    alone = network(BRIDGE, 5, r=0.9999)
    for text in (BRIDGE, f"({BRIDGE}) & {rest}"):
        plant = network(text, n, r=0.9999)
        assert plant.exact_diagram.nodes == alone.exact_diagram.nodes
        expected = with_one_of_each(alone).reliability * 0.9999 ** (n - 5)
        assert with_one_of_each(plant).reliability == pytest.approx(expected, rel=1e-12)


def test_the_digest_follows_the_structure_and_not_its_spelling():
    assert network("(3 & 2) | 1", 3).digest() == network("1|2&3", 3).digest()
    assert network("1 & (2 & 3)", 3).digest() == network(None, 3).digest()
    texts = (None, "1 | 2", "1 | 3", "1 | 2 & 3", "2 of (1, 2, 3)")
    assert len({network(text, 3).digest() for text in texts}) == len(texts)


def test_format_2_opens_whole(tmp_path):
    path, exact = DATA / "format-2" / "instance.json", {"parse_float": Decimal}
    instance, problem = instances.load(path), json.loads(path.read_bytes(), **exact)
    instances.save(instance, tmp_path / "x.json")
    assert json.loads((tmp_path / "x.json").read_bytes(), **exact) == problem
    assert instance.digest() == "7b04d26436fb9a99998c"
    design = [[2, 0], [2], [3], [1], [2]]
    value = oracle.reliability(problem, design)
    assert instances.evaluate(instance, design).reliability == float(value)


def test_a_structure_given_beside_a_file():
    parts = instances.load(EXAMPLES / "parts.csv", target=0.9, structure="pump | valve")
    assert parts.structure.mentioned == (0, 1)
    assert not any("needed" in sentence for sentence in parts.origin.account)
    with pytest.raises(InputError, match="structure is 5; write text"):
        instances.load(EXAMPLES / "pump-station.json", structure=5)


def test_standby_has_no_availability():
    with pytest.raises(InputError, match=r"'main pump'.* cold standby.* --availability"):
        instances.load(DATA / "format-2" / "instance.json", availability=True)
