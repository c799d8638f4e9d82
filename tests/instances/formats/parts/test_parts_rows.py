"""What a parts list's rows are taken for."""

import random
import warnings

import openpyxl
import pytest
from openpyxl.styles import Font

import instances
from instances import InputError, InputWarning

HEAD = "subsystem,component,reliability,cost\n"
PUMPS = "pump,standard,0.93,1200\npump,sealed,0.98,1950\n"
VALVES = "valve,gate,0.95,140\nvalve,ball,0.99,310\n"
CLEAN = HEAD + PUMPS + VALVES


@pytest.fixture
def read(tmp_path):
    """The instance, and all its warnings as one text."""

    def read(content, **goal):
        (tmp_path / "parts.csv").write_text(content, "utf-8")
        with warnings.catch_warnings(record=True, action="always") as caught:
            instance = instances.load(tmp_path / "parts.csv", **({"target": 0.99} | goal))
        return instance, "\n".join(str(each.message) for each in caught)

    return read


def subsystems(instance):
    return [each.name for each in instance.subsystems]


def test_marks_for_as_above(read):
    for mark in ('""""', "''", "〃", "”", "-", "—", "--", "same", "Idem", "dto.", "s.o.", "-do-"):
        instance, told = read(CLEAN.replace("pump,sealed", f"{mark},sealed"))
        assert instance == read(CLEAN)[0], mark
        assert "subsystem above" in told, mark


def test_unquoted_ditto_marks_do_not_swallow_rows(read):
    with pytest.raises(InputError, match="run several rows together"):
        read(CLEAN.replace("pump,sealed", '",sealed').replace("valve,ball", '",ball'))


def test_totals_are_left_out(read):
    for label in (
        *("pump,Subtotal", ",Sub-total", "pump,Total", "Total pump,", "Pumps total,", ",Sum"),
        *("Summe,", "pump,Zwischensumme", "pump Ergebnis,", "Sous-total pump,", "Suma,"),
        *("pump,pump total", "Gesamt,", "Total général,", "Total,2 parts"),
    ):
        instance, told = read(f"{HEAD}{PUMPS}{label},0.9114,3150\n{VALVES}")
        assert instance == read(CLEAN)[0], label
        assert "row 4 is not a part" in told, label


@pytest.mark.parametrize("label", [",", "pump,", "Total hydraulics,", "pump,Overall"])
def test_a_subtotal_is_known_by_its_sums(read, label):
    with pytest.raises(InputError, match="row 4: its cost is the sum"):
        read(f"{HEAD}{PUMPS}{label},0.9114,3150\n{VALVES}")


def test_a_named_row_that_adds_up_the_others_is_told(read):
    assert "row 4: its cost is the sum" in read(f"{HEAD}{PUMPS}pump,set,0.9114,3150\n")[1]


def test_other_rows_that_may_be_totals_are_told(read):
    assert "sum of those below" in read(f"{HEAD}pump,set,0.9114,3150\n{PUMPS}{VALVES}")[1]
    assert "named like a total" in read(f"{CLEAN}System total,,0.9,99\n")[1]


def test_an_unknown_column_of_groups_is_pointed_out(read):
    assert "'Duty' groups alternatives" in read(CLEAN.replace("subsystem", "Duty"))[1]


def test_parts_that_sound_like_totals_stay(read):
    for label in ("survey,Total station", "Sum amplifier,basic", "Total station,", "Sum,opamp"):
        instance, told = read(f"{CLEAN}{label},0.97,75\n")
        assert len(instance.cost) == 5, label
        assert "left out" not in told, label


def test_formula_errors_are_no_names(read):
    for error in ("#N/A", "#REF!", "#NV", "#¡VALOR!", "#NOM?", "Err:502"):
        for name in ("pump,sealed", "sealed"):
            with pytest.raises(InputError, match=r"row 3: .*formula's error"):
                read(CLEAN.replace(name, f"{error},sealed" if "," in name else error))


