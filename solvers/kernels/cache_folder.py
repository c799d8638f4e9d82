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
    with suppress(OSError):
        _mark(solver).parent.mkdir(parents=True, exist_ok=True)
        _mark(solver).touch()


def seems_compiled(solver: str) -> bool:
    """A wrong guess costs some waiting, and nothing else."""
    with suppress(OSError):
        return _mark(solver).exists()
    return False


def _mark(solver: str) -> Path:
    settings = hashlib.sha256(ascii(numba_settings.changed()).encode()).hexdigest()[:8]
    return root() / "compiled" / f"{solver}-{_version()}-{settings}"


@cache
def _version() -> str:
    solvers = Path(__file__).parents[1]
    sources = b"".join(path.read_bytes() for path in sorted(solvers.rglob("*.py")))
    return hashlib.sha256(sys.version.encode() + sources).hexdigest()[:16]
