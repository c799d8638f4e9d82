"""A real scheduler and two workers, all on loopback."""

import json
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest

from tests.support import BENCH, bench, stored_solves, wait_for

PLUGIN = """
import os, time
import aid
from solvers import Result

def solve(instance, options):
    time.sleep(600 if instance.name.endswith("i3") else 0.1)
    return Result("feasible", aid.most(instance), message=f"{aid.__file__}|{os.environ.get('WHO')}")
"""


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    def start(*words):
        command = [
            sys.executable,
            "-m",
            "dask",
            *words,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return started[-1]

    def kill(process):
        if process.poll() is None:
            for each in [psutil.Process(process.pid), *psutil.Process(process.pid).children()]:
                each.kill()
        process.wait()

    started, file = [], tmp_path / "scheduler.json"
    try:
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address, workers = json.loads(file.read_text())["address"], []
        for name in "ab":
            monkeypatch.setenv("WHO", name)
            workers.append(start("worker", address, "--nthreads", "1"))
        monkeypatch.delenv("WHO")
        home = tmp_path / "home"
        home.mkdir()
        (home / "mine.py").write_text(PLUGIN)
        (home / "aid.py").write_text("def most(instance): return instance.upper\n")
        words = [
            "run",
            "--n",
            "5",
            "--count",
            "40",
            "--time-limit",
            "2",
            "--solver",
            "mine.py:solve",
        ]
        words += ["--scheduler", address, "--out", "run"]
        yield SimpleNamespace(
            scheduler=scheduler, workers=workers, kill=kill, home=home, words=words
        )
    finally:
        for process in started:
            kill(process)


def test_a_sweep_survives_the_death_of_a_worker(cluster):
    folder = cluster.home / "run"
    journal = folder / "solves.jsonl"
    with subprocess.Popen([*BENCH, *cluster.words, "--solver", "dp"], cwd=cluster.home) as sweep:
        wait_for(
            lambda: journal.exists() and all(f"|{who}" in journal.read_text() for who in "ab"), 300
        )
        cluster.kill(cluster.workers[0])
        assert stored_solves(folder) < 80
        assert sweep.wait(300) == 0
    rows = pd.read_csv(folder / "runs.csv")
    assert dict(rows["status"].value_counts()) == {"optimal": 40, "feasible": 39, "timeout": 1}
    assert stored_solves(folder) == 80
    assert rows["host"].notna().all()
    assert not rows["message"].str.contains(str(cluster.home), na=False, regex=False).any()


def test_a_scheduler_that_has_gone_is_a_clear_error(cluster):
    with subprocess.Popen(
        [*BENCH, *cluster.words], cwd=cluster.home, stderr=subprocess.PIPE, text=True
    ) as sweep:
        wait_for(lambda: stored_solves(cluster.home / "run") >= 2)
        cluster.kill(cluster.scheduler)
        said = sweep.communicate(timeout=120)[1]
    assert sweep.returncode == 2, said
    assert "has gone" in said, said
    assert "Traceback" not in said, said
    again = bench(*cluster.words, cwd=cluster.home)
    assert again.returncode == 2
    assert again.stderr.count("\n") == 1
    assert "no Dask scheduler" in again.stderr
