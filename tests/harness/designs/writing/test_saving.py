import csv
from decimal import Decimal

import openpyxl
import pytest

import harness
import instances
from harness.formatting.workbook import cell_text
from solvers import Result
from tests.support import part, system

NAMES = ["=1+1", "#N/A", "-2", "007", "a\xa0b", "two\nlines", "x" * 200]


def sheets(path):
    return {sheet.title: list(sheet.rows) for sheet in openpyxl.load_workbook(path)}


def test_a_workbook_holds_the_table_of_the_csv_with_text_as_text(tmp_path):
    subsystems = [
        {"name": name, "components": [part(0.9, 1.25, 3, name=name)]} for name in [*NAMES, "\x1b["]
    ]
    problem = instances.from_dict(system(*subsystems, target=0.5, name="=A1"))
    for name in ("bill.xlsx", "bill.csv"):
        design = Result("feasible", [[2]] * 8)
        harness.save_bill(problem, design, tmp_path / name, warnings=["=careful"])
    book = sheets(tmp_path / "bill.xlsx")
    head, *rows = book["Bill"]
    with (tmp_path / "bill.csv").open(encoding="utf-8-sig") as file:
        assert [cell.value for cell in head] == next(csv.reader(file))
    assert [row[3].value for row in rows] == [*NAMES, "\\x1b["]
    assert {"".join(cell.data_type for cell in row) for row in rows} == {"ssssnnnn"}
    assert [cell.value for cell in rows[0][4:]] == [2, 1.25, 0.99, 2.5]
    notes = {row[0].value: row[1] for row in book["Summary"]}
    assert notes["Status"].value == "a valid design, not proven optimal"
    assert notes["Goal"].value == "The cheapest design with reliability at least 0.5."
    assert notes["Total cost"].value == 20  # 8 subsystems of 2 units at 1.25
    assert notes["Warnings"].value == "=careful"
    assert notes["Warnings"].data_type == "s"


@pytest.mark.parametrize(("chance", "count"), [("0.9", 20), ("0.93", 9), ("0.000000123456789", 3)])
def test_a_reliability_is_neither_stored_nor_shown_rounded_up(tmp_path, chance, count):
    problem = instances.from_dict(system([part(Decimal(chance), 1, 20)], target=1e-9))
    harness.save_bill(problem, Result("feasible", [[count]]), tmp_path / "bill.xlsx")
    cell = sheets(tmp_path / "bill.xlsx")["Bill"][1][6]
    stored, exact = Decimal(repr(cell.value)), 1 - (1 - Decimal(chance)) ** count
    assert exact * (1 - Decimal("1e-14")) <= stored <= exact
    shown = cell.number_format.partition(".")[2].partition("E")[0].count("0")
    assert format(stored, f".{shown}{'E' if 'E' in cell.number_format else 'f'}") in (
        f"{stored:f}",
        f"{stored:.14E}",
    )


def test_text_fits_a_cell_and_is_not_taken_for_an_escape():
    assert cell_text("😀" * 20_000) == "😀" * 16_383 + "…"
    assert cell_text("a_x0041_") == "a_x005F_x0041_"


@pytest.mark.parametrize(
    ("result", "name", "message"),
    [
        (Result("optimal", [[1]]), "bill.xlsx", "below the target"),
        (Result("optimal", [[2]], cost=1), "bill.xlsx", "states a cost"),
        (Result("infeasible"), "bill.xlsx", "no design"),
        (Result("optimal", [[2]]), "bill.ods", "end its name in"),
    ],
)
def test_what_is_no_bill_is_not_saved(tmp_path, result, name, message):
    problem = instances.from_dict(system([part(0.9, 1, 3)], target=0.95))
    with pytest.raises(instances.InputError, match=message):
        harness.save_bill(problem, result, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(book, path):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(openpyxl.Workbook, "save", fail)
    (tmp_path / "bill.xlsx").write_text("old")
    problem = instances.from_dict(system([part(0.9, 1, 3)], target=0.95))
    with pytest.raises(OSError, match=r"/bill\.xlsx"):
        harness.save_bill(problem, Result("optimal", [[2]]), tmp_path / "bill.xlsx")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
