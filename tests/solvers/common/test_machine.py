import os
from types import SimpleNamespace

import pytest

from solvers.common import machine

GIB = 2**30


@pytest.mark.parametrize(
    ("membership", "files", "cores", "memory"),
    [
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 6, 64 * GIB),
        ("0::/", {"cpu.max": "250000 100000", "memory.max": GIB}, 2, GIB),
        ("0::/", {"cpu.max": "50000 100000"}, 1, 64 * GIB),
        ("0::/a/b", {"a/memory.max": GIB, "a/b/memory.max": 2 * GIB}, 6, GIB),
        (
            "4:memory:/docker/x\n3:cpu,cpuacct:/docker/x\n2:pids:/",
            {
                "memory/memory.limit_in_bytes": 3 * GIB,
                "cpu,cpuacct/cpu.cfs_quota_us": 300000,
                "cpu,cpuacct/cpu.cfs_period_us": 100000,
            },
            3,
            3 * GIB,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 6, 64 * GIB),
        (None, {}, 6, 64 * GIB),
    ],
)
def test_affinity_and_control_groups_bind(tmp_path, monkeypatch, membership, files, cores, memory):
    for name, content in (files | ({"own": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "own")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setattr(machine.psutil, "virtual_memory", lambda: SimpleNamespace(total=64 * GIB))
    assert machine.usable_cores() == cores
    assert machine.usable_memory() == memory
