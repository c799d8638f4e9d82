"""Follows one solve: counts its evaluations, tells of its improvements, and ends it when due."""

import math
import os
import threading
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from numbers import Integral
from time import perf_counter
from typing import Any, NamedTuple, NoReturn

import numpy as np

from instances import InputError, Instance
from instances.model.decimals import Ints
from instances.model.errors import shown
from solvers.common.stopping import Stopped
from solvers.protocol import Options, Result, Score, Status
from solvers.tracking.choosing import ChoosingEvaluator, warm_up_choosing
from solvers.tracking.designs import DesignReader
from solvers.tracking.evaluator import Evaluator, warm_up
from solvers.tracking.interrupting import Elsewhere, Interrupter

_GRACE_SECONDS = 0.1  # past the time limit, so that a solver which watches it can answer itself
_OTHER_PROCESS_SECONDS = 2.0  # for the error of an evaluation there to reach the solver
# Grows in each forked child, so that a tracker can tell that it is a copy without a system call.
_forks: list[None] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _forks.append(None))


class Improvement(NamedTuple):
    """A feasible design that is better than all before it."""

    time_s: float
    evaluations: int
    """Those made so far, with its own."""
    counts: Ints
    reliabilities: Sequence[float | Decimal] | None = None
    """One for each flat component, if the instance has ranges. Only chosen ones are read."""


def warm_up_evaluator(instance: Instance) -> None:
    """Bring in the kernel that scores this instance's designs."""
    if instance.ranges:
        warm_up_choosing()
    else:
        warm_up()


class Tracker:
    """Provides `options.evaluate` and `options.report` for one solve, from any of its threads.

    The kernel and the instance's arrays are prepared at the first design, so a solver that gives
    none pays nothing.
    """

    def __init__(
        self,
        instance: Instance,
        options: Options,
        on_improvement: Callable[[Improvement], object] | None = None,
    ) -> None:
        self.instance, self.on_improvement = instance, on_improvement
        self.evaluations = 0
        self.load_kernel: Callable[[], None] = partial(warm_up_evaluator, instance)
        """Called at the first design. A harness that must time no loading puts its own here."""
        self.cut_short: Status | None = None
        """Why the solve was ended: `feasible` by the budget, `timeout` or `unsupported`."""
        self.interrupter = Interrupter()
        self._stopped_s: float | None = None
        self._budget: Any = options.max_evaluations or math.inf
        self._time_limit, self._forks = options.time_limit, len(_forks)
        self._evaluator: Evaluator | None = None
        self.best: Improvement | None = None
        """The last improvement within the time limit."""
        self._ranged = bool(instance.ranges)
        self._refusal = ""
        self._lock = threading.Lock()
        self.start()

    @property
    def used(self) -> bool:
        return self._evaluator is not None

    def start(self) -> None:
        self._start = perf_counter()

    def elapsed(self) -> float:
        """The solve's seconds, less any wait for the kernel or for an interruption."""
        if self.interrupter.interrupted and self._stopped_s is not None:
            return self._stopped_s
        return perf_counter() - self._start

    def patience(self) -> float:
        """The seconds that a solver may go on for, once another process has tried to evaluate."""
        return min(_OTHER_PROCESS_SECONDS, max(self._time_limit - self.elapsed(), _GRACE_SECONDS))

    def evaluate(self, x: Any, reliabilities: Any = None) -> Score:
        """Score and count a design or a batch. Ends the solve once its budget or time is spent."""
        if len(_forks) != self._forks:
            self.interrupter.elsewhere.evaluate(x)
        with self._lock:
            evaluator = self._evaluator or self._prepare()
            if self.evaluations >= self._budget:
                self._end("feasible")
            if perf_counter() - self._start > self._time_limit + _GRACE_SECONDS:
                self._end("timeout")
            designs = self._reader.read(x)
            if self._ranged:
                evaluator.choose(designs, reliabilities, designs is self._reader.single)
            if designs is self._reader.single:
                evaluator.fill(designs, self._figures, self._evaluated)
                self.evaluations += 1
                return evaluator.score(self._row.tolist())
            allowed = designs[: min(len(designs), self._budget - self.evaluations)]
            figures = np.empty((len(allowed), evaluator.columns))
            evaluator.fill(allowed, figures, self._evaluated)
            self.evaluations += len(allowed)
            if len(allowed) < len(designs):
                self._end("feasible")
            return evaluator.score(figures.T)

    def report(self, x: Any, evaluations: int | None = None, reliabilities: Any = None) -> None:
        """Trace a design that the solver evaluated itself; `evaluations` is its count so far."""
        if evaluations is not None and not (isinstance(evaluations, Integral) and evaluations >= 0):
            raise InputError(f"evaluations is {shown(evaluations)}; give a whole number from 0 on")
        if len(_forks) != self._forks:
            return
        with self._lock:
            evaluator = self._evaluator or self._prepare()
            count = max(self.evaluations, int(evaluations or 0))
            self.evaluations = min(count, self._budget)
            if self.cut_short or count > self._budget:
                self._end("feasible")
            designs = self._reader.read(x)
            if self._ranged:
                evaluator.choose(designs, reliabilities, designs is self._reader.single)
            figures = np.empty((len(designs), evaluator.columns))
            evaluator.fill(designs, figures, lambda row: self._improved(count))

    def answer(self) -> Result:
        """The result of a solve that was cut short, or whose solver returned nothing."""
        if self._refusal:
            return Result("unsupported", message=self._refusal)
        late = self.cut_short == "timeout"
        if late:
            why = "stopped at the time limit"
        elif self.cut_short:
            why = f"stopped after {self.evaluations:,} evaluations"
        elif self.best is None:
            why = "returned nothing"
        else:
            why = "returned nothing, so this is the best design that it evaluated or reported"
        if self.best is None:
            return Result("timeout", message=f"{why}, with no feasible design")
        status: Status = "timeout" if late else "feasible"
        return Result(status, self.best.counts, message=why, reliabilities=self.best.reliabilities)

    def _prepare(self) -> Evaluator:
        before = perf_counter()
        self.load_kernel()
        warm_up_evaluator(self.instance)
        self._start += perf_counter() - before
        kind = ChoosingEvaluator if self._ranged else Evaluator
        try:
            self._reader, self._evaluator = DesignReader(self.instance), kind(self.instance)
        except Stopped as stop:  # The structure's diagram is too large: no fault of the solver's.
            self._refusal = f"the evaluator cannot take it: {stop}"
            self._end("unsupported")
        self._figures = np.empty((1, self._evaluator.columns))
        self._row = self._figures[0]
        return self._evaluator

    def _end(self, status: Status) -> NoReturn:
        if not self.cut_short:
            self.cut_short, self._stopped_s = status, self.elapsed()
        self.interrupter.stop()

    def _evaluated(self, row: int) -> None:
        self._improved(self.evaluations + row + 1)

    def _improved(self, evaluations: int) -> None:
        evaluator = self._evaluator
        assert evaluator and evaluator.incumbent is not None
        found = Improvement(
            self.elapsed(), evaluations, evaluator.incumbent, evaluator.reliabilities
        )
        if found.time_s <= self._time_limit:
            self.best = found
        if self.on_improvement:
            self.on_improvement(found)

    def __reduce__(self) -> tuple[Any, ...]:
        """Options still pickle, but a copy in another process could count nothing."""
        return Elsewhere, tuple(self.interrupter.elsewhere)
