"""The worker process: loads solvers, then times one solve after another."""

import faulthandler
import gc
import os
import pickle
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from time import process_time

import psutil

from harness.workers import process_usage
from harness.workers.answers import in_plain_types
from harness.workers.messages import (
    Answer,
    Compiling,
    Load,
    Loaded,
    SolveRequest,
    SolverSpec,
    WarmUp,
)
from harness.workers.sources import plugin_files
from harness.workers.trace_file import TraceWriter
from instances import InputError, Instance
from solvers import Options, Result, Solver, tracking
from solvers.catalogue.loading import (
    describe,
    import_plugin,
    load_lazily,
    make_ready,
    never_load_lazily,
)
from solvers.kernels.marks import Unready, ready_only
from solvers.plugins import process_tree
from solvers.plugins.parameters import WatchedParams
from solvers.plugins.program_solver import MalformedOutput, ProgramSolver
from solvers.protocol import Status
from solvers.solving import timed


def main(trace_path: str, scratch: str) -> None:
    """Answer the harness's requests, which arrive on standard input, until that closes."""
    # The pipes move out of the way, so that whatever a solver prints or reads cannot reach them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()

    def send(message: object) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    worker = _SolverHost(send, TraceWriter(trace_path), scratch)
    while requests.peek(1):
        match pickle.load(requests):
            case Load(spec, sample, evaluates, chooses):
                send(worker.load(spec, sample, evaluates, chooses))
            case WarmUp(solver):
                send(worker.warm_up(solver))
            case request:
                send(worker.solve(request))
    os._exit(0)


