"""Nothing is lost, nothing is stored twice, and unlike rows never mix."""

import json
import resource
import shutil
import signal
import subprocess

import pandas as pd
import pytest

import harness
import instances
from instances import InputError
from tests.support import (
    BENCH,
    DATA,
    bench,
    bench_here,
    part,
    plugin,
    stored_solves,
    system,
    wait_for,
)

SLOW = ["run", "--n", "3", "--count", "40", "--solver", plugin("slow"), "--no-referee"]


def assert_complete(folder, solves):
    rows = pd.read_csv(folder / "runs.csv")
    assert len(rows) == stored_solves(folder) == solves
    assert not rows.duplicated(["instance", "solver", "repeat"]).any()


def test_a_killed_sweep_resumes_past_a_torn_record(tmp_path):
    with subprocess.Popen([*BENCH, *SLOW, "--param", "sleep=0.2", "--out", tmp_path]) as process:
        wait_for(lambda: stored_solves(tmp_path) >= 3)
        process.send_signal(signal.SIGSTOP)  # so that it cannot finish meanwhile
        second = bench_here(*SLOW, "--param", "sleep=0.2", "--out", tmp_path)
        process.kill()
    assert second.returncode == 2
    assert "another run is writing" in second.stderr
    journal = tmp_path / "solves.jsonl"
    before = journal.read_bytes()
    journal.write_bytes(before + b'{"file":"table2-n3-k3-s0-i9","solver":"plu')
    unfinished = harness.load_run(tmp_path)
    assert len(unfinished.rows) + unfinished.missing == 40
    assert unfinished.missing > 0
    assert bench_here(*SLOW, "--param", "sleep=0.2", "--jobs", 2, "--out", tmp_path).returncode == 0
    assert journal.read_bytes().startswith(before)
    assert_complete(tmp_path, 40)


def test_a_full_disk_loses_nothing(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    full = bench(*SLOW, "--out", tmp_path, preexec_fn=small_disk)
    assert full.returncode == 2
    assert "To resume" in full.stderr
    assert "Traceback" not in full.stderr
    assert 0 < stored_solves(tmp_path) < 40
    assert bench_here(*SLOW, "--out", tmp_path).returncode == 0
    assert_complete(tmp_path, 40)


def test_a_new_solver_or_size_adds_only_its_solves_and_all_are_judged_again(tmp_path):
    first = harness.run(n=5, count=2, solvers="dp", out=tmp_path).rows
    assert set(first["verdict"]) == {"unconfirmed"}
    rows = harness.run(n="5,6", count=2, solvers=["dp", "milp"], out=tmp_path).rows
    assert set(rows["verdict"]) == {"confirmed"}
    assert list(rows.query("solver == 'dp' and n == 5")["time_s"]) == list(first["time_s"])
    assert_complete(tmp_path, 8)


def test_unlike_settings_are_refused_by_name(tmp_path):
    same = {"n": 3, "count": 1, "solvers": plugin("everything"), "referee": False, "out": tmp_path}
    harness.run(**same)
    changes = {
        "time_limit": 5,
        "memory_limit": "1G",
        "threads": 2,
        "seed": 1,
        "target": 0.99,
        "params": {"a": 1},
    }
    for key, value in changes.items():
        with pytest.raises(InputError, match="--" + key.replace("_", "-").rstrip("s")):
            harness.run(**same, **{key: value})
    assert_complete(tmp_path, 1)


@pytest.mark.parametrize("edited", ["mine.py", "aid.py"])
def test_a_changed_plugin_is_refused(tmp_path, edited):
    (tmp_path / "aid.py").write_text("def most(instance): return instance.upper\n")
    (tmp_path / "mine.py").write_text("def go(i, o):\n    import aid\n    return aid.most(i)\n")
    same = {
        "n": 3,
        "count": 1,
        "solvers": f"{tmp_path}/mine.py:go",
        "referee": False,
        "out": tmp_path / "run",
    }
    assert harness.run(**same).ok
    (tmp_path / edited).write_text((tmp_path / edited).read_text() + "STEPS = 2\n")
    with pytest.raises(InputError, match=f"{edited} has changed"):
        harness.run(**same)


def test_a_changed_instance_is_refused(tmp_path):
    def sweep(cost):
        instance = instances.from_dict(system([part(0.9, cost, 2)], target=0.9))
        harness.run(instance, solvers=plugin("everything"), referee=False, out=tmp_path)

    sweep(1)
    with pytest.raises(InputError, match="'instance' has changed"):
        sweep(2)


def test_no_run_overwrites_another_or_a_users_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    same = {"n": 3, "count": 1, "solvers": plugin("everything"), "referee": False}
    assert len({harness.run(**same).folder for _ in range(2)}) == 2
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match="is not a run"):
        harness.run(**same, out=".")


NAMES = [
    "=1+1",
    "'quoted",
    "../x",
    "a/b",
    "A",
    "a",
    "a",
    "NA",
    "",
    " 007",
    "con",
    "x" * 900,
    "a\0b\r\n\x1b[31m",
    "日本",
]


