"""What is reported of designs whose subsystems have tables by count."""

import csv
import json
import warnings
from dataclasses import replace

import pytest

import harness
import instances
from harness.cli.printing import check as printing
from harness.designs.bill import bill_of, in_brief
from harness.designs.writing.assumptions import assumptions
from instances.evaluation.extremes import why_infeasible
from solvers import Result
from tests import oracle

RADIO = {"name": "radio", "reliability": 0.9, "cost": 5, "max": 4, "resources": {"power": 7}}
CELL = {"name": "cell", "by_count": {"reliability": [0.8, 0.99, 0.95], "cost": [10, 18, 17]}}
SATELLITE = instances.from_dict(
    {
        "name": "satellite",
        "target": 0.9,
        "limits": {"power": 14},
        "running": ["power"],
        "subsystems": [
            {"name": "link", "dormancy": 0.1, "components": [RADIO, RADIO | {"standby": True}]},
            {"name": "battery", "components": [CELL]},
        ],
    }
)
DESIGN = [[0, 3], [3]]


@pytest.fixture(autouse=True)
def no_search(monkeypatch):
    """These tests are about the given design, and not about the optimum."""
    monkeypatch.setattr("harness.designs.checking.check._standings", lambda *_: ())


def test_lines_have_the_totals_of_tables_and_of_running_units():
    link, battery = bill_of(SATELLITE, DESIGN).lines
    assert link.uses == {"cost": 15, "power": 7}  # Three are bought, and one runs.
    assert battery.uses["cost"] == 17  # the table's third
    assert battery.unit_cost is None


@pytest.mark.parametrize("seed", range(20))
def test_lines_add_up_to_the_totals(seed):
    problem = instances.from_dict(oracle.random_tables(seed))
    bill = bill_of(problem, problem.nest(problem.upper.clip(max=3)))
    assert {
        name: sum(line.uses[name] for line in bill.lines) for name in bill.totals
    } == bill.totals


@pytest.mark.parametrize("name", ["bill.csv", "bill.xlsx"])
@pytest.mark.parametrize("design", [DESIGN, [[2, 0], [2]]])
def test_a_saved_bill_reads_back_with_no_warning(tmp_path, name, design):
    harness.save_bill(SATELLITE, Result("feasible", design), tmp_path / name)
    found = harness.check(SATELLITE, tmp_path / name)
    assert found.allocation == design
    assert found.warnings == ()


def test_every_report_names_the_strategy(tmp_path, capsys):
    harness.save_bill(SATELLITE, Result("feasible", DESIGN), tmp_path / "bill.csv")
    with (tmp_path / "bill.csv").open(encoding="utf-8-sig") as file:
        assert [row["strategy"] for row in csv.DictReader(file)] == ["warm standby", "by table"]
    assert in_brief(SATELLITE, DESIGN) == ["link: 3×radio (warm standby)", "battery: 3×cell"]
    found = harness.check(SATELLITE, DESIGN)
    printing.print_json(found)
    assert json.loads(capsys.readouterr().out)["strategies"] == ["warm standby", "by table"]
    printing.print_check(found)
    printed = capsys.readouterr().out
    assert "warm standby" in printed
    assert "hold one type each: link, battery." in printed


def test_a_strategy_tells_parts_of_one_name_apart(tmp_path):
    bill = tmp_path / "bill.csv"
    bill.write_text("subsystem,component,strategy,count\nlink,radio,Standby,3\nbattery,cell,,3\n")
    assert harness.check(SATELLITE, bill).allocation == DESIGN
    bill.write_text("subsystem,component,count\nlink,radio,3\nbattery,cell,3\n")
    with pytest.raises(instances.InputError, match="active or standby under strategy"):
        harness.check(SATELLITE, bill)


def test_a_strategy_that_is_not_offered_is_not_passed_over(tmp_path):
    bill = tmp_path / "bill.csv"
    bill.write_text("subsystem,component,strategy,count\nlink,#1,standby,2\nbattery,cell,,2\n")
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("always")
        (warning,) = harness.check(SATELLITE, bill).warnings
    assert "row 2 is read as active" in warning


def test_a_count_past_its_table_is_the_only_breach():
    (breach,) = harness.check(SATELLITE, [[0, 3], [4]]).violations
    assert "has 4 units, but its by_count ends at 3" in breach


def test_both_strategies_at_once_are_a_breach():
    found = harness.check(replace(SATELLITE, target=None), [[1, 1], [2]])
    assert "radio #1 (active) and radio #2 (warm standby), but a choice" in found.violations[0]


def test_assumptions_follow_the_instance():
    said = " ".join(assumptions(SATELLITE))
    assert "In warm standby: link." in said
    assert "cannot fail while it waits" not in said
    assert "a table by count gives a total, in: battery. Waiting spares use no power." in said


def pumps(target, most=None, valve=1):
    pump = {"reliability": 0.81, "cost": 1} | ({"max": most} if most else {})
    subsystems = [
        {"name": "pump", "common_cause": 0.5, "components": [pump]},
        {"name": "valve", "components": [{"reliability": valve, "cost": 1, "max": 1}]},
    ]
    return instances.from_dict({"target": target, "subsystems": subsystems})


@pytest.mark.parametrize(("valve", "best"), [(1, "0.9"), (0.5, "0.45")])  # 0.81^0.5 is 0.9.
def test_common_cause_is_named_where_it_rules_out_the_target(valve, best):
    assert why_infeasible(pumps(0.95, valve=valve)) == (
        "common cause in subsystem 'pump' puts the target out of reach: "
        f"the reliability is at best {best}, below the target 0.95"
    )


def test_common_cause_is_not_blamed_for_a_low_max():
    assert why_infeasible(pumps(0.85, most=1)).startswith("the reliability is at best 0.81,")
