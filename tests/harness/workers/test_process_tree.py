"""The processes that a solver starts work, and are measured."""

import os
import subprocess
import sys

import psutil
import pytest

import harness
import solvers
from harness.workers import process_usage
from instances import generate

POOLS = """
import multiprocessing, time
from functools import cache
from solvers import Result

def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass
    return 7

@cache
def pool(method):
    return multiprocessing.get_context(method).Pool(1)

def kept(method):
    def solve(instance, options):
        return Result("feasible", instance.upper, nodes=pool(method).apply(burn, [0.2]))
    return solve

spawn, forkserver = kept("spawn"), kept("forkserver")

def once(instance, options):
    with multiprocessing.get_context("spawn").Pool(1) as own:
        return Result("feasible", instance.upper, nodes=own.apply_async(burn, [0]).get(60))
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "my pools.v2.py"
    path.write_text(POOLS)
    return path


def test_an_open_pool_works_and_its_cpu_time_counts(file, tmp_path):
    names = [f"{file}:{method}" for method in ("spawn", "forkserver")]
    rows = harness.run(n=3, count=2, solvers=names, out=tmp_path / "run").rows
    assert list(rows["nodes"]) == [7] * 4
    assert (rows["cpu_s"] > 0.15).all()  # The pool burns a set amount, however busy the machine.


def test_a_spawned_pool_works_without_the_harness(file):
    assert solvers.solve(generate(3, 2), f"{file}:once").nodes == 7


def test_a_childs_memory_counts_where_its_details_are_denied(monkeypatch):
    def denied(process):
        raise psutil.AccessDenied(process.pid)

    code = "x = b'x' * 2**27; print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as child:
        child.stdout.readline()
        monkeypatch.setattr(psutil.Process, "memory_full_info", denied)
        monkeypatch.setattr(process_usage, "descendants", lambda _: [os.getpid(), child.pid])
        memory = process_usage.usage(0)[0] - psutil.Process().memory_info().rss
        child.communicate(b"\n")
    assert memory > 2**26
