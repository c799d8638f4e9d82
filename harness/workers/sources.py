"""Hashes of source code and versions of libraries, so that a run never mixes different code."""

import hashlib
import os
import platform
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from solvers.catalogue import loading
from solvers.milp.backends.version import backend_version
from solvers.plugins import file_modules

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("instances", "solvers", "harness")
BACKEND = "backend "
"""Stands before the name of a MILP back end, in a list of libraries."""


def _hash(paths: Iterable[Path]) -> str:
    content = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in paths)
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def solver_code() -> str:
    """A hash of the code that the built-in solvers run."""
    return _hash(path for name in _PACKAGES[:2] for path in sorted((_ROOT / name).rglob("*.py")))


def installed_versions(libraries: Iterable[str]) -> dict[str, str]:
    from importlib import metadata  # Slow to import, and of no use to a worker.

    versions = {"python": platform.python_version()}
    for name in libraries:
        if name.startswith(BACKEND):
            versions[name] = backend_version(name.removeprefix(BACKEND))
            continue
        try:
            versions.setdefault(name, metadata.version(name))
        except metadata.PackageNotFoundError:
            versions.setdefault(name, "unknown")
    return versions


def plugin_files(modules: set[str], home: str) -> dict[str, tuple[str, str]]:
    """The files of a plugin, as {name: (full path, hash)}.

    They are the user's own files among `modules`, those of the installed package `home`, and the
    files that the plugin declares. A name is a relative path without `..`. For a plugin given as a
    file it is the file's name, whatever its module is called.
    """
    files = {file.name: (file.path, file.digest) for file in loading.declared}
    libraries = (sys.prefix, sys.base_prefix)
    for module in sorted(modules):
        file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
        name = module.removeprefix(file_modules.PREFIX)
        if not isinstance(file, str) or name.partition(".")[0] in _PACKAGES:
            continue
        path = Path(file)
        installed = "site-packages" in path.parts or any(
            path.is_relative_to(Path(root, "lib")) for root in libraries
        )
        if path.is_file() and (not installed or name.partition(".")[0] == home):
            depth = name.count(".") + 1 + (path.name == "__init__.py")
            parts = Path(os.path.normpath(path.absolute())).parts[1:]
            files["/".join(parts[-depth:])] = str(path.resolve()), _hash([path])
    return files


def changed_file(before: dict[str, str], now: dict[str, str]) -> str | None:
    """The name of a file whose hash differs. A file on one side only was just not imported."""
    return next((name for name in before if now.get(name, before[name]) != before[name]), None)
