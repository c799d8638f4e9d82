"""A run as tables: judged from its journal, and written to CSV."""

import math
import os
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from harness.analysis import commands, statistics, traces
from harness.formatting import tables, text
from harness.judging.records import Record
from harness.judging.verdicts import REFEREES, Finding, equally_good, judge
from harness.storage import manifest
from harness.storage.journal import Journals, Key
from instances import InputError, Instance
from instances.evaluation.chosen import Reliabilities
from instances.evaluation.exact import compare_reliability, flatten
from instances.formats.load_save import reopen
from instances.model.decimals import as_decimal, plain
from instances.model.errors import shown
from instances.model.schema import Allocation

_TEXT = [
    "instance", "solver", "status", "verdict", "family", "objective", "file", "digest", "host",
    "message", "log", "gap_to", "model",
]  # fmt: skip
_COLUMNS = [
    "instance", "n", "k", "solver", "repeat", "status", "verdict", "cost", "reliability", "bound",
    "gap", "nodes", "time_s", "unreliability", "cpu_s", "peak_mb", "family", "objective", "file",
    "digest", "host", "message", "log", "gap_to", "evaluations", "time_to_best_s",
    "evaluations_to_best", "model", "columns", "backend_calls",
]  # fmt: skip


@dataclass(frozen=True)
class Problem:
    """A solve that fails the check.

    Attributes:
        instance: The instance's name.
        path: The instance's file in the run folder.
        kind: "refuted", "invalid" or "error".
        reason: What is wrong, in words.
        solves: The solve at fault, then the one whose design refutes it, if any.
        command: The command line that repeats these solves.
    """

    instance: str
    path: Path
    kind: str
    reason: str
    solves: tuple[Record, ...]
    command: str


