"""What a run records of numba and of a MILP back end, and where it warns."""

import json
import os
import re
import shutil
import subprocess

import pytest

import harness
from harness.report.page import write_report
from instances import InputError
from tests.support import bench_here, plugin

SMALL = {"n": 3, "count": 1, "referee": False}

RENAMING = """
import numba.core.caching
del numba.core.caching._CacheLocator
from solvers import Result
from solvers.kernels.marks import kernel

double = kernel(lambda x: 2 * x)

def solve(instance, options):
    return Result("feasible", instance.upper, nodes=double(21))
"""


def test_other_settings_are_recorded_warned_of_and_not_resumed(tmp_path, monkeypatch):
    usual, slow, setting = tmp_path / "usual", tmp_path / "slow", "NUMBA_DISABLE_JIT=1"
    words = ["run", "--n", 3, "--count", 1, "--no-referee", "--solver", plugin("everything")]
    quiet = bench_here(*words, "--out", usual)
    assert "numba" not in quiet.stdout + quiet.stderr
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_DISABLE_JIT", "1")
        assert setting in bench_here(*words, "--out", slow).stdout
    assert harness.load_run(slow).manifest["numba_settings"] == {"NUMBA_DISABLE_JIT": "1"}
    assert setting in write_report(slow).read_text()
    assert setting in " ".join(harness.compare(usual, slow).warnings)
    said = bench_here("merge", usual, slow, "--out", tmp_path / "both").stdout
    assert "NUMBA_DISABLE_JIT=default / 1" in " ".join(said.split())
    both = harness.load_run(tmp_path / "both")
    assert both.manifest["numba_settings"] == {"NUMBA_DISABLE_JIT": "default / 1"}
    with pytest.raises(InputError, match=f"{setting}, not the defaults"):
        harness.run(**SMALL, solvers=plugin("everything"), out=slow)

    older = json.loads((usual / "manifest.json").read_text())
    del older["numba_settings"], older["numba_fallback"]
    (usual / "manifest.json").write_text(json.dumps(older))
    assert setting in " ".join(harness.compare(slow, usual).warnings)
    merged = harness.merge([usual, slow], tmp_path / "with-older")
    assert merged.manifest["numba_settings"] == {"NUMBA_DISABLE_JIT": "unrecorded / 1"}


def test_a_workers_fallback_is_recorded_and_kept_on_resuming(tmp_path):
    (tmp_path / "renaming.py").write_text(RENAMING)
    same = SMALL | {"solvers": f"{tmp_path / 'renaming.py'}:solve", "out": tmp_path / "run"}
    assert harness.run(**same).rows["nodes"].tolist() == [42]
    assert "_CacheLocator" in harness.load_run(same["out"]).manifest["numba_fallback"]
    resumed = harness.run(**same)
    assert "plain njit" in " ".join(harness.compare(resumed, resumed).warnings)


@pytest.mark.parametrize(
    ("backend", "command", "given"),
    [
        ("cbc", ["cbc", "-stop"], {"solvers": "milp[backend=cbc]"}),
        ("glpk", ["glpsol", "--version"], {"solvers": "milp", "params": {"backend": "glpk"}}),
    ],
)
def test_a_back_ends_version_is_the_one_that_its_program_prints(tmp_path, backend, command, given):
    if not shutil.which(command[0]) and not os.environ.get("CI"):
        pytest.skip(f"needs {command[0]}")
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    versions = harness.run(**SMALL, **given, out=tmp_path).manifest["versions"]
    assert versions[f"backend {backend}"] == re.search(r"\d+(\.\d+)+", printed)[0]
