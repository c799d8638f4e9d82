"""Units, wherever they are written: each is a scale, a time base, and a kind of quantity."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from instances.formats.quantities import vocabulary

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "×": " x ", "·": " ", "_": " ", "œ": "oe"})
_NUMBER = (
    r"10 ?(?:\^|\*\*) ?\(?[+-]?\d{1,2}(?!\d)\)?|10-\d{1,2}(?!\d)|"
    r"(?:1(?:\.0+)?|(?<![a-z]))e[+-]?\d{1,2}(?!\d)|"
    r"[1-9]\d{0,2}(?:[,.' ]000)+(?!\d)|\d+(?:[.,]\d+)?"
)
_WORD = r"(?:us|ca|au|nz|hk|[acr])\$|[cdm]?m\^?[23](?!\d)|(?:in|ft)\^?[23](?!\d)|°[cfk]|[^\W\d]+"
_TOKEN = re.compile(rf"{_NUMBER}|{_WORD}|(?:\^|(?<=[a-z]))-1(?!\d)|[^\s.,:;*'\"#?\-]")
_TEMPERATURE = re.compile(r"(?:@|\b(?:at|bei|a)\b) ?(?:t[aj]? ?= ?)?[+-]?\d+ ?(?:°|deg)? ?[cf]\b")
# The conditions of a datasheet's failure rate, as in "60% CL, 55°C".
_CONFIDENCE = re.compile(r"\b[69][05] ?% ?(?:u?cl|confidence(?: level)?)\b(?:[,;]? ?\d+ ?°? ?c\b)?")
_LONGEST = 200  # characters that a header or a unit may have
BRACKETS = frozenset("()[]{}")


@dataclass(frozen=True)
class Unit:
    """A parsed unit. "years" is Unit(time=1, hours=8760), and "per day" Unit(time=-1, hours=24)."""

    scale: Fraction = Fraction(1)
    """What the written number is to be multiplied by."""
    time: int = 0
    """1 for a duration, and -1 for something in each span of time."""
    hours: Fraction = Fraction(1)
    """The length of that duration or span."""
    kind: str = ""
    """Empty for a number, a time or a rate. Else money, weight, volume, power or other."""
    symbol: str = ""
    """The currency or the measure."""
    share: bool = False
    """Whether the scale is a share, as % and ppm are."""
    per_demand: bool = False
    per_other: bool = False
    """Whether it counts per metre, per cycle or the like."""


PLAIN = Unit()


def with_carets(text: str) -> str:
    """10⁻⁶ as 10^-6, since normalising would turn 10² into 102."""
    return re.sub("[⁰¹²³⁴-⁹⁺⁻]+", lambda run: "^" + run[0].translate(_RAISED), text)


def tokens(text: str) -> list[str]:
    """Words, numbers and signs, in lower case and without accents. A slash becomes `per`."""
    text = with_carets(text)
    text = re.sub(r"(?<![A-Za-z])(MW|Mh|Mg)\b", lambda unit: "mega" + unit[0][1], text)
    text = unicodedata.normalize("NFKD", text.replace("º", "°").casefold().translate(_SIGNS))
    text = "".join(each for each in text if not unicodedata.combining(each))
    text = _CONFIDENCE.sub(" (rated) ", text)
    text = _TEMPERATURE.sub(
        " (rated) ", re.sub(r"(?<![\d ])'?(?<=[$€£(\[' ])000'?s?\b", " 1000", text)
    )
    found = _TOKEN.findall(" ".join(text.split()))
    return [_normal_token(each) for each in found]


def _normal_token(token: str) -> str:
    if token in vocabulary.PER:
        return "per"
    return token.replace("^", "", 1) if token[0].isalpha() else token  # m^3 is m3


@lru_cache(maxsize=4096)
def parse(text: str) -> Unit | None:
    """The unit that a text spells, or None unless every word of it is understood."""
    return from_tokens(tokens(text)) if len(text) <= _LONGEST else None


def hours(text: str) -> Decimal | None:
    """The hours in a unit of time. A lone `m` could be minutes or months, and is none."""
    unit = parse(text)
    if not unit or unit != Unit(time=1, hours=unit.hours):
        return None
    return Decimal(unit.hours.numerator) / unit.hours.denominator


def from_tokens(words: Sequence[str]) -> Unit | None:
    """The unit that some `tokens` spell, or None unless every one is understood.

    The words are split into factors, each above or below the line, and these are multiplied. A
    bracket ends a denominator, so `per hour (x10^-6)` is 10⁻⁶ per hour.
    """
    factors: list[tuple[bool, list[str]]] = [(False, [])]
    for word in (part for each in words for part in vocabulary.SHORT_FOR.get(each, (each,))):
        below, last = factors[-1]
        if word == "per":
            factors.append((True, []))
        elif word in BRACKETS or word == "x":
            if last:
                factors.append((False, []))
        elif word in ("-1", "^-1") and last and not below and last[-1] in vocabulary.HOURS:
            factors += [(True, [last.pop()]), (False, [])]
        elif word not in vocabulary.FILLERS:
            last.append(word)
    unit: Unit | None = PLAIN
    for below, factor in factors:
        own = _product(factor)
        if own and below:
            own = _inverse(own) if factor else None
        unit = unit and own and _times(unit, own)
    return unit


def _product(words: list[str]) -> Unit | None:
    """The unit of one factor, such as `million hours`."""
    unit: Unit | None = PLAIN
    for index, word in enumerate(words):
        after = words[index + 1] if index + 1 < len(words) else ""
        if word in ("m", "t") and after in vocabulary.MONEY:
            word = "million" if word == "m" else "thousand"
        elif word == "m" and index and words[index - 1] in vocabulary.MONEY:  # as in $M and £m
            word = "million"
        elif word in ("106", "109") and after in vocabulary.HOURS:  # a power that lost its raising
            word = f"1e{word[2]}"
        own = _single(word)
        unit = unit and own and _times(unit, own)
    if unit and unit.time > 0 and unit.scale > 1 and not unit.share:
        return replace(unit, scale=Fraction(1), hours=unit.hours * unit.scale)
    return unit


def _single(word: str) -> Unit | None:
    if word in vocabulary.HOURS:
        return Unit(time=1, hours=vocabulary.HOURS[word])
    if word in vocabulary.SHARES:
        return Unit(scale=vocabulary.SHARES[word], share=True)
    if word in vocabulary.MONEY:
        return Unit(kind="money", symbol=vocabulary.MONEY[word])
    if word in vocabulary.MEASURES:
        kind, symbol = vocabulary.MEASURES[word]
        return Unit(kind=kind, symbol=symbol)
    if word in vocabulary.DEMANDS:
        return Unit(per_demand=True)
    if word in vocabulary.COUNTED:
        return PLAIN
    scale = vocabulary.MULTIPLES.get(word) or _number(word)
    return Unit(scale=Fraction(scale)) if scale else None


def _number(word: str) -> Fraction | None:
    if power := re.fullmatch(
        r"(?:10 ?(?:\^|\*\*) ?\(?|10(?=-)|(?:1(?:\.0+)?)?e)([+-]?\d+)\)?", word
    ):
        return Fraction(10) ** int(power[1])
    if re.fullmatch(r"[1-9]\d{0,2}([,.' ]000)+", word, re.ASCII):
        return Fraction(re.sub(r"\D", "", word))
    if re.fullmatch(r"[1-9]\d*([.,]\d{1,2})?|0[.,]\d+", word, re.ASCII):
        return Fraction(word.replace(",", "."))
    return None


def _inverse(unit: Unit) -> Unit | None:
    if unit.scale < 1 or unit.share:  # "per 10⁻⁶ h" is often written for its opposite
        return None
    if unit.kind:
        return Unit(per_other=True)
    return replace(unit, scale=1 / unit.scale, time=-unit.time)


def _times(first: Unit, second: Unit) -> Unit | None:
    """The product. A unit that is said twice, as in `FIT (per 10⁹ h)`, counts once."""
    if first.time and second.time:
        same = first.time == second.time and (
            first.scale * first.hours**first.time == second.scale * second.hours**second.time
        )
        return first if same else None
    if first.kind and second.kind and not (symbol_of(first.symbol, second.symbol)):
        return None
    if first.scale != 1 != second.scale and (first.share == second.share):
        return first if first.share and first.scale == second.scale else None
    return Unit(
        first.scale * second.scale,
        first.time + second.time,
        first.hours * second.hours,
        first.kind or second.kind,
        symbol_of(first.symbol, second.symbol) or "",
        first.share or second.share,
        first.per_demand or second.per_demand,
        first.per_other or second.per_other,
    )


def symbol_of(first: str, second: str) -> str | None:
    """The more exact of two symbols that may mean the same, as $ and CAD do. Else None."""
    for vague, exact in ((first, second), (second, first)):
        if vague in ("", exact) or exact in vocabulary.STANDS_FOR.get(vague, ()):
            return exact
    return None


def combined(outer: Unit, inner: Unit) -> Unit | None:
    """The unit of a cell that has its own under a header's, or None if they are at odds."""
    if inner in (PLAIN, outer):
        return outer
    symbol = symbol_of(outer.symbol, inner.symbol)
    repeated = outer.scale == inner.scale and not inner.time
    if symbol is None or (outer.scale != 1 and not repeated):
        return None
    timed = inner if inner.time else outer
    return replace(
        inner, time=timed.time, hours=timed.hours, kind=inner.kind or outer.kind, symbol=symbol
    )


