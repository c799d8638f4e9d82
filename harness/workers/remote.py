"""The part of a cluster sweep that runs inside a Dask worker.

Dask's workers are daemons, which `multiprocessing` forbids to have children. A supervisor starts
its workers with `subprocess`, which has no such rule.
"""

import tempfile
import threading
from dataclasses import dataclass, field, replace
from pathlib import Path

from harness.workers.messages import Answer, SolverSpec, WarmUpFailure
from harness.workers.sources import installed_versions, solver_code
from harness.workers.supervisor import Supervisor
from instances import InputError
from solvers import Options
from solvers.kernels import numba_settings

_IDLE_SECONDS = 3  # Then an idle supervisor's workers are closed: the sweep may have ended.


@dataclass(frozen=True)
class Setting:
    """What all tasks of one sweep share: its id, its options and the hash of the solvers' code."""

    sweep: str
    options: Options
    code: str
    versions: dict[str, str]
    """What a worker must have installed."""
    numba: dict[str, str] | None = None
    """The settings of numba that a worker must have, if any are fixed."""


@dataclass(eq=False)
class _Slot:
    """A supervisor, with the folder that holds the plugins sent to it."""

    sweep: str
    supervisor: Supervisor
    folder: "tempfile.TemporaryDirectory[str]" = field(default_factory=tempfile.TemporaryDirectory)
    specs: dict[str, SolverSpec] = field(default_factory=dict)
    timer: threading.Timer | None = None


_idle: list[_Slot] = []
_lock = threading.Lock()


@dataclass(frozen=True)
class Task:
    """One solve as Dask runs it. `files` holds the contents of a plugin's files, by name."""

    setting: Setting
    spec: SolverSpec
    files: dict[str, bytes]
    instance: bytes
    repeat: int
    cold: WarmUpFailure | None = None
    """A warm-up that has proved fatal elsewhere."""

    def __call__(self) -> Answer:
        from distributed import get_worker

        dask_worker = get_worker()
        if solver_code() != self.setting.code:
            raise InputError(
                f"{dask_worker.address} has another version of rapbench; install this one"
            )
        check_versions(
            dask_worker.address, installed_versions(self.setting.versions), self.setting.versions
        )
        if self.setting.numba is not None:
            check_numba(dask_worker.address, numba_settings.changed(), self.setting.numba)
        key, slot = dask_worker.get_current_task(), self._slot(dask_worker.state.nthreads)

        def cancelled() -> bool:
            task = dask_worker.state.tasks.get(key)
            return task is None or task.state in ("cancelled", "released", "forgotten")

        slot.supervisor.cancelled = cancelled
        if self.cold:
            slot.supervisor.cold[self.spec.name] = self.cold
        try:
            answer = slot.supervisor.solve(self._unpacked(slot), self.instance, self.repeat)
            if answer.killed:  # If the machine is going down, this task goes too, and moves on.
                answer = slot.supervisor.solve(self._unpacked(slot), self.instance, self.repeat)
        except BaseException:
            _close(slot)
            raise
        slot.timer = threading.Timer(_IDLE_SECONDS, _retire, [slot])
        slot.timer.daemon = True
        with _lock:
            _idle.append(slot)
            slot.timer.start()
        return answer

    def _slot(self, threads: int) -> _Slot:
        """An idle slot of this sweep, whose workers are still warm, or else a new one."""
        with _lock:
            for slot in reversed(_idle):
                if slot.sweep == self.setting.sweep and slot.timer:
                    slot.timer.cancel()
                    _idle.remove(slot)
                    return slot
        supervisor = Supervisor(self.setting.options, lambda _: None, lambda: False, threads)
        return _Slot(self.setting.sweep, supervisor)

    def _unpacked(self, slot: _Slot) -> SolverSpec:
        """The solver, with its files written where this machine can import them."""
        spec = self.spec
        if self.files and not spec.adapter.program and spec.name not in slot.specs:
            folder = Path(slot.folder.name, str(len(slot.specs)))
            for name, content in self.files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
            place, _, function = spec.adapter.source.rpartition(":")
            if place.endswith(".py"):
                file = place.replace("\\", "/").rpartition("/")[2]
                adapter = replace(spec.adapter, source=f"{folder / file}:{function}")
                spec = replace(spec, adapter=adapter)
            slot.specs[spec.name] = replace(spec, folder=str(folder))
        return slot.specs.get(spec.name, spec)


def check_versions(worker: str, found: dict[str, str], wanted: dict[str, str]) -> None:
    for name, version in wanted.items():
        if found[name] != version:
            raise InputError(
                f"the Dask worker {worker} has {name} {found[name]}, but others have {version}; "
                "install the same on all, or stop that worker"
            )


def check_numba(worker: str, found: dict[str, str], wanted: dict[str, str]) -> None:
    if found != wanted:
        raise InputError(
            f"the Dask worker {worker} has numba set to {numba_settings.described(found)}, but "
            f"others have {numba_settings.described(wanted)}; "
            "start all with the same settings, or stop that worker"
        )


def _retire(slot: _Slot) -> None:
    with _lock:
        if slot not in _idle:
            return
        _idle.remove(slot)
    _close(slot)


def _close(slot: _Slot) -> None:
    slot.supervisor.close()
    slot.folder.cleanup()
