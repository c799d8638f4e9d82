"""The record of a run: a line for each instance and each solve, appended as it ends."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import Any, NamedTuple

from harness.judging.improvements import Point
from harness.judging.records import Record
from instances import InputError
from instances.model.schema import Allocation

NAME = "solves.jsonl"
REFEREE_NAME = "referee.jsonl"


class Key(NamedTuple):
    """Identifies a solve in its run."""

    file: str
    solver: str
    repeat: int

    @classmethod
    def of(cls, record: Record) -> "Key":
        return cls(record.file, record.solver, record.repeat)


@dataclass(frozen=True, slots=True)
class Entry:
    """An instance of the run."""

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

    def __init__(self, path: Path, entries: dict[str, Entry] | None = None) -> None:
        self.path = path
        self.entries = {} if entries is None else entries
        self.records: dict[Key, Record] = {}
        self.offsets: dict[Key, int] = {}
        self.size = 0
        """The bytes of whole lines. A torn last line lies beyond, and is ignored."""
        if self.path.exists():
            with self.path.open("rb") as file:
                for number, line in enumerate(file, 1):
                    if line.endswith(b"\n") and not self._take(line) and file.peek(1):
                        raise InputError(
                            f"{self.path}, line {number} is damaged; "
                            "delete that line, and resume the run to redo it"
                        )

    def _take(self, line: bytes) -> bool:
        try:
            content = json.loads(line)
            if "solver" in content:
                item: Entry | Record = Record.from_json(content)
            else:
                item = Entry(**{name: content[name] for name in Entry.__slots__ if name in content})
        except (ValueError, TypeError, KeyError, DecimalException):
            return False
        self._note(item, len(line))
        return True

    def _note(self, item: Entry | Record, size: int) -> None:
        if isinstance(item, Entry):
            self.entries[item.file] = item
        elif item.file in self.entries:
            if len(item.trace) > 1:
                item = replace(item, trace=item.trace[-1:])
            self.records[Key.of(item)], self.offsets[Key.of(item)] = item, self.size
        self.size += size

    def append(self, write: Callable[[bytes], object], item: Entry | Record, line: str) -> None:
        data = line.encode() + b"\n"
        write(data)
        self._note(item, len(data))

    def allocation(self, record: Record) -> Allocation | None:
        return self.content(record)["allocation"]

    def trace(self, record: Record) -> tuple[Point, ...]:
        return Record.from_json(self.content(record)).trace

    def content(self, record: Record) -> Any:
        with self.path.open("rb") as file:
            file.seek(self.offsets[Key.of(record)])
            return json.loads(file.readline())


class Journals(NamedTuple):
    solves: Journal
    referee: Journal
    """Solves that only find an instance's optimum, and are no rows of the run."""

    @classmethod
    def read(cls, folder: Path) -> "Journals":
        solves = Journal(folder / NAME)
        return cls(solves, Journal(folder / REFEREE_NAME, solves.entries))
