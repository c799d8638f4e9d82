"""An answer that is not proven says why."""

import json

import pytest

import instances
from harness.designs.solving.cross_check import Solved
from harness.designs.writing import wording
from harness.judging.records import Record
from harness.judging.verdicts import Finding
from solvers.common.stopping import TOO_MANY_UNITS
from tests.support import bench_here, part, system


@pytest.mark.parametrize("status", ["feasible", "timeout", "memory", "unsupported"])
def test_the_solvers_reason_is_in_the_status(status):
    record = Record("", "dp", 0, status, message="the diagram is too large")
    solved = Solved(record, None, Finding("none"), "")
    assert "the diagram is too large" in wording.status(instances.generate(2), solved)


@pytest.mark.parametrize("command", ["solve", "run"])
def test_the_commands_print_why_an_answer_is_unproven(command, tmp_path):
    weak = system([part(1e-9, 1)], target=0.5)  # It needs 693 million units.
    (tmp_path / "a.json").write_text(json.dumps(weak))
    done = bench_here(command, "a.json", "--solver", "dp", cwd=tmp_path)
    assert TOO_MANY_UNITS in " ".join((done.stdout + done.stderr).split())
