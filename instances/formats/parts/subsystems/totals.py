"""Tells rows of totals from parts, by their labels and by their sums."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from instances.formats.parts.labels import names
from instances.formats.spreadsheets.sheets import Row
from instances.model.errors import InputError

_SURE = (
    r"(?:sub|sous|grand)[ -]?tota(?:ls?|ux|les)|(?:zwischen|gesamt|end|teil)(?:summe|ergebnis)|"
    r"total g[eé]n[eé]ral|suma total|total parcial"
)
_WORD = rf"{_SURE}|tota(?:ls?|ux|les?)|sum|summen?|(?:ins)?gesamt|ergebnis|somme|suma|[σ∑]"
_ROOTS = re.compile("tota|sum|gesamt|ergebnis|somme|σ|∑")  # a quick test for the above
_HAS_WORD = re.compile(rf"(?<!\w)(?:{_WORD})(?!\w)", re.I)
_HAS_SURE = re.compile(rf"(?<!\w)(?:{_SURE})(?!\w)", re.I)
_HINT = re.compile(rf"{_HAS_WORD.pattern}|overall|gesamt|^(system|all|système|sistema)$", re.I)
_ENDS_AS_TOTAL = re.compile(r"\w (totals?|gesamt|summe)$", re.I)
_FILLERS = {"of", "for", "the", "fur", "der", "de", "du", "des", "del", "la", "le"}
_ROUNDED = 0.02  # how far a total's chance of failure may be from that of its parts ...
_CLOSE = 1e-4  # ... and how near it must be, where nothing else suggests a total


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
        if not _ROOTS.search("\n".join(labels).lower()):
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


def check_sums(lines: Sequence[Line], warn: Callable[[str], None]) -> None:
    """Refuses a row that adds up those above it and names no part. Lesser doubts are told."""
    named = any(line.component for line in lines)
    run: list[Line] = []
    cost = 0.0
    for line in lines:
        if run and math.isclose(cost, line.cost):
            _judge(line, run, named, False, warn)
        if run and line.subsystem != run[0].subsystem:
            _judge_head(run, cost, warn)
            run, cost = [], 0.0
        run.append(line)
        cost += line.cost
    _judge_head(run, cost, warn)
    *others, last = lines
    if math.isclose(sum(line.cost for line in others), last.cost):
        _judge(last, others, named, True, warn)
    if _ENDS_AS_TOTAL.search(last.component or last.subsystem):
        warn(f"row {last.number} is named like a total, yet read as a part; delete it if it is one")


def _has_chance_of(line: Line, parts: list[Line], tolerance: float) -> bool:
    """Whether a row fails as often as those parts do, in series or in parallel."""
    in_series = 1 - math.prod(part.reliability for part in parts)
    in_parallel = math.prod(1 - part.reliability for part in parts)
    own = 1 - line.reliability
    return any(math.isclose(own, each, rel_tol=tolerance) for each in (in_series, in_parallel))


def _judge_head(run: list[Line], cost: float, warn: Callable[[str], None]) -> None:
    """An indented bill puts an assembly's totals above its parts."""
    head = run[0]
    adds_up = len(run) > 2 and head.cost and math.isclose(2 * head.cost, cost)
    if adds_up and _has_chance_of(head, run[1:], _CLOSE):
        warn(
            f"row {head.number}: its cost is the sum of those below, yet it is read as a part; "
            "delete it if it is a total"
        )


def _judge(
    line: Line, above: list[Line], named: bool, is_last: bool, warn: Callable[[str], None]
) -> None:
    """Of a row whose cost is the sum of those above."""
    if not line.cost:
        return
    hinted = bool(_HINT.search(line.component or line.subsystem) or _HINT.search(line.subsystem))
    unnamed = named and not line.component
    agrees = _has_chance_of(line, above, _ROUNDED)
    if len(above) == 1:
        sure, doubtful = False, agrees and hinted
    else:
        sure = (hinted and (agrees or not line.component)) or (unnamed and (agrees or is_last))
        doubtful = hinted or _has_chance_of(line, above, _CLOSE)
    fact = f"row {line.number}: its cost is the sum of those above"
    if sure:
        raise InputError(
            f"{fact}; delete it if it is a total, or else name its subsystem and component"
        )
    if doubtful:
        warn(f"{fact}, yet it is read as a part; delete it if it is a total")
