import math
import warnings
from decimal import Decimal

import openpyxl
import pytest

import instances
from instances import InputError, InputWarning

CLEAN = """subsystem,component,reliability,cost,max,weight
pompe à eau,basic,0.93,1200,4,30
pompe à eau,sealed,0.985,1950.5,3,34
valve,gate,0.95,140,,6.5
"""
ROWS = [line.split(",") for line in CLEAN.splitlines()]


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8", **goal):
        (tmp_path / "parts.csv").write_bytes(content.encode(encoding))
        return instances.load(tmp_path / "parts.csv", **({"target": 0.99} | goal))

    return read


def test_a_clean_list(read):
    pump, valve = read(CLEAN).subsystems
    assert pump.components[1] == instances.Component(
        "sealed", Decimal("0.985"), Decimal("1950.5"), 0, 3, {"weight": 34}
    )
    assert pump.name == "pompe à eau"
    assert valve.components[0].max is None


SAVED = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "a declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "quoted decimal commas": CLEAN.replace("0.93", '"0,93"').replace("1950.5", '"1.950,50"'),
    "other headers": "Sub-System,Part Name,RELIABILITY,Unit Price (€),Max. Qty,Mass [kg]\n"
    + CLEAN.split("\n", 1)[1],
    "another order": "\n".join(",".join(row[::-1]) for row in ROWS),
    "spaces and empty rows": CLEAN.replace(",", " ,\xa0").replace("\n", "\n\n,,,,,\r\n"),
    "a title": 'Parts, cost and reliability\n"North plant; draft"\n\n' + CLEAN,
    "percent signs": CLEAN.replace("0.93", "93%").replace("0.985", "98.5 %"),
    "percent header": CLEAN.replace("reliability", "reliability (%)")
    .replace("0.93", "93")
    .replace("0.985", "98.5")
    .replace("0.95", "95"),
    "currency": CLEAN.replace("1200", '"$1,200"')
    .replace("1950.5", '"$1,950.50"')
    .replace("140", "140 USD"),
    "spaced thousands": CLEAN.replace("1200", "1\u202f200 €"),
    "merged cells": CLEAN.replace("pompe à eau,sealed", ",sealed"),
    "a heading row": CLEAN.replace("valve,gate", "valve,,,,,\n,gate"),
    "words for no max": CLEAN.replace("140,,", "140,unlimited,"),
    "units in cells": CLEAN.replace(",30", ",30 kg")
    .replace(",34", ",34kg")
    .replace("6.5", "6.5 KG"),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_list_as_people_save_it(read, how):
    with warnings.catch_warnings(action="error"):
        assert read(SAVED[how]) == read(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
def test_encodings(read, encoding):
    assert read(CLEAN, encoding) == read(CLEAN)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN + "Total,,2.865,3290.5,7,70.5\n", "row 5 is not a part"),
        (CLEAN.replace(",30", ",30 g"), "row 3: weight has no unit, and is read as g"),
        (CLEAN + "\nExported on Monday\n", "row 6 is not a part"),
        (
            CLEAN.replace("pompe à eau,sealed", "POMPE A\u0300 EAU.,sealed"),
            "is read as the subsystem",
        ),
    ],
)
def test_what_is_passed_over_is_told(read, content, warning):
    with pytest.warns(InputWarning, match=warning):
        assert read(content) == read(CLEAN)


