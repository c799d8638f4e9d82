"""`groebner-bounded`: the walk-back with lower bounds and dominance. `stages` has the search.

The first walk is in floats, with the target eased by their error bound. That is a relaxation, so
its optimum stands if it meets the target exactly. If not, the walk is repeated in exact numbers.
"""

from decimal import localcontext
from time import perf_counter
from typing import Any

import numpy as np

from instances import Instance, generate
from instances.evaluation.exact import meets_target
from instances.evaluation.extremes import most_reliable
from instances.evaluation.logspace import loss_budget, tolerance
from instances.model import size_limits
from instances.model.decimals import EXACT, ONE, Ints
from solvers.common.stopping import (
    GRACE,
    TOO_MANY_UNITS,
    SolveLimits,
    Stopped,
    cut_short,
    trivial_bound,
)
from solvers.groebner import greedy, stages
from solvers.groebner.local import WalkProblem
from solvers.groebner.pacing import EXACT_STRIDE, new_timer
from solvers.groebner.relaxation import Relaxation, relax
from solvers.kernels.marks import kernel
from solvers.protocol import Options, Result

_compiled_search = kernel(stages.search)
_BYTES_A_NUMBER = 32  # an estimate for a stored number, with its lists' spare room
_MANY_UNITS = 64  # Above this count, horizons would be slow to show that the target is too high.
_LEAST_FLOAT_TARGET = 1e-3  # The walk keeps 1 − R, which holds few digits of a smaller R.
_COST_CEILING = 2**61  # so that sums of costs cannot overflow in the kernel
_LEAST_BUDGET = 1e-190  # above the least step of loss in the hulls, summed over all subsystems
_NO_COST_LIMIT = 10**100  # above the cost of any design, in units


def solve(instance: Instance, options: Options) -> Result:
    solve_limits = SolveLimits(options)
    try:
        with solve_limits.enforced():
            return _solve(instance, solve_limits)
    except Stopped as stop:  # in an exact decision
        return cut_short(instance, stop, None, trivial_bound(instance), 0)


def _solve(instance: Instance, solve_limits: SolveLimits) -> Result:
    relaxed = relax(instance)
    if isinstance(relaxed, Result):
        return relaxed
    if instance.largest_count > _MANY_UNITS:
        strongest = most_reliable(instance)
        if strongest is not None and not meets_target(instance, strongest):
            return greedy.out_of_reach(instance, strongest)
    costs, nodes = instance.amounts["cost"], 0
    most_cost = costs.within(instance.limits["cost"]) if instance.limits else _NO_COST_LIMIT
    in_floats = costs.fits_int64 and float(instance.target or 0) > _LEAST_FLOAT_TARGET
    problem = _float_problem(instance, relaxed, solve_limits)
    # Undo the widening by two tolerances, and leave more than that again for the walk's rounding.
    sure_failure = problem.max_failure * (1 - 5 * tolerance(instance))
    attempts = (False, True) if in_floats else (True,)
    for exact in attempts:
        if exact:
            with localcontext(EXACT):
                in_decimals = _exact_problem(instance, relaxed, problem, solve_limits.deadline)
                walked = stages.search(in_decimals, most_cost)
        else:
            walked = _compiled_search(problem, min(most_cost, _COST_CEILING))
        nodes += walked.nodes
        if walked.outcome == stages.NO_DESIGN:
            return Result("infeasible", nodes=nodes)
        if walked.outcome == stages.STOPPED:
            stop = Stopped("timeout" if perf_counter() > solve_limits.deadline else "memory")
            return cut_short(
                instance,
                stop,
                _quick_design(instance, most_cost),
                costs.value(walked.lower_bound),
                nodes,
            )
        design = relaxed.in_file_order(np.array(walked.counts))
        if design.max() > size_limits.COUNT:
            return Result("unsupported", message=TOO_MANY_UNITS)
        if exact or walked.failure < sure_failure or meets_target(instance, design):
            break
    return Result("optimal", design, nodes=nodes)


def warm_up() -> None:
    solve(generate(3, target=0.999), Options())
    greedy.warm_up()  # Last, since another solver's process may have cached it meanwhile.


def _float_problem(
    instance: Instance, relaxed: Relaxation, solve_limits: SolveLimits
) -> WalkProblem:
    target, error = instance.target or ONE, 2 * tolerance(instance)
    max_failure, works = float(EXACT.subtract(ONE, target)), instance.reliability[relaxed.order]
    return WalkProblem(
        instance.offsets,
        instance.required,
        instance.max_units,
        instance.amounts["cost"].units[relaxed.order],
        works,
        instance.unreliability[relaxed.order],
        relaxed.lower,
        np.where(works > 0, relaxed.upper, relaxed.optimum),  # Gaining a dead unit never helps.
        relaxed.optimum,
        1.0,
        max_failure * (1 + error),
        # A relative error in an unreliability u moves its loss by that times u / (1 − u).
        loss_budget(instance).possible + 2 * error * max_failure / float(target) + _LEAST_BUDGET,
        new_timer(solve_limits.deadline),
        solve_limits.bytes // _BYTES_A_NUMBER,
    )


def _exact_problem(
    instance: Instance, relaxed: Relaxation, floats: WalkProblem, deadline: float
) -> WalkProblem:
    """The same problem in lists of Python integers and decimals, with the true target."""
    lists: dict[str, Any] = {
        name: value.tolist()
        for name, value in floats._asdict().items()
        if isinstance(value, np.ndarray)
    }
    works = [instance.exact_reliability[j] for j in relaxed.order.tolist()]
    return floats._replace(**lists)._replace(
        works=works,
        fails=[EXACT.subtract(ONE, r) for r in works],
        one=ONE,
        timer=new_timer(deadline, EXACT_STRIDE).tolist(),
        max_failure=EXACT.subtract(ONE, instance.target or ONE),
        budget=loss_budget(instance).possible * (1 + 2 * tolerance(instance)) + _LEAST_BUDGET,
        most_stored=floats.most_stored // (4 + instance.n // 8),  # Numbers grow with each stage.
    )


def _quick_design(instance: Instance, most_cost: int) -> Ints | None:
    """Thresholds rise from below, so a stopped walk has no design but the greedy one."""
    design = greedy.descend(instance, SolveLimits(Options(time_limit=GRACE))).allocation
    if design is None or instance.amounts["cost"].total(design) > most_cost:
        return None
    return design