def describe(unit: Unit) -> str:
    """A unit in the words of the account of how a file was read."""
    words = []
    if unit.scale != 1:
        shares = {Fraction(1, 100): "%", Fraction(1, 1000): "‰", Fraction(1, 10**6): "ppm"}
        words.append((unit.share and shares.get(unit.scale)) or f"units of {figure(unit.scale)}")
    if unit.time:
        names = {1: "hour", 24: "day", 168: "week", 730: "month", 8760: "year"}
        name = names.get(unit.hours.numerator) if unit.hours.denominator == 1 else None
        span = f"{figure(unit.hours)} h"
        if unit.time < 0:
            words.append(f"per {name or span}")
        else:
            words.append(f"{name}s" if name else "minutes" if unit.hours * 60 == 1 else span)
    if unit.symbol:
        words.append(unit.symbol)
    if unit.per_demand:
        words.append("per demand")
    return " ".join(words)


def figure(number: Fraction | Decimal) -> str:
    """A number for a message. Large and small powers of ten are written as 10⁻⁶."""
    power = next((n for n in range(-30, 31) if Fraction(10) ** n == number), 0)
    if not -2 <= power <= 3:
        return "10" + "".join("⁰¹²³⁴⁵⁶⁷⁸⁹⁻"["0123456789-".index(each)] for each in str(power))
    return f"{float(number):,.10g}"