def test_a_struck_row_still_names_the_subsystem_of_those_below(tmp_path):
    book = openpyxl.Workbook()
    for line in CLEAN.replace("valve,ball", ",ball").splitlines():
        book.active.append(line.split(","))
    for cell in book.active[4]:
        cell.font = Font(strike=True)
    book.save(tmp_path / "p.xlsx")
    with pytest.warns(InputWarning, match="struck out are left out: 4"):
        instance = instances.load(tmp_path / "p.xlsx", target=0.9)
    assert subsystems(instance) == ["pump", "valve"]
    assert instance.offsets.tolist() == [0, 2, 3]


def test_names_that_nearly_match(read):
    near = ["Power supply/Powersupply", "Battery/Batteries", "Kühler/Kuhler", "pump 1/pump-1"]
    near += ["Controller/Controler", "sensor/snesor", "main valve/main valves", "switch/switches"]
    apart = ["pump 1/pump 2", "pump A/pump B", "motor/rotor", "1.1/11", "+5V/-5V", "drive/driver"]
    for pair in near + apart:
        first, second = pair.split("/")
        told = read(f"{HEAD}{first},a,0.9,1\n{second},b,0.95,2\n")[1]
        assert ("two subsystems" in told) == (pair in near), pair


WIDE = {
    "by choice": "subsystem,r1,c1,r2,c2\n",
    "subscripts": "i,r_i1,c_i1,r_i2,c_i2\n",
    "words": "Stage,Option A reliability,Option A cost,Option B reliability,Option B cost\n",
    "two rows": "Choices\n,Choice 1,,Choice 2,\nSubsystem,R,C,R,C\n",
    "the name above": "Subsystem,Choice 1,,Choice 2,\n,r,c,r,c\n",
    "repeats": "subsystem,r,c,r,c\n",
    "by field": "subsystem,r1,r2,c1,c2\n",
    "by field in two rows": ",Reliability,,Cost,\nsubsystem,1,2,1,2\n",
}


@pytest.mark.parametrize("how", WIDE)
def test_wide_tables(read, how):
    rows = "1,0.9,0.95,2,3\n2,0.8,-,4,-\n" if "field" in how else "1,0.9,2,0.95,3\n2,0.8,4,-,-\n"
    instance, told = read(WIDE[how] + rows)
    assert instance.digest() == read("subsystem,r,cost\n1,0.9,2\n1,0.95,3\n2,0.8,4\n")[0].digest()
    assert not told


def test_choices_in_different_units_are_refused(read):
    with pytest.raises(InputError, match="head them alike"):
        read("subsystem,MTBF 1 (h),cost 1,MTBF 2 (years),cost 2\na,9000,1,2,2\n", mission_time=1)


def test_headers_of_two_rows(read):
    clean = read("subsystem,component,MTBF (years),cost\npump,a,12,5\n", mission_time=24)[0]
    for header in (
        "subsystem,component,MTBF,cost\n,,[years],EUR",
        "subsystem,component,MTBF,cost\nUnit,-,years,-",
        ",,1 year,\nsubsystem,component,MTBF,cost",
        ",,years,EUR\nsubsystem,component,MTBF,cost",
        "subsystem,component,MTBF,Unit\n,,(years),cost",
    ):
        assert read(f"{header}\npump,a,12,5\n", mission_time=24) == (clean, ""), header


@pytest.mark.parametrize(("heading", "lower"), [("Temperature", 0), ("Count", 2)])
def test_a_heading_decides_what_min_and_max_are(read, heading, lower):
    for header in (f",,,,{heading},\n{HEAD[:-1]},min,max", f"{HEAD[:-1]},{heading},\n,,,,min,max"):
        assert read(f"{header}\npump,a,0.9,1,2,70\n")[0].lower[0] == lower


def test_a_part_whose_values_have_units_is_no_unit_row(read):
    instance, _ = read("subsystem,MTBF,cost\nUnit,5000 h,5 EUR\nfan,900,1\n", mission_time=1)
    assert instance.cost.tolist() == [5, 1]


BOM = 'Reference,Qty,DNP,FIT,Price\n"C1, C3-C4",3,,2,0.01\nR1,1,DNP,1,0.02\nU1,1,,30,2.10\n'


def test_an_electronics_bill(read):
    instance, told = read(BOM, mission_time="1y")
    assert subsystems(instance) == ["C1", "C3", "C4", "U1"]
    assert "(DNP) are left out: 3" in told
    assert "in series, 'Qty' times over" in instance.origin.account[-1]
    with pytest.raises(InputError, match=r"row 2: its quantity is 2, but .* names 3"):
        read(BOM.replace(",3,", ",2,"), mission_time="1y")


