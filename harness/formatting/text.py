"""Numbers as people read them, and users' text made harmless for wherever it goes."""

import hashlib
import math
import re
from collections.abc import Collection, Sequence
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Decimal

from instances.model.decimals import EXACT, ONE, as_decimal, plain

# Decimal places of a reliability. The upper limits keep an extreme value to about one line.
_LEAST_PLACES, _MOST_PLACES, _MOST_PLACES_TO_DIFFER = 6, 60, 100
_MOST_STEM_BYTES = 100  # leaves room for a hash and an ending within a file name's 255
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def printable(text: str) -> str:
    """Escape control characters, so that they cannot steer a terminal or break a line."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def spelt_out(text: str) -> str:
    """Escape the control characters but tabs and line feeds, which a cell may hold."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def for_spreadsheet(text: str) -> str:
    """Escape control characters, and put an apostrophe before what would be read as a formula."""
    risky = text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS)
    text = spelt_out(text.replace("\0", "\\0"))
    return "'" + text if risky else text


def for_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$!])", r"\\\1", printable(text))


def file_stem(name: str, salt: str = "") -> str:
    """A safe file name. A hash is appended if the name had to change, or if `salt` is given."""
    stem = re.sub(r"[^\w.-]+", "_", name).strip("._-")
    stem = stem.encode()[:_MOST_STEM_BYTES].decode(errors="ignore")
    if stem == name and stem and not salt and not _WINDOWS_DEVICES.fullmatch(stem):
        return stem
    digest = hashlib.sha256(ascii((name, salt)).encode()).hexdigest()[:8]
    return f"{stem.replace('.', '_') or 'unnamed'}-{digest}"


def seconds(value: float) -> str:
    if math.isnan(value):
        return "-"
    for unit, size in (("µs", 1e-6), ("ms", 1e-3)):
        if value < 999.5 * size:
            return f"{figure(value / size)} {unit}"
    return f"{figure(value)} s"


def figure(value: float) -> str:
    """A number to three significant digits, or as a whole number from 100 up."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "inf"
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:.3g}"


def percent(share: float) -> str:
    number = figure(100 * share)
    return f"{number}%" if math.isfinite(share) else number


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def reliability(value: Decimal, beside: Decimal | None = None) -> str:
    """A reliability, rounded down to four digits past its nines.

    More digits are shown where they are needed to tell it from `beside`, such as a target.
    """
    # `adjusted()` is the exponent of the leading digit, so 3 - adjusted() places show four digits.
    places = 0
    if value < 1:
        past_nines = 3 - EXACT.subtract(ONE, value).adjusted()
        places = min(max(_LEAST_PLACES, past_nines), _MOST_PLACES)
    if 0 < value < 1:
        places = max(places, 3 - value.adjusted())
    if beside is not None and value != beside:
        to_differ = 1 - EXACT.subtract(value, beside).adjusted()
        places = min(max(places, to_differ), _MOST_PLACES_TO_DIFFER)
    return plain(value.quantize(ONE.scaleb(-places), ROUND_DOWN, EXACT))


def told_apart(values: Collection[Decimal], places: int, padded: bool) -> dict[Decimal, str]:
    """Format distinct values with the fewest decimals, from `places` up, that keep them distinct.

    `padded` keeps trailing zeros.
    """
    while True:
        step = ONE.scaleb(-places)
        rounded = {each: each.quantize(step, ROUND_HALF_EVEN, EXACT) for each in values}
        if len(set(rounded.values())) == len(rounded):
            return {each: f"{near:f}" if padded else plain(near) for each, near in rounded.items()}
        places += 1


def reading(account: Sequence[str], measure: str) -> list[str]:
    """The `account` of how a file was read, and what availability assumes if that is not in it."""
    unsaid = measure == "availability" and not any("independent" in each for each in account)
    sentences = list(account)
    if unsaid:
        sentences.append("Figures are availabilities, with repair taken to be independent.")
    return sentences


def from_floats(reliable: float, unreliable: float) -> Decimal:
    """A reliability from whichever of the two floats holds it better."""
    return EXACT.subtract(ONE, as_decimal(unreliable)) if reliable > 0.5 else as_decimal(reliable)
