"""Ends a solve whose evaluations are made in other threads, or tried in other processes.

An exception ends only the thread that called `options.evaluate`. The solver's own thread may
go on without noticing, or wait for ever for a result. So it is interrupted, as by Ctrl-C, unless
it soon returns by itself.
"""

import ctypes
import os
import signal
import sys
import tempfile
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple, NoReturn

from instances import InputError
from solvers.protocol import UNFOLLOWED

IN_ANOTHER_PROCESS = (
    "options.evaluate was called in another process, such as a process pool's, where nothing can "
    "be counted; use threads or a batch, in the process that the harness or solvers.solve runs "
    "the solver in"
)

# Processes ignore this signal by default, so one that comes late does no harm. Windows lacks it.
_SIGNAL: int | None = getattr(signal, "SIGURG", None)
_RETURN_SECONDS = 0.1  # for the stop to reach the solver's thread through its pool
_CLEAN_UP_SECONDS = 0.3  # between interruptions, since a `finally` may wait for the threads again
_MOST_FAILED_TASKS = 10_000  # in one thread; after so many, a task is taken to ignore the stop


class Spent(BaseException):
    """Ends a solve. It is no `Exception`, so that no solver takes it for a fault of its own."""


class _SpentInThread(Spent, SystemExit):
    """Ends a thread without a traceback."""


class _SpentInTask(Spent, Exception):
    """Fails a task of a `ThreadPool`, which loses the task and its thread to any other kind."""


class Elsewhere(NamedTuple):
    """Stands for a solve's tracker in another process, and tells the solve of an evaluation."""

    pid: int
    """The solve's process."""
    marker: Path | None
    """A file whose existence tells the solve. None if the solve is not listening."""

    def evaluate(self, x: Any, reliabilities: Any = None) -> NoReturn:
        if os.getpid() == self.pid:
            raise InputError(UNFOLLOWED)
        import psutil

        with suppress(OSError, psutil.Error):
            ancestors = (each.pid for each in psutil.Process().parents())
            if self.marker and not self.marker.exists() and self.pid in ancestors:
                self.marker.touch(exist_ok=False)
                if _SIGNAL:
                    os.kill(self.pid, _SIGNAL)
        raise InputError(IN_ANOTHER_PROCESS)

    def report(self, x: Any, evaluations: int | None = None, reliabilities: Any = None) -> None:
        """A report from another process is dropped."""


class Interrupter:
    """Raises `Spent` in the solver's thread. It must be created in that thread."""

    def __init__(self) -> None:
        self.elsewhere = Elsewhere(os.getpid(), None)
        self.interrupted = False
        self._solver_thread = threading.get_ident()
        self._in_solver = self._by_signal = False
        self._failed_tasks: Counter[int] = Counter()
        self._timer: threading.Thread | None = None
        self._returned = threading.Event()

    @contextmanager
    def listening(self, patience: Callable[[], float]) -> Iterator[None]:
        """Watch for evaluations in other processes, which leave a marker file and send a signal.

        `patience` gives the seconds that the solver then has left.
        """
        with suppress(OSError):
            marker = Path(tempfile.gettempdir(), f"rapbench-evaluated-{os.urandom(8).hex()}")
            self.elsewhere = Elsewhere(os.getpid(), marker)
        in_main = threading.current_thread() is threading.main_thread()
        previous = signal.getsignal(_SIGNAL) if _SIGNAL and in_main else None

        def on_signal(number: int, frame: FrameType | None) -> None:
            if self._in_solver and self.interrupted:
                raise Spent
            if self.evaluated_elsewhere():
                self._interrupt_after(patience())
            if callable(previous):  # It may be that of a solver which called this one.
                previous(number, frame)

        if _SIGNAL and previous is not None:
            signal.signal(_SIGNAL, on_signal)
            self._by_signal = True
        try:
            yield
        finally:
            if _SIGNAL and previous is not None:
                signal.signal(_SIGNAL, previous)
            if self.elsewhere.marker:
                self.elsewhere.marker.unlink(missing_ok=True)

    def call(self, solver: Callable[[], Any]) -> Any:
        """An interruption arrives within this call, or not at all."""
        try:
            self._in_solver = True
            return solver()
        finally:
            self._in_solver = False
            if self._timer:
                self._returned.set()
                self._timer.join()

    def evaluated_elsewhere(self) -> bool:
        return self.elsewhere.marker is not None and self.elsewhere.marker.exists()

    def stop(self) -> NoReturn:
        """End the calling thread's work, and see to it that the solver's thread ends too."""
        thread = threading.get_ident()
        if thread == self._solver_thread:
            raise Spent
        self._interrupt_after(_RETURN_SECONDS)
        self._failed_tasks[thread] += 1
        if _in_thread_pool() and self._failed_tasks[thread] <= _MOST_FAILED_TASKS:
            raise _SpentInTask
        raise _SpentInThread

    def _interrupt_after(self, seconds: float) -> None:
        if self._in_solver and not self._timer:
            timer = threading.Thread(target=self._keep_interrupting, args=[seconds], daemon=True)
            timer.start()
            self._timer = timer

    def _keep_interrupting(self, seconds: float) -> None:
        while not self._returned.wait(seconds) and self._in_solver:
            self.interrupted, seconds = True, _CLEAN_UP_SECONDS
            if _SIGNAL and self._by_signal:
                signal.pthread_kill(self._solver_thread, _SIGNAL)
            else:  # Unlike a signal, this does not wake a thread that waits.
                thread = ctypes.c_ulong(self._solver_thread)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Spent))


def _in_thread_pool() -> bool:
    """The threads of a `ThreadPool` are the processes of `multiprocessing.dummy`."""
    dummy = sys.modules.get("multiprocessing.dummy")
    return dummy is not None and isinstance(threading.current_thread(), dummy.Process)
