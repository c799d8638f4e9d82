"""Lets a caller stop exact arithmetic, which may take any time and knows of no time limit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_check: ContextVar[Callable[[], None] | None] = ContextVar("check", default=None)


def checkpoint() -> None:
    """Let the caller stop the work here. Long loops call this between short steps."""
    if check := _check.get():
        check()


@contextmanager
def checked_by(check: Callable[[], None] | None) -> Iterator[None]:
    """Call `check` at each checkpoint that this thread passes. It stops the work by raising."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)
