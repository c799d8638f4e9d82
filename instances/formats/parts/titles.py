"""The units that a title or a note gives for a column, as in "All MTBFs in years"."""

import re
from collections.abc import Iterator

from instances.formats.parts import headers, units
from instances.formats.parts.units import PLAIN, Unit

_LONGEST = 5000  # characters of a title that are looked through
_UNIT_WORDS = 10  # at most
_OPENERS = ("in", "en", "(", "[", "=", "unit", "units", "einheit")
_STARTERS = ("per", "x", "failures", "fit", "fits", "fpmh", "%", "ppm", "k")
_CLAUSES = re.compile(r"[\n;|]|[.,] | (?:and|und|et) ")


def units_for(meaning: str, title: str) -> set[Unit | None]:
    """Each unit that the title gives for a field. None stands for one that does not fit it."""
    found: set[Unit | None] = set()
    for clause in _CLAUSES.split(title[:_LONGEST]):
        words = units.tokens(clause.replace(":", " = "))
        for start, end, unit in _units_in(words):
            subject = _subject(words[:start])
            said = " ".join(words[start:end])
            fit = headers.fitted(meaning, unit)
            if meaning in subject:
                if fit or not (unit.kind == "other" or (unit.time and re.search(r"\d", said))):
                    found.add(fit)
            elif fit and _tells_its_field(meaning, unit, said, clause, bool(subject)):
                found.add(fit)
    return found


def _subject(words: list[str]) -> set[str]:
    """The numeric fields that were named last."""
    for start in reversed(range(len(words))):
        if named := headers.meanings_in(words[start:]) - {*headers.TEXTS, *headers.COUNTS}:
            return named
    return set()


def _tells_its_field(meaning: str, unit: Unit, said: str, clause: str, claimed: bool) -> bool:
    """Whether a unit can only be that field's, though the title does not name the field."""
    if meaning == "failure rate":
        by_name = re.search(r"fpmh|failures", said) or re.search(r"\bFITs?\b|\bin fit", clause)
        hinted = re.search(
            r"rate|λ|lambda|taux|tasa|\b(all|values|figures|units?)\b", clause.lower()
        )
        rates = not claimed and (unit.hours * (1 / unit.scale) >= 10**5 or hinted)
        return unit.time < 0 and bool(by_name or rates)
    if meaning in headers.DURATIONS:
        about_all = re.search(r"\b(all|times?|values|figures|units?|zeiten)\b", clause.lower())
        return unit.time > 0 and not claimed and bool(about_all) and not re.search(r"\d", said)
    return meaning in headers.PRICES and unit.kind == "money" and not re.search(r"[2-9]", said)


def _units_in(words: list[str]) -> Iterator[tuple[int, int, Unit]]:
    """The longest runs of words that are units and are brought in as such."""
    start = 0
    while start < len(words):
        step = start + 1
        opened = start and words[start - 1] in _OPENERS
        if opened or words[start] in _STARTERS or re.match(r"10[\^-]|1e", words[start]):
            for end in range(min(len(words), start + _UNIT_WORDS), start, -1):
                unit = units.from_tokens(words[start:end])
                if unit and unit != PLAIN and not _is_a_count(words[start:end]):
                    yield start, end, unit
                    step = end
                    break
        start = step


def _is_a_count(words: list[str]) -> bool:
    """A year, a revision or a sum, as in "prices in 2024 EUR", rather than a scale."""
    numbers = [word for word in words if re.fullmatch(r"[\d.,]+", word)]
    return "per" not in words and any(
        not re.fullmatch(r"1[,.]?000[0,.]*", each) for each in numbers
    )
