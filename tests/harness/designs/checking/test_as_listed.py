"""A bill of needed parts is checked as it stands."""

import json

import pytest

import harness
from instances import InputError
from tests.support import EXAMPLES, bench_here


@pytest.fixture
def needed(tmp_path):
    path = tmp_path / "needed.csv"
    path.write_text("part,reliability,cost,min,required\na,0.9,10,3,2\nb,0.8,5,,2\nc,0.5,1,,\n")
    return path


def test_each_part_counts_as_required_or_as_its_min(needed):
    found = harness.check(needed)
    assert found.allocation == [[3], [2], [1]]
    assert found.cost == 41
    assert found.reliability == 0.31104  # two of three give 0.972; times 0.8², times 0.5
    assert found.standings == ()
    assert found.gap is None
    assert found.downtime_hours_per_year is None


def test_a_quantity_is_needed_in_full(tmp_path):
    (tmp_path / "bom.csv").write_text("part,qty,reliability,cost\na,2,0.9,10\nb,1,0.5,5\n")
    done = bench_here("check", tmp_path / "bom.csv", "--rows", "series", "--json")
    found = json.loads(done.stdout)
    assert done.returncode == 0
    assert found["reliability"] == 0.405  # 0.9² * 0.5
    assert found["as_listed"] is True


def test_a_missed_target_says_what_to_add(needed):
    found = harness.check(needed, target=0.4)
    assert not found.feasible
    # A second c multiplies the reliability by 1.5, and is the cheapest unit.
    assert [(each.component, each.has, each.needs) for each in found.changes] == [("c", 1, 2)]


def test_alternatives_need_a_design():
    with pytest.raises(InputError, match=r"subsystem pump offers 2 alternatives.*give a design"):
        harness.check(EXAMPLES / "parts.csv")
