"""What a cell's number format adds to its value. The codes are those of ECMA-376, 18.8.31."""

import math
import operator
import re
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple

from instances.formats.spreadsheets.rows import Faulty, Stored, tidy
from instances.model.decimals import EXACT, as_decimal, plain, rounded_to

EPOCHS = (datetime(1899, 12, 30), datetime(1904, 1, 1))
_KEPT = rounded_to(15)  # Spreadsheets keep 15 digits, and any beyond are the noise of a formula.
_HOURS = rounded_to(13)  # A time is kept in days, and its last digits are the division's noise.
_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"?|\\(?P<escaped>.)|(?P<pad>[_*].)|\[\$(?P<money>[^\]-]*)[^\]]*\]'
    r"|\[(?P<elapsed>h+|m+|s+)\]|\[(?P<test>[<>=]+\s*-?[\d.]+(?:e[+-]?\d+)?)\]|(?P<colour>\[[^\]]*\])"
    r"|(?P<general>general|standard|G/標準|@)|(?P<power>e[+-][0#]+)|(?P<fraction>[#?0]+/(?:[#?]+|\d+))"
    r"|(?P<digits>\.?[0#?][0#?,]*(?:\.[0#?]*,*)?)|(?P<percent>%)|(?P<end>;)"
    r"|(?P<letters>(?:am/pm|[^\W\d_])+)|(?P<other>.)",
    re.IGNORECASE | re.DOTALL,
)
_NUMERIC = ("general", "digits", "fraction", "power")
_TESTS = {
    "<": operator.lt, "<=": operator.le, "=": operator.eq,
    ">": operator.gt, ">=": operator.ge, "<>": operator.ne,
}  # fmt: skip
_SIGNS = "$€£¥₹₩₽"
_SCALE_WORDS = {
    1: r"k|K|T(?=€|EUR)|[Tt]sd\.?|[Tt]housands?",
    2: r"MM?|mn?|[Mm]io\.?|[Mm]illions?",
    3: r"[BG]|[Bb]n|[Mm]rd\.?|[Bb]illions?",
}
_DATE = (
    "the cell holds a date, as when 2/3 or 1.5 is taken for one; format it as text and retype it"
)
_SCALED = "its number format shows it divided, under another unit; use a plain format"


class _Formatted(Stored):
    """What it shows is worked out only when asked for, since few numbers are names."""

    digits: str
    code: str
    section: "_FormatSection"

    @cached_property
    def displayed(self) -> str:  # type: ignore[override]
        value = Decimal(self.digits)
        sign = "-" if value < 0 and self.section is _sections(self.code)[0] else ""
        text = sign + self.section.shows(value).strip()
        return "" if text == self else text


class Shrunk(_Formatted):
    """A number that its format shows in thousands or millions, without saying so."""


class _Token(NamedTuple):
    kind: str
    text: str


class _FormatSection:
    """One of a format's parts: for positive numbers, negative ones, zero, text or a condition."""

    def __init__(self, tokens: list[_Token]) -> None:
        self.test = next((text for kind, text in tokens if kind == "test"), "")
        self.tokens = tokens = [each for each in tokens if each.kind not in ("test", "colour")]
        self.kinds = {kind for kind, _ in tokens}
        self.clock = "".join(
            text.lower().replace("am/pm", "")
            for kind, text in tokens
            if kind == "letters" and re.fullmatch("(?i)([ymdhs]|am/pm)+", text)
        )
        if "general" in self.kinds or any(k == "digits" and text[0] != "." for k, text in tokens):
            self.clock = ""  # Beside digits, the letters are a unit that nobody quoted.
        self.percents = sum(kind == "percent" for kind, _ in tokens)
        self.digits = "".join(text for kind, text in tokens if kind == "digits")
        self.thousands = len(self.digits) - len(self.digits.rstrip(","))
        # A comma at the end of the digits, or just before the point, divides by 1000.
        if commas := re.search(r",+(?=\.)", self.digits):
            self.thousands += len(commas[0])
        places = [i for i, token in enumerate(tokens) if token.kind in _NUMERIC]
        first, last = (places[0], places[-1] + 1) if places else (0, 0)
        self.before, self.inside, self.after = (
            "".join(text for kind, text in part if kind not in _NUMERIC)
            for part in (tokens[:first], tokens[first:last], tokens[last:])
        )
        self.words = {sign: self._words(sign) for sign in (-1, 0, 1)}

    def holds_for(self, value: float) -> bool:
        sign = re.split(r"[^<>=]", self.test)[0]
        return _TESTS[sign](value, float(self.test.removeprefix(sign)))

    def _words(self, sign: int) -> str:
        """All that is shown beside the digits, as it should follow the value."""
        before, after = self.before, self.after
        if sign <= 0:  # Dashes and brackets then only show the sign, or stand for zero.
            before, after = (
                re.sub(r"^[\s(]*[-–—−]?|[-–—−]?[\s()]*$", "", x) for x in (before, after)
            )
        if self.digits.endswith(".") or after[:1] in ".,":  # 1200.- is a price with no cents.
            after = re.sub(r"^[.,]?[-–—]+", "", after)
        inside = self.inside.strip(" ,'’\xa0\u202f")  # These only group digits.
        if inside or re.match(r"[\d.,]", after.strip() or before.strip()):
            return f' "{(before + inside + after).strip()}"'  # It must not pass for more digits.
        words = " ".join(f"{after} {before}".split())
        close = words[:1] in _SIGNS + "%" or re.match(r"[eE][+-]?\d", after)
        return words if close else f" {words}"

    def shows(self, value: Decimal) -> str:
        """The text in the cell, without its sign."""
        value = EXACT.scaleb(value.copy_abs(), -3 * self.thousands)
        whole, point, fraction = self.digits.replace(",", "").partition(".")
        if self.kinds & {"general", "fraction"}:
            return self.before + plain(value) + self.after
        if "power" in self.kinds:
            return f"{self.before}{float(value):.{len(fraction)}E}{self.after}"
        value = value.quantize(Decimal(1).scaleb(-len(fraction)), ROUND_HALF_UP, EXACT)
        left, _, right = format(value, "f").partition(".")
        left = left.lstrip("0").zfill(len(whole.lstrip("#?")))
        right = right.rstrip("0").ljust(len(fraction.rstrip("#?")), "0")
        if re.search(r",[0#?]", self.digits):
            left = re.sub(r"(?<=\d)(?=(\d{3})+$)", ",", left)
        if not self.inside or point:
            return self.before + (left + point + right if self.digits else "") + self.after
        pieces, remaining = [], len(whole)
        for kind, text in reversed(self.tokens):  # Digits fill their places from the right.
            if kind == "digits":
                remaining -= len(text)
                left, text = (left[: -len(text)], left[-len(text) :]) if remaining else ("", left)
            pieces.append(text)
        return "".join(reversed(pieces))


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[_FormatSection]:
    parts: list[list[_Token]] = [[]]
    for match in _TOKEN.finditer(code):
        kind = str(match.lastgroup)
        if kind == "end":
            parts.append([])
        elif kind != "pad":
            parts[-1].append(_Token(kind, match[kind]))
    return [_FormatSection(tokens) for tokens in parts]


