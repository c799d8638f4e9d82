"""A process's descendants: finding, measuring and killing them."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

_LISTED = Path(f"/proc/self/task/{os.getpid()}/children").exists()


def descendants(pid: int) -> list[int]:
    """Linux lists children directly, which is far quicker than psutil's scan of all processes."""
    found: list[int] = []
    with suppress(OSError, psutil.Error):
        if not _LISTED:
            return [child.pid for child in psutil.Process(pid).children(recursive=True)]
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError):
                for child in map(int, (thread / "children").read_bytes().split()):
                    found += [child, *descendants(child)]
    return found


def usage(pid: int) -> tuple[int, float]:
    """The resident bytes and the CPU seconds of all descendants."""
    memory, seconds = 0, 0.0
    for place, child in enumerate(descendants(pid)):
        with suppress(psutil.Error):
            process = psutil.Process(child)
            seconds += sum(process.cpu_times()[:4])
            # A forked child shares its parent's pages, which must not count twice.
            memory += process.memory_full_info().uss if place else process.memory_info().rss
    return memory, seconds


def kill_descendants(pid: int) -> None:
    """Kill them all, and then any that were being born meanwhile."""
    killed: set[int] = set()
    while fresh := set(descendants(pid)) - killed:
        for child in fresh:
            with suppress(psutil.Error):
                psutil.Process(child).kill()
        killed |= fresh
