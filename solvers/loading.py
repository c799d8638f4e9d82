"""Imports a solver and warms it up, so that neither is ever timed."""

import importlib
import sysconfig
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import NamedTuple

from instances.model.errors import InputError, shown, suggest
from solvers.file_modules import import_file, search_last
from solvers.protocol import Solver
from solvers.registry import Adapter

_NOT_OWN = [Path(__file__).parents[1] / name for name in ("instances", "solvers", "harness")]
_NOT_OWN += [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib")]

_ready: dict[str, Solver] = {}


class Plugin(NamedTuple):
    solve: Solver
    warm_up: Callable[[], object] | None


def load(adapter: Adapter, on_compile: Callable[[], None] = lambda: None) -> Solver:
    """The solver's function, after its module's `warm_up()` if it has one."""
    if adapter.source in _ready:
        return _ready[adapter.source]
    if not adapter.built_in:
        return _warmed(adapter, import_plugin(adapter))
    place, _, name = adapter.source.rpartition(":")
    module = importlib.import_module(place)
    if "numba" in adapter.libraries:
        from solvers.compiling import announced

        with announced(on_compile):
            module.warm_up()
    else:
        module.warm_up()
    return _ready.setdefault(adapter.source, getattr(module, name))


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
    return Plugin(function, getattr(module, "warm_up", None))


def _import_module(name: str) -> ModuleType:
    search_last(Path.cwd())
    return importlib.import_module(name)


def describe(error: BaseException) -> str:
    """An exception on one line, with its place in the user's code, or else where it arose."""
    frames = [each for each in extract_tb(error.__traceback__) if not each.filename.startswith("<")]
    own = [each for each in frames if not any(map(Path(each.filename).is_relative_to, _NOT_OWN))]
    words = f"{type(error).__name__}: {' '.join(str(error).split())[:500]}".rstrip(": ")
    if not own and isinstance(error, TypeError) and frames[-1].name == "timed":
        return f"{words}; a solver takes (instance, options)"
    last = (own or frames)[-1]
    return (
        words
        if not own and isinstance(error, SyntaxError | ImportError)
        else f"{words} ({Path(last.filename).name}, line {last.lineno})"
    )
