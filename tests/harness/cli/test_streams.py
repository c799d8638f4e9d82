import os
import subprocess
import sys

import pytest

from tests.support import BENCH, ROOT

PUMPS = ROOT / "examples" / "pump-station.json"
WITH_A_COMMAND = """
import sys, typer
from harness import cli

@cli.app.command()
def trial():
    print("out" * 100_000)
    print("err", file=sys.stderr)
    raise {}

cli.main()
"""


def unread(command, **keywords):
    """The exit status, when the reader of both streams has gone."""
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:  # noqa: PTH123
        return subprocess.run(command, stdout=pipe, stderr=pipe, timeout=120, **keywords).returncode


def raising(ending):
    return [sys.executable, "-c", WITH_A_COMMAND.format(ending), "trial"]


def test_a_closed_pipe_stops_no_command_before_it_has_saved(tmp_path):
    assert unread([*BENCH, "basis", PUMPS, "--4ti2", tmp_path / "x"]) == 0
    assert (tmp_path / "x.mat").exists()
    assert (tmp_path / "x.cost").exists()


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("typer.Exit(0)", 0),
        ("typer.Exit(1)", 1),
        ("OSError(2, 'no')", 2),
        ("KeyboardInterrupt", 130),
    ],
)
def test_a_closed_pipe_changes_no_status(ending, status):
    assert unread(raising(ending)) == status


def test_streams_may_be_closed_from_the_start():
    assert unread(["sh", "-c", '"$@" >&- 2>&-', "sh", *raising("typer.Exit(0)")]) == 0


def test_stray_errors_pass_neither_for_ctrl_c_nor_for_a_closed_output():
    done = subprocess.run(raising("EOFError('cut short')"), capture_output=True, text=True)
    assert done.returncode not in (0, 130)
    assert "EOFError: cut short" in done.stderr
    done = subprocess.run(raising("OSError(32, 'Broken pipe')"), capture_output=True, text=True)
    assert done.returncode == 2
    assert "Broken pipe" in done.stderr
