"""Runs a sweep's solves on a Dask cluster. Each task hands its solve to a local supervisor."""

import logging
import queue
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from time import monotonic, sleep
from typing import Any

from harness.workers import remote
from harness.workers.messages import Answer, SourceFiles
from harness.workers.pool import J
from harness.workers.sources import solver_code
from instances import InputError
from solvers import Options, Result

_CONNECT_SECONDS = 5
_NO_WORKERS_SECONDS = 60
_NOISY = ("distributed.client", "distributed.core", "distributed.batched", "distributed.utils")


def _silence(_: logging.LogRecord) -> bool:
    return False


def _unsilence() -> None:
    for name in _NOISY:
        logging.getLogger(name).removeFilter(_silence)


class Cluster:
    def __init__(self, address: str, options: Options, notify: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: pip install distributed, or the extra 'cluster'"
            ) from None
        self.address, self.options, self.notify = address, options, notify
        self.sweep, self.dask = uuid.uuid4().hex, distributed
        for name in _NOISY:  # They log tracebacks for faults that are told plainly below.
            logging.getLogger(name).addFilter(_silence)
        try:
            self.client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            _unsilence()
            cause = str(error) if isinstance(error, ValueError) else "nothing answers there"
            raise InputError(
                f"no Dask scheduler at {address} ({cause}); "
                "start `dask scheduler`, or check the address"
            ) from None

    def run(
        self,
        jobs: Iterator[J],
        finished: Callable[[J, Answer], None],
        files: SourceFiles,
    ) -> None:
        shipped = {
            solver: {name: Path(path).read_bytes() for name, (path, _) in own.items()}
            for solver, own in files.items()
        }
        setting = remote.Setting(self.sweep, self.options, solver_code())
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, J] = {}
        slots, checked = self._slots(), monotonic()
        while True:
            # Few tasks wait at a time, so that a sweep of any size is never all in memory.
            while len(running) < 3 * slots and (job := next(jobs, None)) is not None:
                task = setting, job.spec, shipped[job.spec.name], job.pickled, job.repeat
                future = self._call(self.client.submit, remote.Task(*task), pure=False)
                future.add_done_callback(done.put)
                running[future] = job
            if not running:
                return
            with suppress(queue.Empty):
                future = done.get(timeout=0.5)
                finished(running.pop(future), self._answer(future))
            if monotonic() - checked > 2:
                slots, checked = self._slots(), monotonic()

    def _answer(self, future: Any) -> Answer:
        try:
            return future.result(timeout=2 * _CONNECT_SECONDS)
        except self.dask.KilledWorker:
            message = "several Dask workers died while they ran this solve"
            return Answer(Result("error", message=message))
        except InputError:
            raise
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                raise
            if future.status == "error":
                cause = f"{type(error).__name__}: {error}"
                raise InputError(
                    f"a Dask worker failed ({cause}); install this rapbench there"
                ) from None
            raise self._gone() from None

    def _slots(self) -> int:
        """The cluster's threads, once it has any."""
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
        return self.client.sync(self.client.scheduler.ncores, callback_timeout=_CONNECT_SECONDS)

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
