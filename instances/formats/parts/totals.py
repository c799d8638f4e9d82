"""Tells rows of totals from parts, by their labels and by their sums."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from instances.formats.parts import names
from instances.formats.parts.sheets import Row
from instances.model.errors import InputError

_SURE = (
    r"(?:sub|sous|grand)[ -]?tota(?:ls?|ux|les)|(?:zwischen|gesamt|end|teil)(?:summe|ergebnis)|"
    r"total g[eé]n[eé]ral|suma total|total parcial"
)
_WORD = rf"{_SURE}|tota(?:ls?|ux|les?)|sum|summen?|(?:ins)?gesamt|ergebnis|somme|suma|[σ∑]"
_HAS_WORD = re.compile(rf"(?<!\w)(?:{_WORD})(?!\w)", re.I)
_HAS_SURE = re.compile(rf"(?<!\w)(?:{_SURE})(?!\w)", re.I)
_HINT = re.compile(rf"{_HAS_WORD.pattern}|overall|gesamt|^(system|all|système|sistema)$", re.I)
_FILLERS = {"of", "for", "the", "fur", "der", "de", "du", "des", "del", "la", "le"}
_ROUNDED = 0.02  # how far a total's chance of failure may be from that of its parts ...
_CALCULATED = 1e-6  # ... and how near it must be, where nothing else suggests a total


def _stem(text: str) -> str:
    return "".join(names.singular(word) for word in names.words(text) if word not in _FILLERS)


class Labels:
    """Knows the subsystems so far, and so that "pump total" is a total and "Total station" not."""

    def __init__(self) -> None:
        self._stems: set[str] = set()
        self._pending: set[str] = set()

    def note(self, subsystem: str) -> None:
        self._pending.add(subsystem)

    def mark_a_total(
        self, row: Row, first: str, subsystem: str, component: str, rated: bool
    ) -> bool:
        labels = (first, subsystem, component) if component else row.cells
        if not _HAS_WORD.search("\n".join(labels)):
            return False
        self._stems.update(map(_stem, self._pending))
        self._pending.clear()
        is_heading = not rated and sum(map(bool, row.cells)) == 1
        for label in filter(_HAS_WORD.search, labels):
            rest = _stem(_HAS_WORD.sub(" ", label))
            is_name = label in (first, subsystem, component) or not subsystem
            if is_name and (_HAS_SURE.search(label) or names.key(first) in ("total", "totals")):
                return True
            if not is_name or (component and label != component and rated):
                continue
            if not rest or (not rated and not is_heading and not component):
                return True
            # "pump total" follows pumps, but a "Total station" may be one of the stations.
            if rest in self._stems and not (component and subsystem and _HAS_WORD.match(label)):
                return True
        return False


class Line(NamedTuple):
    """A row that was read as a part."""

    number: int
    subsystem: str
    component: str
    cost: float
    reliability: float


@dataclass(slots=True)
class _Sum:
    rows: int = 0
    cost: float = 0.0
    all_work: float = 1.0
    all_fail: float = 1.0

    def add(self, line: Line) -> None:
        self.rows += 1
        self.cost += line.cost
        self.all_work *= line.reliability
        self.all_fail *= 1 - line.reliability

    def has_cost_of(self, line: Line) -> bool:
        return self.rows > 0 and line.cost > 0 and math.isclose(self.cost, line.cost)

    def has_chance_of(self, line: Line, tolerance: float) -> bool:
        return any(
            math.isclose(1 - line.reliability, chance, rel_tol=tolerance)
            for chance in (1 - self.all_work, self.all_fail)
        )


def check_sums(lines: Sequence[Line], warn: Callable[[str], None]) -> None:
    """Refuses a row that adds up those above it and names no part. Lesser doubts are told."""
    named = any(line.component for line in lines)
    whole, run, subsystem = _Sum(), _Sum(), ""
    for line in lines:
        is_last = line is lines[-1]
        for above in (run, whole) if is_last else (run,):
            if above.has_cost_of(line):
                _judge(line, above, named, is_last and above is whole, warn)
        if line.subsystem != subsystem:
            run, subsystem = _Sum(), line.subsystem
        run.add(line)
        whole.add(line)


def _judge(
    line: Line, above: _Sum, named: bool, is_last: bool, warn: Callable[[str], None]
) -> None:
    hinted = bool(_HINT.search(line.component or line.subsystem) or _HINT.search(line.subsystem))
    unnamed = named and not line.component
    agrees = above.has_chance_of(line, _ROUNDED)
    if above.rows == 1:
        sure, doubtful = False, agrees and hinted
    else:
        sure = (hinted and (agrees or not line.component)) or (unnamed and (agrees or is_last))
        doubtful = hinted or above.has_chance_of(line, _CALCULATED if named else _ROUNDED / 20)
    fact = f"row {line.number}: its cost is the sum of those above"
    if sure:
        raise InputError(
            f"{fact}; delete it if it is a total, or else name its subsystem and component"
        )
    if doubtful:
        warn(f"{fact}, yet it is read as a part; delete it if it is a total")
