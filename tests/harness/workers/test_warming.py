"""A warm-up has a limit of its own, and one that fails is told of."""

import pickle
from contextlib import closing

import pytest

from harness.planning.solver_specs import resolve
from harness.workers import warming
from harness.workers.supervisor import Supervisor
from instances import generate
from solvers import Options

PLUGIN = """
import os, time
from pathlib import Path

def first():
    with Path(__file__).with_name("calls").open("a") as calls:
        calls.write("x")
    {first}

def solve(instance, options):
    if instance.name == "warm-up":
        first()
    return instance.upper
"""


def three_solves(tmp_path, first, own):
    """Two in one worker, and one in the next."""
    file = tmp_path / "mine.py"
    file.write_text(PLUGIN.format(first=first) + "warm_up = first\n" * own)
    (spec,), told, instance = resolve(f"{file}:solve"), [], pickle.dumps(generate(3, 2))
    with closing(Supervisor(Options(time_limit=0.2), told.append, lambda: False)) as supervisor:
        results = [supervisor.solve(spec, instance, repeat).result for repeat in (0, 0, 1)]
    assert [each.status for each in results] == ["feasible"] * 3
    return [each.message for each in results], told, len((tmp_path / "calls").read_text())


def test_a_warm_up_may_outlast_the_time_limit(tmp_path):
    messages, told, calls = three_solves(tmp_path, "time.sleep(0.5)", False)
    assert messages == [""] * 3
    assert told == []
    assert calls == 2  # Each of the two repeats has a worker of its own.


@pytest.mark.parametrize(
    ("first", "own", "why", "tries"),
    [
        ("time.sleep(600)", False, "its call on a tiny instance did not return in 0.5 s", 1),
        ("time.sleep(600)", True, "its warm_up() did not return in 0.5 s", 1),
        ("os._exit(5)", False, "exited with status 5", 1),
        ("raise OSError('no licence')", True, "OSError: no licence (mine.py, line 8)", 2),
    ],
)
def test_a_failed_warm_up_is_told_once_and_marks_its_rows(
    tmp_path, monkeypatch, first, own, why, tries
):
    if "sleep" in first:
        monkeypatch.setattr(warming, "WARM_UP_SECONDS", 0.5)
    messages, told, calls = three_solves(tmp_path, first, own)
    assert [why in each for each in told] == [True]
    assert calls == tries
    # The first and the third solve are each the first of their worker.
    assert ["not warmed up" in each and why in each for each in messages] == [True, False, True]
