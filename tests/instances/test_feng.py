"""The suite feng, on files in its authors' format that are made here."""

import shutil
from decimal import Decimal

import pytest

import harness
import instances
from instances import InputError, InputWarning, feng
from tests.support import bench, part, system

FILE = "H_2_4_Gamma_0_1.0/rrap_ns5_nh2_m2_seed1.txt"
NAMES = ["feng-s1-k2-g1.0-i1", "feng-s2-k2-g1.0-i1"]
TEXT = "2\t5\t2\n12\t20.5\n" + "0.6\t0.75\t\n" * 5 + "\n" + "1\t2.25\n" * 5 + "3\t1.5\n" * 5
SERIES = system(
    *[[part(0.6, 1, resources={"weight": 3}), part(0.75, 2.25, resources={"weight": 1.5})]] * 5,
    objective="max-reliability",
    limits={"cost": 12, "weight": 20.5},
)


def write(folder, text=TEXT, file=FILE):
    (folder / file).parent.mkdir(parents=True, exist_ok=True)
    (folder / file).write_bytes(text.encode())
    return folder


def as_if_published(monkeypatch, design="0.5"):
    """Makes the file above the suite's only one."""
    own = {"digest": instances.from_dict(SERIES).digest(), "published_design": design}
    rows = [row | own for row in feng.table("problems") if row["file"] == FILE]
    tables = {"problems": rows, "systems": feng.table("systems")}
    monkeypatch.setattr(feng, "table", tables.get)


def cheapest(instance, options):
    return [[1, 0]] * 4 + [[0, 1]]


@pytest.mark.parametrize("text", [TEXT, "\ufeff" + TEXT.replace("\n", "\r\n").replace("\t", " ")])
def test_a_file_is_a_problem_for_each_system_of_its_size(tmp_path, text):
    with pytest.warns(InputWarning) as told:
        found = instances.suite("feng", data=write(tmp_path, text))
    assert [each.name for each in found] == NAMES
    bridge = "1 & 2 | 3 & 4 | 1 & 4 & 5 | 2 & 3 & 5"
    assert found[0].digest() == instances.from_dict(SERIES | {"structure": bridge}).digest()
    missing, changed = (str(each.message) for each in told)
    assert "only 2 of the 384 problems" in missing
    assert "and 250 more" in missing
    assert changed.endswith(f"not the published ones: {FILE}")


@pytest.mark.filterwarnings("error")
def test_only_other_files_are_remarked_on(tmp_path, monkeypatch):
    as_if_published(monkeypatch)
    write(write(tmp_path), file="H_5_6_Gamma_0_1.0/rrap_ns12_nh5_m2_g1.0_seed1.txt")
    assert all(each.known for each in feng.problems(tmp_path))
    with pytest.warns(InputWarning, match="left out: .*seed9"):
        assert len(feng.problems(write(tmp_path, file=FILE.replace("seed1", "seed9")))) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends before its three counts"),
        (TEXT[:-5], r"holds 34 numbers, where its counts \(2, 5, 2\) call for 35"),
        (TEXT + "7", "holds 36 numbers"),
        (TEXT.replace("0.75", "0,75"), "line 3 holds '0,75'"),
        (TEXT.replace("0.75", "nan"), "line 3 holds 'nan'"),
        (TEXT.replace("0.75", "75"), "subsystem 1, component 2: reliability is 75"),
        (TEXT.replace("2.25", "-2"), "cost is -2"),
        ("2.5" + TEXT[1:], "count of resources is 2.5"),
        ("1 2 1 9 0.5 0.5 1 1", "has 2 subsystems, where the published file has 5"),
    ],
)
def test_an_odd_file_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=f"seed1.txt.*{message}"):
        instances.suite("feng", write(tmp_path, text))


def test_a_wrong_folder_or_none(tmp_path):
    data = write(tmp_path / "repository" / "data")
    for keywords, message in (
        ({"suite": "feng"}, "needs --data DIR"),
        ({"suite": "feng", "data": data.parent}, "holds none .* give .*repository/data$"),
        ({"suite": "feng", "data": (data / FILE).parent}, "give .*repository/data$"),
        ({"suite": "feng", "data": tmp_path}, "holds none .* give your copy"),
        ({"suite": "feng", "data": data / FILE}, "is not a folder"),
        ({"suite": "fyffe", "data": data}, "fyffe is built in"),
        ({"n": 5, "data": data}, "add --suite feng"),
    ):
        with pytest.raises(InputError, match=message):
            harness.run(**keywords, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_published_design_judges_only_the_published_problem(tmp_path, monkeypatch):
    def run(text, out):
        write(tmp_path / "data", text)
        return harness.run(suite="feng", data="data", solvers=cheapest, referee=False, out=out)

    monkeypatch.chdir(tmp_path)
    as_if_published(monkeypatch, "0.990000000000")
    assert list(run(TEXT, "same").rows["verdict"]) == ["suboptimal"] * 2
    with pytest.warns(InputWarning, match="not the published ones"):
        changed = run(TEXT.replace("20.5", "20.4"), "changed")
    assert list(changed.rows["verdict"]) == ["unconfirmed"] * 2
    assert "not the published ones" in changed.manifest["readings"][0]["warnings"][0]

    shutil.rmtree("data")
    shutil.move("same", "moved")
    again = harness.run(config="moved/experiment.toml", solvers=cheapest, out="again")
    assert list(again.rows["digest"]) == list(harness.load_run("moved").rows["digest"])


def test_generate_writes_the_suite(tmp_path):
    done = bench("generate", "--suite", "feng", "--data", write(tmp_path), "--out", tmp_path / "o")
    assert "only 2 of the 384" in done.stderr
    assert sorted(path.stem for path in (tmp_path / "o").iterdir()) == NAMES


def test_the_shipped_facts():
    rows = feng.table("problems")
    assert len({row["name"] for row in rows}) == len(rows) == 384
    assert round(sum(float(row["published_s"]) for row in rows)) == 198_318
    gains = {
        row["name"]: (row["optimum_is"], Decimal(row["optimum"]) - Decimal(row["published_design"]))
        for row in rows
    }
    assert gains.pop("feng-s9-k5-g1.0-i1") == ("computed here", Decimal("0.001989815938"))
    assert set(gains.values()) == {("published", 0)}
