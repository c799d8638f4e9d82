"""`solves.jsonl`: a line for each instance and each solve, appended as it ends."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import NamedTuple

from harness.judging.records import Record
from instances import InputError
from instances.model.schema import Allocation

NAME = "solves.jsonl"


class Key(NamedTuple):
    """Identifies a solve in its run."""

    file: str
    solver: str
    repeat: int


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

    def as_line(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"))

    @property
    def published_optimum(self) -> Decimal | None:
        return None if self.published is None else Decimal(self.published)


class Journal:
    """All that a run has stored. Allocations stay on disk until they are asked for."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / NAME
        self.entries: dict[str, Entry] = {}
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
                item = Entry(**{name: content[name] for name in Entry.__slots__})
        except (ValueError, TypeError, KeyError, DecimalException):
            return False
        self._note(item, len(line))
        return True

    def _note(self, item: Entry | Record, size: int) -> None:
        if isinstance(item, Entry):
            self.entries[item.file] = item
        elif item.file in self.entries:
            key = Key(item.file, item.solver, item.repeat)
            self.records[key], self.offsets[key] = item, self.size
        self.size += size

    def append(self, write: Callable[[bytes], object], item: Entry | Record, line: str) -> None:
        data = line.encode() + b"\n"
        write(data)
        self._note(item, len(data))

    def allocation(self, record: Record) -> Allocation | None:
        with self.path.open("rb") as file:
            file.seek(self.offsets[Key(record.file, record.solver, record.repeat)])
            return json.loads(file.readline())["allocation"]
