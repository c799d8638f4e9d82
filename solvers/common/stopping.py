"""How the built-in solvers keep to their limits, and what they answer when they stop early."""

from contextlib import AbstractContextManager
from time import perf_counter

import numpy as np

from instances import Instance, evaluate
from instances.evaluation.checkpoints import checked_by
from instances.evaluation.extremes import least_uses, most_reliable
from instances.model import size_limits
from instances.model.decimals import Ints, Number
from solvers.common.machine import usable_memory
from solvers.protocol import Options, Result, Status

_DEFAULT_BYTES = usable_memory() // 4  # With no limit given, most memory is left to other work.
# The share of the memory limit that a search may plan to use. The rest is headroom for copies, so
# that the solver stops before the harness stops it.
_MEMORY_SHARE = 0.7
GRACE = 0.1
"""Seconds past the deadline in which a design that was found in time may still be checked."""
# The fallback design is evaluated after the deadline, so it is tried only where that is quick.
_QUICK_EVALUATION = 50_000  # steps of decimal arithmetic
_QUICK_COUNT = 1_000  # units of one type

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
        self.bytes = int(_MEMORY_SHARE * (options.memory_limit or _DEFAULT_BYTES))

    def check(self, needed_bytes: float = 0) -> None:
        """Raise `Stopped` if the deadline has passed, or if `needed_bytes` would not fit."""
        if needed_bytes > self.bytes:
            raise Stopped("memory")
        if perf_counter() > self.deadline:
            raise Stopped("timeout")

    def expired(self) -> bool:
        return perf_counter() > self.deadline

    def enforced(self) -> AbstractContextManager[None]:
        """A context in which each checkpoint raises `Stopped` once the grace period is over."""
        return checked_by(self._check_with_grace)

    def _check_with_grace(self) -> None:
        if perf_counter() > self.deadline + GRACE:
            raise Stopped("timeout")


def cut_short(
    instance: Instance, stop: Stopped, incumbent: Ints | None, bound: Number | None, nodes: int
) -> Result:
    """A stopped solver's answer. With no incumbent, the most reliable design is tried."""
    if stop.status == "unsupported":
        return Result("unsupported", message=str(stop))
    if incumbent is None:
        incumbent = _fallback_design(instance)
    return Result(stop.status, incumbent, bound, nodes, message=str(stop))


def _fallback_design(instance: Instance) -> Ints | None:
    """The most reliable design, if it is feasible, of modest counts, and quick to evaluate."""
    steps = np.diff(instance.offsets) @ instance.required**2
    if steps > _QUICK_EVALUATION or instance.largest_count > _QUICK_COUNT:
        return None
    with checked_by(None):
        incumbent = most_reliable(instance)
        return (
            incumbent if incumbent is not None and evaluate(instance, incumbent).feasible else None
        )


def trivial_bound(instance: Instance) -> Number:
    """The bound that holds before any search."""
    if instance.objective == "max-reliability":
        return 1.0
    costs = instance.amounts["cost"]
    if not costs.is_linear:  # A `min` may cost more than a larger count does.
        return costs.value(int(least_uses(instance, "cost").sum()))
    return costs.value(costs.total(instance.lower))
