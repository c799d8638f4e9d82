"""The one part of an instance that a bill's row stands for."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from harness.designs import strategies
from harness.designs.reading.columns import NUMBERS, BillTable, readings
from harness.designs.reading.given import listed
from harness.designs.reading.spellings import InstanceLabels, loose_key, nearest
from instances import InputError, Instance
from instances.formats.spreadsheets.sheets import Faulty, Row
from instances.model.errors import shown


class PartPosition(NamedTuple):
    """The position of a subsystem, and of a component within it. Both count from 0."""

    subsystem: int
    component: int


class Matcher(InstanceLabels):
    """Finds the part that each row of a bill names, and collects warnings on the way."""

    def __init__(self, instance: Instance, table: BillTable) -> None:
        super().__init__(instance)
        self.table = table
        self.doubts: dict[str, list[str]] = {}
        """The rows that were not read to the letter, by what was done."""

    def flat(self, part: PartPosition) -> int:
        """The part's index in the instance's flat arrays."""
        return int(self.instance.offsets[part.subsystem]) + part.component

    def candidates(self, subsystem: str, component: str) -> list[PartPosition]:
        """The parts that two names may mean. An empty name matches anything."""
        return [
            PartPosition(i, j)
            for i in self._subsystems(subsystem, component)
            for j in (
                self.components(i).places(component)
                if component
                else range(len(self.components(i).own))
            )
        ]

    def match(self, row: Row, subsystem: str, component: str) -> PartPosition:
        """The one part that a row means. Raises InputError if there is none, or several."""
        found = self.candidates(subsystem, component)
        if not found:
            raise InputError(f"row {row.number}: {self._unknown(subsystem, component)}")
        if len(found) > 1:
            found = self._narrowed(row, subsystem, component, found)
        (part,) = found
        for cell, names, place in (
            (subsystem, self.subsystems, part.subsystem),
            (component, self.components(part.subsystem), part.component),
        ):
            if cell and not cell.startswith("#") and not names.is_spelt(place, cell):
                read = f"{shown(cell)} as {shown(names.own[place])}"
                self.doubt("names are read as the instance spells them", read)
        if self._says_waiting(row) not in (None, self._waits(part)):
            own = strategies.strategy(self.instance, part.subsystem, self.flat(part))
            self.doubt(
                "a strategy that the instance does not offer for the part is not applied",
                f"row {row.number} is read as {own}",
            )
        return part

    def _says_waiting(self, row: Row) -> bool | None:
        return strategies.says_waiting(self.table.cell(row, "strategy"))

    def _waits(self, part: PartPosition) -> bool:
        return bool(self.instance.waiting[self.flat(part)])

    def doubt(self, what: str, where: str) -> None:
        """Records for a warning that `what` was assumed at `where`."""
        self.doubts.setdefault(what, []).append(where)

    def _subsystems(self, subsystem: str, component: str) -> list[int] | range:
        if subsystem:
            return self.subsystems.places(subsystem)
        return self._holders.get(loose_key(component)) or range(self.instance.n)

    @cached_property
    def _holders(self) -> dict[object, list[int]]:
        """The subsystems that have a component of each name."""
        holders: dict[object, list[int]] = {}
        for i in range(self.instance.n):
            for key in self.components(i).keys:
                holders.setdefault(key, []).append(i)
        return holders

    def _narrowed(
        self, row: Row, subsystem: str, component: str, found: list[PartPosition]
    ) -> list[PartPosition]:
        """Picks one of several parts by position, exact spelling and strategy, then by unit cost.

        Every clue that fits some of the parts is applied. Clues that disagree therefore leave no
        part, and the row is refused.
        """
        costs = self.instance.amounts["cost"].column
        price, first, second = (
            readings(self.table.cell(row, key)) for key in ("unit_cost", *NUMBERS.values())
        )

        def narrow(
            parts: list[PartPosition], *clues: Callable[[PartPosition], bool]
        ) -> list[PartPosition]:
            for clue in clues:
                if fitting := set(filter(clue, found)):
                    parts = [each for each in parts if each in fitting]
            return parts

        left = narrow(
            found,
            lambda part: part.subsystem + 1 in first,
            lambda part: part.component + 1 in second,
            lambda part: self.subsystems.is_spelt(part.subsystem, subsystem),
            lambda part: self.components(part.subsystem).is_spelt(part.component, component),
            lambda part: self._waits(part) == self._says_waiting(row),
        )
        if len(left) > 1:
            left = narrow(left, lambda part: costs[self.flat(part)] in price)
            self.doubt("names are not enough, so the unit cost tells the part", f"row {row.number}")
        if len(left) == 1:
            return left
        named = ", ".join(shown(each) for each in (subsystem, component) if each)
        choices = listed(f"#{each.subsystem + 1} #{each.component + 1}" for each in left or found)
        cure = "name its subsystem and component"
        if len({self._waits(each) for each in left or found}) > 1:
            cure += ", with active or standby under strategy (and no other part's number)"
        raise InputError(
            f"row {row.number}: {named} could be more than one part; {cure}, "
            f"or write their positions in those two columns: {choices}"
        )

    def _unknown(self, subsystem: str, component: str) -> str:
        places = self.subsystems.places(subsystem) if subsystem else range(self.instance.n)
        if not places:
            cell, fault, own = subsystem, "there is no subsystem", self.subsystems.own
        else:
            owner = f"subsystem {shown(subsystem)} has" if subsystem else "there is"
            cell, fault = component, f"{owner} no component"
            own = [name for i in places for name in self.components(i).own]
        cure = cell.cause if isinstance(cell, Faulty) else nearest(cell, own)
        return f"{fault} {shown(str(cell))}; {cure}"
