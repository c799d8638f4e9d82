import json
import shutil

import pytest

import harness
from instances import InputError
from tests.support import DATA

RELEASED = DATA / "format-1" / "run"
PLUGIN = """
from solvers import Result
def solve(instance, options):
    print("seed", options.seed)
    options.report(instance.upper)
    return Result("optimal", instance.upper, message=str(options.seed))
"""


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    home = tmp_path_factory.mktemp("merging")
    (home / "mine.py").write_text(PLUGIN)
    solver = f"q={home}/mine.py:solve[a=1]"
    return harness.run(n=16, k=2, count=2, solvers=solver, referee=False, out=home / "a").folder


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def edited(run, folder, file, old, new):
    shutil.copytree(run, folder)
    content = (folder / file).read_text()
    assert old in content
    (folder / file).write_text(content.replace(old, new))
    return folder


def test_rows_are_judged_again_with_a_released_run(first, tmp_path):
    before = contents(first) | contents(RELEASED)
    assert harness.load_run(first).ok
    both = harness.merge([first, RELEASED], tmp_path / "new" / "both")
    assert both.rows.groupby("solver")["verdict"].agg(list)["q"] == ["refuted"] * 2
    assert len(both.rows) == 8  # The plugin's 2 solves, and the released run's 6.
    assert both.missing == 0
    assert contents(first) | contents(RELEASED) == before
    assert len(harness.merge([both, first], tmp_path / "twice").rows) == 8
    with pytest.raises(InputError, match="merged run"):
        harness.run(out=both.folder)


def test_more_seeds_from_another_machine(first, tmp_path):
    more = harness.run(config=first / "experiment.toml", solver_seed=5, out=tmp_path / "b")
    more.manifest["machine"]["processor"] = "another"
    (more.folder / "manifest.json").write_text(json.dumps(more.manifest))
    both = harness.merge([more, first], tmp_path / "both")
    assert both.rows["repeat"].tolist() == [0, 5, 0, 5]
    for row in both.rows.itertuples():
        assert row.message == str(row.repeat)
        assert f"seed {row.repeat}" in (both.folder / row.log).read_text()
    assert both.rows["host"].nunique() == 2
    assert both.traces["repeat"].tolist() == [0, 5, 0, 5]
    assert any("several machines" in each for each in harness.compare(both, both).warnings)


@pytest.mark.parametrize(
    ("file", "old", "new", "fault"),
    [
        ("manifest.json", '"time_limit": 60', '"time_limit": 9', "--time-limit"),
        ("manifest.json", '"max_evaluations": null', '"max_evaluations": 9', "--max-evaluations"),
        ("manifest.json", '"a": 1', '"a": 2', "its parameters"),
        ("manifest.json", '"params": {}', '"params": {"b": 1}', "its parameters"),
        ("manifest.json", '"mine.py": "', '"mine.py": "0', "mine.py differs"),
        ("solves.jsonl", '"digest":"', '"digest":"0', "instance .* is not the same"),
        ("solves.jsonl", '"optimal"', '"feasible"', "with seed 0 gave optimal"),
    ],
)
def test_conflicts_are_refused(first, tmp_path, file, old, new, fault):
    other = edited(first, tmp_path / "b", file, old, new)
    with pytest.raises(InputError, match=fault):
        harness.merge([first, other], tmp_path / "both")
    assert list(tmp_path.iterdir()) == [other]


@pytest.mark.parametrize("inside", ["", "both"])
def test_a_source_is_no_place_for_the_result(first, tmp_path, inside):
    (tmp_path / "link").symlink_to(first)
    with pytest.raises(InputError, match="would change"):
        harness.merge([RELEASED, first], tmp_path / "link" / inside)


def test_a_failure_leaves_nothing(first, tmp_path, monkeypatch):
    def full(run):
        raise OSError("no space")

    monkeypatch.setattr("harness.merging.write_tables", full)
    with pytest.raises(OSError, match="no space"):
        harness.merge([first, RELEASED], tmp_path / "new" / "both")
    assert not list(tmp_path.iterdir())
