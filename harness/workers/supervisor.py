"""Runs one solve at a time under its limits. It keeps workers warm, and replaces those that end.

The built-in solvers share a worker. Each user's solver has its own, and a new one for every
repeat, so that it can neither tamper with another nor remember its answers.
"""

import math
import pickle
import platform
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from time import perf_counter

from harness.workers import process_usage, warming
from harness.workers.messages import (
    Answer,
    Compiling,
    Load,
    Loaded,
    SolveRequest,
    SolverSpec,
    SourceFiles,
    WarmUpFailure,
    latest_answer,
)
from harness.workers.process import Ended, Worker
from harness.workers.sources import changed_file
from instances import InputError
from solvers import Options, Result
from solvers.common.machine import usable_memory
from solvers.plugins import process_tree

_IMPORT_SECONDS = 120  # after which a plugin's import counts as hung
_LEAK_BYTES = 2**28  # A worker that has grown by more is replaced, at the cost of a new warm-up.
_SHARED = ""  # the key of the built-in solvers' worker, which is no plugin's name
_KILLED_AT_SHARE = 0.75  # of the machine's memory, where no limit is given
_UNPICKLED_BYTES_PER_SECOND = (
    2e7  # to allow for unpickling a large instance before the clock starts
)
_MOST_SUSPENDED = 10  # tries of one solve; a solver may be stopping itself
_MOST_STALLED = 2  # solves thrown away for a stall, which a busy machine may cause every time


@dataclass
class _WarmWorker:
    """A worker, with the memory and the number of processes that it had once warmed up."""

    worker: Worker
    repeat: int
    loaded: set[str] = field(default_factory=set)
    warm_bytes: int = 0
    processes: int = 0
    cold: WarmUpFailure | None = None
    """Why its solver is not warm, until a solve has run through."""


