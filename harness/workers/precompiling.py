"""Fills an empty kernel cache on all cores, a solver to a process, before anything is timed."""

import pickle
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, suppress
from time import monotonic

from harness.workers.messages import Compiling, Load, SolverSpec
from harness.workers.process import Ended, Worker
from instances import InputError, Instance
from solvers.common.machine import usable_cores, usable_memory
from solvers.kernels import cache_folder

_BYTES_PER_COMPILER = 2**30  # the memory set aside for each compiling process


def precompile(
    specs: Sequence[SolverSpec], sample: Callable[[], Instance], notify: Callable[[str], None]
) -> None:
    """Compile the uncached solvers. Whatever fails here is compiled by the worker that needs it."""
    cold = [
        spec
        for spec in specs
        if spec.adapter.compiled and not cache_folder.seems_compiled(spec.name)
    ]
    # With a process to spare, no core idles while a last solver compiles alone.
    processes = min(len(cold), usable_cores() + 1, usable_memory() // _BYTES_PER_COMPILER)
    if min(processes, usable_cores()) < 2 or not cache_folder.writable():
        return
    try:
        instance = pickle.dumps(sample())
    except InputError:
        return
    stop, start, lock = threading.Event(), monotonic(), threading.Lock()
    done: list[str] = []

    def compile_one(spec: SolverSpec) -> None:
        if stop.is_set():
            return
        with closing(Worker(1, stop.is_set)) as worker, suppress(Ended):
            compiled = False
            for reply in worker.ask(Load(spec, instance), float("inf"), usable_memory()):
                if not isinstance(reply, Compiling):
                    break
                compiled = True
                with lock:
                    notify(reply.notice())
            with lock:
                done.append(spec.name)
                if compiled:
                    seconds = monotonic() - start
                    notify(f"Compiled {spec.name}: {len(done)} of {len(cold)}, {seconds:.0f} s.")

    with ThreadPoolExecutor(processes) as threads:
        try:
            tasks = [threads.submit(compile_one, spec) for spec in cold]
            while wait(tasks, 0.2).not_done:  # Windows delivers Ctrl-C only between waits.
                pass
            for task in tasks:
                task.result()
        finally:
            stop.set()
