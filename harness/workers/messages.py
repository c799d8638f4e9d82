"""What passes between the harness and a worker."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from solvers import Options, Result
from solvers.catalogue.registry import Adapter, compiling_notice
from solvers.kernels.marks import fallback
from solvers.kernels.numba_settings import fallback_notice
from solvers.tracking import Improvement

SourceFiles = dict[str, dict[str, tuple[str, str]]]
"""Each solver's `Loaded.files`."""


@dataclass(frozen=True)
class SolverSpec:
    """A solver as it takes part in a run."""

    adapter: Adapter
    function: bytes | None = None
    """The pickled function, for one that was given from Python."""
    folder: str | None = None
    """The folder of the solver's own modules, if that is not on the path."""
    params: Mapping[str, Any] = field(default_factory=dict)
    """The parameters in the solver's brackets, which override the run's."""
    meets_ranges: bool = False
    """The run has designs that choose reliabilities, so a plugin is warmed up on such a one."""

    @property
    def name(self) -> str:
        return self.adapter.name


@dataclass(frozen=True)
class Load:
    """Asks a worker to import a solver, and to compile a built-in one. The reply is `Loaded`."""

    spec: SolverSpec
    sample: bytes | None = None
    """A pickled instance of the kind that a built-in solver should get ready for."""
    evaluates: bool = False
    """Bring in the kernel of `options.evaluate` and `options.report` too."""
    chooses: bool = False
    """Bring in their kernel for designs that choose reliabilities too."""


@dataclass(frozen=True)
class Loaded:
    files: dict[str, tuple[str, str]] = field(default_factory=dict)
    """A plugin's source files, each with its full path and a hash of its content."""
    has_warm_up: bool = False
    error: str | None = None


@dataclass(frozen=True)
class WarmUp:
    """Asks for a call of the `warm_up()` in a plugin's module."""

    solver: str


@dataclass(frozen=True)
class Compiling:
    """Sent ahead of `Loaded`, so that the user can be told why there is a wait."""

    solver: str
    numba_fallback: str = field(default_factory=fallback)
    """Why the process that sends this compiles with plain `njit`, if it does."""

    def notice(self) -> str:
        if self.numba_fallback:
            return fallback_notice(self.numba_fallback)
        return compiling_notice(self.solver)


@dataclass(frozen=True)
class SolveRequest:
    """Asks for one timed solve by a loaded solver. The reply is an `Answer`."""

    solver: str
    instance: bytes  # Each solve unpickles its own copy, so none can change another's.
    options: Options


@dataclass(frozen=True)
class WarmUpFailure:
    """Why a plugin could not be warmed up."""

    why: str
    fatal: bool = False
    """The warm-up ended the worker, perhaps after its whole limit, so it is not tried again."""


@dataclass(frozen=True)
class Answer:
    """A solver's result in plain types, with what was measured. Its design is not yet checked."""

    result: Result
    malformed: bool = False
    cpu_s: float | None = None
    peak_bytes: int | None = None
    resident_bytes: int = 0
    unfit: bool = False
    """The worker has ended or has threads left running, and must not time another solve."""
    output: str = ""
    host: str = ""
    suspended: bool = False
    """The worker was stopped or the machine slept, so that the times mean nothing."""
    killed: bool = False
    """The worker was ended by a signal from outside, as when its machine shuts down."""
    cold: WarmUpFailure | None = None
    """Why the solver was not warmed up for this solve."""
    unready: bool = False
    """No answer: the solve met a kernel that is not in memory, such as the evaluator's."""
    uncompiled: bool = False
    """The kernels ran as plain Python, so the time compares with no other."""
    trace: tuple[Improvement, ...] = ()
    """The solve's improvements within the time limit, not yet checked."""
    late: bool = False
    """The answer came after `latest_answer`."""
    numba_fallback: str = field(default_factory=fallback)
    """Why the process that made this answer compiles with plain `njit`, if it does."""
    params_read: frozenset[str] | None = None
    """The names that a user's solver has asked `options.params` for. None if the worker ended."""


def latest_answer(time_limit: float) -> float:
    """The seconds up to which an answer is in time: 5% and 50 ms past the limit."""
    return 1.05 * time_limit + 0.05
