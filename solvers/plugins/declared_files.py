"""The files, other than modules, on which a plugin's answers depend. Resuming checks them."""

import hashlib
import os
from collections.abc import Container
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from instances.model.errors import InputError, shown


class CheckedFile(NamedTuple):
    name: str
    """A relative path with no `..`, under which it is recorded, and sent to a cluster."""
    path: str
    digest: str


def digest_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check its rights") from None


def free_name(name: str, taken: Container[str]) -> str:
    """The first of `name`, `name (2)`, `name (3)` and so on that is not taken."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name} ({number})"
    return candidate


def declared_by(module: ModuleType, depth: int, solver: str) -> list[CheckedFile]:
    """The files that a module lists in `FILES`. The module lies `depth` packages deep."""
    listed = getattr(module, "FILES", ())
    listed = [listed] if isinstance(listed, str | Path) else listed
    if not isinstance(listed, list | tuple) or not all(isinstance(x, str | Path) for x in listed):
        raise InputError(f"solver {shown(solver)}: FILES is {shown(listed)}; give a list of paths")
    files: dict[str, CheckedFile] = {}
    for each in listed:
        here = Path(module.__file__ or "").absolute()
        path, root = here.parent / each, Path(os.path.normpath(here.parents[depth]))
        if not os.path.isfile(path):  # noqa: PTH113
            raise InputError(
                f"solver {shown(solver)}: FILES names {shown(str(each))}, but there is no file "
                f"{path}; put it there, or mend FILES"
            )
        plain, digest = Path(os.path.normpath(path)), digest_of(path)
        if plain.is_relative_to(root):
            name = plain.relative_to(root).as_posix()
        else:
            name = free_name(f"files elsewhere/{plain.name}", files)
            # On a cluster, the copy that was sent tells whether this machine's file is the same.
            if (root / name).is_file() and digest_of(root / name) != digest:
                raise InputError(
                    f"solver {shown(solver)}: {path} differs between machines; make it the same"
                )
        files[name] = CheckedFile(name, str(path.resolve()), digest)
    return list(files.values())
