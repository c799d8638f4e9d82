"""What a parts list says of each subsystem's spares: which wait, and how they fail.

A subsystem has one switch, one dormancy and one common cause, which any of its rows may give. So
may any row mark it as in standby. Where its rows differ in that, the design chooses a strategy.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TypeVar

from instances.formats.parts.labels.headers import HeaderColumn
from instances.formats.parts.subsystems import spare_columns
from instances.formats.parts.subsystems.alternatives import SubsystemRows
from instances.formats.parts.subsystems.entries import ListEntry, listed, warn_of_each
from instances.formats.parts.subsystems.spare_columns import filled
from instances.formats.parts.table.finding import PartsTable, Warn
from instances.formats.parts.values.fields import text_of
from instances.formats.spreadsheets.sheets import Row
from instances.model.decimals import plain
from instances.model.errors import InputError, shown

_Setting = TypeVar("_Setting")

_MOST_NAMED = 12  # subsystems in a sentence of the opening lines
_ONE_PERCENT = Decimal("0.01")


@dataclass
class ListedSpares:
    """The figures are by subsystem, where they are given."""

    waiting: list[list[bool]]
    """For each part of each subsystem, whether its spares wait."""
    switch: dict[int, Decimal] = field(default_factory=dict)
    dormancy: dict[int, Decimal] = field(default_factory=dict)
    common_cause: dict[int, Decimal] = field(default_factory=dict)
    columns: list[HeaderColumn] = field(default_factory=list)
    """The columns that were read."""

    def overrides(self) -> dict[int, bool]:
        """By flat component, those that wait in a subsystem where others run."""
        flat = (waits and not all(own) for own in self.waiting for waits in own)
        return {j: True for j, differs in enumerate(flat) if differs}

    def account(self, groups: list[SubsystemRows], running: Iterable[str]) -> list[str]:
        """The sentences on spares in the account of how the file was read."""
        kinds: dict[str, list[int]] = {}
        for i, own in enumerate(self.waiting):
            if any(own):
                kind = "warm" if self.dormancy.get(i) else "cold"
                opening = "In" if all(own) else "The design chooses between active spares and"
                kinds.setdefault(f"{opening} {kind} standby", []).append(i)
        sentences = []
        for opening, members in kinds.items():
            sentence = f"{opening}: {_first([self._described(groups, i) for i in members])}"
            if any(i not in self.switch for i in members):
                sentence += "; a switch with no figure never fails"
            sentences.append(f"{sentence}.")
        if kinds and (names := " or ".join(running)):
            sentences.append(f"Waiting spares use no {names}.")
        shares = [
            f"{shown(groups[i].name)} {plain(share)}"
            for i, share in self.common_cause.items()
            if share
        ]
        if shares:
            sentences.append(f"Common cause, as a share of the failure rate: {_first(shares)}.")
        return sentences

    def _described(self, groups: list[SubsystemRows], i: int) -> str:
        figures = [f"switch {plain(self.switch[i])}"] if i in self.switch else []
        if self.dormancy.get(i):
            figures.append(f"dormancy {plain(self.dormancy[i])}")
        return shown(groups[i].name) + (f" ({', '.join(figures)})" if figures else "")


def _first(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def read(
    table: PartsTable,
    entries: list[ListEntry],
    groups: list[SubsystemRows],
    availability: bool,
    warn: Warn,
) -> ListedSpares:
    """Reads those of the columns on spares that the table has."""
    spares = ListedSpares([[False] * len(group.parts) for group in groups])
    if modes := spare_columns.of_standby(table):
        spares.columns.append(modes)
        headings = {id(entry.row) for entry in entries if not entry.is_part}
        spares.waiting = [_strategies(group, headings, modes, warn) for group in groups]
        waiting = {i: group for i, group in enumerate(groups) if any(spares.waiting[i])}
        if waiting and availability:
            first = next(iter(waiting.values()))
            is_warm = any(spare_columns.is_warm(row, modes) for row in first.rows)
            kind = "warm" if is_warm else "cold"
            raise InputError(
                f"{shown(first.name)} is in {kind} standby, whose formula is for a mission with "
                "no repair; give --mission-time for --availability, or make it active"
            )
        rows = [row for group in waiting.values() for row in group.rows]
        for meaning, shares in (("switch", spares.switch), ("dormancy", spares.dormancy)):
            if waiting and (column := spare_columns.of_share(table, meaning, rows)):
                spares.columns.append(column)
                shares |= _of_waiting_spares(groups, waiting, modes, column, warn)
        doubts: list[str] = []
        for i, group in waiting.items():
            _check_warmth(group, modes, spares.dormancy.get(i), doubts.append)
        warn_of_each(doubts, warn)
    if column := spare_columns.of_share(table, "common cause", table.rows):
        spares.columns.append(column)
        for i, group in enumerate(groups):
            if (share := _agreed(group.name, group.rows, column, spare_columns.share)) is not None:
                spares.common_cause[i] = share
    for column in spares.columns:
        _check_headings(entries, groups, column)
    _check_percentages(spares, warn)
    return spares


def _strategies(
    group: SubsystemRows, headings: set[int], modes: HeaderColumn, warn: Warn
) -> list[bool]:
    """Whether each part's spares wait. `headings` holds the `id` of each row that is no part.

    An empty cell follows the subsystem's heading, or else the other rows if they agree.
    """
    parts = [row for row in group.rows if id(row) not in headings]
    own = [spare_columns.waits(row, modes) if filled(row, modes) else None for row in parts]
    above = [row for row in group.rows if id(row) in headings]
    default = _agreed(group.name, above, modes, spare_columns.waits)
    if default is None:
        default = True in own and False not in own
        if {True, False, None} <= set(own):
            empty = listed(row for row in parts if not filled(row, modes))
            warn(
                f"the rows of {shown(group.name)} differ in standby, so an empty cell is read as "
                f"active: rows {empty}"
            )
    return [default if waits is None else waits for waits in own]


def _of_waiting_spares(
    groups: list[SubsystemRows],
    waiting: dict[int, SubsystemRows],
    modes: HeaderColumn,
    column: HeaderColumn,
    warn: Warn,
) -> dict[int, Decimal]:
    """The switch or dormancy of each of the subsystems `waiting`, where it is given.

    A row marked active gives the figure only if no other row does. There a 1 says nothing, since
    running spares need no switch and fail at the full rate.
    """
    shares, idle = {}, []
    for i, group in enumerate(groups):
        given = [row for row in group.rows if filled(row, column)]
        telling = [row for row in given if text_of(row, column) not in ("1", "100%")]
        if i not in waiting:
            idle += telling
            continue
        rows = [row for row in given if not filled(row, modes) or spare_columns.waits(row, modes)]
        share = _agreed(group.name, rows or telling, column, spare_columns.share)
        if share is not None:
            shares[i] = share
            idle += [row for row in telling if spare_columns.share(row, column) != share]
    if column.meaning == "dormancy":
        idle = [row for row in idle if text_of(row, column) not in ("0", "0%")]
    if idle:
        warn(f"{shown(column.header)} is not used where no spare waits: rows {listed(idle)}")
    return shares


def _check_warmth(
    group: SubsystemRows, modes: HeaderColumn, dormancy: Decimal | None, warn: Warn
) -> None:
    """The words "warm" and "cold" must fit the subsystem's one dormancy."""
    warm = next((row for row in group.rows if spare_columns.is_warm(row, modes)), None)
    cold = next((row for row in group.rows if spare_columns.is_cold(row, modes)), None)
    if warm and cold:
        raise InputError(
            f"row {warm.number}: standby is warm, but cold in row {cold.number}, and "
            f"{shown(group.name)} can have only one dormancy; make them agree"
        )
    if warm and not dormancy:
        raise InputError(
            f"row {warm.number}: standby is {shown(str(text_of(warm, modes)))}; warm standby needs "
            "a column 'dormancy' with the share of the running failure rate at which a spare "
            "fails, as 0.1 or 10%; give that, or write cold or active"
        )
    if cold and dormancy:
        warn(
            f"row {cold.number}: standby is cold, but {shown(group.name)} has a dormancy of "
            f"{plain(dormancy)}, and is read as warm"
        )


