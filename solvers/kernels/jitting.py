"""What kernels need of numba: their dispatchers, their clock, and word of their compilation.

With a numba that lacks one of `numba_internals`, kernels use its documented interface alone.
Their answers are the same, but they are slower, and every process compiles them anew.
"""

import ctypes
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any

import llvmlite.binding
import numba
from numba.core import event
from numba.extending import overload, register_jitable

from instances.model.collector import uncollected
from solvers.kernels import numba_internals
from solvers.kernels.clock import clock
from solvers.kernels.numba_settings import fallback_notice

CompileGuard = Callable[[Callable[[], object]], None]
"""Called before a compilation or a load, with a function that does it. It may raise to refuse."""

FALLBACK = numba_internals.fault()
"""Why kernels are compiled with plain `njit`, or "" if they are not."""

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
if FALLBACK:
    logging.getLogger(__name__).warning(fallback_notice(FALLBACK))
    _external_clock = _CALLBACK
else:  # Code that calls a symbol can be cached, unlike code that holds an address.
    llvmlite.binding.add_symbol("rapbench_clock", ctypes.cast(_CALLBACK, ctypes.c_void_p).value)
    _external_clock = numba.types.ExternalFunction("rapbench_clock", numba.float64())
# An overload is a function that returns the implementation, here of `clock` inside kernels.
overload(clock)(lambda: lambda: _external_clock())


def dispatcher(function: Callable[..., Any], guard: CompileGuard) -> Any:
    """numba's dispatcher for a kernel, with our cache. `guard` is asked before each compilation."""
    if FALLBACK:
        return _plain_dispatcher(function, guard)
    # This module cannot be imported without numba's internals.
    from solvers.kernels.caching import KernelCache

    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT is set.
        return function
    with suppress(RuntimeError):  # The function has no source file to key a cache by.
        compiled._cache = KernelCache(function)
    compile_for = compiled._compile_for_args

    def on_new_types(*args: Any) -> Any:
        if tuple(map(numba.typeof, args)) not in compiled.signatures:
            guard(partial(on_new_types, *args))
        with uncollected():
            return compile_for(*args)

    compiled._compile_for_args = on_new_types
    return compiled


def _plain_dispatcher(function: Callable[..., Any], guard: CompileGuard) -> Any:
    """A dispatcher with no cache, since numba's own misses changes to settings and other files."""
    compiled = numba.njit(error_model="numpy")(function)

    def on_compile(details: dict[str, Any]) -> None:
        if details["dispatcher"] is compiled:
            guard(partial(compiled.compile, tuple(details["args"])))

    event.register("numba:compile", _Listener(on_compile))
    return compiled


def register(helper: Callable[..., Any], options: dict[str, bool]) -> None:
    """Let kernels call this helper. The `options` only add speed, so the fallback drops them."""
    register_jitable(error_model="numpy", **({} if FALLBACK else options))(helper)


class _Listener(event.Listener):  # type: ignore[misc]
    """Gives a function the details of each event as it starts."""

    def __init__(self, started: Callable[[dict[str, Any]], None]) -> None:
        self.started = started

    def on_start(self, happening: Any) -> None:
        self.started(happening.data)

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def announced(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if numba compiles anything, rather than loading it from the cache."""
    once = cache(notify)
    with event.install_listener("numba:compile", _Listener(lambda _: once())):
        yield
