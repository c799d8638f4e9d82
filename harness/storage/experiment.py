"""A run folder's `experiment.toml`, and the copies of its inputs that let it run anywhere."""

import hashlib
import json
import os
import shutil
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Integral
from pathlib import Path
from typing import Any

import tomli_w

import instances
from harness.formatting import text
from harness.planning import cases, solver_files, solver_specs
from harness.planning.cases import Case
from harness.planning.config import ORIGINALS, Settings, listed
from harness.storage.manifest import Manifest
from harness.workers.messages import SolverSpec, SourceFiles
from instances.formats.writing import write_whole
from solvers.plugins.declared_files import digest_of

EXPERIMENT_FILE, INPUTS = "experiment.toml", "inputs"
_NOT_RECORDED = ("out", "redo", "scheduler", "progress", "config")
_JOINABLE_LISTS = ("sources", "n", "k", "family", "solvers")
_HEAD = f"# To repeat this run: bench run --config {EXPERIMENT_FILE}\n"
_PARTIAL_NOTE = (
    "# The folder also holds solves of other commands, which this file does not repeat.\n"
)


def record(
    folder: Path, given: Settings, chosen: list[Case], specs: list[SolverSpec], files: SourceFiles
) -> Settings:
    """The settings that repeat a call of `harness.run`. Copies their input files into `folder`."""
    settings = {key: value for key, value in given.items() if key not in _NOT_RECORDED}
    if settings.get("sources") is not None:
        settings["sources"] = list(dict.fromkeys(_keep_case(folder, each) for each in chosen))
        if all(each.origin.measure == "availability" for each in chosen):
            settings["goal"] = {**(settings.get("goal") or {}), "availability": True}
    if settings.get("data") is not None:
        settings["data"] = _keep_data(folder, chosen)
    for key in ("n", "k"):
        if settings.get(key) is not None:
            settings[key] = cases.sizes(settings[key], key)
    if isinstance(settings.get("family"), str):
        settings["family"] = settings["family"].split(",")
    originals: dict[str, str] = {}
    settings["solvers"] = [_keep_solver(folder, e, files[e.name], originals) for e in specs]
    params = recorded_params(settings.pop("params", None) or {})
    recorded: Settings = _toml_value(settings | {ORIGINALS: originals})
    return recorded | ({"params": params} if params else {})


def recorded_params(params: Mapping[str, Any]) -> Any:
    """The solvers' parameters as a table if TOML can hold them, and otherwise as JSON text."""
    try:
        as_json = json.dumps(dict(params))
    except (TypeError, ValueError):
        return "Python objects, which cannot be recorded"
    with suppress(TypeError, ValueError):
        return tomllib.loads(tomli_w.dumps(json.loads(as_json)).encode().decode())
    return as_json


def stored(folder: Path) -> Settings | None:
    """The settings in the folder's config file, or None if that is missing or unreadable."""
    with suppress(OSError, ValueError):
        return tomllib.loads((folder / EXPERIMENT_FILE).read_text(encoding="utf-8"))
    return None


def is_whole(folder: Path) -> bool:
    """Whether the folder's config file repeats every solve that the folder holds."""
    return (
        stored(folder) is not None
        and _PARTIAL_NOTE.encode() not in (folder / EXPERIMENT_FILE).read_bytes()
    )


def of_manifest(manifest: Manifest) -> Settings:
    """For a run that no one call of `harness.run` made: its solvers, on its stored instances."""
    kept = ("time_limit", "memory_limit", "solver_seed", "max_evaluations", "threads", "repeat")
    solvers = [each["source"] for each in manifest["solvers"].values()]
    settings: Settings = _toml_value({key: manifest["settings"][key] for key in kept})
    params = recorded_params(manifest["settings"]["params"])
    return {"sources": ["instances"], "solvers": solvers, **settings, "params": params}


def joined(old: Settings, new: Settings) -> Settings | None:
    """Settings that do the solves of both and no others, or None if there are no such settings.

    They exist if the two differ only in one list, or only in `count` or `repeat`.
    """
    free = ("jobs", "referee", ORIGINALS)
    differing = [key for key in old | new if key not in free and old.get(key) != new.get(key)]
    both = dict(new)
    if ORIGINALS in old:
        both[ORIGINALS] = old[ORIGINALS] | new.get(ORIGINALS, {})
    if not differing:
        return both
    key, *others = differing
    if others or key not in old or key not in new:
        return None
    if key in _JOINABLE_LISTS:
        return both | {key: list(dict.fromkeys(listed(old[key]) + listed(new[key])))}
    return both | {key: max(old[key], new[key])} if key in ("count", "repeat") else None


