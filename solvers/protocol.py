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
UNFOLLOWED = (
    "options.evaluate works only on the options that a solve was given, in that solve's process; "
    "run the solver by solvers.solve(instance, solver), and evaluate there"
)


@dataclass(slots=True, eq=False)
class Score:
    """A design's figures as floats or, for a batch, as arrays with an entry a design."""

    cost: Any
    reliability: Any
    unreliability: Any
    resources: dict[str, Any]
    violation: Any
    """0 exactly where the design is feasible, and larger the further it is from that."""

    @property
    def feasible(self) -> Any:
        return self.violation == 0


class _Tracking(Protocol):
    """What `Options` needs of the tracker that follows a solve."""

    def evaluate(self, x: Any, /) -> Score: ...

    def report(self, x: Any, evaluations: int | None, /) -> None: ...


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
    _tracker: _Tracking | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("time_limit", "memory_limit", "threads", "max_evaluations"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | float) and value > 0):
                raise InputError(
                    f"{name.replace('_', ' ')} is {shown(value)}; give a number above 0"
                )
        if not isinstance(self.max_evaluations, int | None):
            if self.max_evaluations % 1:
                raise InputError(f"max evaluations is {self.max_evaluations}; give a whole number")
            object.__setattr__(self, "max_evaluations", int(self.max_evaluations))

    def evaluate(self, x: Any) -> Score:
        """Score an allocation, flat counts, or a 2-D array with a design a row. Each is counted.

        A call beyond `max_evaluations` or the time limit ends the solve, with its best design.
        """
        if self._tracker is None:
            raise InputError(UNFOLLOWED)
        return self._tracker.evaluate(x)

    def report(self, x: Any, evaluations: int | None = None) -> None:
        """Tell of the best design so far, and of the `evaluations` made, by the solver's count."""
        if self._tracker is not None:
            self._tracker.report(x, evaluations)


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
    evaluations: int | None = None
    """None if none were counted."""
    model: str = ""
    """Which model a MILP solver built. For `milp` it is "all", "priced" or "network"."""
    columns: int | None = None
    """The columns that choose a mix, in the largest model that its back end was given."""
    backend_calls: int | None = None
    """How many models its back end was given. With 0, the back end had no part in the answer."""

    def __post_init__(self) -> None:
        if self.status not in STATUSES:
            cure = suggest(str(self.status), STATUSES)
            raise ValueError(f"status is {shown(self.status)}; {cure}")


class Solver(Protocol):
    """Returns a `Result`, or just an allocation, which counts as `feasible`."""

    def __call__(self, instance: Instance, options: Options, /) -> Any: ...
