"""Where kernels are cached, and a guess, made without numba, at whether a solver's are there."""

import hashlib
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

from solvers.kernels import numba_settings


def root() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("rapbench"))


def writable() -> bool:
    with suppress(OSError):
        root().mkdir(parents=True, exist_ok=True)
    return root().is_dir() and os.access(root(), os.W_OK)


def note_compiled(solver: str) -> None:
    """Leave a marker file that says that this solver's kernels are in the cache."""
    with suppress(OSError):
        _marker_file(solver).parent.mkdir(parents=True, exist_ok=True)
        _marker_file(solver).touch()


def seems_compiled(solver: str) -> bool:
    """Whether the solver's marker file exists. A wrong guess costs only some waiting."""
    with suppress(OSError):
        return _marker_file(solver).exists()
    return False


def _marker_file(solver: str) -> Path:
    settings = hashlib.sha256(ascii(numba_settings.changed()).encode()).hexdigest()[:8]
    return root() / "compiled" / f"{solver}-{_version()}-{settings}"


@cache
def _version() -> str:
    """A hash of Python's version and all solvers' sources, so that any edit voids the markers."""
    solvers = Path(__file__).parents[1]
    sources = b"".join(path.read_bytes() for path in sorted(solvers.rglob("*.py")))
    return hashlib.sha256(sys.version.encode() + sources).hexdigest()[:16]
