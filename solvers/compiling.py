"""numba kernels: how they are marked, their clock, and word of their compilation."""

import ctypes
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

import llvmlite.binding
import numba
from numba.core import event
from numba.extending import overload, register_jitable

from solvers.caching import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    compiled = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError):  # It has no source file to key a cache by.
        compiled._cache = KernelCache(function)
    return compiled


def helper(function: Function) -> Function:
    """A part of a kernel. It stays an ordinary function when Python calls it."""
    return register_jitable(error_model="numpy")(function)


def leaf(function: Function) -> Function:
    """A helper that allocates nothing, so that numba need not count references to its arrays.

    In an inner loop that counting can cost more than the work.
    """
    return register_jitable(error_model="numpy", _nrt=False)(function)


def clock() -> float:
    """`time.perf_counter`, in Python and in kernels alike."""
    return time.perf_counter()


_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
llvmlite.binding.add_symbol("rapbench_clock", ctypes.cast(_CALLBACK, ctypes.c_void_p).value)
_external_clock = numba.types.ExternalFunction("rapbench_clock", numba.float64())
overload(clock)(lambda: lambda: _external_clock())


@contextmanager
def announced(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if numba compiles anything, rather than loading it from the cache."""
    once = cache(notify)

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            once()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
