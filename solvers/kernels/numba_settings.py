"""The settings of numba that may change a kernel's code or speed, read without importing numba.

Every setting counts unless it is known to be harmless, so one that a later numba adds counts too.
"""

import os
import re
from pathlib import Path

_FILE = Path(".numba_config.yaml")  # numba looks for it in the current folder only.
_PREFIX = "NUMBA_"

# These choose a folder, a message, a graphics card or threads, and no kernel is parallel.
_HARMLESS = re.compile(
    r"(.*_)?CUDA.*|(.*_)?NUM_THREADS|THREADING_LAYER(_PRIORITY)?|CACHE_DIR|CACHE_LOCATOR_CLASSES"
    r"|DEBUG_CACHE|COLOR_SCHEME|SHOW_HELP|FULL_TRACEBACKS|GDB_BINARY"
    r"|DISABLE_PERFORMANCE_WARNINGS|DISABLE_ERROR_MESSAGE_HIGHLIGHTING"
)

DEFAULT_SETTINGS = {
    "NUMBA_BOUNDSCHECK": "0",
    "NUMBA_DEBUG": "0",
    "NUMBA_DEBUGINFO": "0",
    "NUMBA_DEBUG_NRT": "0",
    "NUMBA_DEVELOPER_MODE": "0",
    "NUMBA_DISABLE_INTEL_SVML": "0",
    "NUMBA_DISABLE_JIT": "0",
    "NUMBA_ENABLE_PROFILING": "0",
    "NUMBA_EXTEND_VARIABLE_LIFETIMES": "0",
    "NUMBA_JIT_COVERAGE": "0",
    "NUMBA_LLVM_REFPRUNE_FLAGS": "all",
    "NUMBA_LLVM_REFPRUNE_PASS": "1",
    "NUMBA_LOOP_VECTORIZE": "1",
    "NUMBA_NRT_STATS": "0",
    "NUMBA_OPT": "3",
    "NUMBA_SLP_VECTORIZE": "0",
}
"""Values that change nothing. A setting that is not listed counts whatever its value."""


def matters(name: str) -> bool:
    """Whether an environment variable, or an attribute of `numba.config`, may change a kernel."""
    return not _HARMLESS.fullmatch(name.removeprefix(_PREFIX))


def changed() -> dict[str, str]:
    """The settings that a process started from this one would have, other than the defaults."""
    # Visual Studio's profiler sets VS_PROFILER, at which numba compiles with debug information.
    variables = {
        name: value
        for name, value in os.environ.items()
        if name.startswith(_PREFIX) or name == "VS_PROFILER"
    }
    return {
        name: value
        for name, value in sorted((_from_file() | variables).items())
        if matters(name) and value != DEFAULT_SETTINGS.get(name)
    }


def described(settings: dict[str, str]) -> str:
    return ", ".join(f"{name}={value}" for name, value in settings.items()) or "the defaults"


def _from_file() -> dict[str, str]:
    try:
        if not _FILE.is_file():
            return {}
        import yaml  # type: ignore[import-untyped]

        return {
            _PREFIX + key.upper(): str(int(value) if isinstance(value, bool) else value)
            for key, value in yaml.safe_load(_FILE.read_text()).items()
            if value is not None
        }
    except Exception:  # Without PyYAML numba ignores the file, and it reports a damaged one itself.
        return {}


def fallback_notice(cause: str) -> str:
    """What the user is told when numba lacks one of `numba_internals`."""
    return (
        f"Kernels are compiled with plain njit, which is slower and not cached: {cause}. "
        "Upgrade rapbench, or install an older numba."
    )
