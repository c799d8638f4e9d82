"""Writes a run's folder, so that whatever stops the sweep, no finished solve is lost."""

import os
from dataclasses import replace
from datetime import datetime
from itertools import count
from pathlib import Path
from time import monotonic

from filelock import FileLock, Timeout

import instances
from harness.formatting import text
from harness.judging.records import Record
from harness.planning.cases import Case
from harness.storage import journal, manifest
from harness.storage.journal import Entry, Journal, Key
from instances import InputError, Instance
from instances.model.errors import shown
from instances.model.schema import Allocation

DEFAULT_ROOT = Path("results", "runs")
_OURS = ("runs.csv", "summary.csv", journal.NAME, "instances", "logs")


def new_folder() -> Path:
    """A folder that no other run has, named for the time."""
    stamp = datetime.now().strftime("%Y%m%d-%H%M%S")
    DEFAULT_ROOT.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        folder = DEFAULT_ROOT / (stamp if number == 1 else f"{stamp}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


class Store:
    """The one writer of a run folder."""

    def __init__(self, folder: Path, wanted: manifest.Manifest, cases: list[Case]) -> None:
        self.folder = folder
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; give a folder for --out")
        resumed = (folder / manifest.NAME).exists()
        if not resumed and (taken := [name for name in _OURS if (folder / name).exists()]):
            raise InputError(f"{folder} holds {taken[0]} but is not a run; use another --out")
        folder.mkdir(parents=True, exist_ok=True)
        self.lock = FileLock(folder / ".lock", thread_local=False)
        try:
            self.lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"another run is writing to {folder}; wait for it, or use another --out"
            ) from None
        try:
            self._open(wanted, cases)
        except BaseException:
            self.lock.release()
            raise

    def _open(self, wanted: manifest.Manifest, cases: list[Case]) -> None:
        folder = self.folder
        self.manifest = wanted
        if (folder / manifest.NAME).exists():
            self.manifest = manifest.merged(manifest.read(folder), wanted, folder)
        self.journal = Journal(folder)
        self.files = self._file_names(cases)
        """The file of each case, with those that are given twice left out."""
        solvers = wanted["solvers"]
        planned = {
            Key(file, solver, repeat)
            for file in self.files
            for solver in solvers
            for repeat in range(wanted["settings"]["repeat"])
        }
        self.missing = planned - self.journal.records.keys()
        self.planned = len(planned)
        self.manifest["planned"] = len(self.journal.records) + len(self.missing)
        manifest.write(folder, self.manifest)
        (folder / "instances").mkdir(exist_ok=True)
        self.file = self.journal.path.open("ab", buffering=0)
        self.file.truncate(self.journal.size)
        self.synced = monotonic()

    def _file_names(self, cases: list[Case]) -> dict[str, Case]:
        stored: dict[str, list[Entry]] = {}
        for entry in self.journal.entries.values():
            stored.setdefault(entry.instance, []).append(entry)
        taken = {file.casefold() for file in self.journal.entries}
        given = {(case.name, case.digest): case for case in cases}
        files = {}
        for case in given.values():
            namesakes = stored.get(case.name, [])
            digest = case.digest
            if digest is None and any(each.family != case.family for each in namesakes):
                digest = case.make().digest()
            same = [each for each in namesakes if digest in (None, each.digest)]
            if not same and any((case.name, each.digest) not in given for each in namesakes):
                raise InputError(
                    f"instance {shown(case.name)} has changed since it ran in {self.folder}; "
                    "give it another name, or use another --out"
                )
            file = same[0].file if same else text.file_stem(case.name)
            if not same and file.casefold() in taken:
                file = text.file_stem(case.name, salt=digest or case.family)
            taken.add(file.casefold())
            files[file] = case
        return files

    def keep_instance(self, file: str, instance: Instance) -> None:
        path = self.folder / "instances" / f"{file}.json"
        if file not in self.journal.entries or not path.exists():
            instances.save(instance, path)
        if file not in self.journal.entries:
            case = self.files[file]
            entry = Entry(
                file, instance.name, case.family, instance.n, instance.k, instance.objective,
                case.digest or instance.digest(), str(case.published or "") or None,
            )  # fmt: skip
            self.journal.append(self._write, entry, entry.as_line())

    def keep_solve(self, record: Record, allocation: Allocation | None, output: str) -> None:
        if output:
            log = Path("logs", f"{record.file}.{text.file_stem(record.solver)}.{record.repeat}.log")
            (self.folder / "logs").mkdir(exist_ok=True)
            (self.folder / log).write_text(output, encoding="utf-8")
            record = replace(record, log=log.as_posix())
        self.journal.append(self._write, record, record.as_line(allocation))

    def _write(self, data: bytes) -> None:
        """Unbuffered, so that a killed process loses nothing. A power cut may lose a second."""
        try:
            while data:
                data = data[self.file.write(data) :]
            if monotonic() - self.synced > 1:
                os.fsync(self.file.fileno())
                self.synced = monotonic()
        except OSError as error:
            self.file.truncate(self.journal.size)
            raise OSError(error.errno, error.strerror, str(self.journal.path)) from None

    def close(self) -> None:
        self.file.close()
        self.lock.release()
