"""The baseline: HiGHS called straight through highspy, on Pareto fronts that are ready."""

import math
from time import perf_counter
from typing import NamedTuple

import highspy
import numpy as np

from harness.studies.speed.fronts import Front, front
from instances import InputError, Instance
from instances.model.decimals import Floats
from instances.model.schema import Allocation
from solvers.milp.backends import highs

_LOSS_SCALE = 1e6  # lifts differences in reliability above HiGHS's absolute tolerances


class BaselineResult(NamedTuple):
    seconds: float  # to pass the model and solve it
    allocation: Allocation | None  # None if the time ran out


def solve(instance: Instance, time_limit: float | None = None) -> BaselineResult:
    """Solve by HiGHS. Only passing the model and solving it are timed, not listing the mixes."""
    if fault := highs.known_fault():
        raise InputError(fault)
    fronts = [front(instance, i) for i in range(instance.n)]
    model = _model(instance, fronts)
    start = perf_counter()
    solver = highs.exact_and_silent(threads=1)
    solver.setOptionValue("time_limit", float(time_limit or math.inf))
    solver.passModel(model)
    highs.run(solver)
    seconds, status = perf_counter() - start, solver.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        return BaselineResult(seconds, None)
    if status != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"the baseline ended {instance.name} with {status.name}")
    ends = np.cumsum([len(each.loss) for each in fronts])
    picks = np.split(np.array(solver.getSolution().col_value), ends[:-1])
    return BaselineResult(
        seconds,
        [each.counts[pick.argmax()].tolist() for each, pick in zip(fronts, picks, strict=True)],
    )


def _model(instance: Instance, fronts: list[Front]) -> highspy.HighsLp:
    """A binary for each mix, with a row for each subsystem, each limit and the target."""

    def used(name: str) -> Floats:
        return np.concatenate([each.uses[name] for each in fronts])

    loss = np.concatenate([each.loss for each in fronts])
    rows = [used(name) for name in instance.limits]
    caps = [float(cap // instance.amounts[name].value(1)) for name, cap in instance.limits.items()]
    objective = loss * _LOSS_SCALE
    if instance.objective == "min-cost" and instance.target is not None:
        objective = used("cost")
        rows.append(loss / -float(instance.target.ln()))
        caps.append(1.0)
    n, size = instance.n, len(loss)
    owner = np.repeat(np.arange(n), [len(each.loss) for each in fronts])
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = size, n + len(rows)
    model.col_cost_, model.col_lower_, model.col_upper_ = objective, np.zeros(size), np.ones(size)
    model.row_lower_ = np.append(np.ones(n), np.full(len(rows), -np.inf))
    model.row_upper_ = np.append(np.ones(n), caps)
    model.integrality_ = [highspy.HighsVarType.kInteger] * size
    model.a_matrix_.start_ = (1 + len(rows)) * np.arange(size + 1)
    shared = np.tile(n + np.arange(len(rows)), (size, 1))
    model.a_matrix_.index_ = np.column_stack([owner, shared]).ravel()
    model.a_matrix_.value_ = np.column_stack([np.ones(size), *rows]).ravel()
    return model
