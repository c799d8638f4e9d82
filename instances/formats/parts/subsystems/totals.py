"""Tells rows of totals from parts, since a total read as a part would change the answer.

There are two tests. `TotalDetector` goes by a row's labels, before any number is read, and such a
row is left out. `check_sums` goes by the figures of the rows that remain, and refuses or warns.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from instances.formats.parts.labels import names
from instances.formats.parts.labels.total_words import (
    CERTAIN_TOTAL_WORD,
    LINKING_WORDS,
    TOTAL_ROOT,
    TOTAL_WORD,
)
from instances.formats.spreadsheets.sheets import Row
from instances.model.errors import InputError

# Too weak to leave a row out, but enough to suspect a row whose cost is the sum of others.
_HINT = re.compile(rf"{TOTAL_WORD.pattern}|overall|gesamt|^(system|all|système|sistema)$", re.I)
_ENDS_AS_TOTAL = re.compile(r"\w (totals?|gesamt|summe)$", re.I)
# Relative differences between a row's chance of failure and that of the parts it may add up.
_LOOSE_TOLERANCE = 0.02  # leaves room for rounding, where the label also suggests a total
_TIGHT_TOLERANCE = 1e-4  # rules out coincidence, where only the figures suggest a total


def _stem(text: str) -> str:
    """A name without plurals or linking words, so that "of the pumps" equals "pump"."""
    return "".join(names.singular(word) for word in names.words(text) if word not in LINKING_WORDS)


class TotalDetector:
    """Knows the subsystems so far, to tell the total "pump total" from a "Total station"."""

    def __init__(self) -> None:
        self._stems: set[str] = set()
        self._pending: set[str] = set()

    def note(self, subsystem: str) -> None:
        """Records a subsystem's name. Its stem is computed only once a row may be a total."""
        self._pending.add(subsystem)

    def is_total(self, row: Row, first: str, subsystem: str, component: str, rated: bool) -> bool:
        """Whether a row's labels mark it as a total.

        `first` is the row's first filled cell. `rated` says whether the row gives a reliability, in
        any form.
        """
        labels = (first, subsystem, component) if component else row.cells
        if not TOTAL_ROOT.search("\n".join(labels).lower()):
            return False
        self._stems.update(map(_stem, self._pending))
        self._pending.clear()
        is_heading = not rated and sum(map(bool, row.cells)) == 1
        for label in filter(TOTAL_WORD.search, labels):
            rest = _stem(TOTAL_WORD.sub(" ", label))
            is_name = label in (first, subsystem, component) or not subsystem
            if is_name and (
                CERTAIN_TOTAL_WORD.search(label) or names.key(first) in ("total", "totals")
            ):
                return True
            if not is_name or (component and label != component and rated):
                continue
            if not rest or (not rated and not is_heading and not component):
                return True
            # "pump total" follows pumps, but a "Total station" may be one of the stations.
            if rest in self._stems and not (component and subsystem and TOTAL_WORD.match(label)):
                return True
        return False


class PartFigures(NamedTuple):
    """A row that was read as a part."""

    number: int
    subsystem: str
    component: str
    cost: float
    reliability: float


def check_sums(lines: Sequence[PartFigures], warn: Callable[[str], None]) -> None:
    """Refuses a row that adds up those above it and names no part. Warns of lesser doubts."""
    named = any(line.component for line in lines)
    run: list[PartFigures] = []  # the rows so far of the current subsystem
    cost = 0.0
    for line in lines:
        if run and math.isclose(cost, line.cost):
            _check_sum_row(line, run, named, warn, is_last=False)
        if run and line.subsystem != run[0].subsystem:
            _check_first_row(run, cost, warn)
            run, cost = [], 0.0
        run.append(line)
        cost += line.cost
    _check_first_row(run, cost, warn)
    *others, last = lines
    if math.isclose(sum(line.cost for line in others), last.cost):
        _check_sum_row(last, others, named, warn, is_last=True)
    if _ENDS_AS_TOTAL.search(last.component or last.subsystem):
        warn(f"row {last.number} is named like a total, yet read as a part; delete it if it is one")


def _has_chance_of(line: PartFigures, parts: list[PartFigures], tolerance: float) -> bool:
    """Whether a row fails as often as those parts do, in series or in parallel."""
    in_series = 1 - math.prod(part.reliability for part in parts)
    in_parallel = math.prod(1 - part.reliability for part in parts)
    own = 1 - line.reliability
    return any(math.isclose(own, each, rel_tol=tolerance) for each in (in_series, in_parallel))


def _check_first_row(run: list[PartFigures], cost: float, warn: Callable[[str], None]) -> None:
    """Warns if a subsystem's first row adds up the others, as in an indented bill.

    `cost` is that of the whole `run` of rows, the first included.
    """
    head = run[0]
    adds_up = len(run) > 2 and head.cost and math.isclose(2 * head.cost, cost)
    if adds_up and _has_chance_of(head, run[1:], _TIGHT_TOLERANCE):
        warn(
            f"row {head.number}: its cost is the sum of those below, yet it is read as a part; "
            "delete it if it is a total"
        )


def _check_sum_row(
    line: PartFigures,
    above: list[PartFigures],
    named: bool,
    warn: Callable[[str], None],
    *,
    is_last: bool,
) -> None:
    """Refuses or warns of a row whose cost is the sum of those above.

    `named` says whether the list names its components, which makes an unnamed row suspect.
    """
    if not line.cost:
        return
    hinted = bool(_HINT.search(line.component or line.subsystem) or _HINT.search(line.subsystem))
    unnamed = named and not line.component
    agrees = _has_chance_of(line, above, _LOOSE_TOLERANCE)
    if len(above) == 1:
        sure, doubtful = False, agrees and hinted
    else:
        sure = (hinted and (agrees or not line.component)) or (unnamed and (agrees or is_last))
        doubtful = hinted or _has_chance_of(line, above, _TIGHT_TOLERANCE)
    fact = f"row {line.number}: its cost is the sum of those above"
    if sure:
        raise InputError(
            f"{fact}; delete it if it is a total, or else name its subsystem and component"
        )
    if doubtful:
        warn(f"{fact}, yet it is read as a part; delete it if it is a total")
