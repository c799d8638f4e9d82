"""Keeps the unit in the file's own header when the user declares a column, or says why not."""

import re
from dataclasses import replace

from instances.formats.parts.labels import headers
from instances.formats.parts.labels.headers import HeaderColumn
from instances.formats.quantities import units
from instances.formats.quantities.units import PLAIN, Unit

_LONGEST = 200  # characters of a header that are looked through
_NOTE = re.compile(r"[(\[{（]([^()\[\]{}（）]+)[)\]}）]")


def heeded(column: HeaderColumn, ours: str, limited: list[str]) -> HeaderColumn:
    """A column that was declared as `ours`, with what its own header says of its unit.

    A unit in the declaration wins. Without one, the header's unit is applied. Whatever the header
    says that is not applied is kept in `unapplied`, for the account of the file.
    """
    if column.unit is None or column.meaning in (*headers.TEXTS, *headers.COUNTS):
        return column
    own, known, unknown = _in_header(column, limited)
    if column.unit != PLAIN or _NOTE.search(ours):
        overruled = known if _differ(column.unit, own) else []
        return replace(column, unapplied=(*overruled, *unknown))
    return replace(column, unit=own, unit_is_own=True, unapplied=tuple(unknown))


def _in_header(column: HeaderColumn, limited: list[str]) -> tuple[Unit, list[str], list[str]]:
    """The unit in the file's header, the texts that give it, and the notes that give none."""

    def unit_of(header: str) -> Unit | None:
        found = headers.recognise([header], limited)
        return next((each.unit for each in found if each.meaning == column.meaning), None)

    def unit_in(*notes: str) -> Unit | None:
        return unit_of(column.meaning + "".join(f" ({note})" for note in notes))

    header = str(column.header[:_LONGEST])
    if whole := unit_of(header):
        return whole, [units.describe(whole)], []
    notes = _NOTE.findall(header)
    known = [note for note in notes if unit_in(note)]
    name = _NOTE.sub(" ", header)
    words = name.replace("_", " ").replace("/", " /").split()
    # With no brackets, a unit ends the name, as in "Installed cost £k". A lone letter may be a
    # label, and a number may belong to the name, so only a scale or time of a clear kind counts.
    for start in range(len(words)):
        ending = " ".join(words[start:])
        unit = unit_in(ending)
        if unit and (unit.scale != 1 or unit.time) and (len(ending) > 1 or unit.share):
            notes.append(ending)
            if (unit.kind or unit.time or unit.share) and not re.search(r"\d", name):
                known.append(ending)
            break
    if known and (own := unit_in(*known)):
        return own, known, [note for note in notes if note not in known]
    return PLAIN, [], notes


def _differ(said: Unit, own: Unit) -> bool:
    """Whether the header states a unit, and the declaration states another."""
    if own == PLAIN:
        return False
    same_size = (said.scale, said.time, said.hours) == (own.scale, own.time, own.hours)
    return not same_size or units.symbol_of(said.symbol, own.symbol) is None
