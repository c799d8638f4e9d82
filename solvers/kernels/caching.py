"""The cache of compiled kernels on disk: numba's own, with stricter keys and with checksums.

numba keys an entry by the kernel's own file, so it would serve stale code after a change to a
helper elsewhere, or to a setting. Here the key covers every file in the kernel's folder,
`SHARED_SOURCES`, the versions of numba and NumPy, and numba's settings. A damaged or unreadable
entry counts as missing, so a fault costs only a compilation.
"""

import hashlib
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

import numba
import numpy as np
from numba.core import caching
from numba.core.runtime import rtsys

from solvers.kernels import cache_folder, numba_settings

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_ROOT = Path(__file__).parents[2]

SHARED_SOURCES = (
    "solvers/dp/ellipsoid.py",
    "solvers/dp/outcomes.py",
    "solvers/kernels/caching.py",
    "solvers/kernels/clock.py",
    "solvers/kernels/marks.py",
    "solvers/kernels/jitting.py",
    "solvers/common/diagrams/levels.py",
    "instances/evaluation/logspace.py",
    "instances/model/schema.py",
    "instances/model/size_limits.py",
)
"""The files outside a kernel's folder whose code or constants numba compiles into the kernel.

Add a file here when a kernel starts to use it, or edits to that file will leave stale kernels.
"""


def _settings() -> str:
    """numba's settings as they stand, whether variables, its file or a program chose them."""
    every = sorted(item for item in vars(numba.config).items() if not item[0].startswith("_"))
    return repr([(name, v) for name, v in every if name.isupper() and numba_settings.matters(name)])


# numba reads some settings once, and others at each compilation. So the first settings name the
# folder, and those of the moment are part of each entry's key.
_FIRST_SETTINGS = _settings()


@cache
def _sources_digest(package: Path) -> str:
    sources = [*sorted(package.glob("*.py")), *map(_ROOT.joinpath, SHARED_SOURCES)]
    versions = f"{numba.__version__} {np.__version__} {_FIRST_SETTINGS}".encode()
    return hashlib.sha256(b"".join([versions, *map(Path.read_bytes, sources)])).hexdigest()[:16]


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """Places a kernel in the user's cache folder, under a hash of its sources and the settings.

    The sources' path is no part of the hash, so checkouts and installs of the same code share their
    kernels. The folder is used even if it is read-only.
    """

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno

    def get_source_stamp(self) -> str:
        return _sources_digest(Path(self._py_file).parent)

    def get_disambiguator(self) -> str:
        return str(self._line)

    def get_cache_path(self) -> str:
        version = f"{Path(self._py_file).parent.name}-{self.get_source_stamp()}"
        return str(cache_folder.root() / version)

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self | None:
        return cls(function, file) if Path(file).is_file() else None


class _Files(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Each file ends in a checksum, since damaged machine code may load and then run wrongly."""

    def save(self, key: Any, data: Any) -> None:
        key = key, _settings()
        super().save(key, (numba.__version__, key, data))

    def load(self, key: Any) -> Any:
        key = key, _settings()
        # The index is written first, so after a failed save it may name another entry's file.
        version, stored_key, data = super().load(key) or (None, None, None)
        return data if (version, stored_key) == (numba.__version__, key) else None

    def _load_index(self) -> Any:
        return super()._load_index() if _intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _intact(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        buffer = io.BytesIO()
        yield buffer
        content = buffer.getvalue()
        with super()._open_for_write(path) as file:
            file.write(content + hashlib.sha256(content).digest())  # pickle ignores what follows.


def _intact(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-_CHECKSUM_BYTES]).digest() == content[-_CHECKSUM_BYTES:]


class _Implementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """The cache of one kernel. Raises `RuntimeError` for a function that has no source file."""

    _impl_class = _Implementation
    _cache_file: Any

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # The stamp holds even where NUMBA_CACHE_LOCATOR_CLASSES has chosen another folder.
        stamp = _sources_digest(Path(function.__code__.co_filename).parent)
        _ = self._cache_file._index_path  # Raises if numba has renamed either attribute.
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba would first import all that compiling needs, which takes half a second.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # Unpickling what other versions of the libraries wrote can raise any.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # A full disk, or a numba that saves in another way.
            super().save_overload(signature, compiled)
