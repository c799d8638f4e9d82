"""Handing a Pyomo model to HiGHS, and reading its answer.

Pyomo's own interface to HiGHS redirects the whole process's output, which swallows what other
threads print, and hangs when two do it at once. So the rows are copied here, through the public
interfaces of both libraries.
"""

import math
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from highspy import HighsModelStatus, HighsVarType, SolutionStatus
from pyomo.repn import generate_standard_repn

from instances.evaluation.checkpoints import checkpoint
from solvers.common.stopping import Stopped
from solvers.milp.backends import highs
from solvers.milp.backends.model import Model

_SETTINGS = {
    # Presolve has given wrong optima on rows like our choose-one rows:
    # https://github.com/ERGO-Code/HiGHS/issues/3216
    "presolve": "off",
    # The rest cost more than they gain on these models. Older versions ignore those they lack.
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 2,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


_LONGEST_S = 1e9  # Stands for no time limit.
# These are taken off HiGHS's bound, to cover its tolerances. Larger ones only weaken the bound.
_RELATIVE_BOUND_MARGIN = 1e-6
_ABSOLUTE_BOUND_MARGIN = 1e-3


@dataclass(frozen=True)
class BackendAnswer:
    """What a back end says of one model."""

    levels: list[int] | None
    """Each column's value in the best solution, or None if none was found."""
    bound: float
    """A lower bound on the objective, before `less_tolerances`. It is −inf where none is used."""
    nodes: int
    finished: bool
    """False if time ran out. A finished answer with no levels proves the model infeasible."""


def solve(model: Model, cutoff: float, deadline: float, threads: int) -> BackendAnswer:
    """The best solution whose objective is below the cutoff."""
    solver = highs.exact_and_silent(threads)
    places = _copy(model.model, solver)
    left = deadline - perf_counter()
    if left <= 0:
        raise Stopped("timeout")
    settings = {**_SETTINGS, "time_limit": min(left, _LONGEST_S), "objective_bound": cutoff}
    settings["mip_abs_gap"] = model.gap
    settings["mip_detect_symmetry"] = model.symmetric
    for name, value in settings.items():
        solver.setOptionValue(name, value)
    solver.HandleUserInterrupt = True
    highs.run(solver)
    ending, info = solver.getModelStatus(), solver.getInfo()
    nodes = max(0, int(info.mip_node_count))
    if ending in (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible):
        return BackendAnswer(None, cutoff, nodes, True)
    finished = ending == HighsModelStatus.kOptimal
    if not finished and ending != HighsModelStatus.kTimeLimit:
        raise Stopped("error", f"HiGHS ended with {solver.modelStatusToString(ending)}")
    levels = None
    found = info.primal_solution_status == int(SolutionStatus.kSolutionStatusFeasible)
    if found and info.objective_function_value <= cutoff:
        values = solver.getSolution().col_value
        levels = [round(values[places[id(column)]]) for column in model.columns]
    # HiGHS may drop nodes within the gap, so its bound is not believed to that last part.
    bound = info.mip_dual_bound - model.gap if info.mip_node_count >= 0 else -math.inf
    return BackendAnswer(levels, min(max(bound, 0.0), cutoff), nodes, finished)


def less_tolerances(bound: float) -> float:
    """HiGHS's bound on an objective that is never negative, less its tolerances."""
    return max(0.0, bound * (1 - _RELATIVE_BOUND_MARGIN) - _ABSOLUTE_BOUND_MARGIN)


def _copy(model: Any, solver: highspy.Highs) -> dict[int, int]:
    """Give HiGHS a linear model that minimises. Return each variable's place there, by its id."""
    variables = list(model.component_data_objects(pyo.Var))
    places = {id(variable): place for place, variable in enumerate(variables)}
    starts, indices, coefficients, sides = [0], [], [], []
    for row in model.component_data_objects(pyo.Constraint, active=True):
        checkpoint()
        terms = generate_standard_repn(row.body, quadratic=False)
        indices += [places[id(variable)] for variable in terms.linear_vars]
        coefficients += terms.linear_coefs
        starts.append(len(indices))
        sides.append([side - terms.constant for side in _range(row.lb, row.ub)])
    objective = generate_standard_repn(model.objective.expr, quadratic=False)
    costs = np.zeros(len(variables))
    costs[[places[id(variable)] for variable in objective.linear_vars]] = objective.linear_coefs

    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(variables), len(sides)
    lp.col_cost_, lp.offset_ = costs, objective.constant
    lp.col_lower_, lp.col_upper_ = np.array([_range(*each.bounds) for each in variables]).T
    lp.row_lower_, lp.row_upper_ = np.array(sides).T
    lp.integrality_ = [
        HighsVarType.kInteger if each.is_integer() else HighsVarType.kContinuous
        for each in variables
    ]
    matrix = lp.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = starts, indices, coefficients
    if solver.passModel(lp) == highspy.HighsStatus.kError:
        raise Stopped("error", "HiGHS refused the model")
    return places


def _range(lower: float | None, upper: float | None) -> tuple[float, float]:
    """Pyomo writes None for a side that is open."""
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
