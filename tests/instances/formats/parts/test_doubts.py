"""What was not understood, or is implausible, is told; a clean list is read in silence."""

import shlex
import warnings

import openpyxl
import pytest

import instances
from instances import InputError

TABLE = "Subsystem,Part,MTBF (h),Cost\nPump,A,50000,1200\nValve,G,20000,140\n"
SECTIONS = "Part,MTBF (h),Cost\nPUMP,,\nA,50000,12\nB,90000,20\nFAN,,\nC,20000,3\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **goal):
        path = content
        if isinstance(content, str):
            path = tmp_path / "parts.csv"
            path.write_text(content, encoding="utf-8")
        with warnings.catch_warnings(record=True, action="always") as told:
            found = instances.load(path, target=0.9, **{"mission_time": "10h", **goal})
        return found, "\n".join(str(each.message) for each in told)

    return read


@pytest.mark.parametrize(
    "line",
    [
        "USD '000",
        "Montants en milliers d'euros",
        "単位：千円",
        "Ceny w tys. ₴",
        "MTBF in hours; 000s",
    ],
)
def test_a_title_with_a_figure_is_warned_of(read, line):
    _, told = read(f'"{line}"\n{TABLE}')
    assert line in told
    assert "--column" in told


@pytest.mark.parametrize(
    "line", ["Cooling plant options", "MTBF in hours", "Mission time 10 h", "Plan A, as built"]
)
def test_a_harmless_title_is_only_quoted(read, line):
    found, told = read(f'"{line}"\n{TABLE}')
    assert not told
    assert f"Not applied: {line!r}" in str(found.origin)


def test_a_note_is_quoted(read):
    found, _ = read(f"{TABLE}Note: ask the vendor\n")
    assert "Not applied: 'Note: ask the vendor'" in str(found.origin)


@pytest.mark.parametrize(("name", "warned"), [("Sheet1", False), ("Options k€", True)])
def test_a_sheets_name(read, tmp_path, name, warned):
    book = openpyxl.Workbook()
    book.active.title = name
    for line in TABLE.splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "parts.xlsx")
    assert (name in read(tmp_path / "parts.xlsx")[1]) == warned


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Subsystem,MTBF,Cost\nPump,5,1\n", "--column 'MTBF (<hours|days|years>)=MTBF'"),
        ("Subsystem,Reliability,Cost,Min\nPump,0.9,1,20000\n", "--column ignore=Min"),
        ("Subsystem,FIT,Cost,Scheme\nPump,9,1,2+1\nFan,8,2,N+1\n", "'2+1', 'N+1'"),
        ("Subsystem,FIT,Cost,Voting\nPump,9,1,2oo3\nFan,8,2,1oo2\n", "'1oo2' is read as 1"),
        ("Designator,FIT,Cost\nR1 (x12),9,1\n", "'R1 (x12)' is read as one part"),
        ("Designator,FIT,Cost\nR1 x12,9,1\n", "'R1 x12' is read as one part"),
        ("Designator,FIT,Cost\nP-101A/B,9,1\n", "'P-101A/B' is read as one part"),
        ("Part,FIT,Cost\n4x fan,9,1\n", "'4x fan' is read as one part"),
        ("Part,FIT,Cost\nFan,9,1\nfan,5,3\n", "--column subsystem=Part"),
    ],
)
def test_a_doubt_is_told(read, content, words):
    assert words in read(content)[1]


@pytest.mark.parametrize(
    "content",
    [
        "Subsystem,MTBF,Cost,Min\nPump,50000,1,2\n",
        "Subsystem,MTBF (h),Cost\nPump,500,1\n",
        "Designator,Part,FIT,Cost\nR1,Resistor,9,1\nR2,Resistor,5,3\n10-P-101,Bolt M6 x 20,1,7\n",
        "Part,FIT,Cost\nFan,9,1\nFan,9,1\n",
    ],
)
def test_a_clean_list_is_silent(read, content):
    assert not read(content)[1]


def test_a_range_in_words(read):
    table = "Designator,FIT,Cost\n{},9,1\n"
    assert read(table.format("R1 to R12"))[0].digest() == read(table.format("R1-R12"))[0].digest()


def test_sections_are_subsystems(read):
    clean = "Subsystem,Part,MTBF (h),Cost\nPUMP,A,50000,12\nPUMP,B,90000,20\nFAN,C,20000,3\n"
    assert read(SECTIONS)[0].digest() == read(clean)[0].digest()


def test_sections_of_a_bill_stay_in_series(read):
    found, _ = read("Part,FIT,Cost,Qty\nPOWER,,,\nA,5,12,1\nB,9,20,2\n")
    assert "Every row is a needed part" in str(found.origin)


def test_a_part_without_figures_is_no_heading(read):
    with pytest.raises(InputError, match="row 3"):
        read(SECTIONS.replace("PUMP,,\nA,50000,12\nB,90000,20\n", "A,50000,12\n"))


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (f"USD '000\n{TABLE}", ("cost (k$)", "Cost")),
        (f"Prices in k$\n{TABLE}", ("cost ($)", "Cost")),
        ("MTBF in years\nSubsystem,MTBF,Cost\nPump,5,1\n", ("MTBF (h)", "MTBF")),
        ("Subsystem,FIT,Cost,Min\nPump,9,1,200\n", ("min", "Min")),
    ],
)
def test_the_users_word_silences_a_doubt(read, content, column):
    assert not read(content, columns=[column])[1]


@pytest.mark.parametrize("line", ["USD '000", "Budget 2024 USD", "Rev 3", "Montants en milliers"])
def test_the_flag_of_a_warning_settles_it_once_filled_in(read, line):
    content = f"{line}\n{TABLE}"
    ours, theirs = shlex.split(read(content)[1].rpartition("--column")[2])[0].split("=")
    ours = ours.replace("<x1|thousands|x100000|millions>", "thousands")
    assert not read(content, columns=[(ours, theirs)])[1]
