"""Collects a sheet's cells, for any format of workbook, and applies merging and striking out."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from instances.formats.spreadsheets.rows import Faulty, Row, Stored
from instances.formats.spreadsheets.workbooks.number_formats import Shrunk
from instances.model.errors import InputError

ENCRYPTED = "the workbook is encrypted; save a copy without a password"
_MOST_CELLS = 10_000_000  # in a sheet; a small file can span more cells than memory holds
_STRUCK = "it is struck out, but not all of its row is; strike out the whole row, or none of it"
_SPANNED = "it is merged with the cell to its left; unmerge them, and give each its value"
_BY_RULE = "conditional formatting may strike out cells or change their units, and is not read"


def formula_error(text: str) -> Faulty:
    return Faulty.of(text or "#N/A", "the cell holds a formula error; mend it, or type the value")


def never_calculated(formula: str) -> Faulty:
    return Faulty.of(
        formula if len(formula) > 1 else "=...",
        "the formula was never calculated; recalculate the workbook in a spreadsheet program "
        "and save it, or type the value",
    )


class Area(NamedTuple):
    """A rectangle of cells, edges included. Rows count from 1, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int


class Grid:
    """The cells of one sheet. A format's reader fills the grid, and `rows` gives the result.

    Attributes:
        cells: Each row's cells, by the row's number.
        struck: The columns that are struck out, by the row's number.
        hidden: The numbers of the hidden rows.
        merged: The areas of merged cells.
    """

    def __init__(self) -> None:
        self.cells: dict[int, list[str]] = {}
        self.struck: dict[int, set[int]] = {}
        self.hidden: set[int] = set()
        self.merged: list[Area] = []
        self.doubts: dict[str, str] = {}
        """A warning for each kind of doubt."""
        self._size = 0

    def put(self, number: int, column: int, cell: str, struck: bool = False) -> None:
        """Stores a cell in row `number`, and pads the row with empty cells up to its column."""
        if not cell:
            return
        if (row := self.cells.get(number)) is None:
            row = self.cells[number] = []
        gap = column - len(row)
        self._size += gap + 1 if gap > 0 else 1
        if self._size > _MOST_CELLS:
            self.make_room(0)
        if gap < 0:
            row[column] = cell
        else:
            if gap:
                row += [""] * gap
            row.append(cell)
        if struck:
            self.struck.setdefault(number, set()).add(column)
        if type(cell) is Shrunk and "shrunk" not in self.doubts:
            self.doubts["shrunk"] = (
                f"row {number} shows {cell.displayed} for {cell}; such cells are read in full, "
                "so check the unit in their header"
            )

    def make_room(self, cells: int) -> None:
        """Refuses the sheet if so many more cells would take it past the limit on size."""
        if self._size + cells > _MOST_CELLS:
            raise InputError(f"a sheet spans over {_MOST_CELLS:,} cells; delete its unused part")

    def doubt_conditional_formats(self) -> None:
        self.doubts["conditional"] = _BY_RULE

    def doubt_comments(self) -> None:
        self.doubts["comments"] = "comments on cells are not read; put any unit in the header"

    def rows(self) -> Iterator[Row]:
        """The rows that hold something, all of one width."""
        shared = self._spread_merged()
        width = max(map(len, self.cells.values()), default=0)
        self.make_room(width * len(self.cells) - self._size)
        for number in sorted(self.cells):
            cells = self.cells[number]
            cells += [""] * (width - len(cells))
            whole = False
            if struck := self.struck.get(number):
                filled = {column for column, cell in enumerate(cells) if cell}
                # A cell shared with other rows cannot be struck out for this one alone.
                whole = (filled - shared.get(number, set()) or filled) <= struck
                if not whole:
                    for column in struck:
                        cells[column] = Faulty.of(cells[column], _STRUCK)
            yield Row(number, cells, number in self.hidden, whole)

    def _spread_merged(self) -> dict[int, set[int]]:
        """Gives a merged cell to each of its rows. Returns the columns that each row shares."""
        shared: dict[int, set[int]] = {}
        if not self.merged:
            return shared
        last = max(self.cells, default=0)
        heads: dict[int, int] = {}  # the first filled row of each column
        for number in sorted(self.cells, reverse=True):
            heads.update((column, number) for column, cell in enumerate(self.cells[number]) if cell)
        for top, left, bottom, right in self.merged:
            cell = next(iter(self.cells.get(top, [])[left : left + 1]), "")
            struck = left in self.struck.get(top, ())
            numbers = range(top, min(bottom, last) + 1)
            self._size += len(numbers)
            self.make_room(0)
            for number in numbers:
                covered = self.cells.get(number, [])  # What a merge covers is not shown.
                for column in range(left, min(right + 1, len(covered))):
                    covered[column] = ""
                    self.struck.get(number, set()).discard(column)
                self.put(number, left, cell, struck)
                if bottom > top:
                    shared.setdefault(number, set()).add(left)
                if not isinstance(cell, Stored):
                    continue
                for column in range(left + 1, right + 1):
                    if heads.get(column, top) < top:  # One number stands under two headers.
                        self.put(number, column, Faulty.of(cell, _SPANNED), struck)
        return shared


class Tab(NamedTuple):
    """A sheet that is not yet read."""

    title: str
    visible: bool
    read: Callable[[], Grid]
