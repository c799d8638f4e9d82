"""A count that may be meant for the whole subsystem, and is not read so, is warned of."""

import warnings

import pytest

import instances


def told(tmp_path, text, **goal):
    path = tmp_path / "parts.csv"
    path.write_text(text, encoding="utf-8")
    with warnings.catch_warnings(record=True, action="always") as caught:
        instances.load(path, target=0.9, **goal)
    return "\n".join(str(each.message) for each in caught)


@pytest.mark.parametrize("name", ["Motors (6 of 8 needed)", "PT 2oo3", "UPS N+1", "Fans (2+1)"])
def test_a_redundancy_in_a_name_is_warned_of(tmp_path, name):
    assert name in told(tmp_path, f"Subsystem,Part,Reliability,Cost\n{name},A,0.9,5\n")


@pytest.mark.parametrize("name", ["2N3904", "Switch 24+4", "Bolt M6 x 20"])
def test_a_model_number_is_no_redundancy(tmp_path, name):
    assert not told(tmp_path, f"Subsystem,Part,Reliability,Cost\nBoard,{name},0.9,5\n")


MINIMUMS = "Subsystem,Part,Reliability,Cost,Min qty\nPump,A,0.9,5,2\nPump,B,0.95,8,{}\n"


def test_one_min_on_every_alternative_is_warned_of(tmp_path):
    assert told(tmp_path, MINIMUMS.format(2)).endswith("--column 'required=Min qty'")


def test_a_min_on_one_alternative_is_read_in_silence(tmp_path):
    assert not told(tmp_path, MINIMUMS.format(0))


def test_a_declared_min_is_read_in_silence(tmp_path):
    assert not told(tmp_path, MINIMUMS.format(2), columns=["min=Min qty"])