def test_names_stay_text_and_come_back_unchanged(tmp_path):
    problems = [
        instances.from_dict(system([part(0.9, i, 2)], target=0.9, name=name))
        for i, name in enumerate(NAMES)
    ]
    harness.run(problems, solvers=plugin("everything"), out=tmp_path / "run")
    run = harness.load_run(tmp_path / "run")
    assert list(run.rows["instance"]) == NAMES
    assert [run.instance(file) for file in run.rows["file"]] == problems
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert len({path.name.lower() for path in (tmp_path / "run" / "instances").iterdir()}) == len(
        NAMES
    )
    assert pd.read_csv(tmp_path / "run" / "runs.csv")["instance"][0] == "'=1+1"


def test_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(DATA / "format-1" / "run", tmp_path / "run")
    run = harness.load_run(folder)
    assert list(run.rows["verdict"]) == ["confirmed", "confirmed", "suboptimal"] * 2
    for row in run.rows.itertuples():
        assert (
            instances.evaluate(
                run.instance(row.instance), run.allocation(row.instance, row.solver)
            ).cost
            == row.cost
        )
    (folder / "runs.csv").unlink()
    pd.testing.assert_frame_equal(harness.load_run(folder).rows, run.rows)
    assert harness.write_report(folder).exists()


def test_format_2_opens_whole(tmp_path):
    folder = shutil.copytree(DATA / "format-2" / "run", tmp_path / "run")
    run = harness.load_run(folder)
    assert run.ok
    assert run.rows["verdict"].value_counts().to_dict() == {
        "confirmed": 7,
        "unconfirmed": 2,
        "none": 2,
        "suboptimal": 1,
    }
    for row in run.rows.dropna(subset="cost").itertuples():
        design = run.allocation(row.instance, row.solver, row.repeat)
        assert instances.evaluate(run.instance(row.instance), design).cost == row.cost
    trace = run.traces.query("instance == 'plant' and solver == 'g' and repeat == 1")
    assert list(trace["evaluations"]) == [12, 25, 92, 243]
    assert list(trace["cost"]) == [66, 43, 42, 39]
    assert harness.write_report(folder).exists()
    again = harness.run(config=folder / "experiment.toml", out=tmp_path / "again")
    assert len(again.rows) == 12
    assert set(again.rows.query("status == 'optimal'")["cost"]) == {30, 39}


def test_a_newer_or_damaged_folder_gets_a_clear_message(tmp_path):
    folder = shutil.copytree(DATA / "format-1" / "run", tmp_path / "run")
    (folder / "solves.jsonl").write_text("junk\n" + (folder / "solves.jsonl").read_text())
    with pytest.raises(InputError, match="line 1 is damaged"):
        harness.load_run(folder)
    (folder / "manifest.json").write_text(json.dumps({"format": 4}))
    with pytest.raises(InputError, match="newer than this rapbench reads"):
        harness.load_run(folder)


def test_the_csv_files_are_only_views(tmp_path):
    folder = shutil.copytree(DATA / "format-1" / "run", tmp_path / "run")
    rows = harness.load_run(folder).rows
    pd.read_csv(folder / "runs.csv").assign(cost=1).to_csv(folder / "runs.csv", sep=";")
    pd.testing.assert_frame_equal(harness.load_run(folder).rows, rows)


LICENSED = """
import pathlib
def solve(instance, options):
    print("asking for a licence")
    if pathlib.Path("down").exists() and instance.name[-1] in "123":
        raise OSError("no licence")
    return instance.upper
"""


def test_redo_replaces_only_those_rows_and_loses_nothing_if_interrupted(tmp_path, monkeypatch):
    class Interrupts(harness.Progress):
        def advanced(self):
            raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(LICENSED)
    (tmp_path / "down").touch()
    words = "run --n 3 --count 5 --solver mine.py:solve --no-referee --out run"
    done = bench_here(*words.split())
    assert done.returncode == 1
    assert f"bench {words} --redo error\n" in done.stdout
    before = harness.load_run("run").rows
    (tmp_path / "down").unlink()
    same = {"n": 3, "count": 5, "solvers": "mine.py:solve", "referee": False, "out": "run"}
    with pytest.raises(KeyboardInterrupt):
        harness.run(**same, redo="error", progress=Interrupts())
    cut = harness.load_run("run")
    assert list(cut.rows["status"] == "error") == [0, 0, 1, 1, 0]
    assert cut.missing == 0
    run = harness.run(**same, redo=["error", "timeout"])
    assert run.ok
    assert list(run.rows["time_s"] == before["time_s"]) == [1, 0, 0, 0, 1]
    assert "no licence" in (tmp_path / "run" / before["log"][1]).read_text()
    with pytest.raises(InputError, match="did you mean 'error'"):
        harness.run(**same, redo="errors")
    with pytest.raises(InputError, match="needs a stored run"):
        harness.run(n=3, redo="error")