def test_rows_in_series(read):
    bill = "assembly,part,qty,r,cost\ndrive,motor,2,0.9,8\ndrive,belt,1,0.8,1\ndrive,fan,0,0.8,1\n"
    assert "--rows series" in read(bill)[1]
    assert "looks like a bill" not in read(bill, rows="alternatives")[1]
    instance, told = read(bill, rows="series")
    assert subsystems(instance) == ["motor #1", "motor #2", "belt"]
    assert instance.cost.tolist() == [8, 8, 1]
    assert "quantity of 0 are left out: 4" in told
    with pytest.raises(InputError, match=r"row 3: .* the limit"):
        read(bill.replace(",2,", ",1000000,"), rows="series")
    with pytest.raises(InputError, match="write series or alternatives"):
        read(bill, rows="parallel")


def test_a_misspelt_subsystem_column_does_not_put_rows_in_series(read):
    with pytest.raises(InputError, match="subsystem"):
        read(CLEAN.replace("subsystem", "subsytem"))


def test_the_account_names_columns_and_rows(read):
    instance, told = read(CLEAN.replace("subsystem", "Stage").replace("cost", "Price"))
    columns, rows = instance.origin.account
    assert "'Stage'" in columns
    assert "'Price'" in columns
    assert "alternatives" in rows
    assert not told


def test_keywords_for_parts_lists_are_not_lost_on_json(read, tmp_path):
    instances.save(read(CLEAN)[0], path := tmp_path / "a.json")
    for goal in ({"rows": "series"}, {"sheet": "A"}, {"mission_time": 5}):
        with pytest.warns(InputWarning, match="is not used"):
            instances.load(path, **goal)
    assert instances.load(path, availability=True).origin.measure == "availability"


def rewritten(draw, groups):
    """A list of (FIT, cost) for each subsystem, in a drawn layout, unit and decimal mark."""
    unit, per_fit = draw.choice([("FIT", 1), ("per million hours", 1000), ("1e-6/h", 1000)])
    delimiter, mark = draw.choice([",.", ";,", "\t.", "|,"])

    def figures(fit, cost):
        return [f"{fit / per_fit:.4f}".replace(".", mark), str(cost)]

    choices = 3 if draw.random() < 0.3 else 0
    if choices:
        rows = [["subsystem", *["failure rate", "cost"] * choices]]
    else:
        rows = [["subsystem", "component", "failure rate", "cost"]]
    if draw.random() < 0.5:
        rows.append([unit if "rate" in cell else "" for cell in rows[0]])
    else:
        rows[0] = [f"{cell} ({unit})" if "rate" in cell else cell for cell in rows[0]]
    for i, parts in enumerate(groups):
        name = f"stage {i}"
        if choices:
            cells = [cell for part in parts for cell in figures(*part)]
            rows.append([name, *cells, *[draw.choice(["", "-"])] * (2 * choices - len(cells))])
            continue
        for j, part in enumerate(parts):
            own = draw.choice([name, "", "〃", "-", "idem"]) if j else name
            rows.append([own, f"type {j}", *figures(*part)])
        if draw.random() < 0.4:
            label = draw.choice([[name, "Subtotal"], [f"{name} total", ""], ["", "Summe"]])
            rows.append([*label, *figures(*map(sum, zip(*parts, strict=True)))])
    lines = [delimiter.join(row) for row in rows]
    return "\n".join([draw.choice(["", "Plant seven\n"]), *lines, draw.choice(["", "\nDraft"])])


def test_a_list_is_the_same_in_any_layout(read):
    draw = random.Random(12)
    for _ in range(150):
        groups = [
            [(draw.randint(1, 9000), draw.randint(1, 900)) for _ in range(draw.randint(1, 3))]
            for _ in range(draw.randint(1, 4))
        ]
        rows = [f"{i},{fit},{cost}\n" for i, parts in enumerate(groups) for fit, cost in parts]
        clean = read("subsystem,FIT,cost\n" + "".join(rows), mission_time="1y")[0]
        content = rewritten(draw, groups)
        assert read(content, mission_time="1y")[0].digest() == clean.digest(), content
