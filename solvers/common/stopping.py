"""How the built-in solvers keep to their limits, and what they answer when they stop early."""

from contextlib import AbstractContextManager
from time import perf_counter

import numpy as np

from instances import Instance, evaluate
from instances.evaluation.checkpoints import checked_by
from instances.evaluation.extremes import most_reliable
from instances.model import size_limits
from instances.model.decimals import Ints, Number
from solvers.common.machine import usable_memory
from solvers.protocol import Options, Result, Status

_DEFAULT_BYTES = usable_memory() // 4
GRACE = 0.1
"""Seconds past the deadline in which a design that was found in time may still be checked."""
_QUICK_EVALUATION = 50_000  # steps of decimal arithmetic

TOO_MANY_UNITS = f"a design may need over {size_limits.COUNT:,} units of one component"


class Stopped(Exception):
    """Ends a search that can prove nothing more."""

    def __init__(self, status: Status, message: str = "") -> None:
        super().__init__(message)
        self.status = status


class SolveLimits:
    """The time and memory of one solve."""

    def __init__(self, options: Options) -> None:
        self.deadline = perf_counter() + options.time_limit
        # The rest is headroom for copies, so that the solver stops before the harness stops it.
        self.bytes = int(0.7 * (options.memory_limit or _DEFAULT_BYTES))

    def check(self, needed_bytes: float = 0) -> None:
        if needed_bytes > self.bytes:
            raise Stopped("memory")
        if perf_counter() > self.deadline:
            raise Stopped("timeout")

    def enforced(self) -> AbstractContextManager[None]:
        """Within this, any checkpoint, as in all exact arithmetic, may raise `Stopped`."""
        return checked_by(self._check_with_grace)

    def _check_with_grace(self) -> None:
        if perf_counter() > self.deadline + GRACE:
            raise Stopped("timeout")


def cut_short(
    instance: Instance, stop: Stopped, best: Ints | None, bound: Number | None, nodes: int
) -> Result:
    """A stopped solver's answer. Where it has no design, the most reliable one may serve."""
    if stop.status == "unsupported":
        return Result("unsupported", message=str(stop))
    if best is None:
        best = _last_resort(instance)
    return Result(stop.status, best, bound, nodes, message=str(stop))


def _last_resort(instance: Instance) -> Ints | None:
    """The most reliable design, if it is feasible, of modest counts, and quick to evaluate."""
    steps = np.diff(instance.offsets) @ instance.required**2
    if steps > _QUICK_EVALUATION or instance.largest_count > 1_000:
        return None
    with checked_by(None):
        best = most_reliable(instance)
        return best if best is not None and evaluate(instance, best).feasible else None


def trivial_bound(instance: Instance) -> Number:
    """The bound that holds before any search."""
    if instance.objective == "max-reliability":
        return 1.0
    costs = instance.amounts["cost"]
    return costs.value(costs.total(instance.lower))
