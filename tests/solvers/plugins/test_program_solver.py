import csv
import json
import shlex
import sys
import time
from decimal import Decimal
from pathlib import Path

import psutil
import pytest

import harness
import instances
import solvers
from harness.workers.sources import plugin_files
from instances import InputError
from solvers.catalogue.loading import import_plugin
from solvers.catalogue.registry import find
from solvers.plugins.program_solver import MalformedOutput
from tests.support import EXAMPLES

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the programs are shell scripts")

INSTANCE = instances.generate(2, 2)
GOOD = '{"allocation": [[1, 1], [1, 1]]}'


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def program(body, name="my prog"):
    Path(name).write_text(f"#!/bin/sh\n{body}\n")
    Path(name).chmod(0o755)
    return f"exec:'./{name}'"


def printing(text, name="my prog"):
    return program(f"printf %s {shlex.quote(text)}", name)


def sweep(given, **more):
    return harness.run([INSTANCE], solvers=given, out="run", **more)


def test_the_command_is_filled_in_without_a_shell():
    solver = program(f"cp \"$1\" seen.json; shift; printf '%s\\n' \"$@\" > words; echo '{GOOD}'")
    words = "{instance} {seed} -t={time_limit} {max_evaluations} {a} {b} {c} {} $HOME #x;* '' >y"
    result = solvers.solve(
        INSTANCE, f"{solver} {words}[b=true]", seed=7, time_limit=60.0, params={"a": "x {seed}"}
    )
    assert result.status == "feasible"
    assert result.allocation == [[1, 1], [1, 1]]
    assert Path("words").read_text().splitlines() == [
        *(
            "7",
            "-t=60",
            "2147483647",
            "x {seed}",
            "true",
            "{c}",
            "{}",
            "$HOME",
            "#x;*",
            "",
            ">y",
        )
    ]
    assert instances.load("seen.json") == INSTANCE


def test_numbers_are_read_exactly():
    bound = "1.00000000000000000000000001"
    text = f'{GOOD}\r\n\n{{"allocation": [1, 2.0, 0, 1e0], "bound": {bound}, "nodes": 5e2}}'
    result = solvers.solve(INSTANCE, printing(text))
    assert result.bound == Decimal(bound)
    assert result.nodes == 500
    assert result.allocation == [[1, 2], [0, 1]]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "printed nothing"),
        (f"Welcome\n{GOOD}", "line 1 of the output is 'Welcome'"),
        ("[[1, 1], [1, 1]]", "one JSON object"),
        ("[" * 5000, "one JSON object"),
        ("{}", "no allocation"),
        ('{"alocation": 1}', "unknown key"),
        ('{"status": "invalid"}', "status is"),
        ('{"status": []}', "status is"),
        ('{"status": "error", "status": "infeasible"}', "twice"),
        ('{"allocation": [[1, true], [1, 1]]}', "the count"),
        ('{"allocation": [1, 1, 1, 1.0000000000000000001]}', "the count"),
        ('{"allocation": [1, 1, 1, 1e999999999]}', "the count"),
        ('{"allocation": [1, 1, 1]}', "3 entries"),
        ('{"bound": NaN}', "bound is"),
        ('{"cost": "3"}', "cost is"),
        ('{"evaluations": -1}', "whole number"),
    ],
    ids=range(16),
)
def test_malformed_output(text, said):
    with pytest.raises(MalformedOutput, match=said):
        solvers.solve(INSTANCE, printing(text))


def test_an_endless_line_is_cut():
    with pytest.raises(MalformedOutput, match="bytes"):
        solvers.solve(INSTANCE, program("cat /dev/zero"))


@pytest.mark.parametrize(
    ("body", "said"),
    [("exit 3", "code 3"), ("printf '{\"all'; exit 2", "code 2"), ("kill -TERM $$", "SIGTERM")],
)
def test_a_failing_exit_is_an_error(body, said):
    result = solvers.solve(INSTANCE, program(body))
    assert result.status == "error"
    assert said in result.message


