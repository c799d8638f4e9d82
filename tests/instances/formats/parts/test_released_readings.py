"""Lists that release 0.2.0 read rightly. Each expected value is what that release gives."""

import warnings

import pytest

import instances

ALTERNATIVES = "p,A,0.9,10\np,B,0.95,14\nq,C,0.9,2\n"


@pytest.fixture
def load(tmp_path):
    def load(content, **goal):
        path = tmp_path / "list.csv"
        path.write_text(content, encoding="utf-8")
        with warnings.catch_warnings(record=True, action="always") as told:
            instance = instances.load(path, target=0.99, **goal)
        return instance, "\n".join(str(each.message) for each in told)

    return load


def names(instance):
    return {each.name: [part.name for part in each.components] for each in instance.subsystems}


@pytest.mark.parametrize("header", ["System", "Category"])
@pytest.mark.parametrize(
    ("groups", "parts", "rows"),
    [
        ("x,x,y", "pump,valve,psu", None),  # different jobs
        ("x,x,x", "A,B,C", None),  # one system
        ("x,y,z", "A,B,C", None),  # nothing to choose from
        (",x,", "A,B,C", None),  # a remark on one row
        ("x,x,y", "A,B,C", "series"),
    ],
)
def test_a_column_that_only_sorts_leaves_the_parts_in_series(load, header, groups, parts, rows):
    pairs = zip(groups.split(","), parts.split(","), strict=True)
    body = "".join(f"{group},{part},0.9,1\n" for group, part in pairs)
    instance, _ = load(f"{header},Part,Reliability,Cost\n{body}", rows=rows)
    assert names(instance) == {part: [part] for part in parts.split(",")}


def test_the_user_is_told_how_to_make_such_a_column_the_subsystem(load):
    content = "Part,Category,Reliability,Cost\nA,pump,0.9,1\nB,pump,0.95,2\n"
    assert "--column subsystem=Category" in load(content)[1]
    assert names(load(content, columns=["subsystem=Category"])[0]) == {"pump": ["A", "B"]}


@pytest.mark.parametrize(
    "header", ["Stage (process),Part", "Baugruppe (Ebene 1),Part", "Subsystem,Part (vendor code)"]
)
def test_a_name_may_have_a_remark_in_brackets(load, header):
    instance, _ = load(f"{header},Reliability,Cost\n{ALTERNATIVES}")
    assert names(instance) == {"p": ["A", "B"], "q": ["C"]}


def test_designators_with_a_remark_in_brackets_are_counted(load):
    instance, _ = load('Part,Reliability,Cost,Designator (PCB)\nA,0.9,1,"C1,C2"\n')
    assert list(names(instance)) == ["C1", "C2"]


@pytest.mark.parametrize(
    "other", ["MTBCF (h)", "MTTFd (years)", "λDU (FIT)", "CAPEX", "CostEur", "Duty units"]
)
def test_a_special_name_gives_way_to_the_plain_one(load, other):
    header, row = "Subsystem,MTBF (h),Cost,Required", "p,50000,10,2"
    plain, _ = load(f"{header}\n{row}\n", mission_time=1000)
    instance, told = load(f"{header},{other}\n{row},3\n", mission_time=1000)
    assert instance.digest() == plain.digest()
    assert f"unused columns: '{other}'" in told
