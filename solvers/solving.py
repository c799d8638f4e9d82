"""Runs one solve in this process: finds the solver, times it, and evaluates its design exactly."""

import math
import random
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from instances import InputError, InputWarning, Instance, evaluate
from instances.evaluation import chosen
from instances.evaluation.exact import flatten, reliability_bound
from instances.evaluation.extremes import why_infeasible
from instances.model.errors import shown
from solvers.catalogue import naming
from solvers.catalogue.loading import load, load_lazily, make_ready, when_ready
from solvers.catalogue.registry import Adapter
from solvers.common.stopping import GRACE, SolveLimits, Stopped
from solvers.plugins.parameters import WatchedParams, unread_warning
from solvers.protocol import Options, Result, Solver
from solvers.tracking import Spent, Tracker, warm_up_evaluator
from solvers.tracking.excess import over_limits
from solvers.tracking.interrupting import IN_ANOTHER_PROCESS
from solvers.tracking.reliabilities import MissingReliabilities


class _NoSolverNamed(str):
    """The default solver's name, which `solve` can tell from the same name given by a caller."""


UNNAMED = _NoSolverNamed("dp")


def default_solver(instance: Instance) -> str:
    """The exact solver for an instance, where the caller names none."""
    return "continuous" if instance.ranges else "dp"


def solve(
    instance: Instance,
    solver: str | Solver = UNNAMED,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    seed: int = 0,
    threads: int = 1,
    params: Mapping[str, Any] | None = None,
    max_evaluations: int | None = None,
) -> Result:
    """Solve an instance, and evaluate the design exactly.

    The solver runs in this process, and is trusted to keep to the limits. `harness.run` enforces
    them, and checks claims of optimality. Compiling counts towards neither the time nor its limit.

    Args:
        instance: The problem, from `instances.load`, `from_dict` or `generate`.
        solver: A name that `available()` lists, "FILE.py:NAME", "MODULE:NAME", "exec:COMMAND", or a
            function (see `Solver`). A name may carry parameters, as in "ga[population=50]".
            If none is given for an instance with `ranges`, "continuous" solves it.
        time_limit: Seconds, or None for no limit.
        memory_limit: Bytes, or None.
        seed: The seed for the solver's random choices. For a user's solver it also seeds the global
            generators of `random` and NumPy, which are restored afterwards.
        threads: How many threads the solver may use.
        params: The solver's own parameters. Those in its name's brackets override these.
        max_evaluations: How many designs the solver may score with `options.evaluate`, or None.

    Returns:
        A `Result`. Check its `status` first: an infeasible instance, a limit that was reached, an
            unsupported instance and an invalid design are statuses, and raise nothing.

    Raises:
        InputError: `instance` is no `Instance`; the solver is unknown, cannot be loaded or names a
            grid of settings; or a limit or parameter has a bad value. What a user's own solver
            raises is passed on.

    Warns:
        InputWarning: The solver did not read one of the parameters.
    """
    if not isinstance(instance, Instance):
        raise InputError("solve takes an Instance; get one from instances.load or generate")
    if solver is UNNAMED:
        solver = default_solver(instance)
    adapter, params = None, dict(params or {})
    if isinstance(solver, str):
        (adapter, own), *others = naming.parse(solver)
        if others:
            raise InputError(
                f"solver {shown(solver)} is a grid; give one setting, or use harness.run"
            )
        params |= own
        naming.check_values(adapter, params)
        if adapter.program:
            _warn_of_unread(params, adapter.program.parameters)
        elif adapter.built_in:
            _warn_of_unread(params, adapter.parameters)
    options = Options(
        time_limit=math.inf if time_limit is None else time_limit,
        memory_limit=memory_limit,
        seed=seed,
        threads=threads,
        params=params,
        max_evaluations=max_evaluations,
    )
    if not isinstance(solver, str):
        return _evaluated(instance, _timed_plugin(solver, instance, options), options)
    assert adapter is not None
    result = refusal(adapter, instance) or _timed_by_name(adapter, instance, options)
    return _evaluated(instance, result, options)


def refusal(adapter: Adapter, instance: Instance) -> Result | None:
    """The answer `unsupported`, if the instance uses something that the solver cannot take."""
    if lacking := instance.features - adapter.supports:
        return Result("unsupported", message=f"cannot take {', '.join(sorted(lacking))}")
    return None