@pytest.mark.parametrize(("end", "status"), [("wait", "timeout"), ("exit", "feasible")])
def test_a_program_keeps_its_design_and_leaves_no_process(end, status):
    solver = program(f"sleep 100 & echo $! > pid; echo '{GOOD}'; {end}")
    result = solvers.solve(INSTANCE, solver, time_limit=0.5 if end == "wait" else 60)
    assert result.status == status
    assert result.allocation == [[1, 1], [1, 1]]
    with pytest.raises(psutil.NoSuchProcess):
        left = psutil.Process(int(Path("pid").read_text()))
        for _ in range(500):
            if left.status() == psutil.STATUS_ZOMBIE:
                raise psutil.NoSuchProcess(left.pid)
            time.sleep(0.01)


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("", "names no program"),
        ("./absent", "no program"),
        ("./plain", "not executable"),
        ("'my prog'", "not on the PATH"),
        ("'my prog", "quotes"),
    ],
)
def test_a_bad_command_is_refused(command, said):
    program("")
    Path("plain").touch()
    with pytest.raises(InputError, match=said):
        find(f"exec:{command}")


def test_only_the_recorded_program_runs():
    adapter = find(printing(GOOD))
    assert adapter.name == "exec:my prog"
    solve = import_plugin(adapter).solve
    printing(GOOD + "\n")
    with pytest.raises(InputError, match="not the file that the run began with"):
        solve(INSTANCE, solvers.Options())
    Path("my prog").unlink()
    with pytest.raises(InputError, match="missing"):
        import_plugin(adapter)


def test_a_sweep_of_programs():
    example = shlex.join([sys.executable, str(EXAMPLES / "program.py")])
    given = [
        f"exec:{example} {{instance}} {{seed}} {{time_limit}}",
        program("echo hello", "garbled"),
        program("echo my trouble >&2; exit 4", "failing"),
        program(f"echo '{GOOD}'; echo '{{\"allocation\": [0, 0, 0, 0]}}'; sleep 100", "slow"),
    ]
    sweep(given[:3])
    harness.run([INSTANCE], solvers=given[3:], out="cut", time_limit=0.3)
    rows = {
        row["solver"]: row
        for run in ("run", "cut")
        for row in csv.DictReader(Path(run, "runs.csv").read_text().splitlines())
    }
    assert [row["status"] for row in rows.values() if "program.py" in row["solver"]] == ["feasible"]
    assert rows["exec:garbled"]["verdict"] == "invalid"
    assert rows["exec:failing"]["status"] == "error"
    assert any("my trouble" in log.read_text() for log in Path("run/logs").rglob("*.*"))
    assert rows["exec:slow"]["status"] == "timeout"
    assert Decimal(rows["exec:slow"]["cost"]) == instances.evaluate(INSTANCE, [[1, 1]] * 2).cost


def test_resume_checks_the_command_and_its_script():
    printing(GOOD, "script")
    sweep(["exec:sh script"])
    files = json.loads(Path("run/manifest.json").read_text())["solvers"]["exec:sh script"]["files"]
    assert set(files) == {"sh", "script", "the command"}
    with pytest.raises(InputError, match="as 'exec:sh script', not 'exec:sh script --fast'"):
        sweep(["exec:sh script --fast"])
    printing(GOOD + "\n", "script")
    with pytest.raises(InputError, match="script has changed"):
        sweep(["exec:sh script"])


def test_a_plugin_declares_files_under_names_that_stay_in_a_folder(tmp_path):
    Path("own/data").mkdir(parents=True)
    listed = ["data/../data/w.txt", "../w.txt", str(tmp_path / "far.txt")]
    Path("own/p.py").write_text(f"FILES = {listed}\ndef solve(instance, options): ...")
    with pytest.raises(InputError, match="FILES names"):
        import_plugin(find("own/p.py:solve"))

    def files(content):
        for name in listed:
            Path("own", name).write_text(content)
        import_plugin(find("own/p.py:solve"))
        return plugin_files(set(), "")

    before, now = files("1"), files("2")
    assert set(now) == {"data/w.txt", "files elsewhere/w.txt", "files elsewhere/far.txt"}
    assert all(before[name] != now[name] for name in now)
    Path("own/files elsewhere").mkdir()
    Path("own/files elsewhere/far.txt").write_text("as it was sent")
    with pytest.raises(InputError, match="differs between machines"):
        files("2")
