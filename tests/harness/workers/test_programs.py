"""`exec:` solvers and declared files, through a whole sweep."""

import sys
from pathlib import Path

import psutil
import pytest

import harness
import instances
from instances import InputError
from tests.support import part, system

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the program is a shell script")

INSTANCE = instances.from_dict(system([part(0.9, 1, 20)], target=0.995, name="one"))
PROGRAM = """#!/bin/sh
grep -q warm-up "$1" && echo '{"status": "timeout"}' && exit
echo '{"allocation": [[9]], "evaluations": 10}'
echo '{"allocation": [[1]], "evaluations": 20}'
echo '{"allocation": [[4]], "evaluations": 30}'
case $(cat "$1") in
  *ends*) echo '{"allocation": [[4]], "evaluations": 45}' ;;
  *babbles*) echo done ;;
  *fails*) exit 3 ;;
  *eats*) echo "$1" > given; exec "$2" -c 'import time; x = b"x" * 2**27; time.sleep(600)' ;;
  *hangs*) sleep 600 & echo $! $$ > pids; wait ;;
esac
"""


def test_a_programs_lines_are_traced_however_it_ends(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program = tmp_path / "search"
    program.write_text(PROGRAM)
    program.chmod(0o755)
    ends = {
        "ends": ("feasible", "suboptimal", 45),
        "babbles": ("error", "invalid", 30),
        "fails": ("error", "suboptimal", 30),
        "hangs": ("timeout", "suboptimal", 30),
        "eats": ("memory", "suboptimal", -1),
    }
    cases = [instances.from_dict(system([part(0.9, 1, 20)], target=0.995, name=n)) for n in ends]
    command = f"exec:./search {{instance}} '{sys.executable}'"
    settings = {"solvers": command, "time_limit": 2, "memory_limit": "30M", "out": "run"}
    run = harness.run(cases, **settings)
    rows = run.rows.set_index("instance").fillna({"evaluations": -1})
    for name, row in ends.items():
        assert tuple(rows.loc[name, ["status", "verdict", "evaluations"]]) == row
        trace = run.traces[run.traces["instance"] == name]
        assert trace[["evaluations", "cost"]].to_numpy().tolist() == [[10, 9], [30, 4]]
    assert "line 4 of the output" in rows.loc["babbles", "message"]
    assert not any(psutil.pid_exists(int(pid)) for pid in (tmp_path / "pids").read_text().split())
    assert not Path((tmp_path / "given").read_text().strip()).exists()
    program.write_text(PROGRAM + "# rebuilt\n")
    with pytest.raises(InputError, match="search has changed"):
        harness.run(cases, **settings)


def test_resume_checks_a_plugins_declared_files(tmp_path):
    plugin, weights = tmp_path / "mine.py", tmp_path / "weights.json"
    plugin.write_text("FILES = ['weights.json']\ndef solve(instance, _): return instance.upper\n")
    weights.write_text("1")
    settings = {"solvers": f"{plugin}:solve", "out": tmp_path / "run", "referee": False}
    assert harness.run(INSTANCE, **settings).ok
    weights.write_text("2")
    with pytest.raises(InputError, match=r"weights\.json has changed"):
        harness.run(INSTANCE, **settings)
