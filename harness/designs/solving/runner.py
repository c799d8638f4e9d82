"""Decides where each solve of `bench solve` runs.

A small solve by `dp` is first tried in this process, with its kernels interpreted, which saves
starting a worker and loading numba. Every other solve runs in a supervised worker.
"""

import pickle
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from harness.planning.unread import ParameterReads
from harness.workers.answers import in_plain_types
from harness.workers.messages import Answer, SolverSpec
from instances import Instance
from solvers import Options, Result
from solvers.catalogue.registry import BUILT_IN
from solvers.kernels import interpreting
from solvers.solving import timed

if TYPE_CHECKING:
    from harness.workers.supervisor import Supervisor

# Only a worker's memory is watched. So a solve runs in this process only if the instance is
# small, and any memory limit is far above what such an instance needs.
_MOST_COMPONENTS, _LEAST_MEMORY_LIMIT = 2_000, 2**28


class SolveRunner:
    """Runs solves one at a time, and starts a worker only when one is needed.

    `alone` says that there is only one solver. With several, all run in workers, so that their
    times can be compared.
    """

    def __init__(self, options: Options, notify: Callable[[str], None], alone: bool) -> None:
        self.options, self.notify = options, notify
        self.reads = ParameterReads()
        self.may_interpret = alone and (
            not options.memory_limit or options.memory_limit >= _LEAST_MEMORY_LIMIT
        )

    @cached_property
    def supervisor(self) -> "Supervisor":
        from harness.workers.supervisor import Supervisor

        return Supervisor(self.options, self.notify, lambda: False)

    def prepare(self, spec: SolverSpec) -> None:
        if not self._interprets(spec):
            self.supervisor.prepare(spec)

    def solve(self, spec: SolverSpec, instance: Instance) -> Answer:
        if self._interprets(spec) and len(instance.lower) <= _MOST_COMPONENTS:
            if result := self._interpreted(instance):
                return Answer(result, uncompiled=True)
            self.may_interpret = False
        answer = self.supervisor.solve(spec, pickle.dumps(instance), 0)
        self.reads.add(spec, answer)
        return answer

    def _interprets(self, spec: SolverSpec) -> bool:
        return self.may_interpret and spec.adapter == BUILT_IN["dp"]

    def _interpreted(self, instance: Instance) -> Result | None:
        """Try `dp` uncompiled for a moment. None unless it gives a proof within the time limit."""
        from solvers.dp.adapter import solve

        # Solve a copy, since an interruption may leave the instance's cached values half made.
        copy = pickle.loads(pickle.dumps(instance))
        result = interpreting.attempt(
            lambda: in_plain_types(timed(solve, copy, self.options, seeded=False), copy),
            interpreting.moment("dp"),
        )
        if result is None or result.status not in ("optimal", "infeasible"):
            return None
        return result if (result.time_s or 0) <= self.options.time_limit else None

    def close(self) -> None:
        if "supervisor" in vars(self):
            self.supervisor.close()
