"""The columns on spares, and columns that only look like them."""

from decimal import Decimal

import openpyxl
import pytest

import instances
from instances import InputError
from tests.instances.formats.parts.test_parts_rows import CLEAN, read  # noqa: F401

# ruff: noqa: F811


def widened(*columns):
    """Each column is its header, then its cells for two pumps and two valves."""
    cells = [[f'"{cell}"' for cell in each.split("|")] for each in columns]
    return "".join(",".join(row) + "\n" for row in zip(CLEAN.splitlines(), *cells, strict=True))


@pytest.mark.parametrize(
    "column",
    [
        "standby|yes||no|",
        "Standby?||x||",
        "Cold standby (y/n)|Y|y|N|n",
        "STAND-BY|TRUE|TRUE|FALSE|FALSE",
        "standby|1||0|-",
        "standby|✓|||",
        "Redundancy|cold standby|cold|active|hot standby",
        "Redundanzart|kalt||heiß|aktiv",
        "Kalte Reserve|ja||nein|",
        "Redondance|froide||active|",
        "En espera|sí||no|",
    ],
)
def test_ways_to_say_standby(read, column):
    instance, told = read(widened(column))
    assert instance.standby.tolist() == [True, False]
    assert not told
    assert (
        "In cold standby: 'pump'; a switch with no figure never fails." in instance.origin.account
    )


@pytest.mark.parametrize(
    "column",
    [
        "switch|0.99|||",
        "Switch||99%||1",
        "Switch (%)|99|99.0||",
        "Switch reliability %|99|||",
        "Umschaltwahrscheinlichkeit|0,99|||",
        "Conmutación (0-1)|0.99|||",
    ],
)
def test_ways_to_give_a_switch(read, column):
    instance, told = read(widened("standby|yes|||", column))
    assert instance.switch == {0: Decimal("0.99")}
    assert not told
    assert "In cold standby: 'pump' (switch 0.99)." in instance.origin.account


def test_a_switch_of_0_is_kept_and_an_idle_one_is_told(read):
    instance, told = read(widened("standby|yes|||", "switch|0||0.9|"))
    assert instance.switch == {0: 0}
    assert "no spare waits: rows 4" in told


@pytest.mark.parametrize(
    "columns, words",
    [
        (["standby|warm|||"], "row 2: standby is 'warm'; warm standby"),
        (["Redundancy|active||Warm standby|"], "row 4: .*warm standby"),
        (["standby|cold|warm||", "dormancy||0.1||"], "row 3: standby is warm, but cold in row 2"),
        (["standby|yes|||", "dormancy|10|||"], "row 2: dormancy is 10; write 0.1 or 10%"),
        (["CCF|0.1|0.2||"], "row 3: common cause is '0.2', but '0.1' above for 'pump'"),
        (["CCF|120%|||"], "row 2: common cause is 120%"),
        (["CCF|0.1||low|"], "row 4: common cause is low"),
        (["standby|yes||maybe|"], "row 4: standby is 'maybe'; write cold, warm or active"),
        (["standby|yes||#REF!|"], "row 4: .*formula's error"),
        (["standby|yes|||", "Redundancy|cold|||"], "both give the standby"),
        (["standby|yes|||", "switch|0.9|0.8||"], "row 3: switch is '0.8', but '0.9' above"),
        (["standby|yes|||", "switch|98|||"], "row 2: switch is 98; write 0.98 or 98%"),
        (["standby|yes|||", "switch (%)|0.98|||"], "row 2: switch is 0.98; under a header"),
        (["standby|yes||x|", "switch|0.9||good|"], "row 4: switch is good"),
        (["standby|yes|||", "switch reliability (per year)|0.9|||"], "unit of column"),
    ],
)
def test_what_is_refused(read, columns, words):
    with pytest.raises(InputError, match=words):
        read(widened(*columns))


def test_standby_is_not_for_repairable_plant(read):
    text = widened("standby|yes|||").replace("reliability", "availability")
    with pytest.raises(InputError, match=r"'pump' is in cold standby.*no repair"):
        read(text, availability=True)
    assert read(text.replace("yes", "no"), availability=True)[0].n == 2


@pytest.mark.parametrize(
    "column",
    [
        "Standby power (W)|1|0|1|1",
        "Standby (W)|1|0|1|1",
        "Standby|0.5|1|0|2",
        "Switch|SW-100|SW-200|4711|",
        "Switch|0.9|||",
        "beta|0.5|||",
        "CCF|group A|||",
        "Dormancy|0.1|||",
        "Redundancy|yes|no||N+1",
    ],
)
def test_other_columns_stay_unused(read, column):
    instance, told = read(widened(column))
    assert instance == read(CLEAN)[0]
    assert column.split("|")[0] in told


def test_part_numbers_are_no_switch_even_beside_standby(read):
    instance, told = read(widened("standby|yes|||", "Switch|SW-1|4711||"))
    assert instance.standby[0]
    assert not instance.switch
    assert "unused columns: 'Switch'" in told


def test_a_heading_may_give_it_but_not_where_each_row_is_a_subsystem(read):
    text = "subsystem,component,reliability,cost,standby\npump,,,,yes\n,a,0.9,1,\n,b,0.8,1,\n"
    assert read(text)[0].standby.tolist() == [True]
    with pytest.raises(InputError, match="row 2: standby is given for a whole group"):
        read(text, rows="series")


