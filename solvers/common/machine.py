"""The cores and memory that this process may use, which a container or its affinity may cut."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    cores: float = len(allowed(0)) if allowed else os.cpu_count() or 1
    for folder in _control_groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            share = _numbers(folder, *names)
            if len(share) == 2:
                quota, period = share
                cores = min(cores, quota / period)
    return max(1, math.floor(cores))


def usable_memory() -> int:
    """The bytes of physical memory, or of the tightest control group's limit."""
    limits = [
        limit
        for folder in _control_groups("memory")
        for limit in _numbers(folder, "memory.max", "memory.limit_in_bytes")
    ]
    return min([int(psutil.virtual_memory().total), *limits])


def _control_groups(controller: str) -> Iterator[Path]:
    """This process's Linux control group, of version 1 or 2, and those above it, which bind too."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (_CGROUPS / controllers / each for each in (own, *own.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """The limits in those of the files that exist. "No limit" is written as `max` or -1."""
    words = []
    for name in names:
        with suppress(OSError):
            words += (folder / name).read_text().split()
    return [int(word) for word in words if word.isdigit() and int(word)]