def _check_percentages(spares: ListedSpares, warn: Warn) -> None:
    """Fractions under a header in percent would make spares look a hundred times too good."""
    small = {"dormancy": spares.dormancy, "common cause": spares.common_cause}
    for column in spares.columns:
        largest = max(small.get(column.meaning, {}).values(), default=0)
        if column.unit and column.unit.share and 0 < largest < _ONE_PERCENT:
            warn(
                f"every figure of {shown(column.header)} is read as below 1%; "
                "if they are fractions, take the unit out of the header"
            )


def _check_headings(
    entries: list[ListEntry], groups: list[SubsystemRows], column: HeaderColumn
) -> None:
    """Where each row is a subsystem, a heading's value belongs to none."""
    grouped = {row.number for group in groups for row in group.rows}
    for row in (entry.row for entry in entries if not entry.is_part):
        if row.number not in grouped and filled(row, column):
            raise InputError(
                f"row {row.number}: {column.meaning} is given for a whole group, but each row is "
                "a subsystem of its own; give it on the parts' rows"
            )


def _agreed(
    name: str, rows: list[Row], column: HeaderColumn, value: Callable[[Row, HeaderColumn], _Setting]
) -> _Setting | None:
    """The value that any of these rows of the subsystem `name` give."""
    given = [(value(row, column), row) for row in rows if filled(row, column)]
    for own, row in given[1:]:
        if own != given[0][0]:
            here, above = (shown(str(text_of(each, column))) for each in (row, given[0][1]))
            raise InputError(
                f"row {row.number}: {column.meaning} is {here}, but {above} above for "
                f"{shown(name)}; give one value a subsystem"
            )
    return given[0][0] if given else None
