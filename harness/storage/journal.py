"""The record of a run: a line for each instance and each solve, appended as it ends."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import Any, NamedTuple

from harness.judging.improvements import TracePoint
from harness.judging.records import Record
from instances import InputError
from instances.model.schema import Allocation

SOLVES_FILE = "solves.jsonl"
REFEREE_FILE = "referee.jsonl"


class Key(NamedTuple):
    """Identifies a solve in its run."""

    file: str
    solver: str
    repeat: int

    @classmethod
    def of(cls, record: Record) -> "Key":
        return cls(record.file, record.solver, record.repeat)


@dataclass(frozen=True, slots=True)
class InstanceEntry:
    """An instance's line in the journal. The fields' names are stored keys, and must not change."""

    file: str
    instance: str
    family: str
    n: int
    k: int
    objective: str
    digest: str
    published: str | None = None
    published_design: str | None = None

    def as_line(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"))

    @property
    def published_optimum(self) -> Decimal | None:
        return None if self.published is None else Decimal(self.published)


class Journal:
    """One file of lines. Allocations and traces stay on disk until they are asked for.

    A solve that was done again has several lines, of which the last counts.
    """

    def __init__(self, path: Path, entries: dict[str, InstanceEntry] | None = None) -> None:
        self.path = path
        self.entries = {} if entries is None else entries
        self.records: dict[Key, Record] = {}
        self.offsets: dict[Key, int] = {}
        self.size = 0
        """The bytes of whole lines. A torn last line lies beyond, and is ignored."""
        if self.path.exists():
            with self.path.open("rb") as file:
                for number, line in enumerate(file, 1):
                    if not line.endswith(b"\n"):
                        break
                    readable = self._read_line(line)
                    is_last = not file.peek(1)
                    if not readable and not is_last:
                        raise InputError(
                            f"{self.path}, line {number} is damaged; "
                            "delete that line, and resume the run to redo it"
                        )

    def _read_line(self, line: bytes) -> bool:
        """Index one stored line, and return whether it could be parsed."""
        try:
            content = json.loads(line)
            if "solver" in content:
                item: InstanceEntry | Record = Record.from_json(content)
            else:
                item = InstanceEntry(
                    **{name: content[name] for name in InstanceEntry.__slots__ if name in content}
                )
        except (ValueError, TypeError, KeyError, DecimalException):
            return False
        self._index(item, len(line))
        return True

    def _index(self, item: InstanceEntry | Record, size: int) -> None:
        """Remember an item whose line takes the next `size` bytes of the file."""
        if isinstance(item, InstanceEntry):
            self.entries[item.file] = item
        elif item.file in self.entries:
            if len(item.trace) > 1:
                item = replace(item, trace=item.trace[-1:])
            self.records[Key.of(item)], self.offsets[Key.of(item)] = item, self.size
        self.size += size

    def append(
        self, write: Callable[[bytes], object], item: InstanceEntry | Record, line: str
    ) -> None:
        data = line.encode() + b"\n"
        write(data)
        self._index(item, len(data))

    def allocation(self, record: Record) -> Allocation | None:
        return self.content(record)["allocation"]

    def trace(self, record: Record) -> tuple[TracePoint, ...]:
        return Record.from_json(self.content(record)).trace

    def content(self, record: Record) -> Any:
        """The solve's whole line, read again from disk and parsed."""
        with self.path.open("rb") as file:
            file.seek(self.offsets[Key.of(record)])
            return json.loads(file.readline())


class Journals(NamedTuple):
    solves: Journal
    referee: Journal
    """Solves that only find an instance's optimum, and are no rows of the run."""

    @classmethod
    def read(cls, folder: Path) -> "Journals":
        solves = Journal(folder / SOLVES_FILE)
        return cls(solves, Journal(folder / REFEREE_FILE, solves.entries))
