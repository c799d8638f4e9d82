"""Standard output and error that outlive their reader, as after `| head`.

A command then still saves its files, and its exit status still says how the work went.
"""

import io
import os
import sys
from typing import Any, TextIO


class _Pipe(io.FileIO):
    """A file that discards its output once the reader has closed the other end."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except (BrokenPipeError, ConnectionResetError):
            _discard(self.fileno())
            return len(data)


def _discard(descriptor: int) -> None:
    """Point the descriptor at the null device, for child processes too."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    if nowhere == descriptor:
        os.set_inheritable(descriptor, True)
    else:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)


def _protected(stream: TextIO | None, descriptor: int) -> TextIO:
    """The stream itself if it is a terminal or was replaced, and otherwise a `_Pipe` for it."""
    if stream is None:  # It was closed from the start, as by `>&-`.
        _discard(descriptor)
    elif stream.isatty() or stream not in (sys.__stdout__, sys.__stderr__):
        stream.reconfigure(errors="replace")  # type: ignore[attr-defined]
        return stream
    return io.TextIOWrapper(
        io.BufferedWriter(_Pipe(descriptor, "w", closefd=False)),
        encoding=stream.encoding if stream else "utf-8",
        errors="replace",
        line_buffering=True,
    )


def protect() -> None:
    """From now on, neither a closed pipe nor a character that cannot be encoded is an error."""
    sys.stdout, sys.stderr = _protected(sys.stdout, 1), _protected(sys.stderr, 2)
