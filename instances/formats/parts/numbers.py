"""Numbers as people type them, refused wherever they could mean two things."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal, DecimalException
from typing import NamedTuple

from instances.formats.parts.sheets import Stored

_CELL = re.compile(
    r"(?P<before>[^\d.,+\-]*?)\s*(?P<sign>[+-]?)\s*(?P<inner>[$€£¥₹]?)"
    r"(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)(?P<power>e[+-]?\d+)?\s*(?P<after>\D*|[a-z]+[23])",
    re.IGNORECASE | re.ASCII,
)
_MONEY = re.compile(
    r"(us|ca|au|[acr])?\$|[€£¥₹₩₽]|usd|eur|gbp|chf|jpy|cny|inr|cad|aud|sek|nok|dkk|kr\.?|zł|fr\.?"
)
_SAME_MONEY = {"usd": "$", "us$": "$", "eur": "€", "gbp": "£"}


class Unreadable(ValueError):
    """Its message is the cure."""


class Reading(NamedTuple):
    value: Decimal
    unit: str
    """What stood beside the digits: %, a currency or a unit, in lower case."""


def is_money(unit: str) -> bool:
    return bool(_MONEY.fullmatch(unit))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells agree on. Empty if none shows one, and None if they differ."""
    marks = set()
    for cell in cells:
        if not isinstance(cell, Stored) and (match := _match(cell)):
            digits = match["digits"]
            if not _two_ways(digits) or match["power"] or match["after"] == "%":
                marks.add(_mark_in(digits))
    marks.discard("")
    return None if len(marks) > 1 else "".join(marks)


def read(cell: str, mark: str | None, small: bool = False) -> Reading:
    """The number in a cell. `mark` is the file's decimal mark; a `small` one has no thousands."""
    match = _match(cell)
    if not match or (match["before"] + match["inner"] and match["after"]):
        formula = cell.startswith("=")
        raise Unreadable("let a spreadsheet compute and save it" if formula else "write a number")
    digits, unit = (
        match["digits"],
        (match["before"] + match["inner"] + match["after"]).strip().lower(),
    )
    own = _mark_in(digits)
    sure = isinstance(cell, Stored) or small or match["power"] or unit == "%"
    if _two_ways(digits) and not sure and own != mark:
        if not (mark and is_money(unit)):
            whole, rest = digits.split(own)
            short = rest.rstrip("0") if rest.endswith("0") else f"{rest}0"
            fraction = f"{whole}{mark or '.'}{short or 0}"
            raise Unreadable(f"that could be {whole}{rest} or {fraction}; write one of those")
        own = ""  # A price has no three decimals, least of all with the wrong mark.
    whole, _, fraction = digits.rpartition(own) if own else (digits, "", "")
    grouped = re.fullmatch(r"[1-9]\d{0,2}([.,' ])(?:\d{2,3}\1)*\d{3}", whole)
    if not (grouped or re.fullmatch(r"\d*", whole)) or not re.fullmatch(r"\d*", fraction):
        raise Unreadable("write a plain number")
    try:
        text = f"{match['sign']}{re.sub(r'[^0-9]', '', whole)}.{fraction}{match['power'] or ''}"
        return Reading(Decimal(text), _SAME_MONEY.get(unit, unit))
    except DecimalException:
        raise Unreadable("write a number of ordinary size") from None


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > 1000 or re.search("[⁰¹²³⁴-⁹½¼¾]", re.sub("m[²³]$", "", cell)):
        return None  # Normalising would turn 10² into 102.
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    return _CELL.fullmatch(text.removeprefix("'"))


def _two_ways(digits: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits))


def _mark_in(digits: str) -> str:
    """The last point or comma, unless it comes twice and so groups thousands."""
    marks = re.findall(r"[.,]", digits)
    return marks[-1] if marks and marks.count(marks[-1]) == 1 else ""
