"""Headers of several rows: units under the names, and headings over groups of columns.

The rows are merged into one text for each column, so that "Weight" over "kg" is "Weight (kg)".
Throughout, `limited` names the resources that have a limit.
"""

import re
from itertools import zip_longest

from instances.formats.parts.labels import headers
from instances.formats.quantities import units

_NUMBER = re.compile(r"[-+$€£]? ?[.,]?\d[\d.,' ]*([eE][-+]?\d+)? ?[%$€£]?")
_POWER = re.compile(r"1[eE][-+]?\d+")
_NO_UNIT = re.compile(r"[(\[]? ?([-–—]*|n/?a|none|text|name|0 ?(-|–|\.\.+) ?1) ?[)\]]?", re.I)
_UNIT_LABEL = re.compile(
    r"[(\[]?(units?|uom|einheit(en)?|unités?|unidad(es)?|id|no\.?)[)\]:]?", re.I
)
_COUNTING = re.compile(
    r"count|q(uanti)?ty|units|number|bounds?|limits?|redundan|constraint|anzahl|menge|stück|"
    r"nombre|quantité|cantidad|número",
    re.I,
)
_CELLS_PER_NUMBER = 3  # A part's row has a number in at least one of this many filled cells.
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")


def meaning(text: str, limited: list[str]) -> str | None:
    """What a column with this header would hold."""
    columns = headers.recognise([text], limited) if text else []
    return columns[0].meaning if columns else None


def _may_be_unit(text: str) -> bool:
    """In a header even "1000 h" is a unit, though in a part's row it is a value."""
    return headers.is_unit(text) or bool(re.match(r"1[0,. ]+\D", text) and units.parse(text))


def is_text(cells: list[str]) -> bool:
    """Whether a row has too few numbers to be a part."""
    numbers = sum(1 for cell in cells if _NUMBER.fullmatch(cell))
    filled = sum(1 for cell in cells if cell)
    return numbers * _CELLS_PER_NUMBER < filled


def spread(cells: list[str], width: int) -> list[str]:
    """Each heading, carried over the empty cells to its right."""
    carried = [""]
    for cell in cells[:width] + [""] * (width - len(cells)):
        carried.append(cell or carried[-1])
    return carried[1:]


def with_unit(name: str, unit: str) -> str:
    if _NO_UNIT.fullmatch(unit) or unit == name:
        return name
    bracketed = _BRACKETED.fullmatch(unit)
    inner = bracketed[1] if bracketed else unit
    return name if name.endswith((f"({inner})", f"[{inner}]")) else f"{name} ({inner})"


def _adds_nothing(cell: str, name: str) -> bool:
    """Whether a cell repeats the name above it, says "no unit", or labels the row of units."""
    return cell == name or bool(_NO_UNIT.fullmatch(cell) or _UNIT_LABEL.fullmatch(cell))


def continues(header: list[str], below: list[str], limited: list[str]) -> bool:
    """Whether the row under a header belongs to it: it names no part, and gives no figure."""
    if any(_NUMBER.fullmatch(cell) and not _POWER.fullmatch(cell) for cell in below):
        return False
    values = (cell for cell in below if cell[:1].isdigit() and not _may_be_unit(cell))
    if not all(_POWER.fullmatch(cell) or _NO_UNIT.fullmatch(cell) for cell in values):  # as "5 kg"
        return False
    extends_header = False
    for at, (name, cell) in enumerate(zip_longest(header, below, fillvalue="")):
        if _adds_nothing(cell, name):
            continue
        held = meaning(name, limited)
        if held in ("subsystem", "component", "references") or (not at and not held):
            return False
        extends_header |= bool(held) or headers.is_unit(cell) or not name
    return extends_header


def with_below(header: list[str], below: list[str], limited: list[str]) -> list[str]:
    """The header with its second row, which holds units or the rest of its names."""
    texts = []
    width = max(len(header), len(below))
    rows = zip_longest(header, spread(header, width), below, fillvalue="")
    for own, heading, cell in rows:
        held = meaning(cell, limited)
        if _adds_nothing(cell, own):
            texts.append(own)
        elif headers.is_unit(cell) and (meaning(heading, limited) or not held):
            texts.append(with_unit(heading, cell))
        elif held:
            texts.append(_under(heading, cell, limited))
        else:
            texts.append(with_unit(heading, cell) if meaning(own, limited) else f"{heading} {cell}")
    return texts


def with_above(above: list[str], header: list[str], limited: list[str]) -> list[str]:
    """The header with what the row above adds to it. A title adds nothing."""
    if not any(above[1:]) or not is_text(above):
        return header
    width = max(len(above), len(header))
    above, texts = (row + [""] * (width - len(row)) for row in (above, header))
    first = next(at for at in range(width) if above[at] or texts[at])
    is_title = bool(above[first] and texts[first]) and above[first] != texts[first]
    held = [meaning(text, limited) for text in texts]
    is_bound = [each in ("min", "max") for each in held] + [False]
    for at, (own, cell) in enumerate(zip(above, list(texts), strict=True)):
        if not own or own == cell:
            continue
        if is_bound[at] and is_bound[at + 1] and above[at + 1] in ("", own):
            # One heading spans a pair of min and max columns.
            texts[at : at + 2] = (_under(own, text, limited) for text in texts[at : at + 2])
        elif cell and _may_be_unit(own) and not meaning(own, limited):
            # The unit stands above the name.
            texts[at] = with_unit(cell, own)
        elif not cell:
            # The only name is in the upper row.
            texts[at] = own if meaning(own, limited) else ""
        elif headers.is_unit(cell) and meaning(own, limited):
            texts[at] = with_unit(own, cell)
        elif not held[at] and meaning(f"{own} {cell}", limited):
            # One name is broken over the two rows.
            texts[at] = f"{own} {cell}"
        elif held[at] and not is_title and at != first:
            # A heading stands over a known name.
            texts[at] = _under(own, cell, limited)
    return texts


def _under(heading: str, name: str, limited: list[str]) -> str:
    """The header of a column that has a known name, under a heading."""
    joined = f"{heading} {name}".strip()
    if meaning(name, limited) in ("min", "max"):  # of a temperature, say
        return name if _COUNTING.search(heading) or not heading else f"{name} of {heading}"
    if (unit := _BRACKETED.search(heading)) and headers.is_unit(unit[1]):
        return with_unit(name, unit[1])
    is_qualifier = " " not in heading and not meaning(heading, limited)  # as "Annual" is
    return joined if is_qualifier and meaning(joined, limited) else name
