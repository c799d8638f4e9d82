"""What kernels need of numba: their dispatchers, their clock, and word of their compilation."""

import ctypes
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
from solvers.caching import KernelCache
from solvers.compiling import clock

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
llvmlite.binding.add_symbol("rapbench_clock", ctypes.cast(_CALLBACK, ctypes.c_void_p).value)
_external_clock = numba.types.ExternalFunction("rapbench_clock", numba.float64())
overload(clock)(lambda: lambda: _external_clock())


def dispatcher(function: Callable[..., Any], before: Callable[[Callable[[], object]], None]) -> Any:
    """`before` is shown the work of each compilation or load from the cache, and may refuse it."""
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT is set.
        return function
    with suppress(RuntimeError):  # It has no source file to key a cache by.
        compiled._cache = KernelCache(function)
    compile_for = compiled._compile_for_args

    def on_new_types(*args: Any) -> Any:
        if tuple(map(compiled.typeof_pyval, args)) not in compiled.overloads:
            before(partial(on_new_types, *args))
        with uncollected():
            return compile_for(*args)

    compiled._compile_for_args = on_new_types
    return compiled


def register(helper: Callable[..., Any], options: dict[str, bool]) -> None:
    register_jitable(error_model="numpy", **options)(helper)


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
