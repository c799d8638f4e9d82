"""Joins run folders into a new one, whose rows are all judged again."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from harness.analysis.runs import Run, load_run, write_tables
from harness.formatting import text
from harness.judging.records import Record
from harness.judging.verdicts import equally_good
from harness.storage import experiment, joining, journal, manifest
from harness.storage.journal import InstanceEntry, Journal, Journals, Key
from instances import InputError
from instances.formats.load_save import reopen
from instances.model.decimals import plain
from instances.model.errors import shown

Folder = Run | str | os.PathLike[str]


class _SourceRun(NamedTuple):
    folder: Path
    manifest: manifest.Manifest
    journals: Journals


class _SourceSolve(NamedTuple):
    source: _SourceRun
    journal: Journal
    record: Record


def merge(runs: Iterable[Folder], out: str | os.PathLike[str]) -> Run:
    """Join runs in a new folder, and judge all their solves against each other.

    The given runs stay as they are, and a merge that fails leaves nothing behind.

    Args:
        runs: Two or more runs, each a `Run` or its folder.
        out: A folder that is new or empty, and lies inside none of the runs.

    Returns:
        The merged `Run`.

    Raises:
        InputError: There are fewer than two runs, one cannot be read, or `out` is taken. Or the
            runs conflict: their limits differ, one name stands for different instances or solvers,
            or the same solve has different results.
    """
    given = [runs] if isinstance(runs, Run | str | os.PathLike) else runs
    folders = [each.folder if isinstance(each, Run) else Path(each) for each in given]
    folders, out = list({each.resolve(): each for each in folders}.values()), Path(out)
    if len(folders) < 2:
        raise InputError("there is nothing to merge; give two run folders or more")
    _check_out(out, folders)
    merger = _RunMerger(
        [_SourceRun(each, manifest.read(each), Journals.read(each)) for each in folders]
    )
    target = out.resolve()
    nearest = next(each for each in target.parents if each.exists())
    with tempfile.TemporaryDirectory(prefix=".merging-", dir=nearest) as scratch:
        draft = Path(scratch, "run")
        merger.write(draft)
        write_tables(load_run(draft))
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(target)
    return load_run(out)


def _check_out(out: Path, folders: list[Path]) -> None:
    for folder in folders:
        if out.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"{out} would change the run {folder}; use an --out outside it")
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} exists already; give a new folder for --out")


class _RunMerger:
    """Plans a merge. The constructor raises on any conflict, before anything is written."""

    def __init__(self, sources: list[_SourceRun]) -> None:
        self.sources = sources
        self.manifest = joining.joined({source.folder: source.manifest for source in sources})
        self.entries: dict[tuple[str, str], InstanceEntry] = {}
        self.instance_files: dict[str, Path] = {}
        self.solves: dict[Key, _SourceSolve] = {}
        self.referee: dict[Key, _SourceSolve] = {}
        self._refuse_namesakes()
        for source in sources:
            self._take_instances(source)
            self._take_solves(source)
        self.manifest["planned"] = len(self.solves) + sum(map(self._missing, sources))
        self.manifest["settings"]["repeat"] = len({key.repeat for key in self.solves}) or 1

    def _refuse_namesakes(self) -> None:
        """Raise if two runs use one name for different instances."""
        seen: dict[str, tuple[Path, set[str]]] = {}
        for source in self.sources:
            digests: dict[str, set[str]] = {}
            for entry in source.journals.solves.entries.values():
                digests.setdefault(entry.instance, set()).add(entry.digest)
            for name, own in digests.items():
                home, known = seen.setdefault(name, (source.folder, own))
                if not (own <= known or known <= own):
                    raise InputError(
                        f"instance {shown(name)} is not the same in {home} and {source.folder}; "
                        "run one under another name"
                    )
                known |= own

    def _take_instances(self, source: _SourceRun) -> None:
        taken = {file.casefold() for file in self.instance_files}
        for entry in source.journals.solves.entries.values():
            known = self.entries.get((entry.instance, entry.digest))
            if known is None:
                path = source.folder / "instances" / f"{entry.file}.json"
                if reopen(path).digest() != entry.digest:
                    raise InputError(f"{path} has changed since it was solved; restore it")
                file = text.file_stem(entry.instance)
                if file.casefold() in taken:
                    file = text.file_stem(entry.instance, salt=entry.digest)
                taken.add(file.casefold())
                self.instance_files[file] = path
                self.entries[entry.instance, entry.digest] = replace(entry, file=file)
            elif known.family == "files":  # The other knows its family, and a published optimum.
                self.entries[entry.instance, entry.digest] = replace(entry, file=known.file)

    def _file(self, source: _SourceRun, file: str) -> str:
        entry = source.journals.solves.entries[file]
        return self.entries[entry.instance, entry.digest].file

    def _repeat_offset(self, source: _SourceRun) -> int:
        """What to add to a run's repeats, so that each solve's seed is still run seed + repeat."""
        return int(
            source.manifest["settings"]["solver_seed"] - self.manifest["settings"]["solver_seed"]
        )

    def _take_solves(self, source: _SourceRun) -> None:
        for record in source.journals.solves.records.values():
            key = Key(
                self._file(source, record.file),
                record.solver,
                record.repeat + self._repeat_offset(source),
            )
            first = self.solves.setdefault(
                key, _SourceSolve(source, source.journals.solves, record)
            )
            earlier, later = _described_result(first.record), _described_result(record)
            maximising = source.journals.solves.entries[record.file].objective != "min-cost"
            proofs = all(each.status == "optimal" and each.valid for each in (first.record, record))
            if earlier != later and not (proofs and equally_good(first.record, record, maximising)):
                seed = source.manifest["settings"]["solver_seed"] + record.repeat
                raise InputError(
                    f"{record.solver} on {key.file} with seed {seed} gave {earlier} "
                    f"in {first.source.folder}, but {later} in {source.folder}; "
                    "run one with another --solver-seed or label"
                )
        for record in source.journals.referee.records.values():
            key = Key(self._file(source, record.file), record.solver, record.repeat)
            solve = _SourceSolve(source, source.journals.referee, record)
            self.referee[key] = max(self.referee.get(key, solve), solve, key=_referee_rank)

    def _missing(self, source: _SourceRun) -> int:
        """How many solves a run has still to do, less those that another run has surely done."""
        own = source.journals.solves
        missing = int(source.manifest.get("planned", 0)) - len(own.records)
        if missing <= 0:
            return 0
        done = sum(
            Key(file, solver, repeat) not in own.records
            and Key(self._file(source, file), solver, repeat + self._repeat_offset(source))
            in self.solves
            for file in own.entries
            for solver in source.manifest["solvers"]
            for repeat in range(source.manifest["settings"]["repeat"])
        )
        return max(0, missing - done)

    def write(self, folder: Path) -> None:
        (folder / "instances").mkdir(parents=True)
        for file, path in self.instance_files.items():
            shutil.copyfile(path, folder / "instances" / f"{file}.json")
        entries = [entry.as_line() for entry in self.entries.values()]
        for name, head, solves in (
            (journal.SOLVES_FILE, entries, self.solves),
            (journal.REFEREE_FILE, [], self.referee),
        ):
            with (folder / name).open("w", encoding="utf-8", newline="\n") as lines:
                lines.writelines(line + "\n" for line in head)
                lines.writelines(self._line(folder, *each) + "\n" for each in solves.items())
        manifest.write(folder, self.manifest)
        self._write_experiment(folder)

    def _line(self, folder: Path, key: Key, solve: _SourceSolve) -> str:
        """The stored line, with its design and its trace, under its new key."""
        content = solve.journal.content(solve.record) | key._asdict()
        content |= {"host": self._host(solve), "log": ""}
        log = solve.source.folder / "logs" / Path(solve.record.log).name
        if log.is_file():
            content["log"] = f"logs/{key.file}.{text.file_stem(key.solver)}.{key.repeat}.log"
            (folder / "logs").mkdir(exist_ok=True)
            shutil.copyfile(log, folder / content["log"])
        return json.dumps(content, separators=(",", ":"))

    def _host(self, solve: _SourceSolve) -> str:
        """The solve's host name, with a number if different machines share it, as in a cloud."""
        host, machine = solve.record.host, solve.source.manifest["machine"]
        namesakes = [each for each in self.manifest["machines"] if each["host"] == host]
        return f"{host} ({namesakes.index(machine) + 1})" if machine in namesakes[1:] else host

    def _write_experiment(self, folder: Path) -> None:
        """Write a config file that repeats all the runs if one can, and copy each run's own."""
        stored = [experiment.stored(source.folder) for source in self.sources]
        for number, (source, settings) in enumerate(zip(self.sources, stored, strict=True), 1):
            inputs = source.folder / experiment.INPUTS
            if inputs.is_dir():
                shutil.copytree(
                    inputs, folder / experiment.INPUTS, copy_function=experiment.copy_once,
                    dirs_exist_ok=True,
                )  # fmt: skip
            if settings:
                shutil.copyfile(
                    source.folder / experiment.EXPERIMENT_FILE, folder / f"experiment-{number}.toml"
                )
        first = stored[0] or experiment.of_manifest(self.sources[0].manifest)
        whole = bool(stored[0]) and all(
            experiment.is_whole(source.folder) for source in self.sources
        )
        for settings in stored[1:]:
            both = settings and experiment.joined(first, settings)
            if both:
                first = both
            else:
                whole = False
        experiment.write(folder, first, whole)


def _described_result(record: Record) -> str:
    if record.cost is None:
        return f"{record.status} (invalid)" if record.valid is False else record.status
    chance = text.from_floats(record.reliability or 0.0, record.unreliability or 0.0)
    status = record.status if record.valid else "an invalid design"
    return f"{status} at cost {plain(record.cost)} and reliability {plain(chance)}"


def _referee_rank(solve: _SourceSolve) -> tuple[bool, bool]:
    """Orders two referee solves of one instance: a proof counts most, then a valid design."""
    return solve.record.status in ("optimal", "infeasible"), bool(solve.record.valid)
