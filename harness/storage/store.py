"""Writes a run's folder, so that whatever stops the sweep, no finished solve is lost."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

import instances
from harness.formatting import text
from harness.judging.records import Record
from harness.planning.cases import Case
from harness.storage import experiment, journal, manifest
from harness.storage.appending import Appender
from harness.storage.journal import InstanceEntry, Journals, Key
from instances import InputError, Instance
from instances.model.errors import shown
from instances.model.schema import Allocation

DEFAULT_ROOT = Path("results", "runs")
_RUN_CONTENTS = (
    "runs.csv",
    "summary.csv",
    "traces.csv",
    journal.SOLVES_FILE,
    journal.REFEREE_FILE,
    "instances",
    "logs",
)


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
    """The one writer of a run folder. It holds the folder's lock until it is closed."""

    def __init__(
        self, folder: Path, wanted: manifest.Manifest, cases: list[Case], redo: Collection[str] = ()
    ) -> None:
        self.folder, self.redo = folder, redo
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; give a folder for --out")
        resumed = (folder / manifest.NAME).exists()
        if not resumed and (folder / experiment.EXPERIMENT_FILE).exists():
            config = folder / experiment.EXPERIMENT_FILE
            raise InputError(f"a run would replace {config}; use another --out")
        taken = [name for name in _RUN_CONTENTS if (folder / name).exists()]
        if not resumed and taken:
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
        self.journals = Journals.read(folder)
        self.journal = self.journals.solves
        self.files = self._file_names(cases)
        """The file of each case, with those that are given twice left out."""
        solvers = wanted["solvers"]
        planned = {
            Key(file, solver, repeat)
            for file in self.files
            for solver in solvers
            for repeat in range(wanted["settings"]["repeat"])
        }
        stored = self.journal.records
        self.missing = {
            key for key in planned if key not in stored or stored[key].status in self.redo
        }
        """The solves to do. One that is redone keeps its old row until the new one is stored."""
        self.planned = len(planned)
        self.manifest["planned"] = len(planned | stored.keys())
        manifest.write(folder, self.manifest)
        (folder / "instances").mkdir(exist_ok=True)
        self.appender = Appender(self.journal)

    def _file_names(self, cases: list[Case]) -> dict[str, Case]:
        """Each case by the stem of its file. A stored instance keeps its stem.

        Stems must differ in more than letter case, which some file systems ignore.
        """
        stored: dict[str, list[InstanceEntry]] = {}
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
            entry = InstanceEntry(
                file, instance.name, case.family, instance.n, instance.k, instance.objective,
                case.digest or instance.digest(), str(case.published or "") or None,
                str(case.published_design or "") or None,
            )  # fmt: skip
            self.appender.add(entry, entry.as_line())

    def keep_solve(self, record: Record, allocation: Allocation | None, output: str) -> None:
        if output:
            stem = f"{record.file}.{text.file_stem(record.solver)}.{record.repeat}"
            if Key.of(record) in self.journal.records:  # The earlier attempt keeps its log.
                stem += f".redo-{self.journal.size}"
            log = Path("logs", f"{stem}.log")
            (self.folder / "logs").mkdir(exist_ok=True)
            (self.folder / log).write_text(output, encoding="utf-8")
            record = replace(record, log=log.as_posix())
        self.appender.add(record, record.as_line(allocation))

    def close(self) -> None:
        self.appender.close()
        self.lock.release()
