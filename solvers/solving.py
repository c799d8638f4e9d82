"""One timed solve, in this process."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

from instances import InputError, Instance, evaluate
from instances.evaluation.exact import flatten, reliability_bound
from instances.evaluation.extremes import why_infeasible
from instances.model.errors import shown
from solvers import naming
from solvers.loading import load, load_lazily, make_ready, when_ready
from solvers.protocol import Options, Result, Solver
from solvers.registry import Adapter
from solvers.stopping import GRACE, Allowance, Stopped


def solve(
    instance: Instance,
    solver: str | Solver = "dp",
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    seed: int = 0,
    threads: int = 1,
    params: Mapping[str, Any] | None = None,
) -> Result:
    """Solve an instance, and evaluate the design exactly.

    The solver runs in this process, and is trusted to keep to the limits. `harness.run` enforces
    them, and checks claims of optimality.
    """
    if not isinstance(instance, Instance):
        raise InputError("solve takes an Instance; get one from instances.load or generate")
    adapter, params = None, dict(params or {})
    if isinstance(solver, str):
        (adapter, own), *others = naming.parse(solver)
        if others:
            raise InputError(
                f"solver {shown(solver)} is a grid; give one setting, or use harness.run"
            )
        params |= own
        naming.check_values(adapter, params)
    options = Options(
        time_limit=math.inf if time_limit is None else time_limit,
        memory_limit=memory_limit,
        seed=seed,
        threads=threads,
        params=params,
    )
    if not isinstance(solver, str):
        return _evaluated(instance, timed(solver, instance, options), options)
    assert adapter is not None
    result = refusal(adapter, instance) or _timed_warm(adapter, instance, options)
    return _evaluated(instance, result, options)


def refusal(adapter: Adapter, instance: Instance) -> Result | None:
    """The answer `unsupported`, if the instance uses something that the solver cannot take."""
    if lacking := instance.features - adapter.supports:
        return Result("unsupported", message=f"cannot take {', '.join(sorted(lacking))}")
    return None


def timed(solver: Solver, instance: Instance, options: Options) -> Result:
    """The solver's own answer, unchecked, with the time that it took."""
    start = perf_counter()
    answer = solver(instance, options)
    elapsed = perf_counter() - start
    if isinstance(answer, Result):
        return replace(answer, time_s=elapsed)
    return Result("feasible", answer, time_s=elapsed)


def _timed_warm(adapter: Adapter, instance: Instance, options: Options) -> Result:
    """A solve that meets a kernel which is not ready starts again once it is."""
    if not adapter.built_in:
        return timed(load(adapter), instance, options)
    work = partial(timed, load_lazily(adapter), instance, options)
    return when_ready(work, partial(make_ready, adapter, instance))


def _evaluated(instance: Instance, result: Result, options: Options) -> Result:
    if result.allocation is None and result.status not in ("optimal", "feasible"):
        if result.status == "infeasible" and not result.message:
            return replace(result, message=_reason(instance, result, options))
        return result
    try:
        counts = flatten(instance, result.allocation)
    except InputError as error:
        return Result("error", time_s=result.time_s, message=str(error))
    found = evaluate(instance, counts)
    result = replace(
        result,
        allocation=instance.nest(counts),
        cost=found.cost,
        reliability=found.reliability,
        unreliability=found.unreliability,
    )
    if not found.feasible:
        return replace(result, status="error", message="; ".join(found.violations))
    if result.status == "optimal" and result.bound is None:
        least_cost = instance.objective == "min-cost"
        return replace(result, bound=found.cost if least_cost else reliability_bound(found))
    return result


def _reason(instance: Instance, result: Result, options: Options) -> str:
    """Why there is no design, in as much detail as the time that is left allows."""
    left = max(options.time_limit - (result.time_s or 0.0), GRACE)
    try:
        with Allowance(replace(options, time_limit=left)).enforced():
            return why_infeasible(instance)
    except Stopped:
        return "no design meets all the constraints; a longer time limit may tell why"
