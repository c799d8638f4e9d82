"""A process's descendants: finding, measuring and killing them."""

import os
from collections.abc import Iterable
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
    memory, children = 0, descendants(pid)
    for place, child in enumerate(children):
        with suppress(psutil.Error):
            process = psutil.Process(child)
            memory += _own_bytes(process) if place else process.memory_info().rss
    return memory, cpu_seconds(children)


def _own_bytes(process: psutil.Process) -> int:
    """A forked child shares its parent's pages, which must not count twice.

    Where the system will not tell them apart, as on macOS, all resident pages count.
    """
    with suppress(psutil.AccessDenied):
        if unique := process.memory_full_info().uss:
            return int(unique)
    return int(process.memory_info().rss)


def cpu_seconds(pids: Iterable[int]) -> float:
    """Of these processes, and of the children that they have waited for."""
    seconds = 0.0
    for pid in pids:
        with suppress(psutil.Error):
            seconds += sum(psutil.Process(pid).cpu_times()[:4])
    return seconds


def worker_is_stopped(watchdog: int) -> bool:
    with suppress(psutil.Error, IndexError):
        return bool(psutil.Process(descendants(watchdog)[0]).status() == psutil.STATUS_STOPPED)
    return False


def kill_descendants(pid: int) -> None:
    """Kill them all, and then any that were being born meanwhile."""
    killed: set[int] = set()
    while fresh := set(descendants(pid)) - killed:
        for child in fresh:
            with suppress(psutil.Error):
                psutil.Process(child).kill()
        killed |= fresh