def write(folder: Path, settings: Settings, whole: bool = True) -> None:
    head = _HEAD if whole else _HEAD + _PARTIAL_NOTE
    write_whole(folder / EXPERIMENT_FILE, head + tomli_w.dumps(settings))


def update(folder: Path, settings: Settings, whole: bool) -> None:
    """Record a command's settings, joined with the stored ones where that is possible.

    `whole` says that the new settings alone cover every stored solve.
    """
    old = stored(folder) or {}
    for copy, place in settings.get(ORIGINALS, {}).items():
        if Path(place).resolve() == (folder / copy).resolve():  # The copy itself has run.
            settings[ORIGINALS][copy] = old.get(ORIGINALS, {}).get(copy, place)
    if not whole and old and (both := joined(old, settings)):
        settings, whole = both, is_whole(folder)
    write(folder, settings, whole)


def _keep_case(folder: Path, case: Case) -> str:
    """A file is kept as it is, so that it is read again with the same account and warnings."""
    if case.path and case.path.is_file() and text.printable(case.path.name) == case.path.name:
        place = Path(INPUTS, digest_of(case.path), case.path.name)
        copy_once(case.path, folder / place)
    else:
        place = Path(INPUTS, str(case.digest), f"{text.file_stem(case.name)}.json")
        (folder / place.parent).mkdir(parents=True, exist_ok=True)
        instances.save(case.make(), folder / place)
    return place.as_posix()


def _keep_data(folder: Path, chosen: list[Case]) -> str:
    """The files that a suite was read from, each in its own subfolder as before."""
    hashed = repr([(each.name, each.digest) for each in chosen])
    home = Path(INPUTS, hashlib.sha256(hashed.encode()).hexdigest()[:16])
    for path in {each.path for each in chosen if each.path}:
        copy_once(path, folder / home / path.parent.name / path.name)
    return home.as_posix()


def _keep_solver(
    folder: Path, spec: SolverSpec, files: Mapping[str, tuple[str, str]], originals: dict[str, str]
) -> str:
    """Copy a plugin's files into the folder, and return its source with the copies' paths.

    Each copy's original path is added to `originals`.
    """
    source = solver_specs.source(spec)
    if program := spec.adapter.program:
        files = {
            e.name: (e.path, e.digest)
            for e in program.files
            if not _is_installed_program(Path(e.path))
        }
    elif spec.function or ".py:" not in spec.adapter.source:
        return source
    hashed = repr(sorted((name, digest) for name, (_, digest) in files.items()))
    home = Path(INPUTS, hashlib.sha256(hashed.encode()).hexdigest()[:16])
    copies = {}
    for name, (path, _) in files.items():
        if Path(path).is_file():
            copy = (home / name).as_posix()
            copy_once(Path(path), folder / copy)
            copies[os.path.realpath(path)], originals[copy] = copy, path

    def copy_of(word: str) -> str:
        return copies.get(os.path.realpath(os.path.expanduser(word)), word)  # noqa: PTH111

    return solver_files.moved(source, copy_of)


def _is_installed_program(path: Path) -> bool:
    """An interpreter is no part of the experiment, and would not work as a copy."""
    return os.access(path, os.X_OK) and (path.is_symlink() or bool(shutil.which(path.name)))


def copy_once(source: str | Path, target: str | Path) -> None:
    """Copy a file unless the target exists. Targets are named for their content."""
    target = Path(target)
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(".partial")
        shutil.copy(source, partial)
        partial.replace(target)


def _toml_value(value: Any) -> Any:
    """In TOML's types. What is None or an empty table is left to its default."""
    if isinstance(value, Mapping):
        items = ((key, _toml_value(each)) for key, each in value.items() if each is not None)
        return {key: each for key, each in items if each != {}}
    if isinstance(value, os.PathLike):
        return str(Path(value).absolute())
    if isinstance(value, bool | str):
        return value
    if isinstance(value, Iterable):
        return [_toml_value(each) for each in value]
    if isinstance(value, Integral):
        return int(value)
    return str(value) if isinstance(value, Decimal) else float(value)
