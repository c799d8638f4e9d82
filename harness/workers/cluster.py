"""Runs a sweep's solves on a Dask cluster. Each task hands its solve to a local supervisor."""

import logging
import queue
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import monotonic, sleep
from typing import Any

from harness.workers import remote
from harness.workers.messages import Answer, SourceFiles, WarmUpFailure
from harness.workers.pool import J
from harness.workers.process import Cancelled
from harness.workers.sources import installed_versions, solver_code
from harness.workers.warming import cold_notice
from instances import InputError
from solvers import Options
from solvers.kernels import numba_settings

_CONNECT_SECONDS = 5
_NO_WORKERS_SECONDS = 60
_FETCH_SECONDS = 10
_RECOUNT_SECONDS = 2  # between counts of the threads, since workers may come and go
_TASKS_PER_THREAD = 3  # submitted at a time, so that no thread waits for its next one
_MOST_TRIES = 2  # of one solve; in each, Dask itself tries several workers
_NOISY = ("distributed.client", "distributed.core", "distributed.batched", "distributed.utils")


def _silence(_: logging.LogRecord) -> bool:
    return False


def _unsilence() -> None:
    for name in _NOISY:
        logging.getLogger(name).removeFilter(_silence)


def _unreachable(address: str, error: Exception) -> InputError:
    said = " ".join(str(error).split())
    secure = address.startswith(("tls://", "wss://"))
    # A wait that ran out is a plain OSError, caused by the refusal; a missing file is a subclass.
    if secure and type(error) is not OSError and not isinstance(error, ValueError):
        cause = said if isinstance(error, OSError) else "none is set, or it is unusable"
        return InputError(
            f"{address} needs a certificate ({cause}); set distributed.comm.tls.ca-file, "
            "client.cert and client.key in Dask's configuration"
        )
    cause = "nothing answers there" if isinstance(error, OSError) else said
    return InputError(
        f"no Dask scheduler at {address} ({cause}); start `dask scheduler`, or check the address"
    )


def _failed(error: BaseException) -> InputError:
    cause = f"{type(error).__name__}: {error}"
    return InputError(f"a Dask worker failed ({cause}); install this rapbench there")


