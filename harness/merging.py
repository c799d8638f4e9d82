"""Joins run folders into a new one, whose rows are all judged again."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import instances
from harness.analysis.runs import Run, load_run, write_tables
from harness.formatting import text
from harness.judging.records import Record
from harness.storage import experiment, joining, journal, manifest
from harness.storage.journal import Entry, Journal, Journals, Key
from instances import InputError
from instances.model.decimals import plain
from instances.model.errors import shown

Folder = Run | str | os.PathLike[str]


class _Part(NamedTuple):
    folder: Path
    manifest: manifest.Manifest
    journals: Journals


class _Solve(NamedTuple):
    part: _Part
    journal: Journal
    record: Record


def merge(runs: Iterable[Folder], out: str | os.PathLike[str]) -> Run:
    """Join runs in the new folder `out`. They stay as they are, and a failure leaves nothing."""
    given = [runs] if isinstance(runs, Run | str | os.PathLike) else runs
    folders = [each.folder if isinstance(each, Run) else Path(each) for each in given]
    folders, out = list({each.resolve(): each for each in folders}.values()), Path(out)
    if len(folders) < 2:
        raise InputError("there is nothing to merge; give two run folders or more")
    _check_out(out, folders)
    merger = _Merger([_Part(each, manifest.read(each), Journals.read(each)) for each in folders])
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


class _Merger:
    """Making one finds every conflict, before anything is written."""

    def __init__(self, parts: list[_Part]) -> None:
        self.parts = parts
        self.manifest = joining.joined({part.folder: part.manifest for part in parts})
        self.entries: dict[tuple[str, str], Entry] = {}
        self.instance_files: dict[str, Path] = {}
        self.solves: dict[Key, _Solve] = {}
        self.referee: dict[Key, _Solve] = {}
        self._refuse_namesakes()
        for part in parts:
            self._take_instances(part)
            self._take_solves(part)
        self.manifest["planned"] = len(self.solves) + sum(map(self._missing, parts))
        self.manifest["settings"]["repeat"] = len({key.repeat for key in self.solves}) or 1

    def _refuse_namesakes(self) -> None:
        seen: dict[str, tuple[Path, set[str]]] = {}
        for part in self.parts:
            digests: dict[str, set[str]] = {}
            for entry in part.journals.solves.entries.values():
                digests.setdefault(entry.instance, set()).add(entry.digest)
            for name, own in digests.items():
                home, known = seen.setdefault(name, (part.folder, own))
                if not (own <= known or known <= own):
                    raise InputError(
                        f"instance {shown(name)} is not the same in {home} and {part.folder}; "
                        "run one under another name"
                    )
                known |= own

    def _take_instances(self, part: _Part) -> None:
        taken = {file.casefold() for file in self.instance_files}
        for entry in part.journals.solves.entries.values():
            known = self.entries.get((entry.instance, entry.digest))
            if known is None:
                path = part.folder / "instances" / f"{entry.file}.json"
                if instances.load(path).digest() != entry.digest:
                    raise InputError(f"{path} has changed since it was solved; restore it")
                file = text.file_stem(entry.instance)
                if file.casefold() in taken:
                    file = text.file_stem(entry.instance, salt=entry.digest)
                taken.add(file.casefold())
                self.instance_files[file] = path
                self.entries[entry.instance, entry.digest] = replace(entry, file=file)
            elif known.family == "files":  # The other knows its family, and a published optimum.
                self.entries[entry.instance, entry.digest] = replace(entry, file=known.file)

    def _file(self, part: _Part, file: str) -> str:
        entry = part.journals.solves.entries[file]
        return self.entries[entry.instance, entry.digest].file

    def _shift(self, part: _Part) -> int:
        """A solve's seed is its run's plus its repeat, and stays so."""
        return int(
            part.manifest["settings"]["solver_seed"] - self.manifest["settings"]["solver_seed"]
        )

    def _take_solves(self, part: _Part) -> None:
        for record in part.journals.solves.records.values():
            key = Key(
                self._file(part, record.file), record.solver, record.repeat + self._shift(part)
            )
            first = self.solves.setdefault(key, _Solve(part, part.journals.solves, record))
            if _result(first.record) != _result(record):
                seed = part.manifest["settings"]["solver_seed"] + record.repeat
                raise InputError(
                    f"{record.solver} on {key.file} with seed {seed} gave {_result(first.record)} "
                    f"in {first.part.folder}, but {_result(record)} in {part.folder}; "
                    "run one with another --solver-seed or label"
                )
        for record in part.journals.referee.records.values():
            key = Key(self._file(part, record.file), record.solver, record.repeat)
            solve = _Solve(part, part.journals.referee, record)
            self.referee[key] = max(self.referee.get(key, solve), solve, key=_worth)

    def _missing(self, part: _Part) -> int:
        """Its solves still to do, less those that another run has surely done."""
        own = part.journals.solves
        missing = int(part.manifest.get("planned", 0)) - len(own.records)
        if missing <= 0:
            return 0
        done = sum(
            Key(file, solver, repeat) not in own.records
            and Key(self._file(part, file), solver, repeat + self._shift(part)) in self.solves
            for file in own.entries
            for solver in part.manifest["solvers"]
            for repeat in range(part.manifest["settings"]["repeat"])
        )
        return max(0, missing - done)

    def write(self, folder: Path) -> None:
        (folder / "instances").mkdir(parents=True)
        for file, path in self.instance_files.items():
            shutil.copyfile(path, folder / "instances" / f"{file}.json")
        entries = [entry.as_line() for entry in self.entries.values()]
        for name, head, solves in (
            (journal.NAME, entries, self.solves),
            (journal.REFEREE_NAME, [], self.referee),
        ):
            with (folder / name).open("w", encoding="utf-8", newline="\n") as lines:
                lines.writelines(line + "\n" for line in head)
                lines.writelines(self._line(folder, *each) + "\n" for each in solves.items())
        manifest.write(folder, self.manifest)
        self._write_experiment(folder)

    def _line(self, folder: Path, key: Key, solve: _Solve) -> str:
        """The stored line, with its design and its trace, under its new key."""
        content = solve.journal.content(solve.record) | key._asdict()
        content |= {"host": self._host(solve), "log": ""}
        log = solve.part.folder / "logs" / Path(solve.record.log).name
        if log.is_file():
            content["log"] = f"logs/{key.file}.{text.file_stem(key.solver)}.{key.repeat}.log"
            (folder / "logs").mkdir(exist_ok=True)
            shutil.copyfile(log, folder / content["log"])
        return json.dumps(content, separators=(",", ":"))

    def _host(self, solve: _Solve) -> str:
        """Unlike machines of one name, as clouds have them, are numbered."""
        host, machine = solve.record.host, solve.part.manifest["machine"]
        namesakes = [each for each in self.manifest["machines"] if each["host"] == host]
        return f"{host} ({namesakes.index(machine) + 1})" if machine in namesakes[1:] else host

    def _write_experiment(self, folder: Path) -> None:
        """That of all the runs, where one file can say it. Each run's own is kept beside it."""
        stored = [experiment.stored(part.folder) for part in self.parts]
        for number, (part, settings) in enumerate(zip(self.parts, stored, strict=True), 1):
            if (inputs := part.folder / experiment.INPUTS).is_dir():
                shutil.copytree(
                    inputs, folder / experiment.INPUTS, copy_function=experiment.copy_once,
                    dirs_exist_ok=True,
                )  # fmt: skip
            if settings:
                shutil.copyfile(part.folder / experiment.NAME, folder / f"experiment-{number}.toml")
        first = stored[0] or experiment.of_manifest(self.parts[0].manifest)
        whole = bool(stored[0]) and all(experiment.is_whole(part.folder) for part in self.parts)
        for settings in stored[1:]:
            both = settings and experiment.joined(first, settings)
            first, whole = both or first, whole and bool(both)
        experiment.write(folder, first, whole)


def _result(record: Record) -> str:
    if record.cost is None:
        return record.status + " (invalid)" * (record.valid is False)
    chance = text.from_floats(record.reliability or 0.0, record.unreliability or 0.0)
    status = record.status if record.valid else "an invalid design"
    return f"{status} at cost {plain(record.cost)} and reliability {plain(chance)}"


def _worth(solve: _Solve) -> tuple[bool, bool]:
    return solve.record.status in ("optimal", "infeasible"), bool(solve.record.valid)
