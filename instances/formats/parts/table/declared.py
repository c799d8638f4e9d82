"""Applies what the user has said of the columns, with `--column OURS=THEIRS`, to a header row."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from instances.formats.column_flags import IGNORE, ColumnPair, column_flag, folded, place_of
from instances.formats.parts.labels import headers
from instances.formats.parts.labels.headers import HeaderColumn
from instances.formats.quantities import units, vocabulary
from instances.model.errors import InputError, shown

_OF_STANDBY = (
    vocabulary.STANDBY_HEADERS
    | vocabulary.MODE_HEADERS
    | vocabulary.SWITCH_HEADERS
    | vocabulary.SWITCH_CHANCE_HEADERS
    | vocabulary.DORMANCY_HEADERS
    | vocabulary.COMMON_CAUSE_HEADERS
)
_MAY_REPEAT = (*headers.TIMED, *headers.LABELS)  # in another unit, or for another column


def check(pairs: Sequence[ColumnPair], limited: list[str]) -> None:
    """Refuses a pair whose first half is no header that the reader knows."""
    for ours, theirs in pairs:
        column = _column(ours, limited)
        name = "".join(filter(str.isalnum, units.tokens(ours.partition("(")[0])))
        if ours == IGNORE or (column and column.unit) or name in _OF_STANDBY:
            continue
        if column:
            cure = "its unit is unknown or does not fit; write one as in 'MTBF (years)'"
        elif folded(ours) == "count":
            cure = "that is for a design in bench check; for a parts list, write quantity"
        else:
            cure = (
                "before the = write subsystem, component, reliability, MTBF, failure rate, cost, "
                "required, min, max, another known header, a resource with a --limit, or ignore"
            )
        raise InputError(f"--column reads {shown(theirs)} as {shown(ours)}, but {cure}")


def places(
    pairs: Sequence[ColumnPair], spellings: Sequence[Sequence[str]], width: int
) -> dict[int, str] | None:
    """Our header for each declared column, by index, or None if the row lacks one of them.

    `spellings` are the row's cells, alone and as merged with the rows next to it.
    """
    found: dict[int, str] = {}
    for ours, theirs in pairs:
        at = place_of(theirs, spellings, width)
        if at is None:
            return None
        if found.setdefault(at, ours) != ours:
            raise InputError(
                f"--column reads {shown(theirs)} as both {shown(found[at])} and {shown(ours)}; "
                "keep one"
            )
    return found


def renamed(cells: list[str], ours: Mapping[int, str]) -> list[str]:
    """A header row with our headers in place of the file's. An ignored column has none."""
    texts = cells + [""] * (max(ours, default=-1) + 1 - len(cells))
    for at, text in ours.items():
        texts[at] = "" if text == IGNORE else text
    return texts


def enforced(merged: list[str], ours: Mapping[int, str], limited: list[str]) -> list[str]:
    """A header of several rows, whose other rows may add to our headers only a unit they lack."""

    def only_gains_a_unit(at: int) -> bool:
        said, read = _column(ours[at], limited), _column(merged[at], limited)
        return bool(said and read and said.unit == units.PLAIN and said.meaning == read.meaning)

    return renamed(merged, {at: text for at, text in ours.items() if not only_gains_a_unit(at)})


def prevailing(
    columns: list[HeaderColumn], ours: Mapping[int, str], theirs: Sequence[str]
) -> list[HeaderColumn]:
    """The declared columns under the file's own headers, and the others that do not rival them."""
    said = [
        replace(each, header=theirs[each.index] or each.header, declared=True)
        for each in columns
        if each.index in ours
    ]
    taken = {each.meaning for each in said}
    others = [each for each in columns if each.index not in ours and each.meaning not in taken]
    first: dict[str, HeaderColumn] = {}
    for each in said:
        if first.setdefault(each.meaning, each) is not each and each.meaning not in _MAY_REPEAT:
            raise InputError(
                f"--column gives the {each.meaning} twice; leave one column out, as with "
                + column_flag(IGNORE, each.header, each.index, theirs)
            )
    return said + others


def _column(text: str, limited: list[str]) -> HeaderColumn | None:
    return next(iter(headers.recognise([text], limited)), None)
