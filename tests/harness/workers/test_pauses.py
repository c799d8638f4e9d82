"""A solve that was suspended is done again."""

import itertools
import pickle
import signal
import subprocess
import time
from contextlib import closing

import pandas as pd
import psutil
import pytest

from harness.planning.solver_specs import resolve
from harness.workers import pauses, supervisor
from instances import generate
from solvers import Options
from tests.support import BENCH, wait_for

PLUGIN = """
import os, signal, time
from pathlib import Path
from solvers import Result

def warm_up(): pass

def solve(instance, options):
    calls = Path(__file__).with_name("calls")
    with calls.open("a") as file:
        file.write("x")
    call = len(calls.read_text())
    {act}
    return Result("feasible", instance.upper, nodes=call)
"""


def solve(tmp_path, act="pass"):
    (tmp_path / "mine.py").write_text(PLUGIN.format(act=act))
    (spec,) = resolve(f"{tmp_path}/mine.py:solve")
    with closing(supervisor.Supervisor(Options(time_limit=30), print, lambda: False)) as one:
        return one.solve(spec, pickle.dumps(generate(3, 2)), 0).result


@pytest.mark.parametrize("name", ["SIGSTOP", "SIGCONT"])
def test_a_worker_that_is_or_was_stopped(tmp_path, name):
    result = solve(tmp_path, f"if call == 1: os.kill(os.getpid(), signal.{name})")
    assert result.status == "feasible"
    assert result.nodes == 2
    assert result.message == ""


def test_a_solver_that_always_stops_itself(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "_MOST_SUSPENDED", 2)
    result = solve(tmp_path, "os.kill(os.getpid(), signal.SIGSTOP)")
    assert result.status == "error"
    assert result.time_s is None
    assert "suspended" in result.message


def test_a_machine_that_slept(tmp_path, monkeypatch):
    monkeypatch.setattr(pauses, "time", lambda: time.time() + 3600 * (tmp_path / "calls").exists())
    result = solve(tmp_path)
    assert result.status == "feasible"
    assert result.nodes == 2


def test_a_machine_that_always_stalls_still_gets_its_row(tmp_path, monkeypatch):
    seconds = itertools.count(step=5)
    monkeypatch.setattr(pauses, "perf_counter", lambda: next(seconds))
    result = solve(tmp_path)
    assert result.status == "feasible"
    assert "kept stalling" in result.message


def test_a_harness_that_was_stopped(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN.format(act="if call == 1: time.sleep(600)"))
    words = ["run", "--n", "3", "--count", "1", "--solver", "mine.py:solve", "--out", "run"]
    with subprocess.Popen([*BENCH, *words], cwd=tmp_path) as sweep:
        try:
            wait_for((tmp_path / "calls").exists)
            sweep.send_signal(signal.SIGSTOP)
            wait_for(lambda: psutil.Process(sweep.pid).status() == psutil.STATUS_STOPPED)
            time.sleep(1)
            sweep.send_signal(signal.SIGCONT)
            assert sweep.wait(120) == 0
        finally:
            sweep.kill()
    row = pd.read_csv(tmp_path / "run" / "runs.csv").iloc[0]
    assert row["status"] == "feasible"
    assert row["nodes"] == 2
