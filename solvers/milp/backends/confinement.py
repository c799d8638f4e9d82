"""Keeps a back end's program in its temporary folder, and kills it when its time is up.

Pyomo would kill it too, but only 1% of the limit late, and at least a second.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import TIMEOUT_MAX, Event, Thread
from time import perf_counter
from typing import Any

import psutil

from solvers.common.stopping import Stopped

# The watcher keeps looking after the kill time, since Pyomo may still be writing the model then,
# and start the program later.
_POLL_S = 0.01


@contextmanager
def confined(solver: Any, folder: str, kill_time: float) -> Iterator[None]:
    """Run the program of a Pyomo solver in `folder`, and kill it at `kill_time`.

    Raises `Stopped` if the program had to be killed.
    """
    create_command_line = solver.create_command_line

    def in_folder(*arguments: Any, **keywords: Any) -> Any:
        command = create_command_line(*arguments, **keywords)
        command.cwd = command.cwd or folder
        return command

    solver.create_command_line = in_folder
    finished, killed = Event(), Event()

    def watch() -> None:
        while not finished.wait(min(max(kill_time - perf_counter(), _POLL_S), TIMEOUT_MAX)):
            for process in _working_in(folder):
                killed.set()
                with suppress(psutil.Error):
                    process.kill()

    watcher = Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    except Exception:  # Pyomo takes the kill for a crash.
        if not killed.is_set():
            raise
    finally:
        finished.set()
        watcher.join()
    if killed.is_set():
        raise Stopped("timeout")


def _working_in(folder: str) -> list[psutil.Process]:
    """Our descendants that run in the folder, or were given a file in it."""
    found = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            inside = Path(process.cwd()).is_relative_to(Path(folder).resolve())
            if inside or any(folder in word for word in process.cmdline()):
                found.append(process)
    return found
