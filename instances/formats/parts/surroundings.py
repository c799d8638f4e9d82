"""Shows the title, the notes and the sheet's name, where they were not applied.

No line is interpreted here. One that holds a number, a currency or a unit may bear on the figures,
whatever its language, so it gets a warning too.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from instances.formats.parts.labels import headers, titles
from instances.formats.parts.table import remarks
from instances.formats.parts.table.finding import PartsTable
from instances.formats.parts.values.fields import Field
from instances.formats.quantities import units
from instances.formats.quantities.units import PLAIN, Unit

_MOST_QUOTED = 8  # lines in the account of the file
_LONGEST_QUOTED = 160  # characters of a line
_MOST_LINES = 200  # that are looked through
_LONGEST = 1000  # characters of a line that are looked through
# As in Sheet1, Tabelle2 or Feuil 3: the number only counts the sheets.
_NUMBERED_SHEET = re.compile(r"([^\W\d]+) ?\d{1,2}")
_NUMBERED_NOTE = re.compile(r"^([^\W\d]+) ?\d:")
_SCALES = (1, 10**3, 10**6)  # any other number beside a currency is likelier to be a sum
_SHORT = 2  # letters; so short a unit is also a word or an initial, unless it is set off
_SETTING_OFF = ("(", "[", "in", "en", "per", "=")


def lines_around(table: PartsTable, notes: Sequence[str]) -> list[str]:
    """The lines of the title and the notes, without the upper row of a header of two rows."""
    title = table.title
    if title and _is_in_the_header(title[-1], table):
        title = title[:-1]
    lines = (line.strip() for text in (*title, *notes) for line in text.splitlines())
    return [line for line in dict.fromkeys(lines) if line and not re.fullmatch("sep=.?", line)]


def _is_in_the_header(line: str, table: PartsTable) -> bool:
    """Whether the line above the header's row was read as part of the header."""
    words = set(units.tokens(line[:_LONGEST]))
    if table.was_wide:  # Such a row numbers the choices, as in "Choice 1, Choice 2".
        return {"1", "2"} <= words
    return words <= set(units.tokens(" ".join(table.header.cells)))


def account(lines: Sequence[str], fields: Mapping[str, Field]) -> tuple[str, ...]:
    """The sentence that quotes the lines which gave no column its unit, if there are any."""
    applied = {field.by_line.strip() for field in fields.values()}
    left = [line for line in lines if line not in applied]
    if not left:
        return ()
    more = f" and {len(left) - _MOST_QUOTED:,} more" if len(left) > _MOST_QUOTED else ""
    return (f"Not applied: {', '.join(map(_quoted, left[:_MOST_QUOTED]))}{more}.",)


def doubts(
    lines: Sequence[str], sheet: str | None, fields: Mapping[str, Field], hours: Decimal | None
) -> Iterator[str]:
    """A warning for each line that holds a number, a currency or a unit that was not applied."""
    read = {key: each for key, each in fields.items() if each.seen and key not in headers.COUNTS}
    used = {key: list(each.seen) for key, each in read.items()}
    told = {each.doubted_line.strip() for each in read.values()}
    texts = [("the line", line, _NUMBERED_NOTE.sub(r"\1:", line)) for line in lines[:_MOST_LINES]]
    if sheet:
        numbered = _NUMBERED_SHEET.fullmatch(sheet)
        texts.append(("the sheet's name", sheet, numbered[1] if numbered else sheet))
    for what, line, text in texts:
        text = text[:_LONGEST]
        words = titles.left_over(remarks.without_the_mission(text) if hours else text, used)
        found = list(_units_among(words))
        if line in told or not (found or any(map(_is_a_figure, "".join(words)))):
            continue
        suspects = _suspects(words, found, read)
        if field := next((each for each in suspects if not each.settled), None):
            flag = field.flag(_said(field, words))
            yield (
                f"{what} {_quoted(line)} holds a number or a unit that is not applied; "
                f"if it gives a column's unit, say so, as in {flag}"
            )


def _quoted(line: str) -> str:
    return repr(line if len(line) <= _LONGEST_QUOTED else f"{line[:_LONGEST_QUOTED]}...")


def _is_a_figure(character: str) -> bool:
    """Whether it is a numeral of any script, or the sign of any currency."""
    return character.isnumeric() or unicodedata.category(character) == "Sc"


def _units_among(words: list[str]) -> Iterator[Unit]:
    for before, word in zip(["", *words], words, strict=False):
        unit = None if word[0].isdigit() else units.parse(word)
        may_be_a_word = word.isalpha() and len(word) <= _SHORT and before not in _SETTING_OFF
        if unit and unit != PLAIN and not may_be_a_word:
            yield unit


def _suspects(words: list[str], found: list[Unit], fields: Mapping[str, Field]) -> list[Field]:
    """The columns that a line names, or else those that its units fit, or else the cost."""
    named = headers.meanings_in(words)
    kinds = {"cost" if unit.kind == "money" else unit.kind for unit in found}
    if any(unit.time for unit in found):
        kinds |= {*headers.RATES, *headers.DURATIONS}
    for keys in (named, kinds, {"cost"}):
        if suspects := [field for key, field in fields.items() if key in keys]:
            return suspects
    return []


def _said(field: Field, words: list[str]) -> str:
    """The unit for the flag, if the line is a unit of money and no more. Any word may scale it."""
    unit = units.from_tokens(headers.without({"cost"}, words))
    if field.meaning != "cost" or not unit or not unit.symbol or not headers.fitted("cost", unit):
        return ""
    return units.describe(unit) if unit.scale in _SCALES else ""
