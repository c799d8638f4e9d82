"""When a system works: gates over its subsystems."""

import hashlib
from dataclasses import dataclass, field
from typing import NamedTuple


class Gate(NamedTuple):
    """Works when at least `needed` of its inputs do. An input that stands twice counts twice.

    Of n subsystems, an input below n is that subsystem, and n + g is the earlier gate g.
    """

    needed: int
    inputs: tuple[int, ...]

    @property
    def needs_all(self) -> bool:
        return self.needed == len(self.inputs)


@dataclass(frozen=True)
class Structure:
    """The system works when the last gate does, and every subsystem that is not mentioned."""

    text: str
    gates: tuple[Gate, ...] = field(repr=False)
    mentioned: tuple[int, ...] = field(repr=False)

    def __str__(self) -> str:
        return self.text

    @property
    def is_series(self) -> bool:
        return all(gate.needs_all for gate in self.gates)

    def digest(self, n: int) -> str:
        """A hash of the gates over n subsystems, in whatever order their inputs stand."""
        hashes: list[str] = []
        for needed, inputs in self.gates:
            each = sorted(str(i) if i < n else hashes[i - n] for i in inputs)
            hashes.append("g" + hashlib.sha256(ascii((needed, each)).encode()).hexdigest())
        return hashes[-1]
