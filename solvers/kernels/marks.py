"""The decorators that mark kernels and their helpers. numba is imported only when one is needed.

Mark a function that Python calls with `kernel`, and a function that kernels call with `helper`,
`leaf` or `inlined`. A call of a kernel then depends on the mode:

- by default, the kernel is compiled, or loaded from the cache, on first use;
- within `ready_only`, such a first use raises `Unready`, so that no clock counts it;
- within `plain_python`, the kernel runs uncompiled.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cached_property, update_wrapper
from typing import Any, Literal, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Mode = Literal["compiling", "ready only", "plain Python"]

_mode: ContextVar[Mode] = ContextVar("mode", default="compiling")
_new_helpers: list[tuple[Callable[..., Any], dict[str, bool]]] = []


class Unready(BaseException):
    """Ends a timed solve that has met a kernel which is not in memory. `prepare()` loads the
    kernel.

    This is no `Exception`, so that no solver takes it for a fault of its own.
    """

    def __init__(self, prepare: Callable[[], object]) -> None:
        super().__init__()
        self.prepare = prepare


class _Kernel:
    """Stands in for numba's dispatcher, and has its attributes, so one kernel may call another."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        update_wrapper(self, function)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        if _mode.get() == "plain Python":
            return self.function(*args, **keywords)
        return self.dispatcher(*args, **keywords)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.dispatcher, name)

    @cached_property
    def dispatcher(self) -> Any:
        refuse_if_timed(lambda: self.dispatcher)
        from solvers.kernels import jitting

        _register_helpers()
        return jitting.dispatcher(self.function, _before_compiling)


def _before_compiling(prepare: Callable[[], object]) -> None:
    refuse_if_timed(prepare)
    _register_helpers()


def refuse_if_timed(prepare: Callable[[], object]) -> None:
    """Within `ready_only`, raise `Unready`, so that the slow `prepare` runs off the clock."""
    if _mode.get() == "ready only":
        raise Unready(prepare)


def _register_helpers() -> None:
    from solvers.kernels import jitting

    while _new_helpers:
        jitting.register(*_new_helpers.pop())


def fallback() -> str:
    """Why this process compiles with plain `njit`; "" if it does not, or has not needed numba."""
    return getattr(sys.modules.get("solvers.kernels.jitting"), "FALLBACK", "")


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    return cast(Function, _Kernel(function))


def helper(function: Function) -> Function:
    """A part of a kernel. It stays an ordinary function when Python calls it."""
    _new_helpers.append((function, {}))
    return function


def leaf(function: Function) -> Function:
    """A helper that allocates nothing, so that numba need not count references to its arrays.

    In an inner loop that counting can cost more than the work.
    """
    _new_helpers.append((function, {"_nrt": False}))
    return function


def inlined(function: Function) -> Function:
    """A `leaf` that is copied into its caller, which saves passing several words for each array."""
    _new_helpers.append((function, {"_nrt": False, "forceinline": True}))
    return function


@contextmanager
def _running(mode: Mode) -> Iterator[None]:
    token = _mode.set(mode)
    try:
        yield
    finally:
        _mode.reset(token)


def ready_only() -> AbstractContextManager[None]:
    """Within this, a kernel that would be compiled or read from the cache raises `Unready`."""
    return _running("ready only")


def plain_python() -> AbstractContextManager[None]:
    """Within this, kernels run as the Python functions that they are."""
    return _running("plain Python")
