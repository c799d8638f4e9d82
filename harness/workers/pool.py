"""Runs a sweep's solves on this machine, `jobs` at a time."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import cache
from typing import Protocol, TypeVar

from harness.workers.messages import Answer, SolverSpec, SourceFiles
from harness.workers.process import Cancelled
from harness.workers.supervisor import Supervisor
from solvers import Options


class SolveJob(Protocol):
    """What a pool or a cluster needs of a sweep's job: the solver, pickled instance and repeat."""

    @property
    def spec(self) -> SolverSpec: ...
    @property
    def pickled(self) -> bytes: ...
    @property
    def repeat(self) -> int: ...


J = TypeVar("J", bound=SolveJob)


class WorkerPool:
    """One supervisor for each job that may run at once. They share what they learn of solvers."""

    def __init__(self, options: Options, jobs: int, notify: Callable[[str], None]) -> None:
        self.stop = threading.Event()
        once = cache(notify)
        self.supervisors = [Supervisor(options, once, self.stop.is_set, jobs) for _ in range(jobs)]
        for supervisor in self.supervisors:
            supervisor.files, supervisor.cold = self.supervisors[0].files, self.supervisors[0].cold
            supervisor.evaluating = self.supervisors[0].evaluating

    def prepare(self, specs: Sequence[SolverSpec]) -> SourceFiles:
        """Load every solver, which proves that it can be. Gives each one's source files."""
        for spec in sorted(specs, key=lambda each: each.adapter.built_in):
            self.supervisors[0].prepare(spec)
        return self.supervisors[0].files

    def run(self, jobs: Iterator[J], finished: Callable[[J, Answer], None]) -> None:
        """Solve every job. `finished` gets each answer, in one thread at a time."""
        lock = threading.Lock()

        def serve(supervisor: Supervisor) -> None:
            try:
                while not self.stop.is_set():
                    with lock:
                        job = next(jobs, None)
                    if job is None:
                        return
                    answer = supervisor.solve(job.spec, job.pickled, job.repeat)
                    with lock:
                        finished(job, answer)
            except Cancelled:
                pass

        with ThreadPoolExecutor(len(self.supervisors)) as threads:
            try:
                futures = [threads.submit(serve, supervisor) for supervisor in self.supervisors]
                # Short waits, since Windows delivers Ctrl-C only between them.
                while (state := wait(futures, 0.2, FIRST_EXCEPTION)).not_done:
                    for future in state.done:
                        future.result()
                for future in futures:
                    future.result()
            finally:
                self.stop.set()

    def close(self) -> None:
        for supervisor in self.supervisors:
            supervisor.close()
