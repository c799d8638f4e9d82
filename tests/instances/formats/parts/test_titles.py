"""Prose around a table changes its numbers only where it surely means to."""

import warnings

import openpyxl
import pytest

import instances
from instances import InputError, InputWarning

TABLE = "Subsystem,Part,MTBF,Cost\nPump,A,50,1200\nValve*,G,20,140\nSensor,S,30,9\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "parts.csv").write_text(content, encoding="utf-8")
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            found = instances.load(tmp_path / "parts.csv", target=0.9, mission_time="10h")
        return found, "\n".join(str(each.message) for each in told)

    return read


def around(line):
    return [f'"{line}"\n{TABLE}', f'{TABLE}"Note: {line}"\n']


@pytest.mark.parametrize(
    ("line", "header"),
    [
        ("MTBF in years", "MTBF (years),Cost"),
        ("All MTBF values are given in days", "MTBF (days),Cost"),
        ("MTBF and MTTR in days", "MTBF (days),Cost"),
        ("MTBF, MTTR & MTTF in days", "MTBF (days),Cost"),
        ("MTBF - years", "MTBF (years),Cost"),
        ("MTBF values are days", "MTBF (days),Cost"),
        ("All times in years", "MTBF (years),Cost"),
        ("Pump station - all prices in k€", "MTBF,Cost (k€)"),
        ("Skid 4 (prices in k€)", "MTBF,Cost (k€)"),
        ("Skid 4: MTBF (years)", "MTBF (years),Cost"),
        ("Lead times in weeks. MTBF from vendor data", "MTBF,Cost"),
        ("lead time in weeks; MTBF from vendor", "MTBF,Cost"),
        ("Mission time in years", "MTBF,Cost"),
        ("Vendor prices in EUR, field MTBF in hours", "MTBF,Cost"),
    ],
)
def test_a_line_is_as_good_as_a_header(read, line, header):
    expected, _ = read(TABLE.replace("MTBF,Cost", header))
    for content in around(line):
        found, told = read(content)
        assert ("unit of every row" in told) == (header != "MTBF,Cost")
        assert found.subsystems == expected.subsystems
        assert header == "MTBF,Cost" or line in found.origin.account[0]


@pytest.mark.parametrize(
    "line",
    [
        "MTBF is not in years",
        "MTBF is not in hours",
        "MTBF to be updated in weeks 12-14",
        "downtime costs are in k€",
        "sensor MTBF is in years",
        "Sensors: MTBF in years",
        "For pumps only; prices in k€",
        "MTBF in years (imported parts only)",
        "valve prices are per 100",
        "valve MTBF is in cycles",
        "All test times in days",
        "MTBF in years, except imported ones",
        "MTBF in years; sensors in days",
        "Pump A: MTBF in years",
        "Pumps and sensors: MTBF in years",
        "If blank, MTBF in years",
        "Prices in k€, but not the old ones",
        "MTBF & downtime in days",
    ],
)
def test_a_line_with_more_to_it_is_refused(read, line):
    for content in around(line):
        with pytest.raises(InputError, match="in doubt") as refusal:
            read(content)
        assert line in str(refusal.value)


@pytest.mark.parametrize(
    ("line", "header", "is_told"),
    [
        ("Life times in years", "MTBF,Cost", True),
        ("MTBF in fortnights", "MTBF,Cost", True),
        ("valve MTBF is in years", "MTBF (h),Cost", True),
        ("valve prices are in USD", "MTBF,Cost (EUR)", True),
        ("Lead times in weeks", "MTBF (h),Cost", False),
        ("MTBF in thousands of hours, prices in €", "MTBF (kh),Cost (EUR)", False),
    ],
)
def test_a_line_at_odds_with_the_unit_used_is_told(read, line, header, is_told):
    for content in around(line):
        _, told = read(content.replace("MTBF,Cost\n", f"{header}\n"))
        assert (f"{line}' is not applied" in told) == is_told


def test_a_footnote_on_a_part_is_not_on_the_column(read):
    with pytest.raises(InputError, match="in doubt"):
        read(TABLE + "* MTBF in years\n")
    found, _ = read(TABLE.replace("*", "") + "* MTBF in years\n")
    assert "'MTBF' in years" in found.origin.account[0]


def test_a_remark_on_a_number_is_quoted(read):
    _, told = read(
        "Subsystem,MTBF,Cost,Notes\nPump,50,12,made in Spain\n"
        "Valve,20,3,MTBF in days\nFuse,90,4,price is per pack of 10\n"
    )
    assert "row 3: the remark 'MTBF in days' is not applied" in told
    assert "row 4: the remark 'price is per pack of 10' is not applied" in told
    assert "Spain" not in told


def test_another_mission_time_is_told(read):
    assert "says 'Mission time: 10 years', but" in read("Mission time: 10 years\n" + TABLE)[1]
    assert read("Mission time: 10 hours\n" + TABLE.replace("MTBF", "MTBF (h)"))[1] == ""


def test_comments_on_cells_are_told(tmp_path):
    book = openpyxl.Workbook()
    for row in [["subsystem", "reliability", "cost"], ["pump", 0.9, 12]]:
        book.active.append(row)
    book.active["C1"].comment = openpyxl.comments.Comment("in k€", "")
    book.save(tmp_path / "parts.xlsx")
    with pytest.warns(InputWarning, match="comments on cells are not read"):
        instances.load(tmp_path / "parts.xlsx", target=0.99)
