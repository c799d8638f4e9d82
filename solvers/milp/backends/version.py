"""The version of a MILP back end, for a run's manifest."""

import logging
from functools import cache

HIGHS = "highs"
"""The default back end's name. Its version is that of the library highspy."""


@cache
def backend_version(name: str) -> str:
    """What the back end tells Pyomo, or "unknown" where it is missing or does not say."""
    import pyomo.environ as pyo
    from pyomo.common.log import LoggingIntercept

    if name not in pyo.SolverFactory:
        return "unknown"
    try:
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            parts = list(pyo.SolverFactory(name).version())
    except Exception:  # Each solver's library has errors of its own.
        return "unknown"
    while len(parts) > 2 and parts[-1] == 0:  # Pyomo pads a program's version to four numbers.
        parts.pop()
    return ".".join(map(str, parts)) or "unknown"