class Run:
    """A run folder, finished or not. Get one from `run`, `merge` or `load_run`.

    Attributes:
        rows: A DataFrame with a row for each solve, as in `runs.csv`.
        summary: A DataFrame with a row for each size and solver, as in `summary.csv`.
        traces: A DataFrame with a row for each improvement, as in `traces.csv`.
        ok: Whether no solve is refuted, invalid or ended by an error.
        problems: A `Problem` for each solve that is.
        missing: How many planned solves are still to do.
        manifest: The settings, solvers, versions and machine, as in `manifest.json`.
        folder: The path of the run folder.
    """

    def __init__(self, folder: Path, settings: manifest.Manifest, journals: Journals) -> None:
        self.folder, self.manifest = folder, settings
        self._journal, self._referee = journals

    @cached_property
    def rows(self) -> pd.DataFrame:
        """A row a solve, as in `runs.csv`."""
        numbers = ["cost", "reliability", "unreliability", "gap", "time_s", "cpu_s", "peak_mb"]
        numbers += ["time_to_best_s"]
        whole = {"n": int, "k": int, "repeat": int}
        counts = ["nodes", "evaluations", "evaluations_to_best", "columns", "backend_calls"]
        counted = dict.fromkeys(counts, "Int64")
        exact = self._exact_rows
        bounds = map(_float_bound, exact["bound"], exact["objective"])
        return exact.assign(bound=pd.Series(bounds, dtype=float)).astype(
            dict.fromkeys(numbers, float) | whole | counted
        )

    @cached_property
    def traces(self) -> pd.DataFrame:
        """A row an improvement, as in `traces.csv`. Each is a design that was checked exactly."""
        return traces.in_floats(self._exact_traces())

    def _exact_traces(self) -> pd.DataFrame:
        records = (record for record, _ in self._findings)
        return traces.exact_table(self._journal, records, self.manifest["settings"]["time_limit"])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row a size and solver, as in `summary.csv`."""
        return statistics.summary(self.rows, self.manifest)

    @cached_property
    def problems(self) -> list[Problem]:
        """The solves that are refuted, invalid or ended by an error."""
        return [
            self._problem(record, finding)
            for record, finding in self._findings
            if finding.verdict in ("refuted", "invalid") or record.status == "error"
        ]

    @property
    def ok(self) -> bool:
        """No disagreement, invalid design or solver error."""
        return not self.problems

    @property
    def missing(self) -> int:
        """How many planned solves are still to do."""
        return max(0, int(self.manifest.get("planned", 0)) - len(self._journal.records))

    def instance(self, name: str) -> Instance:
        """Load one of the run's instances.

        Args:
            name: A value of the `instance` or `file` column of `rows`.

        Returns:
            The instance, as stored in the run folder.

        Raises:
            InputError: No instance has that name, or several do, or its file cannot be read.
        """
        return reopen(self._path(self._file(name)))

    def allocation(self, instance: str, solver: str, repeat: int = 0) -> Allocation | None:
        """The design of one solve.

        Args:
            instance: A value of the `instance` or `file` column of `rows`.
            solver: A value of the `solver` column.
            repeat: Which repeat, counted from 0.

        Returns:
            A list of counts for each subsystem, or None if the solve gave no design.

        Raises:
            InputError: The run has no such solve, or several instances have that name.
        """
        return self.design(self._record(instance, solver, repeat))

    def reliabilities(self, instance: str, solver: str, repeat: int = 0) -> Reliabilities | None:
        """The reliabilities that one solve's design chose.

        Args:
            instance: A value of the `instance` or `file` column of `rows`.
            solver: A value of the `solver` column.
            repeat: Which repeat, counted from 0.

        Returns:
            Exact decimals, nested like the allocation. None if the solve gave no design, or the
                instance's reliabilities are all fixed.

        Raises:
            InputError: The run has no such solve, or several instances have that name.
        """
        stored = self._record(instance, solver, repeat).reliabilities
        return stored and [list(each) for each in stored]

    def _record(self, instance: str, solver: str, repeat: int) -> Record:
        key = Key(self._file(instance), solver, repeat)
        record = self._journal.records.get(key) or self._referee.records.get(key)
        if record is None:
            raise InputError(f"{self.folder} has no solve of {shown(instance)} by {shown(solver)}")
        return record

    def design(self, record: Record) -> Allocation | None:
        """The design of one of a problem's `solves`."""
        if record.design:
            return record.design
        return (self._referee if record.solver in REFEREES else self._journal).allocation(record)

    def _file(self, name: str) -> str:
        entries = self._journal.entries
        files = [name] if name in entries else [f for f, e in entries.items() if e.instance == name]
        if not files:
            raise InputError(f"{self.folder} has no instance {shown(name)}; see the run's rows")
        if len(files) > 1:
            raise InputError(f"several instances are named {shown(name)}; give one of {files}")
        return files[0]

    def _path(self, file: str) -> Path:
        return self.folder / "instances" / f"{file}.json"

    @cached_property
    def _findings(self) -> list[tuple[Record, Finding]]:
        """Every solve with its verdict. Verdicts are not stored: later solves may change them."""
        groups = defaultdict(list)
        place = {solver: place for place, solver in enumerate(self.manifest["solvers"])}
        methods = {
            name: each.get("method", name) for name, each in self.manifest["solvers"].items()
        }
        measures = {each["digest"]: each["measure"] for each in self.manifest.get("readings", ())}
        for record in self._journal.records.values():
            groups[record.file].append(record)
        referees = {each.file: each for each in self._referee.records.values()}
        findings: list[tuple[Record, Finding]] = []
        for file, entry in self._journal.entries.items():
            records = sorted(
                groups[file], key=lambda each: (place.get(each.solver, 0), each.repeat)
            )
            maximising = entry.objective == "max-reliability"
            found = judge(
                records,
                maximising,
                entry.published_optimum,
                self._tiebreak,
                referees.get(file),
                methods=methods,
                measure=measures.get(entry.digest, "reliability"),
                published_design=Decimal(entry.published_design)
                if entry.published_design
                else None,
            )
            findings += zip(records, found, strict=True)
        return findings

    def _tiebreak(self, first: Record, second: Record) -> int:
        """Compare two designs' reliabilities exactly: 1 if the first is higher, else 0 or -1."""
        designs = self.design(first), self.design(second)
        if designs[0] == designs[1]:
            return 0
        instance = self.instance(first.file)
        return compare_reliability(instance, *(flatten(instance, each) for each in designs))

    @cached_property
    def _exact_rows(self) -> pd.DataFrame:
        """`rows`, with costs and bounds still as exact decimals."""

        def row(record: Record, finding: Finding) -> list[Any]:
            entry = self._journal.entries[record.file]
            own: dict[str, Any] = {
                "verdict": finding.verdict,
                "gap": finding.gap,
                "gap_to": finding.gap_to,
            }
            own["message"] = finding.reason or record.message
            last = traces.last_point(record, self.manifest["settings"]["time_limit"])
            own["time_to_best_s"] = last.time_s if last else None
            own["evaluations_to_best"] = last.evaluations if last else None
            return [
                own[name]
                if name in own
                else getattr(entry if hasattr(entry, name) else record, name)
                for name in _COLUMNS
            ]

        rows = pd.DataFrame([row(*each) for each in self._findings], columns=_COLUMNS, dtype=object)
        return rows.astype(dict.fromkeys(_TEXT, str))

    def _problem(self, record: Record, finding: Finding) -> Problem:
        solves = (record, finding.witness) if finding.witness else (record,)
        path = self._path(record.file)
        command = commands.repeating(solves, path, self.manifest)
        kind = finding.verdict if finding.verdict in ("refuted", "invalid") else "error"
        name = self._journal.entries[record.file].instance
        return Problem(name, path, kind, finding.reason or record.message, solves, command)

    def __repr__(self) -> str:
        return f"<Run {str(self.folder)!r}: {len(self._journal.records)} solves>"


