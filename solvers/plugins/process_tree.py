"""Finds and kills a process's descendants, for `exec:` programs and for the harness's workers.

The harness's watchdog loads this file by its path, so it must import nothing of this project.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

# Linux lists a process's children directly, which is far quicker than psutil's scan of all.
_CHILDREN_ARE_LISTED = Path(f"/proc/self/task/{os.getpid()}/children").exists()


def descendants(pid: int) -> list[int]:
    """The ids of a process's children, their children and so on; none if the process has gone."""
    found: list[int] = []
    with suppress(OSError, psutil.Error):
        if not _CHILDREN_ARE_LISTED:
            return [child.pid for child in psutil.Process(pid).children(recursive=True)]
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError):
                for child in map(int, (thread / "children").read_bytes().split()):
                    found += [child, *descendants(child)]
    return found


def kill_descendants(pid: int) -> None:
    """Kill a process's descendants, and then any that were being started meanwhile."""
    killed: set[int] = set()
    while fresh := set(descendants(pid)) - killed:
        for child in fresh:
            with suppress(psutil.Error):
                psutil.Process(child).kill()
        killed |= fresh


def kill_tree(process: subprocess.Popen[bytes]) -> None:
    """Kill a process that leads its own session, its descendants, and its process group.

    The descendants include those that have left the group. The group includes orphans, which
    are no longer descendants.
    """
    if process.poll() is None:
        with suppress(psutil.Error):  # Otherwise it could replace each child that is killed.
            psutil.Process(process.pid).suspend()
        kill_descendants(process.pid)
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