def test_a_misspelt_column_is_listed(read):
    with pytest.warns(InputWarning, match=r"unused columns: 'mx' \(did you mean 'max'"):
        read(CLEAN.replace("max", "mx"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1200", '"1,250"', "parts.csv, row 2: cost is 1,250; that could be 1250 or 1.25"),
        ("0.985", "98", "parts.csv, row 3: reliability is 98; write 0.98 or 98%"),
        ("reliability", "reliability %", "row 2: reliability is 0.93; under a header in percent"),
        ("1200", "1,200", "row 2: it has 7 cells under 6 headers"),
        ("1200", "1.2k", "row 2: cost is 1.2k"),
        ("1200", "10²", "row 2: cost is 10²"),
        ("0.985", "#DIV/0!", "row 3: reliability is #DIV/0!; that is a formula's error"),
        ("subsystem", "Sous-systŠme", "did you mean 'subsystem'"),
        ("1200", "(12)", "row 2: cost is"),
        ("1200", "12 34", "row 2: cost is 12 34"),
        ("1200", "-5", "row 2: cost is -5"),
        ("1200", "", "row 2: cost is empty"),
        (
            "1200,4,30\npompe à eau,sealed,0.985,",
            "$1,4,30\npompe à eau,sealed,0.985,€",
            "row 3: .* use one unit",
        ),
        (",4,", ",2.5,", "row 2: max is 2.5"),
        ("sealed", '"sealed', "row 3: a quote is never closed"),
        ("valve", "#valve", "may be commented out"),
        ("cost", "cst", "no column gives the cost"),
        ("weight", "price", "both give the cost"),
        ("weight", "required", "row 3: required is 34, but 30 above"),
        ("pompe à eau,basic", ",basic", "row 2: subsystem is empty"),
    ],
)
def test_nothing_is_misread(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(old, new).replace(",6.5", ",6"))


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("failure rate", "2e-5"),
        ("Failure rate (1/h)", "0.00002"),
        ("failure_rate_per_hour", "2E-05"),
        ("λ [FIT]", "20000"),
        ("FIT", "20000"),
        ("failure_rate_fit", "20000"),
        ("failure rate (per million hours)", "20"),
        ("failure rate per year", "0.1752"),
        ("MTBF", "50000"),
        ("MTBF (hours)", "50 000"),
        ("mtbf_years", "5.707762557077626"),
    ],
)
def test_rates_and_mtbfs(read, header, value):
    content = f"subsystem,component,{header},cost\na,b,{value},1\n"
    for time in (8760, "1y", "365 days"):
        assert read(content, mission_time=time).reliability[0] == pytest.approx(
            math.exp(-0.1752), 1e-13
        )
    with pytest.raises(InputError, match="--mission-time"):
        read(content)


@pytest.mark.parametrize(
    ("header", "message"),
    [("failure rate", "name its unit"), ("MTBF (cycles)", "unit .* is unknown")],
)
def test_a_rate_of_doubtful_unit_is_refused(read, header, message):
    with pytest.raises(InputError, match=message):
        read(f"subsystem,{header},cost\na,250,1\n", mission_time=1)


def test_a_limit_names_any_column(read):
    instance = read(
        CLEAN.replace("weight", "Floor Space (m2)"), target=None, limits={"floor space": 90}
    )
    assert instance.objective == "max-reliability"
    assert instance.subsystems[1].components[0].resources == {"floor space": Decimal("6.5")}


def workbook(path, change):
    book = openpyxl.Workbook()
    book.active.append(["A cover sheet"])
    sheet = book.create_sheet("parts")
    for row in [["Title"], *ROWS]:
        sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
    change(sheet)
    book.save(path)
    return instances.load(path, target=0.99)


def test_a_workbook(tmp_path, read):
    def change(sheet):
        sheet.merge_cells("A3:A4")
        sheet["C2"], sheet["C3"] = "Reliability (%)", 0.9299999999999999
        for row in (3, 4, 5):
            sheet[f"C{row}"].number_format = "0.0%"

    assert workbook(tmp_path / "parts.xlsx", change) == read(CLEAN)


def test_a_merged_bound_holds_for_each_of_its_rows(tmp_path):
    assert workbook(tmp_path / "p.xlsx", lambda sheet: sheet.merge_cells("E3:E4")).upper[1] == 4


def test_a_formula_that_was_never_computed_is_not_taken_for_empty(tmp_path):
    with pytest.raises(InputError, match="row 3: max is =2"):
        workbook(tmp_path / "p.xlsx", lambda sheet: sheet.cell(3, 5, "=2+2"))


@pytest.mark.parametrize("label", ["", "System total", "Overall"])
def test_a_row_of_totals_is_never_bought(read, label):
    with pytest.raises(InputError, match="row 5: its cost is the sum"):
        read(CLEAN + f"{label},,0.87,3290.5,,70.5\n")


def test_a_hidden_row_is_told(tmp_path):
    with pytest.warns(InputWarning, match=r"hidden rows .*: 4"):
        workbook(tmp_path / "p.xlsx", lambda s: setattr(s.row_dimensions[4], "hidden", True))


def test_currencies_in_cell_formats_must_agree(tmp_path):
    def change(sheet):
        sheet["D3"].number_format, sheet["D4"].number_format = '"$"0', "[$€-407]0"

    with pytest.raises(InputError, match=r"row 4: .* use one unit"):
        workbook(tmp_path / "p.xlsx", change)
