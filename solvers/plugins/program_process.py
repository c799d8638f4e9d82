"""A running program: its lines as they arrive, up to a deadline, and its end."""

import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from time import perf_counter

import psutil

_CHUNK_BYTES = 2**16
_CHUNKS_AHEAD = 16  # after which a program that prints faster than we read must wait
_POLL_SECONDS = 0.05


class Running:
    """Its standard error is ours. `stop` must be called, and leaves none of its processes."""

    def __init__(self, words: list[str], folder: str, deadline: float) -> None:
        self.deadline = deadline
        self.process = subprocess.Popen(
            words,
            bufsize=0,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            cwd=folder,
            start_new_session=True,
        )
        self._chunks: queue.Queue[bytes] = queue.Queue(_CHUNKS_AHEAD)
        self._stopped = self._killed = False
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def lines(self, longest: int) -> Iterator[bytes]:
        """Ends with the output, or with a line beyond `longest`. Raises `TimeoutError`."""
        rest = bytearray()
        while len(rest) <= longest and (chunk := self._next_chunk()):
            first, *others = chunk.split(b"\n")
            rest += first
            for piece in others:
                self._seconds_left()
                yield bytes(rest)
                rest = bytearray(piece)
        yield bytes(rest)

    def exit_code(self, patience: float) -> int | None:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience)
        return self.process.returncode

    def stop(self) -> None:
        self._stopped = True
        self._kill()
        self.process.wait()
        while not self._chunks.empty():
            self._chunks.get()
        self._reader.join(2 * _POLL_SECONDS)

    def _seconds_left(self) -> float:
        if (left := self.deadline - perf_counter()) <= 0:
            raise TimeoutError
        return left

    def _next_chunk(self) -> bytes:
        while True:
            with suppress(queue.Empty):
                return self._chunks.get(timeout=min(self._seconds_left(), _POLL_SECONDS))
            if self.process.poll() is not None:  # What it left behind holds the pipe open.
                self._kill()

    def _read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe:
            while not self._stopped:
                self._chunks.put(chunk := pipe.read(_CHUNK_BYTES))
                if not chunk:
                    return

    def _kill(self) -> None:
        if self._killed:
            return
        self._killed, family = True, []
        if self.process.poll() is None:
            with suppress(psutil.Error):
                family = psutil.Process(self.process.pid).children(recursive=True)
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        for member in family:
            with suppress(psutil.Error):
                member.kill()