class _SolverHost:
    """The solvers loaded in this process: any of the built-in ones, or else a single plugin."""

    def __init__(self, send: Callable[[object], None], trace: TraceWriter, scratch: str) -> None:
        self.send, self.trace, self.scratch, self.process = send, trace, scratch, psutil.Process()
        self.solvers: dict[str, Solver] = {}
        self.warm_ups: dict[str, Callable[[], object]] = {}
        self.unready: dict[str, tuple[Instance, Unready | None]] = {}
        """By solver, the instance and the kernel that its next `load` must get ready for."""
        self.params_read: frozenset[str] = frozenset()
        """The names that the plugin has read so far. It may keep a value from its warm-up."""
        self.own_modules = set(sys.modules)
        self.has_plugin = self.continued = self.has_evaluator = self.can_choose = False
        if sys.platform != "win32":  # A process cannot see itself stopped, only continued.
            signal.signal(signal.SIGCONT, lambda *_: setattr(self, "continued", True))

    def load(
        self, spec: SolverSpec, sample: bytes | None, evaluates: bool, chooses: bool
    ) -> Loaded:
        """Load a solver. Asked again, it lists the files that its warm-up has imported too."""
        adapter = spec.adapter
        if sample:
            self.unready[adapter.name] = pickle.loads(sample), None
        try:
            if adapter.built_in and adapter.compiled:
                _import_numba_without_scipy()
            if adapter.name not in self.solvers:
                self.solvers[adapter.name] = self._function(spec)
            lacking = self.unready.pop(adapter.name, None)
            if lacking:
                make_ready(adapter, *lacking, lambda: self.send(Compiling(adapter.name)))
            if evaluates:
                self._load_evaluator(chooses)
        except InputError as error:
            return Loaded(error=str(error))
        except Exception as error:
            return Loaded(error=f"solver {adapter.name} failed to load: {describe(error)}")
        del lacking  # It holds the arrays of an abandoned solve.
        gc.collect()
        gc.freeze()  # No solve then pays for a collection that walks the libraries.
        if adapter.built_in:
            return Loaded()
        self.has_plugin = True
        home = adapter.source.partition(":")[0].partition(".")[0]
        files = plugin_files(set(sys.modules) - self.own_modules, home)
        return Loaded(files, adapter.name in self.warm_ups)

    def _function(self, spec: SolverSpec) -> Solver:
        if spec.adapter.built_in:
            return load_lazily(spec.adapter, lambda: self.send(Compiling(spec.name)))
        never_load_lazily()
        if spec.adapter.program:
            Path(self.scratch).mkdir(0o700)
            tempfile.tempdir = self.scratch
        if spec.folder:
            sys.path.append(spec.folder)
        if spec.function:
            function: Solver = pickle.loads(spec.function)
            return function
        plugin = import_plugin(spec.adapter)
        if plugin.warm_up:
            self.warm_ups[spec.name] = plugin.warm_up
        return plugin.solve

    def _load_evaluator(self, chooses: bool) -> None:
        from solvers.kernels.jitting import announced

        with announced(lambda: self.send(Compiling("options.evaluate"))):
            tracking.warm_up()
            if chooses:
                tracking.warm_up_choosing()
        self.has_evaluator, self.can_choose = True, chooses

    def _abandon(self) -> None:
        """End this process, since a plugin needs the evaluator and that is not loaded.

        Exiting works from any thread, whatever the plugin catches. The supervisor starts the solve
        again in a new worker that has the evaluator.
        """
        self.send(Answer(Result("error"), unready=True))
        os._exit(0)

    def warm_up(self, solver: str) -> Answer:
        try:
            self.warm_ups[solver]()
        except BaseException as error:
            return Answer(Result("error", message=describe(error)))
        return Answer(Result("feasible"))

    def solve(self, request: SolveRequest) -> Answer:
        instance, solver = pickle.loads(request.instance), self.solvers[request.solver]
        options, watched = request.options, WatchedParams(request.options.params)
        if self.has_plugin and watched:
            options = replace(options, params=watched)
        try:
            with solver.prepared(instance) if isinstance(solver, ProgramSolver) else nullcontext():
                answer = self._measured(solver, instance, options)
        except Unready as unready:
            self.unready[request.solver] = instance, unready.with_traceback(None)
            return Answer(Result("error"), unready=True)
        except (InputError, OSError) as error:  # A program has changed, or the disk is full.
            return Answer(Result("error", message=str(error)))
        self.params_read |= watched.names_read()
        return replace(answer, params_read=self.params_read)

    def _measured(self, solver: Solver, instance: Instance, options: Options) -> Answer:
        """Time one solve, measure its CPU time and memory, and turn any failure into a status."""
        threads, malformed = threading.active_count(), False
        resident_before = self.process.memory_info().rss
        peak_is_tracked = _reset_peak()
        others_before = self._others_cpu_seconds()
        self.continued = False
        self.trace.begin(options.time_limit)
        tracker = tracking.Tracker(instance, options, self.trace.add)
        cpu_before = _cpu_seconds()
        if self.has_plugin and not (self.can_choose if instance.ranges else self.has_evaluator):
            tracker.load_kernel = self._abandon

        def failed(status: Status, message: str = "") -> Result:
            counted = tracker.evaluations or None
            return Result(status, time_s=tracker.elapsed(), message=message, evaluations=counted)

        try:
            with nullcontext() if self.has_plugin else ready_only():
                result = timed(solver, instance, options, tracker, seeded=self.has_plugin)
        except Unready:
            raise
        except MemoryError:
            result = failed("memory")
        except MalformedOutput as error:
            result, malformed = failed("error", str(error)), True
        except BaseException as error:
            result = replace(failed("error"), message=describe(error))
            traceback.print_exc()
        cpu = max(0.0, _cpu_seconds() - cpu_before + self._others_cpu_seconds() - others_before)
        resident = self.process.memory_info().rss
        peak = max(resident, _peak() if peak_is_tracked else 0) - resident_before
        try:
            result = in_plain_types(result, instance)
        except Exception as error:
            message = str(error) if isinstance(error, InputError) else describe(error)
            result, malformed = replace(failed("error", message), time_s=result.time_s), True
        unfit = threading.active_count() > threads
        return Answer(
            result,
            malformed=malformed,
            cpu_s=cpu,
            peak_bytes=max(peak, 0),
            resident_bytes=resident,
            unfit=unfit,
            suspended=self.continued,
        )

    def _others_cpu_seconds(self) -> float:
        """The CPU time of the processes that a plugin keeps, such as a pool, orphans included."""
        if not self.has_plugin:
            return 0.0
        # Our parent is the watchdog, which adopts orphans.
        family = process_tree.descendants(os.getppid())
        return process_usage.cpu_seconds(pid for pid in family if pid != os.getpid())


def _import_numba_without_scipy() -> None:
    """Hide SciPy from numba, which only inspects it. Pyomo imports far more if SciPy is loaded."""
    if "scipy" not in sys.modules:
        sys.modules["scipy"] = None  # type: ignore[assignment]
        try:
            import_module("numba.np.arraymath")
        finally:
            del sys.modules["scipy"]


def _cpu_seconds() -> float:
    times = os.times()
    return process_time() + times.children_user + times.children_system


def _reset_peak() -> bool:
    """Reset Linux's high-water mark of resident memory, and return whether that worked."""
    with suppress(OSError):
        return bool(Path("/proc/self/clear_refs").write_bytes(b"5"))
    return False


def _peak() -> int:
    return 1024 * int(Path("/proc/self/status").read_bytes().partition(b"VmHWM:")[2].split()[0])