class Cluster:
    """A connection to a Dask scheduler. Faults of the cluster are raised as `InputError`."""

    def __init__(self, address: str, options: Options, notify: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: pip install distributed, or the extra 'cluster'"
            ) from None
        self.address, self.options, self.notify = address, options, notify
        self.sweep, self.dask = uuid.uuid4().hex, distributed
        self.pinned: dict[str, str] = {}
        self.numba: dict[str, str] | None = None
        self.cold: dict[str, WarmUpFailure] = {}
        for name in _NOISY:  # They log tracebacks for faults that are told plainly below.
            logging.getLogger(name).addFilter(_silence)
        try:
            self.client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except Exception as error:
            _unsilence()
            raise _unreachable(address, error) from None

    def versions(self, libraries: Iterable[str]) -> dict[str, str]:
        """The workers' versions of Python and these libraries. Workers must then keep to them."""
        ask = partial(installed_versions, list(libraries))
        self.pinned = self._agreed(ask, remote.check_versions)
        return dict(self.pinned)

    def numba_settings(self) -> dict[str, str]:
        """The workers' changes to numba's settings. Workers must then keep to them."""
        self.numba = self._agreed(numba_settings.changed, remote.check_numba)
        return dict(self.numba)

    def _agreed(
        self,
        ask: Callable[[], dict[str, str]],
        check: Callable[[str, dict[str, str], dict[str, str]], None],
    ) -> dict[str, str]:
        """What `ask` gives on the workers. `check` refuses one that differs from the first."""
        for _ in range(_MOST_TRIES):
            self._slots()
            replies = self._call(self.client.run, ask, on_error="return")
            # A worker that has just gone does not matter.
            found = {at: each for at, each in replies.items() if not isinstance(each, OSError)}
            for worker, reply in sorted(found.items()):
                if isinstance(reply, BaseException):
                    raise _failed(reply)
                check(worker, reply, found[min(found)])
            if found:
                return found[min(found)]
        raise InputError(f"no worker of {self.address} answers; start `dask worker {self.address}`")

    def run(
        self,
        jobs: Iterator[J],
        finished: Callable[[J, Answer], None],
        files: SourceFiles,
    ) -> None:
        """Solve every job, and give each answer to `finished`. A lost solve is submitted again."""
        shipped = {
            solver: {name: Path(path).read_bytes() for name, (path, _) in own.items()}
            for solver, own in files.items()
        }
        setting = remote.Setting(self.sweep, self.options, solver_code(), self.pinned, self.numba)
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, tuple[J, int]] = {}
        recomputing: set[Any] = set()

        def submit(job: J, tries: int) -> None:
            cold = self.cold.get(job.spec.name)
            fatal = cold if cold and cold.fatal else None
            task = setting, job.spec, shipped[job.spec.name], job.pickled, job.repeat, fatal
            future = self._call(self.client.submit, remote.Task(*task), pure=False)
            future.add_done_callback(done.put)
            running[future] = job, tries

        slots, checked, given_up = self._slots(), monotonic(), 0
        while True:
            # Few tasks wait at a time, so that a sweep of any size is never all in memory.
            while (
                len(running) < _TASKS_PER_THREAD * slots and (job := next(jobs, None)) is not None
            ):
                submit(job, 1)
            if not running:
                break
            if monotonic() - checked > _RECOUNT_SECONDS:
                slots, checked = self._slots(), monotonic()
            for future in [each for each in recomputing if each.done()]:
                recomputing.remove(future)
                done.put(future)
            try:
                future = done.get(timeout=0.5)
            except queue.Empty:
                continue
            answer = self._answer(future)
            if answer is None and not future.done():  # Its result was lost, and Dask makes another.
                recomputing.add(future)
                continue
            job, tries = running.pop(future)
            if answer:
                self._note_cold(job.spec.name, answer.cold)
                finished(job, answer)
            elif tries < _MOST_TRIES:
                submit(job, tries + 1)
            else:
                given_up += 1
        if given_up:
            raise InputError(
                f"Dask workers kept being lost, which leaves {given_up} of the solves undone; "
                "see the workers' logs, then run again with the same --out to resume"
            )

    def _answer(self, future: Any) -> Answer | None:
        """A task's answer, or None if the cluster lost it, which is no fault of the solver's."""
        try:
            return future.result(timeout=_FETCH_SECONDS) if future.done() else None
        except (InputError, KeyboardInterrupt):
            raise
        except (self.dask.KilledWorker, Cancelled):
            return None
        except BaseException as error:
            if future.status == "error" and not isinstance(error, TimeoutError):
                raise _failed(error) from None
        self._call(self._threads)  # Raises if it is the scheduler that has gone.
        return None

    def _note_cold(self, solver: str, failure: WarmUpFailure | None) -> None:
        if failure and solver not in self.cold:
            self.notify(cold_notice(solver, failure.why))
        if failure and (failure.fatal or solver not in self.cold):
            self.cold[solver] = failure

    def _slots(self) -> int:
        """The number of the cluster's threads. Waits for a first worker if there is none."""
        start, told = monotonic(), False
        while not (slots := sum(self._call(self._threads).values())):
            if monotonic() - start > _NO_WORKERS_SECONDS:
                raise InputError(
                    f"the scheduler has no workers; start `dask worker {self.address}`"
                )
            if not told:
                self.notify(f"Waiting for a worker: start `dask worker {self.address}`.")
            told = True
            sleep(0.2)
        return int(slots)

    def _threads(self) -> dict[str, int]:
        ask = partial(
            self.client.sync, self.client.scheduler.ncores, callback_timeout=_CONNECT_SECONDS
        )
        with suppress(TimeoutError):  # The wait also runs out if this process is suspended in it.
            return ask()
        return ask()

    def _call(self, function: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
        if self.client.status != "running":
            raise self._gone()
        try:
            return function(*args, **keywords)
        except Exception:
            raise self._gone() from None

    def _gone(self) -> InputError:
        return InputError(f"the Dask scheduler at {self.address} has gone; start it again")

    def close(self) -> None:
        with suppress(Exception):
            self.client.close(timeout=1)
        _unsilence()
