"""Imports a solver and warms it up, so that neither is ever timed."""

import importlib
import importlib.util
import sys
import sysconfig
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from zlib import crc32

from instances.model.errors import InputError, shown, suggest
from solvers.protocol import Solver
from solvers.registry import Adapter

_NOT_OWN = [Path(__file__).parents[1] / name for name in ("instances", "solvers", "harness")]
_NOT_OWN += [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib")]

_ready: dict[str, Solver] = {}
warmed: set[str] = set()
"""The sources of the plugins that have warmed themselves up."""


def load(adapter: Adapter, on_compile: Callable[[], None] = lambda: None) -> Solver:
    """The solver's function, after its module's `warm_up()` if it has one."""
    if adapter.source in _ready:
        return _ready[adapter.source]
    place, _, name = adapter.source.rpartition(":")
    if not adapter.built_in:
        return _load_plugin(adapter, place, name)
    module = importlib.import_module(place)
    if "numba" in adapter.libraries:
        from solvers.compiling import announced

        with announced(on_compile):
            module.warm_up()
    else:
        module.warm_up()
    return _ready.setdefault(adapter.source, getattr(module, name))


def _load_plugin(adapter: Adapter, place: str, name: str) -> Solver:
    try:
        module = _import_file(Path(place)) if place.endswith(".py") else _import_module(place)
        if hasattr(module, "warm_up"):
            module.warm_up()
            warmed.add(adapter.source)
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
    return function


def _import_file(path: Path) -> ModuleType:
    """Under a name of its own, and from source: bytecode would hide an edit in the same second."""
    name = f"_rapbench_plugin_{crc32(bytes(path)):x}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    _search_last(path.parent)
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


def _import_module(name: str) -> ModuleType:
    _search_last(Path.cwd())
    return importlib.import_module(name)


def _search_last(folder: Path) -> None:
    """Last, so that a user's own `instances` or `solvers` folder cannot shadow this package."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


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
