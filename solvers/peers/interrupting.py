"""A time limit for a Python library that has none."""

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

_Returned = TypeVar("_Returned")


class OutOfTime(BaseException):
    """Like `KeyboardInterrupt`, it passes a library's `except Exception`."""


def within(seconds: float, work: Callable[[], _Returned]) -> _Returned:
    """Do the work in this thread, and interrupt it as Ctrl-C would once the time is up.

    Until then it runs at full speed. A call into compiled code is finished first.
    """
    if seconds <= 0:
        raise OutOfTime
    if seconds > threading.TIMEOUT_MAX:
        return work()
    worker, busy = ctypes.c_ulong(threading.get_ident()), threading.Lock()

    def watch() -> None:
        if not busy.acquire(timeout=seconds):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(OutOfTime))

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        with busy:
            watcher.start()
            return work()
    finally:
        if watcher.is_alive():
            watcher.join()  # So that no interruption can arrive after this call.
