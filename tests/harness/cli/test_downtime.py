"""An availability comes with its downtime a year."""

import csv
import json

import pytest
from openpyxl import load_workbook

import harness
from harness.formatting import downtime
from tests.support import bench_here

KEY = "downtime_hours_per_year"


@pytest.fixture
def command(tmp_path):
    """One unit is down 1% of 8,760 hours, which is 87.6 h. Two are down 0.876 h, or 52.6 min."""
    (tmp_path / "a.csv").write_text("part,MTBF (h),MTTR (h),cost,max\npump,990,10,5,2\n")

    def run(name, flags=""):
        done = bench_here(name, "a.csv", "--availability", *flags.split(), cwd=tmp_path)
        return " ".join(done.stdout.split())

    return run


@pytest.mark.parametrize(
    ("unavailability", "words"),
    [(1, "8,760 h"), (1e-3, "8.76 h"), (1e-5, "5.26 min"), (1e-6, "31.5 s"), (0, "0 s")],
)
def test_the_usual_table_of_nines(unavailability, words):
    assert downtime.in_words(unavailability) == words


def test_solve_and_its_files(command, tmp_path):
    assert "downtime: 52.6 min a year" in command("solve", "--budget 10 --csv b.csv --xlsx b.xlsx")
    (row,) = csv.DictReader((tmp_path / "b.csv").read_text("utf-8-sig").splitlines())
    assert row[f"subsystem_{KEY}"] == "0.876"
    assert ("Downtime, hours a year", 0.876) in load_workbook(tmp_path / "b.xlsx")["Summary"].values
    for bill in ("b.csv", "b.xlsx"):
        goal = {"availability": True, "budget": 10}
        read_back = harness.check(tmp_path / "a.csv", tmp_path / bill, goal=goal)
        assert read_back.warnings == ()
        assert read_back.downtime_hours_per_year == 0.876


def test_a_shortfall(command):
    found = json.loads(command("solve", "--target 0.999 --budget 5 --json"))
    assert found[KEY] is None
    assert found["shortfall"]["needed"][KEY] == 0.876
    assert "0.99 (down 87.6 h a year)" in found["shortfall"]["message"]


def test_check(command):
    assert "downtime: 87.6 h a year" in command("check")
    assert json.loads(command("check", "--json"))[KEY] == 87.6
    assert "0.9999 (down 52.6 min a year)" in command("check", "--target 0.999")


def test_frontier(command, tmp_path):
    said = command("frontier", "--csv f.csv")
    assert "5 0.99 87.6 h" in said
    assert "0.999 8.76 h 10" in said
    rows = csv.DictReader((tmp_path / "f.csv").read_text("utf-8-sig").splitlines())
    assert [row[KEY] for row in rows] == ["87.6", "0.876"]
