"""The undocumented names of numba that we use, and whether this numba has them all.

They give kernels a sound cache, no reference counts in inner loops, and a clock that can be
cached. A name that we only override is listed too: once renamed, it would be skipped in silence.
"""

from pkgutil import resolve_name

import numba

INTERNAL_NAMES = (
    "numba.core.caching:_CacheLocator",
    "numba.core.caching:_CacheLocator.get_cache_path",
    "numba.core.caching:_CacheLocator.get_disambiguator",
    "numba.core.caching:_CacheLocator.get_source_stamp",
    "numba.core.caching:CompileResultCacheImpl._locator_classes",
    "numba.core.caching:CompileResultCacheImpl.filename_base",
    "numba.core.caching:FunctionCache._impl_class",
    "numba.core.caching:FunctionCache._load_overload",
    "numba.core.caching:FunctionCache.cache_path",
    "numba.core.caching:FunctionCache.load_overload",
    "numba.core.caching:FunctionCache.save_overload",
    "numba.core.caching:IndexDataCacheFile._data_path",
    "numba.core.caching:IndexDataCacheFile._load_data",
    "numba.core.caching:IndexDataCacheFile._load_index",
    "numba.core.caching:IndexDataCacheFile._open_for_write",
    "numba.core.caching:IndexDataCacheFile.load",
    "numba.core.caching:IndexDataCacheFile.save",
    "numba.core.cpu:CPUTargetOptions._nrt",
    "numba.core.cpu:CPUTargetOptions.no_cfunc_wrapper",
    "numba.core.runtime:rtsys.initialize",
    "numba.types:ExternalFunction",
)
"""The names that can be looked up. The attributes of objects are tried in `_try_objects`."""


def fault() -> str:
    """What this numba lacks, or "" if it has all."""
    for name in INTERNAL_NAMES:
        try:
            resolve_name(name)
        except (ImportError, AttributeError):
            return f"numba {numba.__version__} has no {name.replace(':', '.')}"
    try:
        _try_objects()
    except Exception as error:  # A changed signature may raise anything.
        return f"numba {numba.__version__} has changed inside ({type(error).__name__}: {error})"
    return ""


def _try_objects() -> None:
    """Make a dispatcher and a cache, which compiles and writes nothing, and read their parts."""
    from solvers.kernels.caching import KernelCache

    dispatcher = numba.njit(fault)
    if dispatcher is not fault:  # NUMBA_DISABLE_JIT is not set.
        _ = dispatcher._cache, dispatcher._compile_for_args
    KernelCache(fault)
