"""`--column`: each list must read as its twin with plain headers does."""

import shlex
import warnings

import pytest

import instances
from harness.designs.reading import columns as bills
from instances import InputError
from instances.formats.column_flags import column_flag

ROWS = "pump,a,0.9,10\npump,b,0.95,14\nfan,c,0.8,3\n"
PLAIN = "subsystem,component,reliability,cost\n" + ROWS
DUTCH = "Deel,Onderdeel,Kans,Prijs\n" + ROWS
BY_HEADER = ["subsystem=Deel", "component=onderdeel", ("reliability", "Kans"), "cost=Prijs"]
BY_LETTER = ["subsystem=A", "component=B", "reliability=C", "cost=D"]


@pytest.fixture
def read(tmp_path):
    def read(content, columns=None, **goal):
        (tmp_path / "p.csv").write_text(content, encoding="utf-8")
        with warnings.catch_warnings(record=True, action="always") as told:
            found = instances.load(tmp_path / "p.csv", target=0.9, columns=columns, **goal)
        return found.digest(), [str(each.message) for each in told]

    return read


def flags_in(message):
    return shlex.split(message[message.index("--column") :])[1::2]


@pytest.mark.parametrize("columns", [BY_HEADER, BY_LETTER])
@pytest.mark.parametrize("title", ["", "Koeling\n", "Project,Noord,Versie,B\n"])
def test_the_flags_find_the_header_row(read, title, columns):
    assert read(title + DUTCH, columns)[0] == read(PLAIN)[0]


def test_letters_never_take_a_part_for_the_header(read):
    with pytest.raises(InputError, match="no header row found"):
        read(ROWS, BY_LETTER)


def test_the_refusal_ends_with_flags_to_fill_in(read):
    with pytest.raises(InputError, match="likeliest is row 2") as refusal:
        read("Koeling\n" + DUTCH)
    # No Dutch header resembles a field, so each is offered the columns of its kind.
    flags = ["subsystem=<A|B>", "component=<A|B>", "reliability=<C|D>", "cost=<C|D>"]
    assert flags_in(str(refusal.value)) == flags


def test_a_declared_column_displaces_a_known_one(read):
    content = "subsystem,reliability,cost,Offerte\npump,0.9,10,7\n"
    assert read(content, ["cost=Offerte"])[0] == read("subsystem,r,cost\npump,0.9,7\n")[0]


@pytest.mark.parametrize(
    "top", ["subsystem,MTBF,cost\n,days,\n", "MTBF in days\nsubsystem,MTBF,cost\n"]
)
def test_a_declared_unit_beats_the_file(read, top):
    twin = read("subsystem,MTBF (years),cost\npump,5,1\n", mission_time="1y")[0]
    assert read(top + "pump,5,1\n", ["MTBF (years)=MTBF"], mission_time="1y")[0] == twin


def test_a_declared_unit_beats_a_scale_in_the_title(read):
    assert read("Costs in k€\n" + PLAIN, ["cost (€)=cost"])[0] == read(PLAIN)[0]


@pytest.mark.parametrize("header", ["Max rated", "Min typical", "Group (hazard)", "Bob's $HOME"])
def test_a_header_with_a_word_left_over_is_unused_until_ignored(read, header):
    content = f"subsystem,reliability,cost,{header}\npump,0.9,10,2\n"
    (warning,) = read(content)[1]
    assert "hold numbers" in warning
    ignoring = flags_in(warning[warning.index("or else") :])
    assert read(content, ignoring) == read("subsystem,r,cost\npump,0.9,10\n")


@pytest.mark.parametrize(
    ("columns", "fault"),
    [
        (["cost"], "write what the column is"),
        (["prize=cost"], "before the = write"),
        (["cost (kg)=cost"], "does not fit"),
        (["cost=Prijs"], "no header row has the column 'Prijs'"),
        (["min=cost", "max=D"], "as both"),
        (["cost=C", "cost=D"], "twice"),
    ],
)
def test_a_wrong_flag_is_refused(read, columns, fault):
    with pytest.raises(InputError, match=fault):
        read(PLAIN, columns)


def test_a_repeated_header_is_named_by_its_letter():
    assert column_flag("cost", "x", 26, ["x", "X"]) == "--column cost=AA"


def test_count_names_the_column_of_a_design():
    pairs = [("subsystem", "Deel"), ("count", "Aantal")]
    found = bills.find(b"Deel,Qty,Aantal\npump,1,2\n", (), lambda _: None, pairs)
    assert found.table.columns == {"subsystem": 0, "count": 2}
