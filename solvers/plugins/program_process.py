"""A running program: its lines as they arrive, up to a deadline, and its end."""

import queue
import subprocess
import threading
from collections.abc import Iterator
from contextlib import suppress
from time import perf_counter

from solvers.plugins.process_tree import kill_tree

_CHUNK_BYTES = 2**16
_CHUNKS_AHEAD = 16  # after which a program that prints faster than we read must wait
_POLL_SECONDS = 0.05  # between checks that a silent program is still running


class Running:
    """A started program, whose standard error is that of this process.

    The caller must call `stop`, which kills the program and the processes that it started.
    """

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
        """Yield lines until the output ends, or until one passes `longest` bytes.

        Raises `TimeoutError` at the deadline.
        """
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
        """The exit code, or None if the program still runs after `patience` seconds."""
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
            if self.process.poll() is not None:  # A process that it left holds the pipe open.
                self._kill()

    def _read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe:
            while not self._stopped:
                self._chunks.put(chunk := pipe.read(_CHUNK_BYTES))
                if not chunk:
                    return

    def _kill(self) -> None:
        if not self._killed:
            self._killed = True
            kill_tree(self.process)
