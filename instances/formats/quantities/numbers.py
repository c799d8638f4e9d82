"""Numbers as people type them, refused wherever they could mean two things."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal, DecimalException
from typing import NamedTuple

from instances.formats.quantities import units
from instances.formats.spreadsheets.sheets import Stored
from instances.model.decimals import EXACT

_PLAIN = re.compile(r"\d{1,40}(?:\.\d{1,40})?(?:[eE][+-]?\d{1,3})?", re.ASCII)
_CELL = re.compile(
    r"(?P<before>(?:[^\d.,+\-]|(?<=[a-z]r)\.)*?)\s*(?P<sign>[+-]?)\s*(?P<inner>[$€£¥₹]?)"
    r"(?!(?<=[a-z])\.)"  # The point of "Fr.12" is no decimal point.
    r"(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)(?P<power>e[+-]?\d+)?\s*(?P<after>(?:[^\d\s^(+-].*)?)",
    re.IGNORECASE | re.ASCII,
)
_TIMES_TEN = re.compile(r"(?<=\d) ?[x×*·] ?10(?:\^([+-]?\d+)|(-\d+))")
_VOTE = re.compile(r"(\d{1,9})[ -]?(?:oo|/|of|out[ -]of|aus|von|v|sur|parmi|de)[ -]?(\d{1,9})")
_OTHER = {".": ",", ",": "."}


class Unreadable(ValueError):
    """The text is not a number. The message tells the user how to fix it."""


class ParsedNumber(NamedTuple):
    value: Decimal
    unit: str
    """What stood beside the digits, such as % or a currency."""


class Marks(NamedTuple):
    """What some cells show of how their numbers are written."""

    decimal: frozenset[str] = frozenset()
    grouping: frozenset[str] = frozenset()

    def settled(self) -> str | None:
        """The decimal mark. Empty if no cell shows it, and None if they differ."""
        marks = self.decimal or {_OTHER[mark] for mark in self.grouping}
        return None if len(marks) > 1 else "".join(marks)


def marks_in(cells: Iterable[str]) -> Marks:
    """The marks that the cells prove to be decimal marks, or to set off thousands."""
    decimal, grouping = set[str](), set[str]()
    for cell in cells:
        if isinstance(cell, Stored) or cell.isdigit():
            continue
        if _PLAIN.fullmatch(cell):
            if "." not in decimal and "." in cell and not _is_ambiguous(cell):
                decimal.add(".")
        elif match := _match(cell):
            digits = match["digits"]
            if not _is_ambiguous(digits) or match["power"] or match["after"] == "%":
                mark = _mark_in(digits)
                decimal.add(mark)
                grouping.update(re.findall(r"[.,](?=\d{3})", digits.replace(mark or " ", " ")))
    return Marks(frozenset(decimal - {""}), frozenset(grouping))


def vote(cell: str) -> tuple[int, int] | None:
    """The k and the n of `2oo3`, `2 of 3` or `2/3`."""
    match = _VOTE.fullmatch(cell.lower())
    return (int(match[1]), int(match[2])) if match else None


def read(cell: str, mark: str | None, small: bool = False, grouped: bool = False) -> ParsedNumber:
    """The number in a cell, and the text beside it.

    Args:
        cell: The text, such as "1.200,50 €".
        mark: The file's decimal mark, as `Marks.settled` gives it.
        small: Whether the number cannot be in the thousands, as a probability cannot.
        grouped: Whether the other mark may set off thousands.

    Raises:
        Unreadable: The text is no number, or could be two, as "1,200" could.
    """
    if _PLAIN.fullmatch(cell) and (mark == "." or small or not _is_ambiguous(cell)):
        return ParsedNumber(Decimal(cell), "")
    match = _match(cell)
    if not match:
        formula = cell.startswith("=")
        raise Unreadable("let a spreadsheet compute and save it" if formula else "write a number")
    digits = match["digits"]
    unit = f"{match['before']}{match['inner']} {match['after']}".strip()
    own = _mark_in(digits)
    sure = isinstance(cell, Stored) or small or match["power"] or unit == "%"
    if _is_ambiguous(digits) and not sure and own != mark:
        # A price has no three decimals, least of all with the wrong mark.
        if not (mark and (grouped or (units.parse(unit) or units.PLAIN).kind == "money")):
            whole, rest = digits.split(own)
            short = rest.rstrip("0") if rest.endswith("0") else f"{rest}0"
            fraction = f"{whole}{mark or '.'}{short or 0}"
            raise Unreadable(f"that could be {whole}{rest} or {fraction}; write one of those")
        own = ""
    whole, _, fraction = digits.rpartition(own) if own else (digits, "", "")
    in_groups = re.fullmatch(r"[1-9]\d{0,2}([.,' ])(?:\d{2,3}\1)*\d{3}", whole)
    if not (in_groups or re.fullmatch(r"\d*", whole)) or not re.fullmatch(r"\d*", fraction):
        raise Unreadable("write a plain number")
    try:
        text = f"{match['sign']}{re.sub(r'[^0-9]', '', whole)}.{fraction}{match['power'] or ''}"
        return ParsedNumber(Decimal(text), unit)
    except DecimalException:
        raise Unreadable("write a number of ordinary size") from None


def may_group(cell: str, mark: str) -> bool:
    """Whether the mark in a cell could set off thousands as well as decimals."""
    match = None if isinstance(cell, Stored) or mark not in cell else _match(cell)
    return bool(match and _is_ambiguous(match["digits"]) and not match["power"])


def slack(value: Decimal) -> Decimal:
    """How far a number may have been rounded. Zeros after its third digit may be padding."""
    last = int(value.as_tuple().exponent)
    if last == 0 and value:
        last = max(0, min(int(EXACT.normalize(value).as_tuple().exponent), value.adjusted() - 2))
    return Decimal((0, (5,), last - 1))


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > 1000 or re.search("[¼-¾⅐-⅞]", cell):
        return None
    text = unicodedata.normalize("NFKC", units.with_carets(cell))
    text = _TIMES_TEN.sub(r"e\1\2", text.replace("−", "-").replace("’", "'"))
    match = _CELL.fullmatch(text.removeprefix("'"))
    return None if match and re.search(r"[(\[@=]", match["before"]) else match


def _is_ambiguous(digits: str) -> bool:
    """Whether the mark could be decimal or set off thousands, as in 1.200 or 1,200."""
    return digits[-4:-3] in _OTHER and bool(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits))


def _mark_in(digits: str) -> str:
    """The last point or comma, unless it comes twice and so groups thousands."""
    marks = re.findall(r"[.,]", digits)
    return marks[-1] if marks and marks.count(marks[-1]) == 1 else ""
