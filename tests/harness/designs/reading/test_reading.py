import re

import openpyxl
import pytest

import harness
import instances
from harness.designs.bill import bill_of
from harness.designs.checking.stated import differences
from harness.designs.reading.files import read_design
from solvers import Result
from tests.support import EXAMPLES, part, system

PARTS = instances.load(EXAMPLES / "parts.csv", target=0.9)
DESIGN = [[2, 1], [3, 0], [0, 3], [2, 0]]
HEAD = "subsystem,component,count\n"
NAMES = [
    "=1+1", "'=1+1", "+x", "-1", "@a", "'", "", " ", "a", "A", " a", "a", "007", "7", "7.0", "1e3",
    "#2", "#N/A", "Total", "count", "a,b", 'a"b', "a;b", "a\nb", "a\tb", "\x1b[1m", "a\0",
    "_x0041_", "Größe", "泵", "TRUE", '="a"', "1/2", "\u200b", "a\rb", "a\x1a",
]  # fmt: skip


def read(path, instance=PARTS):
    told = []
    given = read_design(path, instance, told.append)
    counts = instance.nest(given.counts)
    return counts, " ".join([*told, *differences(instance, given, bill_of(instance, counts))])


def saved(path, instance=PARTS, design=DESIGN):
    harness.save_bill(instance, Result("feasible", design), path)
    return path


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_any_names_are_read_back(ending, tmp_path):
    def named(subsystem, components):
        return {"name": subsystem, "components": [part(0.9, 1, name=e) for e in components]}

    problems = [[named(each, NAMES) for each in ("a", "a", "")], [named(e, [e]) for e in NAMES]]
    problems += [[named(name, [name]), named("z", [name, "z"])] for name in NAMES]
    for problem in problems:
        instance = instances.from_dict(system(*problem, target=0.01, name=problem[0]["name"]))
        design = instance.nest(instance.lower + range(1, len(instance.lower) + 1))
        assert read(saved(tmp_path / f"b.{ending}", instance, design), instance) == (design, "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_bill_saved_again_with_semicolons(encoding, tmp_path):
    parts = [part(0.9, 1.5, name="Größe"), part(0.8, 1200.25, name="Süd")]
    instance = instances.from_dict(system(parts, target=0.5))
    path = saved(tmp_path / "b.csv", instance, [[2, 1]])
    path.write_text(path.read_text("utf-8-sig").replace(",", ";").replace(".", ","), encoding)
    counts, told = read(path, instance)
    assert counts == [[2, 1]]
    assert "differ" not in told


def test_an_edited_workbook(tmp_path):
    path = saved(tmp_path / "b.xlsx")
    book = openpyxl.load_workbook(path)
    book["Bill"]["E2"] = 4
    book["Bill"].delete_rows(3)
    book["Bill"].append([None, None, "valve", "ball", 1])
    book.save(path)
    counts, told = read(path)
    assert counts == [[4, 0], [3, 1], [0, 3], [2, 0]]
    # Standard pumps cost 1200 each: the saved total is for 2, and the edited count is 4.
    assert "row 2 has cost 2400 instead of 4800" in told
    other = instances.load(EXAMPLES / "parts.csv", target=0.99)
    assert "saved for the goal" in read(path, other)[1]


@pytest.mark.parametrize(
    ("content", "pumps", "said"),
    [
        (HEAD + "pump,sealed,1\npump,standard,2\npump,sealed,2", [2, 3], "added up: 2 + 4"),
        (HEAD + "PUMP,sealed,2.0\n,standard,1", [1, 2], "'PUMP' as 'pump'"),
        (HEAD + "pump,sealed,2\nTotal,,2", [0, 2], "totals are left out: row 3"),
        (HEAD + "#1,#2,2\npump,standard,0", [0, 2], ""),
        ("Qty;Part\n2;sealed", [0, 2], ""),
        ("pump,sealed,2", [0, 2], "no header"),
        ("instance," + HEAD + "x,pump,sealed,1\nparts,pump,sealed,2", [0, 2], "left out: 'x'"),
        ("[[0, 2], [0, 0], [0, 0], [0, 0]]", [0, 2], ""),
        ('{"allocation": [1, 2.0, 0, 0, 0, 0, 0, 0], "cost": 5}', [1, 2], "cost 5 instead of 5100"),
    ],
)
def test_what_is_read(content, pumps, said, tmp_path):
    (tmp_path / "d").write_text(content)
    counts, told = read(tmp_path / "d")
    assert counts == [pumps, [0, 0], [0, 0], [0, 0]]
    if said:
        assert said in told
    else:
        assert not told


@pytest.mark.parametrize(
    "label",
    [
        *("Zwischensumme,", "pump,Zwischensumme", "Sous-total pump,", "Totaux,", "Ergebnis,"),
        *("Insgesamt,", "Σ,", "Total for the pump,", "pump,Grand total", "pump,Total:"),
        *("pump,Sub-total", "pump,Sub -total", "Sub -total,"),
    ],
)
def test_bills_and_parts_lists_know_the_same_totals(label, tmp_path):
    (tmp_path / "bill").write_text(f"{HEAD}pump,sealed,2\n{label},2")
    counts, told = read(tmp_path / "bill")
    assert counts[0] == [0, 2]  # the two sealed pumps alone
    assert "totals are left out: row 3" in told

    path = tmp_path / "parts.csv"
    path.write_text(f"subsystem,component,reliability,cost\npump,sealed,0.9,5\n{label},0.8,7")
    with pytest.warns(instances.InputWarning, match="row 3 is not a part"):
        assert instances.load(path, target=0.5).cost.tolist() == [5]


@pytest.mark.parametrize("label", ["pump,Sum", "pump,Total station", "Summer,", "Sum of 2 inputs,"])
def test_an_unknown_part_that_sounds_like_a_total_is_refused(label, tmp_path):
    (tmp_path / "bill").write_text(f"{HEAD}pump,sealed,2\n{label},2")
    with pytest.raises(instances.InputError, match=r"row 3: .* no (component|subsystem)"):
        read(tmp_path / "bill")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (HEAD + "pmup,sealed,1", "row 2: there is no subsystem 'pmup'; did you mean 'pump'?"),
        (HEAD + "pump,seeled,1", "has no component 'seeled'; did you mean 'sealed'?"),
        (HEAD + "pump,,1", "row 2: 'pump' could be more than one part"),
        (HEAD + ",,1", "names no part"),
        (HEAD + "pump,sealed,", "row 2: count is empty"),
        *[(HEAD + f"pump,sealed,{e}", "row 2: count") for e in ("1.5", "-1", "1.000", "1e99", "a")],
        (HEAD + "pump,sealed,1,5", "more than the 3 cells"),
        (HEAD + "pump,sealed,600000\n" * 2, "row 3: its part comes to over 1,000,000"),
        ("instance," + HEAD + "parts,pump,sealed,2\nvalve,gate,1", "row 3: instance is 'valve'"),
        *[
            (f"instance,{HEAD}{e},pump,sealed,2\nparts,valve,gate,1", "much like 'parts'")
            for e in ("PARTS", "parts.", "\uff50arts")
        ],
        ('{"allocation": {"pump": [1, 2]}}', "the allocation goes by names"),
        (HEAD, "it lists no parts"),
        ("", "no bill is found"),
        ("part,qty,units\nsealed,1,2", "could be the count"),
        ("[[1, 2]]", "give a list for each of 4 subsystems"),
        ("[true, 0, 0, 0, 0, 0, 0, 0]", "give whole numbers"),
        ('{"status": "infeasible", "allocation": null}', "holds no design"),
        ('{"allocation": [1]}\n{"allocation": [2]}', "do not all hold one design"),
    ],
)
def test_what_is_refused(content, said, tmp_path):
    (tmp_path / "d").write_text(content)
    with pytest.raises(instances.InputError, match=re.escape(said)):
        read(tmp_path / "d")
