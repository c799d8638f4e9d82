"""One worker process, as the harness sees it: started, asked, watched and killed."""

import json
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress

from harness.workers import process_usage
from harness.workers.pauses import AwakeClock
from harness.workers.trace_file import TraceFile
from solvers.plugins import process_tree
from solvers.protocol import Status

_POLL_SECONDS = 0.03  # between checks of the limits; more often would take CPU from the solve
# Signals that someone sent, unlike those of a crash.
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT")
_OUTPUT_BYTES = 2**20  # kept from each solve
_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)


class Ended(Exception):
    """The worker gave no reply, and is gone. `killed` means by a signal from outside."""

    def __init__(self, status: Status, message: str, killed: bool = False) -> None:
        super().__init__(message)
        self.status, self.killed = status, killed


class Cancelled(Exception):
    """The sweep no longer wants the answer."""


class Worker:
    """A worker process under its watchdog. Requests and replies are pickles sent through pipes.

    `resident_bytes` and `cpu_s` are the worker's usage before the present request. `peak_bytes` is
    the most memory seen above that, and `seen_cpu_s` the total CPU time at the last check.
    """

    def __init__(self, threads: int, cancelled: Callable[[], bool]) -> None:
        self.cancelled = cancelled
        self.output = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self.trace = TraceFile()
        self.scratch = f"{self.trace.path}-files"
        """Where a program's instance is written, which a killed worker could not remove."""
        paths = self.trace.path, self.scratch
        worker = _python(f"from harness.workers.child import main; main{paths!a}")
        watchdog = f"from harness.workers.watchdog import main; main({os.getpid()}, sys.argv[2:])"
        self.watchdog = subprocess.Popen(
            [*_python(watchdog), *worker],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.output,
            env=os.environ | dict.fromkeys(_THREAD_SETTINGS, str(threads)),
            # Apart from the terminal's group, so that Ctrl-C reaches the harness alone.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.replies: queue.SimpleQueue[object] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()
        self.resident_bytes = self.peak_bytes = 0
        self.cpu_s = self.seen_cpu_s = 0.0
        self.alive, self.clock = True, AwakeClock()

    def _read(self) -> None:
        assert self.watchdog.stdout is not None
        with suppress(Exception), self.watchdog.stdout as pipe:
            while True:
                self.replies.put(pickle.load(pipe))
        self.replies.put(None)

    def ask(
        self,
        request: object,
        seconds: float,
        max_bytes: float,
        give_up: Callable[[], bool] = lambda: False,
    ) -> Iterator[object]:
        """Send a request, and yield each reply. The caller stops reading after the last one.

        Raises `Ended` if the worker dies, or after killing it because it passed a limit or
        `give_up()` became true. Only the seconds in which the harness is awake count.
        """
        assert self.watchdog.stdin is not None
        message = pickle.dumps(request)
        self.clock, self.peak_bytes = AwakeClock(), 0
        with suppress(OSError):  # If it has died, the reader will tell.
            self.watchdog.stdin.write(message)
            self.watchdog.stdin.flush()
        while True:
            try:
                reply = self.replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                self.clock.tick()
                self._watch(give_up() or self.clock.seconds > seconds, max_bytes)
                continue
            self.clock.tick()
            if reply is None:
                raise self._death()
            yield reply

    def measure(self) -> None:
        """Take the present memory and CPU time as the base that the next solve adds to."""
        self.resident_bytes, self.cpu_s = process_usage.usage(self.watchdog.pid)
        self.seen_cpu_s = self.cpu_s

    def _watch(self, late: bool, max_bytes: float) -> None:
        memory, self.seen_cpu_s = process_usage.usage(self.watchdog.pid)
        self.peak_bytes = max(self.peak_bytes, memory - self.resident_bytes)
        if os.fstat(self.output.fileno()).st_size > 4 * _OUTPUT_BYTES:
            self.output.truncate(_OUTPUT_BYTES + 1)
        if self.cancelled():
            self.kill()
            raise Cancelled
        if self.peak_bytes > max_bytes:
            self.kill()
            raise Ended("memory", "killed at the memory limit")
        if late:
            self.kill()
            raise Ended("timeout", "killed at the time limit")

    def _death(self) -> Ended:
        with suppress(subprocess.TimeoutExpired):
            self.watchdog.wait(2)
        self.kill()
        code = self.watchdog.returncode
        with suppress(ValueError):
            name = signal.Signals(-code if code < 0 else code - 128).name
            return Ended("error", f"the worker died of {name}", name in _FROM_OUTSIDE)
        return Ended("error", f"the worker exited with status {code}")

    def take_output(self) -> str:
        """What the worker has printed since the last call."""
        size = os.fstat(self.output.fileno()).st_size
        if not size:
            return ""
        self.output.seek(0)
        text = self.output.read(_OUTPUT_BYTES).decode(errors="replace")
        self.output.truncate(0)
        self.output.seek(0)
        return text + ("\n[the rest is cut]\n" if size > _OUTPUT_BYTES else "")

    def kill(self) -> None:
        if not self.alive:
            return
        self.alive = False
        if self.watchdog.poll() is None:  # Given a moment, the watchdog reaps the dead and exits.
            process_tree.kill_descendants(self.watchdog.pid)
            with suppress(subprocess.TimeoutExpired):
                self.watchdog.wait(1)
        process_tree.kill_tree(self.watchdog)
        self.watchdog.wait()

    def close(self) -> None:
        self.kill()
        assert self.watchdog.stdin is not None
        with suppress(OSError):
            self.watchdog.stdin.close()
        self.output.close()
        self.trace.close()
        shutil.rmtree(self.scratch, ignore_errors=True)


def _python(code: str) -> list[str]:
    """A command that finds the modules that this process finds, and no others."""
    path = json.dumps([os.fspath(entry) for entry in sys.path])
    start = "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    return [sys.executable, "-P", "-u", "-c", start + code, path]
