"""Makes a solve's `Options` from the limits, seeds and parameters that users give."""

import re
from collections.abc import Mapping
from typing import Any

from instances import InputError
from instances.model.errors import shown
from solvers import Options
from solvers.catalogue.notation import as_count

MOST_SECONDS = 10**7
_MOST_INT64 = 2**63 - 1
_MOST_THREADS = 1024  # More is taken for a slip of the keyboard.
_BYTES = {"b": 1, "k": 2**10, "": 2**20, "m": 2**20, "g": 2**30, "t": 2**40}


def options(
    time_limit: float,
    memory_limit: int | str | None,
    seed: int,
    threads: int,
    params: Mapping[str, Any] | None,
    solver_seed: int | None = None,
    max_evaluations: int | None = None,
) -> Options:
    if not isinstance(time_limit, int | float) or not 0 < time_limit <= MOST_SECONDS:
        raise InputError(
            f"time limit is {shown(time_limit)}; give seconds, above 0 and up to {MOST_SECONDS:,}"
        )
    seed, threads, solver_seed, max_evaluations = map(
        as_count, (seed, threads, solver_seed, max_evaluations)
    )
    check_whole(seed, "seed", 0, _MOST_INT64)
    solver_seed = seed if solver_seed is None else solver_seed
    check_whole(solver_seed, "solver seed", 0, _MOST_INT64)
    if max_evaluations is not None:
        check_whole(max_evaluations, "max evaluations", 1, _MOST_INT64)
    check_whole(threads, "threads", 1, _MOST_THREADS)
    return Options(
        time_limit=time_limit,
        memory_limit=_bytes(memory_limit) if isinstance(memory_limit, str) else memory_limit,
        seed=solver_seed,
        threads=threads,
        params=dict(params or {}),
        max_evaluations=max_evaluations,
    )


def check_whole(value: int, what: str, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise InputError(f"{what} is {shown(value)}; write a whole number from {least} to {most:,}")


def _bytes(size: str) -> int:
    """`500M`, `2GB` or `1.5GiB`, all in powers of 1024. A bare number is in MiB."""
    match = re.fullmatch(r"\s*(\d{1,15}\.?\d*)\s*(?:([kmgt])i?b?|(b))?\s*", size.lower())
    total = 0.0
    if match:
        unit = match[2] or match[3] or ""
        total = float(match[1]) * _BYTES[unit]
    if total < _BYTES["m"]:
        raise InputError(f"memory limit is {shown(size)}; write 1M or more, as in 500M or 2G")
    return int(total)
