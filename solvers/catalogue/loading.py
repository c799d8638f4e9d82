"""Imports a solver and warms it up, so that neither is ever timed.

`load` does all of that at once. A built-in solver with many kernels is instead loaded lazily: it
runs under `when_ready`, which starts the solve again after compiling what the instance needs.
`solvers.protocol.Solver` lists the hooks that are looked up here.
"""

import importlib
import os
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import reduce
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import NamedTuple, TypeVar

from instances import Instance, generate
from instances.model.errors import InputError, shown, suggest
from solvers.catalogue.registry import Adapter
from solvers.kernels import cache_folder, interpreting
from solvers.kernels.marks import Unready, ready_only
from solvers.plugins.declared_files import CheckedFile, declared_by
from solvers.plugins.file_modules import import_file, search_last
from solvers.protocol import Options, Solver
from solvers.tracking import Spent, Tracker

T = TypeVar("T")

# An error is never blamed on these folders while the user's own code is in its traceback.
_LIBRARY_FOLDERS = [
    Path(__file__).parents[2] / name for name in ("instances", "solvers", "harness")
]
_LIBRARY_FOLDERS += [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib")]

_REHEARSED_EVALUATIONS = 500  # enough for a few rounds of a search, in milliseconds

_ready: dict[str, Solver] = {}
_lazy = True
declared: list[CheckedFile] = []
"""The `FILES`, or the program, of the plugin last imported. A worker holds only one plugin."""


class Plugin(NamedTuple):
    solve: Solver
    warm_up: Callable[[], object] | None


def load(adapter: Adapter, on_compile: Callable[[], None] = lambda: None) -> Solver:
    """The solver's function, after its module's `warm_up()`, or else a built-in's rehearsal."""
    if adapter.source in _ready:
        return _ready[adapter.source]
    if not adapter.built_in:
        return _warmed(adapter, import_plugin(adapter))
    with _compiling(adapter, on_compile):
        if warm_up := getattr(_module(adapter), "warm_up", None):
            warm_up()
        else:
            _rehearse(_function(adapter))
    return _ready.setdefault(adapter.source, _function(adapter))


def _rehearse(solver: Solver) -> None:
    """A short search brings in the evaluator's kernel, and what NumPy imports on first use."""
    tiny, options = generate(2, 2), Options(max_evaluations=_REHEARSED_EVALUATIONS)
    with suppress(Spent):
        solver(tiny, replace(options, _tracker=Tracker(tiny, options)))


def load_lazily(adapter: Adapter, on_compile: Callable[[], None] = lambda: None) -> Solver:
    """As `load`, but a built-in solver that has a `warm_up_for(instance)` is only imported.

    The caller must time the solver within `ready_only`, and answer `Unready` with `make_ready`.
    """
    if _lazy and adapter.built_in and hasattr(_module(adapter), "warm_up_for"):
        return _function(adapter)
    return load(adapter, on_compile)


def never_load_lazily() -> None:
    """For a plugin's process: a solver that it calls must not compile on the plugin's time."""
    global _lazy
    _lazy = False


def make_ready(
    adapter: Adapter,
    instance: Instance,
    unready: Unready | None = None,
    on_compile: Callable[[], None] = lambda: None,
) -> None:
    """Warm a built-in solver for instances like this one, and load the `unready` kernel too."""
    with _compiling(adapter, on_compile):
        if warm_up_for := getattr(_module(adapter), "warm_up_for", None):
            warm_up_for(instance)
        if unready:
            unready.prepare()


def when_ready(
    work: Callable[[], T], prepare: Callable[[Unready], object] = lambda unready: unready.prepare()
) -> T:
    """Run `work`, and start it again after each kernel that had to be compiled or loaded.

    A clock inside `work` therefore counts no compiling. `prepare` must make that kernel ready, or
    the loop would never end. Kernels that are running as plain Python need no preparing.
    """
    if interpreting.under_way.get():
        return work()
    while True:
        try:
            with ready_only():
                return work()
        except Unready as unready:
            prepare(unready)


def _module(adapter: Adapter) -> ModuleType:
    return importlib.import_module(adapter.source.rpartition(":")[0])


def _function(adapter: Adapter) -> Solver:
    function: Solver = getattr(_module(adapter), adapter.source.rpartition(":")[2])
    return function


@contextmanager
def _compiling(adapter: Adapter, on_compile: Callable[[], None]) -> Iterator[None]:
    """Call `on_compile` if numba compiles within this block, and note the solver as cached."""
    if not adapter.compiled:
        yield
        return
    from solvers.kernels.jitting import announced

    with announced(on_compile):
        yield
    cache_folder.note_compiled(adapter.name)


def _warmed(adapter: Adapter, plugin: Plugin) -> Solver:
    try:
        if plugin.warm_up:
            plugin.warm_up()
    except (Exception, SystemExit) as error:
        raise InputError(
            f"solver {shown(adapter.name)} failed in warm_up(): {describe(error)}; mend that first"
        ) from error
    return plugin.solve


def import_plugin(adapter: Adapter) -> Plugin:
    """A user's solver, not yet warmed up."""
    if program := adapter.program:
        from solvers.plugins.program_solver import ProgramSolver

        # A program is checked where it lies, so a cluster is sent none of its bytes.
        declared[:] = [file._replace(path=os.devnull) for file in program.files]
        declared.append(CheckedFile("the command", os.devnull, program.digest))
        return Plugin(ProgramSolver(program), None)
    place, _, name = adapter.source.rpartition(":")
    try:
        module = import_file(Path(place)) if place.endswith(".py") else _import_module(place)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"solver {shown(adapter.name)} failed to import: {describe(error)}; mend that first"
        ) from error
    try:
        function: object = reduce(getattr, name.split("."), module)
    except AttributeError:
        own = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        cure = suggest(name, own) if own else "define it"
        raise InputError(f"solver {shown(adapter.name)}: no {shown(name)} there; {cure}") from None
    if not callable(function):
        raise InputError(
            f"solver {shown(adapter.name)} is not a function; define {name}(instance, options)"
        )
    depth = 0  # how many packages lie around the module's file
    if not place.endswith(".py"):
        is_package = hasattr(module, "__path__")
        depth = place.count(".") + int(is_package)
    declared[:] = declared_by(module, depth, adapter.name)
    return Plugin(function, getattr(module, "warm_up", None))


def _import_module(name: str) -> ModuleType:
    search_last(Path.cwd())
    return importlib.import_module(name)


def describe(error: BaseException) -> str:
    """An exception on one line, with its place in the user's code, or else where it arose."""
    frames = [each for each in extract_tb(error.__traceback__) if not each.filename.startswith("<")]
    own = [
        each
        for each in frames
        if not any(map(Path(each.filename).is_relative_to, _LIBRARY_FOLDERS))
    ]
    words = f"{type(error).__name__}: {' '.join(str(error).split())[:500]}".rstrip(": ")
    # `Interrupter.call` is the last frame when the solver could not even be called.
    if not own and isinstance(error, TypeError) and frames[-1].name == "call":
        return f"{words}; a solver takes (instance, options)"
    if not own and isinstance(error, SyntaxError | ImportError):
        return words
    last = (own or frames)[-1]
    return f"{words} ({Path(last.filename).name}, line {last.lineno})"