def test_a_wide_table(read):
    text = "subsystem,r1,c1,r2,c2,standby,switch\n1,0.9,1,0.8,2,no,\n2,0.9,1,0.8,2,yes,0.9\n"
    instance, _ = read(text)
    assert instance.standby.tolist() == [False, True]
    assert instance.switch == {1: Decimal("0.9")}


def test_a_workbook_with_truth_values_and_percentages(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["subsystem", "reliability", "cost", "standby", "switch"])
    book.active.append(["pump", 0.9, 5, True, 0.995])
    book.active.append(["valve", 0.9, 5, False])
    book.active["E2"].number_format = "0%"
    book.save(tmp_path / "parts.xlsx")
    instance = instances.load(tmp_path / "parts.xlsx", target=0.9)
    assert instance.standby.tolist() == [True, False]
    assert instance.switch == {0: Decimal("0.995")}


@pytest.mark.parametrize(
    "column",
    ["common cause|0.05|||", "CCF||5%||", "Beta factor (%)|5|5||", "β-factor|0,05|||",
     "Common cause (β)|0.05||0|"],
)  # fmt: skip
def test_ways_to_give_a_common_cause(read, column):
    instance, told = read(widened(column))
    assert instance.common_cause == {0: Decimal("0.05")}
    assert not told
    assert "Common cause, as a share of the failure rate: 'pump' 0.05." in instance.origin.account


def test_a_bare_beta_can_be_declared_and_applies_to_availability(read):
    text = widened("beta|0.05|||").replace("reliability", "availability")
    instance, _ = read(text, availability=True, columns=["common cause=beta"])
    assert instance.common_cause == {0: Decimal("0.05")}


@pytest.mark.parametrize(
    ("columns", "flag", "fault"),
    [
        (["Rezerwa|ciepła|||"], "standby=Rezerwa", "standby is 'ciepła'; write cold, warm or"),
        (["Wspólna|niska|||"], "common cause=Wspólna", "common cause is niska"),
        (["standby|yes|||", "Uśpienie|małe|||"], "dormancy=Uśpienie", "dormancy is małe"),
    ],
)
def test_a_declared_column_that_cannot_be_read_is_refused(read, columns, flag, fault):
    with pytest.raises(InputError, match=f"row 2: {fault}"):
        read(widened(*columns), columns=[flag])


def test_the_account_names_a_declared_column_as_the_file_does(read):
    instance, _ = read(widened("Rezerwa|cold|||"), columns=["standby=Rezerwa"])
    assert "standby from 'Rezerwa'" in instance.origin.account[0]


def test_warm_spares(read):
    instance, told = read(widened("Redundancy|warm||hot|", "Dormancy (%)||10||"))
    assert instance.dormancy == {0: Decimal("0.1")}
    assert not told
    assert instance.origin.account[-1].startswith("In warm standby: 'pump' (dormancy 0.1)")


@pytest.mark.parametrize(
    "columns, words",
    [
        (["standby|cold|||", "dormancy|0.1|||"], "is read as warm"),
        (["standby|yes|||", "dormancy|0.1||0.2|"], "no spare waits: rows 4"),
        (["standby|yes|no||", "switch|0.9|0.8||"], "no spare waits: rows 3"),
        (["CCF (%)|0.05|||"], "is read as below 1%"),
    ],
)
def test_doubtful_shares_are_told(read, columns, words):
    assert words in read(widened(*columns))[1]


def test_a_part_listed_both_ways_is_a_choice_of_strategy(read):
    text = "subsystem,component,reliability,cost,standby,switch\n"
    text += "fan,a,0.9,1,no,1\npump,b,0.9,1,,\nfan,a,0.9,1,yes,0.9\n"
    instance, told = read(text)
    assert instance.waiting.tolist() == [False, True, False]
    assert instance.switch == {0: Decimal("0.9")}
    assert not told
    assert "chooses between active spares and cold standby: 'fan'" in instance.origin.account[-1]
    instance, told = read(text + "fan,c,0.8,1,,\n")
    assert instance.waiting.tolist() == [False, True, False, False]
    assert "an empty cell is read as active: rows 5" in told


def test_a_limit_on_power_is_told_to_count_waiting_spares(read, tmp_path):
    text, limits = widened("standby|yes|||", "Leistung (W)|1|2|3|4"), {"power": 9}
    instance, told = read(text, limits=limits)
    assert "give --running power" in told
    assert not read(text.replace("yes", "no"), limits=limits)[1]
    instances.save(instance, path := tmp_path / "saved.json")
    with pytest.warns(instances.InputWarning, match="give --running power"):
        instances.load(path)
    instance, told = read(text, limits=limits, running="Leistung")
    assert not told
    assert instance.origin.account[-1] == "Waiting spares use no power."
    assert instances.load(path, running=["power"]) == instance


def test_running_names_a_column_that_has_no_limit(read):
    text = widened("standby|yes|||", "cooling|1|2|3|4")
    assert read(text, running=["cooling"])[0].running == ("cooling",)
    with pytest.raises(InputError, match="running names 'power', which no component uses"):
        read(text, running=["power"])
