"""A long CSV file is refused as it passes a size limit. The limits are made small here."""

import pytest

import instances
from instances import InputError
from instances.formats.spreadsheets import sheets
from instances.model import size_limits

HEAD = "subsystem,component,reliability,cost\n"
UNREAD = '"a quote that never closes, which is an error if reading gets this far'


@pytest.fixture
def load(monkeypatch, tmp_path):
    monkeypatch.setattr(sheets, "_LONG_BYTES", 0)
    for limit, most in {"TYPES": 3, "SUBSYSTEMS": 4, "COMPONENTS": 6}.items():
        monkeypatch.setattr(size_limits, limit, most)

    def read(text, **goal):
        (path := tmp_path / "list.csv").write_text(text)
        return instances.load(path, target=0.5, **goal)

    return read


def parts(subsystems):
    return "".join(f"{name},p{j},0.9,1\n" for j, name in enumerate(subsystems))


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (HEAD + parts("abaAa"), "row 6: there are over 3 types in subsystem 'a'"),
        (HEAD + parts(["a", "", "ditto", "-"]), "row 5: there are over 3 types"),
        (HEAD + parts("abcde"), "row 6: there are over 4 subsystems"),
        (HEAD + parts("aaabbbc"), "over 6 lines stand under the header"),
        ("part,reliability,cost\n" + "p,0.9,1\n" * 5, "row 6: there are over 4 parts in series"),
        ("subsystem,r1,c1,r2,c2\n" + "a,.9,1,.8,1\n" * 5, "row 6: there are over 4 subsystems"),
    ],
)
def test_reading_stops_at_the_row_that_passes_a_limit(load, text, error):
    with pytest.raises(InputError, match=error):
        load(text + UNREAD)


def test_rows_in_series_are_no_types(load):
    assert load(HEAD + parts("aaaa"), rows="series").n == 4


def test_empty_lines_take_no_room_from_the_parts(load):
    assert len(load(HEAD + ",,,\n\n" * 7 + parts("aaabbb")).lower) == 6


def test_parts_below_many_notes_are_never_dropped(load):
    with pytest.raises(InputError, match="over 6 lines"):
        load(HEAD + parts("a") + "Note: see below\n" * 6 + parts("b"))


def test_too_many_lines_or_cells(load, monkeypatch):
    monkeypatch.setattr(sheets, "_MOST_LINES", 9)
    with pytest.raises(InputError, match="over 9 lines"):
        load(HEAD + "\n" * 9)
    with pytest.raises(InputError, match="line 2: it has over 100,000 cells"):
        load(HEAD + "," * 100_000)
