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
    """What `Options.evaluate` returns.

    Each figure is a float or, for a batch, an array with one entry for each design.

    Attributes:
        cost: The design's total cost.
        reliability: The chance that the system works.
        unreliability: The chance that the system fails. It keeps its digits where the reliability
            is near 1, so rank very reliable designs by this figure.
        resources: The total use of each resource other than cost, by name.
        violation: Exactly 0 where the design is feasible, and larger the further the design is from
            that. It sums each limit's excess as a share of the limit, ln(ln R / ln target) for a
            missed target, 1 for each unit that breaks a rule on counts, and each chosen
            reliability's distance from its range.
        feasible: Whether the violation is 0.
    """

    cost: Any
    reliability: Any
    unreliability: Any
    resources: dict[str, Any]
    violation: Any

    @property
    def feasible(self) -> Any:
        return self.violation == 0


class _Tracking(Protocol):
    """What `Options` needs of the tracker that follows a solve."""

    def evaluate(self, x: Any, reliabilities: Any, /) -> Score: ...

    def report(self, x: Any, evaluations: int | None, reliabilities: Any, /) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of one solve, and the solver's means of evaluating and reporting designs.

    `solvers.solve` and `harness.run` build the options, and pass them to the solver.

    Attributes:
        time_limit: The seconds that the solve may take; infinite if there is no limit.
        memory_limit: The bytes that the solve may take, or None.
        seed: The seed for the solver's random choices.
        threads: How many threads the solver may use.
        params: The solver's own parameters, by name.
        max_evaluations: How many designs `evaluate` will score before it ends the solve, or None.

    Raises:
        InputError: A limit or `threads` is not a number above 0, or `max_evaluations` is not whole.
    """

    time_limit: float = math.inf
    memory_limit: int | None = None
    seed: int = 0
    threads: int = 1
    params: Mapping[str, Any] = field(default_factory=dict)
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

    def evaluate(self, x: Any, reliabilities: Any = None) -> Score:
        """Score designs, count them as evaluations, and keep the best feasible one.

        A call beyond `max_evaluations` or the time limit does not return. It ends the solve with
        the best design so far, and the solver need catch nothing.

        Args:
            x: An allocation, flat counts, or a 2-D array with one design in each row. Each design
                counts as one evaluation, and batches are much the fastest.
            reliabilities: Where the instance has `ranges`, a value for each component, in the same
                form. Only those of used components with a range are read. A float means its
                shortest `repr`.

        Returns:
            A `Score` of floats or, for a 2-D array, of arrays.

        Raises:
            InputError: `x` has the wrong shape, or a count that is not whole or is out of range; a
                reliability that must be chosen is missing or not a finite number; or
                these options do not belong to a solve in this process.
        """
        if self._tracker is None:
            raise InputError(UNFOLLOWED)
        return self._tracker.evaluate(x, reliabilities)

    def report(self, x: Any, evaluations: int | None = None, *, reliabilities: Any = None) -> None:
        """Record a new best design in the trace, for a solver that evaluates designs by itself.

        The call counts as no evaluation. Outside a solve it does nothing.

        Args:
            x: The design, as an allocation or as flat counts.
            evaluations: How many evaluations the solver has made so far, by its own count. If
                given, `max_evaluations` applies to this count, and may end the solve.
            reliabilities: The chosen reliabilities, as for `evaluate`.

        Raises:
            InputError: `x` is not a design of the instance.
        """
        if self._tracker is not None:
            self._tracker.report(x, evaluations, reliabilities)


@dataclass(frozen=True)
class Result:
    """A solver's answer.

    A solver gives the status and whatever else it knows. `solvers.solve` then evaluates the design
    exactly, and fills in the cost, reliability, unreliability, time and evaluations.

    Attributes:
        status: One of the following.
            "optimal": the design is proved to be the best.
            "feasible": the design meets the constraints, and may not be the best.
            "infeasible": it is proved that no design meets the constraints.
            "timeout", "memory": a limit ended the solve, with or without a design.
            "unsupported": the solver cannot take this instance.
            "error": the solver failed, or its design is malformed or infeasible.
        allocation: The design, as one list of counts for each subsystem, or None. A solver may give
            one flat array instead.
        bound: No design costs less than this or, when maximising, is more reliable.
        nodes: The steps of the search, as the solver counts them.
        cost: The design's cost. From `solve` it is an exact `Decimal`.
        reliability: The chance that the design works.
        unreliability: The chance that the design fails, which keeps its digits near 0.
        time_s: The seconds that the solve took, without compiling.
        message: The reason for the status, or a note; often empty.
        evaluations: How many designs were evaluated, or None if none were counted.
        model: Which model a MILP solver built. For `milp` it is "all", "priced" or "network".
        columns: The columns that choose a mix, in the largest model that the back end was given.
        backend_calls: How many models the back end was given. With 0, the back end had no part in
            the answer.
        reliabilities: Where the instance has `ranges`, each component's reliability, nested like
            the allocation; otherwise None. A solver may give one flat array instead. From `solve`
            they are exact `Decimal`s.

    Raises:
        ValueError: `status` is none of those above.
    """

    status: Status
    allocation: Any = None
    bound: Number | None = None
    nodes: int | None = None
    cost: Number | None = None
    reliability: float | None = None
    unreliability: float | None = None
    time_s: float | None = None
    message: str = ""
    evaluations: int | None = None
    model: str = ""
    columns: int | None = None
    backend_calls: int | None = None
    reliabilities: Any = None

    def __post_init__(self) -> None:
        if self.status not in STATUSES:
            cure = suggest(str(self.status), STATUSES)
            raise ValueError(f"status is {shown(self.status)}; {cure}")


class Solver(Protocol):
    """A function `solve(instance, options)`, built in or a user's own (a plugin).

    It returns a `Result`, or just an allocation, which counts as "feasible". If it has used
    `options.evaluate` or `options.report` it may return None, for the best design seen there.

    The solver's module may also define the hooks below. All are optional. They are looked up only
    for a solver that is given by name, such as "mine.py:solve", and not for a function object.

    For plugins and built-in solvers:
        warm_up(): Called before the clock starts, to import and compile what the solver needs.
            Without it, the harness calls a plugin once on a tiny instance named "warm-up", while
            `solvers.solve` does not warm a plugin up. A built-in solver without it gets a short
            search on a tiny instance.

    For plugins only:
        FILES: A list of the paths, from the module's folder, of other files on which the answers
            depend. A run records their hashes, so that resuming notices a change. A cluster is sent
            those that lie in that folder or below.

    For built-in solvers only:
        warm_up_for(instance): Compiles only the kernels that such an instance needs. It takes the
            place of `warm_up()`, except in a plugin's worker. It is called, off the clock, when a
            solve meets a kernel that is not ready, and the solve then starts again.
        check_params(params): Raises `InputError` for a bad value. It is called before any solve, if
            one of the solver's own parameters is given. Its result is ignored.

    What a built-in solver supports, and the names of its parameters, stand in its entry in
    `solvers.catalogue.registry.BUILT_IN`.
    """

    def __call__(self, instance: Instance, options: Options, /) -> Any: ...
