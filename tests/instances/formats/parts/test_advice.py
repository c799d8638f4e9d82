"""A suggested flag states nothing that the header does not, and a declaration keeps its unit."""

import math
import re
import shlex
import warnings

import pytest

import instances
from instances import InputError


@pytest.fixture
def read(tmp_path):
    """Reads a list of one part, and gives the part, the account of the file and the warnings."""

    def read(header, *columns, row="Pump,0.9,5", **goal):
        (tmp_path / "p.csv").write_text(f"{header}\n{row}\n", encoding="utf-8")
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = instances.load(tmp_path / "p.csv", target=0.5, columns=columns, **goal)
        told = "\n".join(str(each.message) for each in caught)
        return found.subsystems[0].components[0], " ".join(found.origin.account), told

    return read


def flags_in(message):
    return [shlex.split(each)[0] for each in re.findall(r"--column ('[^']*'|[^\s,]+)", message)]


def offered(read, *given, **more):
    with pytest.raises(InputError) as refusal:
        read(*given, **more)
    return flags_in(str(refusal.value))


COST = "Subsystem,Reliability,"
SCALES = "<x1|thousands|x100000|millions>"


@pytest.mark.parametrize("header", ["Cost (MNOK)", "Cost (Rs. lakh)"])
def test_an_unknown_scale_is_left_to_the_user(read, header):
    assert offered(read, COST + header) == [f"cost ({SCALES})={header}"]


def test_a_distance_is_not_offered_as_years(read):
    flags = offered(read, "Subsystem,MTBF (km),Cost", row="Bogie,90000,5", mission_time="1y")
    assert flags == ["MTBF (<hours|days|years>)=MTBF (km)"]


def test_a_note_with_an_unknown_word_gives_the_flag_no_unit(read):
    told = read(f"Budget 2024 (USD, rounded to lakh)\n{COST}Cost")[2]
    assert flags_in(told) == [f"cost ({SCALES})=Cost"]


@pytest.mark.parametrize("flag", [f"cost ({SCALES})=C", "cost=<C|D>", "cost=<C>", "<min|max>=C"])
def test_a_placeholder_is_refused_as_it_is(read, flag):
    with pytest.raises(InputError, match="still holds a placeholder"):
        read(COST + "Cost", flag)


@pytest.mark.parametrize(
    ("choice", "cost"), [("x1", 5), ("thousands", 5e3), ("x100000", 5e5), ("millions", 5e6)]
)
def test_each_offered_scale_settles_the_column(read, choice, cost):
    part, _, told = read(COST + "Cost (Rs. lakh)", f"cost ({choice})=C")
    assert (part.cost, told) == (cost, "")


@pytest.mark.parametrize("unit", ["$M", "M$", "£m", "€M", "USD m"])
def test_millions_of_money_are_read(read, unit):
    assert read(f"{COST}Cost ({unit})")[0].cost == 5_000_000


def test_a_price_per_metre_is_no_million(read):
    with pytest.raises(InputError, match="unit of column"):
        read(COST + "Cost (€/m)")


@pytest.mark.parametrize(
    ("header", "cost"),
    [
        ("Installed cost (£k)", 5000),
        ("Installed cost £k", 5000),
        ("ROM cost [$M] (rough)", 5_000_000),
        ("Cost (k€)", 5000),
        ("Supplier K", 5),
        ("Offer 1000", 5),
    ],
)
def test_a_declared_cost_keeps_its_own_scale(read, header, cost):
    assert read(COST + header, "cost=C")[0].cost == cost


def test_a_declared_mtbf_keeps_its_own_unit(read):
    part = read("Subsystem,Levensduur (years),Cost", "MTBF=B", row="P,10,5", mission_time="1y")[0]
    assert float(part.reliability) == pytest.approx(math.exp(-1 / 10))


def test_a_declared_unit_wins(read):
    assert read(COST + "Installed cost (£k)", "cost (GBP)=C")[0].cost == 5


def test_the_account_says_that_a_declared_unit_won(read):
    account = read(COST + "Installed cost (£k)", "cost (GBP)=C")[1]
    assert "in GBP, as --column says, with its '£k' not applied" in account


def test_a_declared_unit_that_agrees_overrules_nothing(read):
    assert "not applied" not in read(COST + "Installed cost (£k)", "cost (thousands)=C")[1]


def test_an_unknown_note_is_told(read):
    _, account, told = read(COST + "单价(万元)", "cost=C")
    assert "with its '万元' not applied" in account
    assert flags_in(told) == [f"cost ({SCALES})=单价(万元)"]


@pytest.mark.parametrize(
    ("last", "flag"), [("Moving price", "cost=Moving price"), ("Valuation", "cost=<C|D>")]
)
def test_a_column_is_offered_only_if_it_resembles_the_field(read, last, flag):
    assert offered(read, f"{COST}Material,{last}", row="Pump,0.9,100234,5") == [flag]


def test_an_mtbf_is_not_offered_as_a_reliability(read):
    assert offered(read, "Subsystem,Plant MTBF,Cost", row="P,9000,5") == ["MTBF=Plant MTBF"]


def test_ignoring_a_column_is_the_second_of_two_choices(read):
    told = read(COST + "Cost,Nombre requis", row="Pump,0.9,5,2")[2]
    assert re.search(r"either .*'<.*required.*>=Nombre requis', or else.*'ignore=Nombre", told)


def test_one_min_on_every_alternative_is_warned_of_whatever_the_rows_flag(read):
    rows = "Pump,0.9,5,2\nPump,0.95,8,2"
    assert "required=Min" in flags_in(read(COST + "Cost,Min", row=rows, rows="alternatives")[2])
