"""Runs kernels as plain Python for a short while, before resorting to numba.

A small instance is solved that way sooner than numba is imported, let alone has compiled.
"""

import signal
import sys
import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

from solvers.kernels import cache_folder
from solvers.kernels.marks import plain_python

T = TypeVar("T")

# How long plain Python is tried. A failed try is wasted, so each is a fraction of the wait that it
# may save: for loading kernels from the cache, and for compiling them.
_SECONDS_IF_CACHED, _SECONDS_IF_NOT = 0.4, 3.0


under_way = ContextVar("attempt under way", default=False)
"""True inside `attempt`."""


class _TooLong(BaseException):
    pass


def moment(solver: str) -> float:
    """The seconds for which it pays to try this solver's kernels uncompiled."""
    return _SECONDS_IF_CACHED if cache_folder.seems_compiled(solver) else _SECONDS_IF_NOT


def attempt(work: Callable[[], T], seconds: float) -> T | None:
    """Run `work` with its kernels as plain Python. Return None if they must be compiled after all.

    The attempt is given up after `seconds` of processor time, and after any exception: Python
    refuses some arithmetic that compiled code takes, and NumPy's narrow integers overflow where
    numba's widen.
    """
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        return None  # No timer could interrupt it.
    running = True

    def interrupt(*_: object) -> None:
        if running:
            raise _TooLong

    previous_handler = signal.signal(signal.SIGVTALRM, interrupt)
    token = under_way.set(True)
    try:
        try:
            with plain_python(), np.errstate(all="ignore", over="raise"):
                signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
                return work()
        finally:
            running = False
    except (_TooLong, Exception):
        return None
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous_handler)
        under_way.reset(token)