def timed(
    solver: Solver,
    instance: Instance,
    options: Options,
    tracker: Tracker | None = None,
    *,
    seeded: bool = True,
) -> Result:
    """Call a solver, and return its unchecked answer with the time and evaluations that it took.

    If the tracker ended the solve at a limit, the answer is the tracker's best design. `seeded` is
    for users' solvers, which may draw from the global generators, and may evaluate in other threads
    or processes.
    """
    tracker = tracker or Tracker(instance, options)
    options = replace(options, _tracker=tracker)
    interrupter, answer = tracker.interrupter, None
    with ExitStack() as stack:
        if seeded:
            stack.enter_context(_global_seed(options.seed))
            stack.enter_context(interrupter.listening(tracker.patience))
        tracker.start()
        try:
            answer = interrupter.call(partial(solver, instance, options))
        except MissingReliabilities as error:  # Whoever checks this design will give the reason.
            answer = Result("feasible", error.counts)
        except (Spent, Exception) as error:  # A library may have wrapped the stop in its own error.
            if not tracker.cut_short:
                if interrupter.evaluated_elsewhere():
                    raise InputError(IN_ANOTHER_PROCESS) from error
                raise
        elapsed = tracker.elapsed()
        elsewhere = interrupter.evaluated_elsewhere()
    if tracker.cut_short or (answer is None and tracker.used):
        answer = tracker.answer()
    elif not isinstance(answer, Result):
        answer = Result("feasible", answer)
    result: Result = answer
    if elsewhere:
        if result.allocation is None and not tracker.cut_short:
            raise InputError(IN_ANOTHER_PROCESS)
        notes = filter(None, [result.message, IN_ANOTHER_PROCESS])
        result = replace(result, message="; ".join(map(str, notes)))
    return replace(result, time_s=elapsed, evaluations=tracker.evaluations or result.evaluations)


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Seed `random` and NumPy, and restore both afterwards: the caller may be a solver too."""
    numpy_takes_it = isinstance(seed, Integral) and 0 <= seed < 2**32
    python_state, numpy_state = random.getstate(), np.random.get_state(legacy=False)
    random.seed(int(seed) if numpy_takes_it else str(seed))
    np.random.seed(seed if numpy_takes_it else list(str(seed).encode()))
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def _timed_plugin(solver: Solver, instance: Instance, options: Options) -> Result:
    """Time a user's solver, and warn of the parameters that it did not read.

    Under a time limit the evaluator is loaded first. Our clock would leave out that wait, but a
    deadline that the solver keeps by itself would not.
    """
    if options.time_limit < math.inf:
        warm_up_evaluator(instance)
    if not options.params:
        return _timed_with_fallback(solver, instance, options)
    watched = WatchedParams(options.params)
    result = _timed_with_fallback(solver, instance, replace(options, params=watched))
    if result.status not in ("error", "memory", "unsupported"):
        _warn_of_unread(options.params, watched.names_read())
    return result


def _timed_with_fallback(solver: Solver, instance: Instance, options: Options) -> Result:
    """As `timed`, but the last valid design replaces an answer whose reliabilities are infeasible.

    Such optima spend the whole budget, so a design that a solver's floats accept may be over it.
    """
    tracker = Tracker(instance, options)
    result = timed(solver, instance, options, tracker)
    if not instance.ranges or tracker.best is None:
        return result
    try:
        found = evaluate(instance, result.allocation, result.reliabilities)
    except InputError:  # `_evaluated` says what is missing or malformed.
        return result
    if found.feasible:
        return result
    return Result(
        "timeout" if result.status == "timeout" else "feasible",
        tracker.best.counts,
        reliabilities=tracker.best.reliabilities,
        time_s=result.time_s,
        evaluations=result.evaluations,
        message=f"kept the last valid design; in the answer, {over_limits(instance, found)}",
    )


def _warn_of_unread(params: Mapping[str, Any], read: Collection[str]) -> None:
    for name in params:
        if str(name) not in read:
            message = unread_warning("this solve did not read", name, read)
            warnings.warn(message, InputWarning, stacklevel=2)


def _timed_by_name(adapter: Adapter, instance: Instance, options: Options) -> Result:
    """Time a solver given by name. A solve that meets an unready kernel starts again."""
    if not adapter.built_in:
        return _timed_plugin(load(adapter), instance, options)
    work = partial(timed, load_lazily(adapter), instance, options, seeded=False)
    return when_ready(work, partial(make_ready, adapter, instance))


def _evaluated(instance: Instance, result: Result, options: Options) -> Result:
    """Replace the solver's figures by exact ones. An invalid design makes the result an error."""
    if result.allocation is None and result.status not in ("optimal", "feasible"):
        if result.status == "infeasible" and not result.message:
            return replace(result, message=_infeasibility_reason(instance, result, options))
        return result
    try:
        counts = flatten(instance, result.allocation)
        values = chosen.chosen(instance, counts, result.reliabilities)
    except InputError as error:
        return Result("error", time_s=result.time_s, message=str(error))
    reliabilities = chosen.nested(instance, values) if instance.ranges else None
    found = evaluate(instance, counts, reliabilities)
    result = replace(
        result,
        allocation=instance.nest(counts),
        reliabilities=reliabilities,
        cost=found.cost,
        reliability=found.reliability,
        unreliability=found.unreliability,
    )
    if not found.feasible:
        why = over_limits(instance, found) if instance.ranges else "; ".join(found.violations)
        return replace(result, status="error", message=why)
    if result.status == "optimal" and result.bound is None:
        least_cost = instance.objective == "min-cost"
        return replace(result, bound=found.cost if least_cost else reliability_bound(found))
    return result


def _infeasibility_reason(instance: Instance, result: Result, options: Options) -> str:
    """Why there is no design, in as much detail as the time that is left allows."""
    left = max(options.time_limit - (result.time_s or 0.0), GRACE)
    try:
        with SolveLimits(replace(options, time_limit=left)).enforced():
            return why_infeasible(instance)
    except Stopped:
        return "no design meets all the constraints; a longer time limit may tell why"