def _section_for(value: float, code: str) -> _FormatSection:
    sections = _sections(code)
    if len(sections) == 1:
        return sections[0]
    sections = [each for each in sections[:3] if ("general", "@") not in each.tokens] or sections
    usual = (value > 0 or (value == 0 and len(sections) < 3), value < 0, True)
    for section, otherwise in zip(sections, usual, strict=False):
        if section.holds_for(value) if section.test else otherwise:
            return section
    return _sections("General")[0] if sections[-1].test else sections[-1]


def _in_full(value: float) -> str:
    text = repr(value)
    if isinstance(value, int) or (len(text) <= 15 and "e" not in text):
        return text.removesuffix(".0") if value else "0"
    kept = _KEPT.plus(as_decimal(value))
    return plain(as_decimal(value) if kept == 1 else kept)  # Nearly certain is not certain.


def number_cell(value: float, code: str, epoch: datetime = EPOCHS[0]) -> str:
    """The cell that holds this number in this format."""
    if not math.isfinite(value):
        return Faulty.of(str(value), "the cell holds no finite number; type the value")
    text = _in_full(value)
    if code == "General":
        return Stored(text)
    section = _section_for(value, code)
    if section.clock or "elapsed" in section.kinds:
        return _time_cell(value, section, epoch)
    if section.percents:
        text = plain(EXACT.scaleb(Decimal(text), 2 * section.percents))
    words = section.words[(value > 0) - (value < 0)]
    kind = _Formatted
    if section.thousands:
        # The value is in full, so the word for the scale must go: 1.2 k€ shown is 1200 €.
        scale = _SCALE_WORDS.get(section.thousands, "(?!)")
        unit = r"[A-Z]{3}\b|(?:g|h|hrs?|Wh?)\b|(?![^\W\d])"
        rest, found = re.subn(rf"(?<![^\W\d])(?:{scale})(?={unit})\s*", "", words, count=1)
        if not found and not re.fullmatch(rf"\s*([{_SIGNS}]|[A-Z]{{3}})?", words):
            return Faulty.of(text, _SCALED)
        words, kind = rest.rstrip(), _Formatted if found else Shrunk
    cell = kind(text + words)
    cell.digits, cell.code, cell.section = text, code, section
    return cell


def _time_cell(days: float, section: _FormatSection, epoch: datetime) -> str:
    """A duration in hours, or else a date."""
    on_a_clock = re.search("[hs]", section.clock) and not re.search("[yd]", section.clock)
    if "elapsed" in section.kinds or (on_a_clock and 0 <= days < 1):
        return duration_cell(EXACT.multiply(as_decimal(days), 24))
    try:
        return date_cell((epoch + timedelta(days=days)).isoformat(" ", "seconds"))
    except OverflowError:
        return date_cell(_in_full(days))


def duration_cell(hours: Decimal) -> Stored:
    cell = Stored(f"{plain(_HOURS.plus(hours))} h")
    whole, minutes = divmod(abs(round(hours * 60)), 60)
    cell.displayed = f"{'-' * (hours < 0)}{whole}:{minutes:02}"
    return cell


def date_cell(text: str) -> Faulty:
    return Faulty.of(re.sub("[ T]00:00:00Z?$", "", text), _DATE)


def text_cell(text: str, code: str) -> str:
    """Text, with whatever its format shows around it."""
    text = tidy(text)
    if "@" in code and text:
        section = _sections(code)[-1]
        if ("general", "@") in section.tokens:
            return (section.before + text + section.after).strip()
    return text
