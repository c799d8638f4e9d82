"""An answer that is not proven says why."""

import json

import pytest

import instances
from harness.designs.solving.cross_check import Solved
from harness.designs.writing import wording
from harness.judging.records import Record
from harness.judging.verdicts import Finding
from solvers.common.standby import CHANCES_TOO_SMALL
from tests.support import bench_here, part, system


@pytest.mark.parametrize("status", ["feasible", "timeout", "memory", "unsupported"])
def test_the_solvers_reason_is_in_the_status(status):
    record = Record("", "dp", 0, status, message="the diagram is too large")
    solved = Solved(record, None, Finding("none"), "")
    assert "the diagram is too large" in wording.status(instances.generate(2), solved)


@pytest.mark.parametrize("command", ["solve", "run"])
def test_the_commands_print_why_standby_in_a_network_is_unproven(command, tmp_path):
    spares = {"components": [part(0.999, 1, 50)], "standby": True}
    goal = {"objective": "max-reliability", "limits": {"cost": 80}}
    (tmp_path / "a.json").write_text(json.dumps(system(spares, spares, structure="1 | 2", **goal)))
    done = bench_here(command, "a.json", "--solver", "dp", cwd=tmp_path)
    assert CHANCES_TOO_SMALL in " ".join(done.stdout.split())