def _float_bound(bound: Decimal | None, objective: str) -> float:
    """The bound as a float, rounded away from the optimum so that it remains a valid bound."""
    if bound is None:
        return math.nan
    nearest = float(bound)
    outwards = -1 if objective == "min-cost" else 1
    if (as_decimal(nearest) - bound) * outwards < 0:
        return math.nextafter(nearest, outwards * math.inf)
    return nearest


def write_tables(run: Run) -> None:
    """Write `runs.csv`, `summary.csv` and `traces.csv`. They are views, and are never read back."""
    tables.write_csv(run._exact_rows, run.folder / "runs.csv")
    tables.write_csv(run.summary, run.folder / "summary.csv")
    tables.write_csv(run._exact_traces(), run.folder / "traces.csv")


def claimed_optima(run: Run) -> dict[tuple[str, str], str]:
    """What each solver says is each instance's optimum, with every digit, by file and solver."""
    claims = defaultdict(set)
    for record in run._journal.records.values():
        if record.status == "infeasible":
            claims[record.file, record.solver].add("infeasible")
        elif record.status == "optimal" and record.cost is not None:
            value = record.cost
            if run._journal.entries[record.file].objective == "max-reliability":
                value = text.from_floats(record.reliability or 0.0, record.unreliability or 0.0)
            claims[record.file, record.solver].add(plain(value))
    return {key: " or ".join(sorted(values)) for key, values in claims.items()}


def files_with_tolerance(run: Run) -> set[str]:
    """The instances whose designs choose reliabilities, and so are compared to a tolerance."""
    return {each.file for each in run._journal.records.values() if each.reliabilities}


def optima_agree(before: Run, old_file: str, after: Run, new_file: str, solver: str) -> bool:
    """Whether all that a solver has proved of an instance, in two runs, is within the tolerance."""
    claims = [
        record
        for run, file in ((before, old_file), (after, new_file))
        for record in run._journal.records.values()
        if (record.file, record.solver) == (file, solver)
        and record.status in ("optimal", "infeasible")
    ]
    maximising = after._journal.entries[new_file].objective == "max-reliability"
    return all(equally_good(*pair, maximising) for pair in combinations(claims, 2))


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run folder, even one that is unfinished or still being written.

    Args:
        folder: A folder that `run` or `merge` wrote, in this release or an earlier one.

    Returns:
        A `Run` of the solves that are stored at this moment.

    Raises:
        InputError: The folder holds no run, a damaged one, or one in a newer format.
    """
    folder = Path(folder)
    return Run(folder, manifest.read(folder), Journals.read(folder))
