"""What a solver is given and what it returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, get_args

from instances import Instance
from instances.model.decimals import Number
from instances.model.errors import InputError, shown, suggest

Status = Literal["optimal", "feasible", "infeasible", "timeout", "memory", "unsupported", "error"]
STATUSES: tuple[Status, ...] = get_args(Status)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of one solve."""

    time_limit: float = math.inf
    """Seconds."""
    memory_limit: int | None = None
    """Bytes."""
    seed: int = 0
    threads: int = 1
    params: Mapping[str, Any] = field(default_factory=dict)
    """The user's own parameters."""
    max_evaluations: int | None = None

    def __post_init__(self) -> None:
        for name in ("time_limit", "memory_limit", "threads", "max_evaluations"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | float) and value > 0):
                raise InputError(
                    f"{name.replace('_', ' ')} is {shown(value)}; give a number above 0"
                )


@dataclass(frozen=True)
class Result:
    """A solver's answer. A solver gives the status and what it knows; `solve` fills in the rest."""

    status: Status
    allocation: Any = None
    """A list a subsystem of counts a component. A solver may give one flat array instead."""
    bound: Number | None = None
    """No design costs less or, when maximising, is more reliable."""
    nodes: int | None = None
    cost: Number | None = None
    reliability: float | None = None
    unreliability: float | None = None
    time_s: float | None = None
    message: str = ""

    def __post_init__(self) -> None:
        if self.status not in STATUSES:
            cure = suggest(str(self.status), STATUSES)
            raise ValueError(f"status is {shown(self.status)}; {cure}")


class Solver(Protocol):
    """Returns a `Result`, or just an allocation, which counts as `feasible`."""

    def __call__(self, instance: Instance, options: Options, /) -> Any: ...
