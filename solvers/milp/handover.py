"""Handing a Pyomo model to HiGHS, and reading its answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from highspy import HighsModelStatus, SolutionStatus
from pyomo.contrib.solver.solvers.highs import Highs

from solvers.milp import highs
from solvers.milp.model import Model
from solvers.stopping import Stopped

_SETTINGS = {
    # Presolve has given wrong optima on rows like our choose-one rows:
    # https://github.com/ERGO-Code/HiGHS/issues/3216
    "presolve": "off",
    # The rest cost more than they gain on priced columns. Older versions ignore those they lack.
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 2,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


@dataclass(frozen=True)
class Answer:
    levels: list[int] | None
    """Each column's value in the best solution."""
    bound: float
    nodes: int
    finished: bool


def solve(model: Model, cutoff: float, deadline: float, threads: int) -> Answer:
    """The best solution whose objective is below the cutoff."""
    handover = _Handover(model.model, threads)
    solver = handover.solver
    left = deadline - perf_counter()
    if left <= 0:
        raise Stopped("timeout")
    settings = {**_SETTINGS, "time_limit": min(left, 1e9), "objective_bound": cutoff}
    settings["mip_abs_gap"] = model.gap
    for name, value in settings.items():
        solver.setOptionValue(name, value)
    solver.HandleUserInterrupt = True
    highs.run(solver)
    ending, info = solver.getModelStatus(), solver.getInfo()
    nodes = max(0, int(info.mip_node_count))
    if ending in (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible):
        return Answer(None, cutoff, nodes, True)
    finished = ending == HighsModelStatus.kOptimal
    if not finished and ending != HighsModelStatus.kTimeLimit:
        raise Stopped("error", f"HiGHS ended with {solver.modelStatusToString(ending)}")
    levels = None
    found = info.primal_solution_status == int(SolutionStatus.kSolutionStatusFeasible)
    if found and info.objective_function_value <= cutoff:
        levels = [round(value) for value in handover.values(model.columns)]
    # HiGHS may drop nodes within the gap, so its bound is not believed to that last part.
    bound = info.mip_dual_bound - model.gap if info.mip_node_count >= 0 else -math.inf
    return Answer(levels, min(max(bound, 0.0), cutoff), nodes, finished)


def safely(bound: float) -> float:
    """HiGHS's bound on an objective that is never negative, less its tolerances."""
    return max(0.0, bound * (1 - 1e-6) - 1e-3)


class _Handover(Highs):  # type: ignore[misc]
    """Pyomo's translation of a model for HiGHS.

    Its own `set_instance` and `solve` redirect the whole process's output, which swallows what
    other threads print, and hangs when two do it at once.
    """

    def __init__(self, model: Any, threads: int) -> None:
        super().__init__()
        self._model = model
        self.solver = self._solver_model = highs.exact_and_silent(threads)
        self.add_block(model)

    def values(self, variables: Sequence[Any]) -> list[float]:
        solution = self.solver.getSolution().col_value
        return [solution[self._pyomo_var_to_solver_var_map[id(each)]] for each in variables]