class Supervisor:
    """Owns the workers of one job. With no memory limit, `jobs` supervisors share the machine's."""

    def __init__(
        self,
        options: Options,
        notify: Callable[[str], None],
        cancelled: Callable[[], bool],
        jobs: int = 1,
    ) -> None:
        self.options, self.notify, self.cancelled = options, notify, cancelled
        self.max_bytes = options.memory_limit or _KILLED_AT_SHARE * usable_memory() / jobs
        self.workers: dict[str, _WarmWorker] = {}
        self.files: SourceFiles = {}
        """Each user's solver's source files, as first loaded."""
        self.cold: dict[str, WarmUpFailure] = {}
        """Each solver's failed warm-up, of which the user has been told."""
        self.evaluating: set[str] = set()
        """The users' solvers that have been seen to evaluate. No other waits for numba."""
        self.choosing: set[str] = set()
        """Those that have evaluated on an instance with ranges, which has its own kernel."""
        self.host = platform.node()

    def solve(self, spec: SolverSpec, instance: bytes, repeat: int) -> Answer:
        """One solve, done again in a new worker if it or the harness was suspended meanwhile."""
        stalls = 0
        for _ in range(_MOST_SUSPENDED):
            warm, redo_if_stalled = self.prepare(spec, repeat), stalls < _MOST_STALLED
            answer = self._try(spec, warm, instance, repeat, redo_if_stalled)
            while answer.unready:  # Compiling is outside the limits, so the solve starts anew.
                if spec.adapter.built_in:
                    warm.loaded.remove(spec.name)
                else:  # A new worker remembers nothing of the abandoned solve.
                    self.evaluating.add(spec.name)
                    if pickle.loads(instance).ranges:
                        self.choosing.add(spec.name)
                    self._dismiss(spec)
                warm = self.prepare(spec, repeat)
                answer = self._try(spec, warm, instance, repeat, redo_if_stalled)
            stalled = warm.worker.clock.stalled
            again = answer.suspended or (stalled and redo_if_stalled)
            leaked = answer.resident_bytes - warm.warm_bytes > min(_LEAK_BYTES, self.max_bytes / 4)
            if again or answer.unfit or leaked or self._left_processes(spec, warm):
                self._dismiss(spec)
            if not again:
                if stalled:
                    answer = _noted(
                        answer, "the machine kept stalling, so the time may be too long"
                    )
                return _marked_if_cold(answer, warm)
            if not answer.suspended:
                stalls += 1
        message = f"suspended in each of {_MOST_SUSPENDED} tries, so it could not be timed"
        return Answer(Result("error", message=message), host=self.host)

    def _try(
        self,
        spec: SolverSpec,
        warm: _WarmWorker,
        instance: bytes,
        repeat: int,
        redo_if_stalled: bool,
    ) -> Answer:
        """Run the solve once. A worker that dies or is killed gives an answer too."""
        params = {**self.options.params, **spec.params}
        options = replace(self.options, seed=self.options.seed + repeat, params=params)
        limit, worker, start = options.time_limit, warm.worker, perf_counter()
        # A solver that keeps to the limit by itself needs a moment to hand in its design.
        grace = 1 + min(0.1 * limit, 10) + len(instance) / _UNPICKLED_BYTES_PER_SECOND
        stopped = False

        def timing_is_void() -> bool:
            nonlocal stopped
            stopped = process_usage.worker_is_stopped(worker.watchdog.pid)
            return stopped or worker.clock.slept or (redo_if_stalled and worker.clock.stalled)

        try:
            request = SolveRequest(spec.name, instance, options)
            max_bytes = self.max_bytes + 2 * len(instance)
            answer = next(worker.ask(request, limit + grace, max_bytes, timing_is_void))
            assert isinstance(answer, Answer)
            worker.cpu_s += answer.cpu_s or 0
            worker.resident_bytes = answer.resident_bytes
            peak = max(answer.peak_bytes or 0, worker.peak_bytes - 2 * len(instance))
            answer = self._held_to_limits(replace(answer, peak_bytes=peak))
        except Ended as end:
            result = Result(end.status, time_s=perf_counter() - start, message=str(end))
            cpu_s = max(0.0, worker.seen_cpu_s - worker.cpu_s)
            answer = Answer(
                result, cpu_s=cpu_s, peak_bytes=worker.peak_bytes, unfit=True, killed=end.killed
            )
        suspended = answer.suspended or stopped or worker.clock.slept
        output, trace = worker.take_output(), worker.trace.take()
        return replace(answer, output=output, trace=trace, host=self.host, suspended=suspended)

    def _held_to_limits(self, answer: Answer) -> Answer:
        """An answer that passed a limit keeps its design, but gets that limit's status."""
        result = answer.result
        late = (result.time_s or 0) > latest_answer(self.options.time_limit)
        if result.status in ("optimal", "feasible", "infeasible"):
            if (answer.peak_bytes or 0) > self.max_bytes:
                result = replace(result, status="memory", message="passed the memory limit")
            elif late:
                result = replace(result, status="timeout", message="answered after the time limit")
        return replace(answer, result=result, late=late)

    def _left_processes(self, spec: SolverSpec, warm: _WarmWorker) -> bool:
        """Whether a plugin left new processes running, which could slow the next solve."""
        if spec.adapter.built_in:
            return False
        return len(process_tree.descendants(warm.worker.watchdog.pid)) > warm.processes

    def prepare(self, spec: SolverSpec, repeat: int = 0) -> _WarmWorker:
        """A worker with this solver imported, compiled and warmed up."""
        key, built_in = _worker_key(spec), spec.adapter.built_in
        if key in self.workers and not built_in and self.workers[key].repeat != repeat:
            self._dismiss(spec)
        if key not in self.workers:
            self.workers[key] = _WarmWorker(
                Worker(self.options.threads, lambda: self.cancelled()), repeat
            )
        warm = self.workers[key]
        if spec.name not in warm.loaded:
            loaded = self._load(warm.worker, spec)
            if not built_in:
                try:
                    warm.cold = self._warm_up(warm.worker, spec, loaded.has_warm_up)
                except warming.NeedsEvaluator:
                    if spec.name in self.evaluating:  # It had one kernel, so it lacks the other.
                        self.choosing.add(spec.name)
                    self.evaluating.add(spec.name)
                    warm.worker.kill()
                if not warm.worker.alive:
                    self._dismiss(spec)
                    return self.prepare(spec, repeat)
                self._load(warm.worker, spec)  # This lists the files that the warm-up imported.
            warm.worker.take_output()
            warm.worker.trace.take()
            warm.worker.measure()
            warm.loaded.add(spec.name)
            warm.warm_bytes = warm.worker.resident_bytes
            warm.processes = len(process_tree.descendants(warm.worker.watchdog.pid))
        return warm

    def _load(self, worker: Worker, spec: SolverSpec) -> Loaded:
        seconds = math.inf if spec.adapter.built_in else _IMPORT_SECONDS
        evaluates = spec.name in self.evaluating or bool(spec.adapter.program)
        request = Load(spec, evaluates=evaluates, chooses=spec.name in self.choosing)
        try:
            for reply in worker.ask(request, seconds, _KILLED_AT_SHARE * usable_memory()):
                if not isinstance(reply, Compiling):
                    break
                self.notify(reply.notice())
        except Ended as end:
            said = " ".join(worker.take_output().strip().splitlines()[-1:])
            raise InputError(f"solver {spec.name} failed to import: {end}. {said}") from None
        assert isinstance(reply, Loaded)
        if reply.error:
            raise InputError(reply.error)
        known = self.files.setdefault(spec.name, {})
        if name := changed_file(hashes(known), hashes(reply.files)):
            raise InputError(f"{name} of solver {spec.name} changed in mid-run; restore it")
        known.update(reply.files)
        return reply

    def _warm_up(self, worker: Worker, spec: SolverSpec, own: bool) -> WarmUpFailure | None:
        known = self.cold.get(spec.name)
        if known and known.fatal:
            return known
        max_bytes = _KILLED_AT_SHARE * usable_memory() if own else self.max_bytes + _LEAK_BYTES
        options = replace(self.options, params={**self.options.params, **spec.params})
        failure = warming.warm_up(worker, spec, own, options, max_bytes)
        if failure:
            if self.cold.setdefault(spec.name, failure) is failure:
                self.notify(warming.cold_notice(spec.name, failure.why))
            if failure.fatal:
                self.cold[spec.name] = failure
        return failure

    def _dismiss(self, spec: SolverSpec) -> None:
        self.workers.pop(_worker_key(spec)).worker.close()

    def close(self) -> None:
        while self.workers:
            self.workers.popitem()[1].worker.close()


def _marked_if_cold(answer: Answer, warm: _WarmWorker) -> Answer:
    """Note a failed warm-up in the message of the worker's first solve that runs through.

    A solve that fails or declines may not have paid for the imports and compilation, so the note
    waits for the next.
    """
    cold = warm.cold
    if cold is None or answer.result.status in ("error", "unsupported"):
        return replace(answer, cold=cold)
    warm.cold = None
    return _noted(replace(answer, cold=cold), f"not warmed up: {cold.why}")


def _noted(answer: Answer, note: str) -> Answer:
    message = "; ".join(filter(None, [answer.result.message, note]))
    return replace(answer, result=replace(answer.result, message=message))


def hashes(files: dict[str, tuple[str, str]]) -> dict[str, str]:
    return {name: digest for name, (_, digest) in files.items()}


def _worker_key(spec: SolverSpec) -> str:
    return _SHARED if spec.adapter.built_in else spec.name
