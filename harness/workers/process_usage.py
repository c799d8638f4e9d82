"""Measures the memory and CPU time of a worker, with all the processes that it has started."""

from collections.abc import Iterable
from contextlib import suppress

import psutil

from solvers.plugins.process_tree import descendants


def usage(pid: int) -> tuple[int, float]:
    """The resident bytes and CPU seconds of all descendants. The first is the worker itself."""
    memory, children = 0, descendants(pid)
    for place, child in enumerate(children):
        with suppress(psutil.Error):
            process = psutil.Process(child)
            memory += _own_bytes(process) if place else process.memory_info().rss
    return memory, cpu_seconds(children)


def _own_bytes(process: psutil.Process) -> int:
    """The memory of a worker's child, without the pages that a fork shares with its parent.

    Where the system will not tell those apart, as on macOS, all resident pages count.
    """
    with suppress(psutil.AccessDenied):
        if unique := process.memory_full_info().uss:
            return int(unique)
    return int(process.memory_info().rss)


def cpu_seconds(pids: Iterable[int]) -> float:
    """The CPU seconds of these processes, and of the children that they have waited for."""
    seconds = 0.0
    for pid in pids:
        with suppress(psutil.Error):
            seconds += sum(psutil.Process(pid).cpu_times()[:4])
    return seconds


def worker_is_stopped(watchdog: int) -> bool:
    with suppress(psutil.Error, IndexError):
        return bool(psutil.Process(descendants(watchdog)[0]).status() == psutil.STATUS_STOPPED)
    return False
