"""The baseline: HiGHS called straight through highspy, on Pareto fronts that are ready."""

from time import perf_counter

import highspy
import numpy as np

from instances import InputError, Instance
from instances.evaluation.logspace import loss_budget
from instances.model.decimals import Floats
from solvers.milp import highs


def _front(instance: Instance, start: int, end: int) -> tuple[Floats, Floats]:
    cost, failure = np.zeros(1), np.ones(1)
    for j in range(start, end):
        counts = np.arange(instance.lower[j], instance.upper[j] + 1)
        cost = np.add.outer(cost, counts * float(instance.amounts["cost"].units[j])).ravel()
        failure = np.multiply.outer(failure, instance.unreliability[j] ** counts).ravel()
        order = np.lexsort((failure, cost))
        cost, failure = cost[order], failure[order]
        kept = failure < np.minimum.accumulate(np.append(2.0, failure[:-1]))
        cost, failure = cost[kept], failure[kept]
    return cost[failure < 1], -np.log1p(-failure[failure < 1])


def solve(instance: Instance) -> tuple[float, int]:
    """The seconds to pass the model and solve it, and the optimum in whole units of cost."""
    if fault := highs.known_fault():
        raise InputError(fault)
    fronts = [_front(instance, *span) for span in instance.spans()]
    cost, loss = (np.concatenate(column) for column in zip(*fronts, strict=True))
    n, size = instance.n, len(cost)
    owner = np.repeat(np.arange(n), [len(each) for each, _ in fronts])
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = size, n + 1
    model.col_cost_, model.col_lower_, model.col_upper_ = cost, np.zeros(size), np.ones(size)
    model.row_lower_, model.row_upper_ = np.append(np.ones(n), -np.inf), np.ones(n + 1)
    model.integrality_ = [highspy.HighsVarType.kInteger] * size
    model.a_matrix_.start_ = 2 * np.arange(size + 1)
    model.a_matrix_.index_ = np.column_stack([owner, np.full(size, n)]).ravel()
    model.a_matrix_.value_ = np.column_stack(
        [np.ones(size), loss / loss_budget(instance).sure]
    ).ravel()
    start = perf_counter()
    solver = highs.exact_and_silent(threads=1)
    solver.passModel(model)
    highs.run(solver)
    return perf_counter() - start, round(solver.getInfo().objective_function_value)
