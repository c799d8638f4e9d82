"""Handing a model to a solver other than HiGHS, through Pyomo.

Only two of its claims are used: a design, which is checked exactly, and "infeasible". Its gap,
its bound and its "optimal" are not, since tolerances that we cannot set may falsify them.
"""

import io
import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from subprocess import TimeoutExpired
from tempfile import TemporaryDirectory
from threading import Lock
from time import perf_counter
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager
from pyomo.opt import TerminationCondition as Ending
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from instances.model.errors import InputError, shown, suggest
from solvers.common.stopping import GRACE, Stopped
from solvers.milp.backends import confinement
from solvers.milp.backends.model import Model
from solvers.milp.backends.to_highs import BackendAnswer

_USUAL = ("highs", "cbc", "glpk", "gurobi", "cplex", "scip", "xpress")
_LONGEST = 1e6  # seconds; GLPK counts milliseconds in 32 bits
# The trial model is tiny, so this only has to cover a slow start of the solver.
_TRIAL_SECONDS = 30
# A value further than this from a whole number is from a relaxation, and is no design.
_WHOLE_ENOUGH = 1e-3
_ONE_AT_A_TIME = Lock()  # Pyomo's temporary files and logging belong to the whole process.


def settings(name: str, seconds: float, threads: int) -> dict[str, Any]:
    """No gap, the time limit and the threads, in the words of each solver that we know."""
    whole = max(1, int(seconds))
    known: dict[str, dict[str, Any]] = {
        "highs": {"mip_rel_gap": 0, "mip_abs_gap": 0, "threads": threads, "presolve": "off"},
        # To CBC, 0 threads means no workers beside the main one.
        "cbc": {"ratioGap": 0, "allowableGap": 0, "threads": threads if threads > 1 else 0,
                "cuts": "off"},
        "glpk": {"mipgap": 0, "tmlim": whole, "nointopt": "", "nopresol": ""},
        "gurobi": {"MIPGap": 0, "MIPGapAbs": 0, "TimeLimit": seconds, "Threads": threads},
        "cplex": {"mip_tolerances_mipgap": 0, "mip_tolerances_absmipgap": 0,
                  "timelimit": seconds, "threads": threads},
        "scip": {"limits/gap": 0, "limits/absgap": 0, "limits/time": seconds,
                 "lp/threads": threads},
        # To Xpress, only a negative time holds before it has a solution.
        "xpress": {"miprelstop": 0.0, "mipabsstop": 0.0, "maxtime": -whole, "threads": threads},
    }  # fmt: skip
    return known.get(re.sub(r"^appsi_|_(direct|persistent|v2).*", "", name), {})


def check(name: str) -> None:
    """Refuse a back end that Pyomo does not know, or that cannot solve a small model here."""
    if name.startswith("_") or name not in pyo.SolverFactory:
        raise InputError(f"backend is {shown(name)}, unknown to Pyomo; {suggest(name, _USUAL)}")
    trial = Model([3], [1])
    trial.at_most([4, 2, 0], 3)  # The relaxation's optimum is not whole.
    trial.minimise([1, 3, 4])
    trial.close()
    try:
        if solve(name, trial, perf_counter() + _TRIAL_SECONDS, 1).levels == [0, 1, 0]:
            return
        fault = f"{name} did not solve a small model in whole numbers"
    except Stopped as stop:
        fault = str(stop) or f"{name} did not answer"
    other = f"{name}_direct for its library" if f"{name}_direct" in pyo.SolverFactory else "another"
    raise InputError(f"backend {fault}; install it as a MILP solver for Pyomo, or choose {other}")


def solve(name: str, model: Model, deadline: float, threads: int) -> BackendAnswer:
    """Some solution, the best if all goes well. A finished answer without one means none exists."""
    try:
        with _alone(deadline) as folder:
            return _solved(name, model, deadline, threads, folder)
    except TimeoutExpired:
        raise Stopped("timeout") from None
    except (Stopped, MemoryError):
        raise
    except Exception as error:  # Each solver's library has errors of its own.
        raise Stopped("error", f"{name} failed: {' '.join(str(error).split())[:200]}") from error


def _solved(name: str, model: Model, deadline: float, threads: int, folder: str) -> BackendAnswer:
    solver = pyo.SolverFactory(name)
    if not solver.available(exception_flag=False):
        raise Stopped("error", f"{name} is not installed, or has no licence")
    if isinstance(solver, PersistentSolver):
        solver.set_instance(model.model)
    started = perf_counter()
    if (seconds := min(deadline - started, _LONGEST)) <= 0:
        raise Stopped("timeout")
    options = settings(name, seconds, threads)
    limit = None if "tmlim" in options else seconds  # Pyomo would give GLPK a fraction.
    run = partial(solver.solve, model.model, options=options, timelimit=limit, load_solutions=False)
    log = Path(folder, "solver.log")
    if isinstance(solver, SystemCallSolver):
        with confinement.confined(solver, folder, deadline + GRACE):
            results = run(logfile=str(log))
    else:
        results = run()
    ending = results.solver.termination_condition
    late = perf_counter() - started >= seconds  # CBC, when stopped early, may say "infeasible".
    # Without its presolver, GLPK says this in words that Pyomo does not know.
    no_relaxation = name == "glpk" and "LP HAS NO PRIMAL FEASIBLE" in log.read_text(
        errors="replace"
    )
    if no_relaxation or ending in (Ending.infeasible, Ending.infeasibleOrUnbounded):
        return BackendAnswer(None, -math.inf, _nodes(results), not late)
    stopped = late or ending in (Ending.maxTimeLimit, Ending.intermediateNonInteger)
    levels = _levels(model, results)
    if levels is None and not stopped:
        raise Stopped("error", f"{name} ended with {shown(str(ending))}, and no design")
    return BackendAnswer(levels, -math.inf, _nodes(results), not stopped)


def _levels(model: Model, results: Any) -> list[int] | None:
    """The columns' values, if they choose one mix for each subsystem."""
    if not len(results.solution):
        return None
    results.solver.status = pyo.SolverStatus.ok  # Pyomo would not load a stopped solve's design.
    model.model.solutions.load_from(results)
    values = [column.value or 0 for column in model.columns]
    levels = [round(value) for value in values]
    whole = all(abs(value - round(value)) < _WHOLE_ENOUGH for value in values)
    chosen = [sum(levels[start:end]) for start, end in model.spans]
    return levels if whole and min(levels) >= 0 and chosen == list(model.copies) else None


def _nodes(results: Any) -> int:
    count = results.solver.statistics.branch_and_bound.number_of_created_subproblems
    return int(count) if str(count).isdecimal() else 0


@contextmanager
def _alone(deadline: float) -> Iterator[str]:
    """Lock and silence Pyomo, and yield a folder for its files that is always removed."""
    if not _ONE_AT_A_TIME.acquire(timeout=min(max(deadline - perf_counter(), 0), _LONGEST)):
        raise Stopped("timeout")
    before, ours = TempfileManager.tempdir, TempfileManager.push()
    try:
        with (
            TemporaryDirectory(prefix="rapbench-") as folder,
            LoggingIntercept(io.StringIO(), "pyomo", logging.WARNING),
            redirect_stdout(io.StringIO()),  # CPLEX's library prints its warnings.
            redirect_stderr(io.StringIO()),
        ):
            TempfileManager.tempdir = folder
            yield folder
    finally:
        TempfileManager.tempdir = before
        while TempfileManager.pop(remove=False) is not ours:  # A failed solve leaves its own.
            pass
        _ONE_AT_A_TIME.release()
