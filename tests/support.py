"""What many tests need: the reference cases, and the command as a user runs it."""

import csv
import io
import subprocess
import sys
import time
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import pytest

from harness import cli

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
EXAMPLES = ROOT / "examples"
BENCH = [sys.executable, "-P", "-m", "harness"]
EXACT = ["groebner", "groebner-bounded", "dp", "milp", "bnb"]


def reference_cases(kind):
    folder = DATA / "cases" / kind
    rows = csv.DictReader((folder / "optima.csv").read_text().splitlines())
    return [row | {"path": folder / f"{row['name']}.json"} for row in rows]


def bench(*words, cwd=None, **keywords):
    command = [*BENCH, *map(str, words)]
    return subprocess.run(
        command, capture_output=True, encoding="utf-8", cwd=cwd, timeout=600, **keywords
    )


def bench_here(*words, cwd="."):
    """As `bench`, but in this process, which has paid for the imports already."""
    command = ["bench", *map(str, words)]
    process_wide = dict.fromkeys(["gc", "signal", "streams"], mock.DEFAULT)
    with (
        mock.patch.multiple(cli, **process_wide),
        mock.patch.multiple(sys, argv=command, path=sys.path.copy()),
        warnings.catch_warnings(),
        chdir(cwd),
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as err,
        pytest.raises(SystemExit) as ending,
    ):
        cli.main()
    return subprocess.CompletedProcess(command, ending.value.code, out.getvalue(), err.getvalue())


def plugin(name):
    return f"{ROOT / 'tests' / 'harness' / 'plugins.py'}:{name}"


def part(reliability, cost, most=None, **more):
    return {"reliability": reliability, "cost": cost, "max": most, **more}


def system(*subsystems, **top):
    return {
        "subsystems": [s if isinstance(s, dict) else {"components": s} for s in subsystems],
        **top,
    }


def wait_for(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def stored_solves(folder):
    path = folder / "solves.jsonl"
    return path.read_text().count('"solver"') if path.exists() else 0
