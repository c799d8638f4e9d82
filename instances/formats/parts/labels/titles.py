"""The units that a title or a note gives for a column, as in "All MTBFs in years".

Only a plain statement counts. Any other word, as in "valve MTBF in years", may narrow or negate it.
"""

import re
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import NamedTuple

from instances.formats.parts.labels import headers
from instances.formats.quantities import units
from instances.formats.quantities.units import BRACKETS, PLAIN, Unit

_LONGEST = 5000  # characters of a title that are looked through
_UNIT_WORDS = 10  # the most words tried as one unit
# A unit comes after an opener ("in years"), or begins with a starter ("per hour").
_OPENERS = ("in", "en", "(", "[", "=", "unit", "units", "einheit")
_STARTERS = ("per", "x", "failures", "fit", "fits", "fpmh", "%", "ppm", "k")
_CLAUSES = re.compile(r"[;|]|[.,] | (?:and|und|et|&) ")
_PIECES = re.compile(r"[:;|,.(\[]|\s[-–—]\s")
_EXCEPTING = re.compile(
    r"\b(except|unless|but|only|if|not|others?|otherwise|außer|nur|sauf|excepto|salvo)\b", re.I
)
_DASH, _MARKS = "~", "*†"
_BREAKS = ("(", "[", "=", _DASH)
_ALL = {"all", "alle", "tous", "toutes", "todos", "todas"}
_IN_WEAR = r"\b[ie]n (cycles|operations|starts|demands|km|miles|zyklen|ciclos)\b"
# Words that do not narrow a statement about units.
_NEUTRAL_WORDS = """s the are is given shown stated quoted listed expressed measured below above of
    value values figure figures data time times rate rates part parts component components note
    notes nb hinweis anmerkung remarque nota die sind angaben werte zeiten les sont valeurs los las
    son valores net excl incl vat tax"""
_NEUTRAL = {*_NEUTRAL_WORDS.split(), *_ALL, *_OPENERS, *_BREAKS, *BRACKETS, "†"}
_NEUTRAL_STEMS = {word.removesuffix("s") for word in (*_NEUTRAL, "for", "and")}


class Title(NamedTuple):
    """The lines above and below a table."""

    text: str = ""
    names: Set[str] = frozenset()
    """The names of the table's subsystems and parts, which a line may single out."""


def units_for(meaning: str, title: Title) -> dict[Unit | None, str]:
    """Each unit that the title gives for a field, with its line. None stands for a doubt."""
    found: dict[Unit | None, str] = {}
    for line in title.text[:_LONGEST].splitlines():
        for unit, is_plain in _statements(meaning, line):
            sure = is_plain and not (_EXCEPTING.search(line) or _singles_out(line, title.names))
            harmless = unit and _is_assumed(meaning, unit) and " not " not in line
            found.setdefault(unit if sure or harmless else None, line)
    return found


def at_odds(meaning: str, title: Title, used: Unit) -> str:
    """The first line that may speak of another unit for a field than the one used, if any."""
    for line in title.text[:_LONGEST].splitlines():
        for words in map(_words, _CLAUSES.split(line)):
            runs = list(_units_in(words))
            assumed = meaning in headers.DURATIONS and not used.time
            if assumed and not runs and "in" in words[1:] and meaning in _subject(words):
                return line
            for start, end, unit in runs:
                subject, fit = _subject(words[:start]), headers.fitted(meaning, unit)
                has_number = any(word[0].isdigit() for word in words[start:end])
                about = meaning in subject or (assumed and not subject and not has_number)
                if about and fit and _differ(fit, used):
                    return line
    return ""


def left_over(line: str, used: Mapping[str, Sequence[Unit]]) -> list[str]:
    """A line's words, without those that state a unit in which a field was indeed read."""
    left: list[str] = []
    for clause in _CLAUSES.split(line):
        words = _words(clause)
        for start, end, unit in reversed(list(_units_in(words))):
            fits = (
                (headers.fitted(meaning, unit), used[meaning])
                for meaning in (_subject(words[:start]) or set(used)) & used.keys()
            )
            if any(fit and not any(_differ(fit, each) for each in own) for fit, own in fits):
                del words[start:end]
        left += words
    return left


def _differ(said: Unit, used: Unit) -> bool:
    if units.symbol_of(said.symbol, used.symbol) is None:
        return True
    sizes = [each.scale * each.hours ** (each.time or 1) for each in (said, used)]
    return bool(said.time or said.scale != 1) and sizes[0] != sizes[1]


def _is_assumed(meaning: str, unit: Unit) -> bool:
    """Whether the numbers are read the same without this unit."""
    timed_chance = meaning in headers.PROBABILITIES and unit.time
    return unit.scale == 1 and unit.hours == 1 and not timed_chance


def _statements(meaning: str, line: str) -> Iterator[tuple[Unit | None, bool]]:
    """Yields each unit that a line gives for a field, and whether the statement is plain.

    The unit is None where it does not fit the field.
    """
    listed = False  # as is the first of "MTBF and MTTR in days"
    for clause in _CLAUSES.split(line):
        words = _words(clause)
        runs = list(_units_in(words))
        for start, end, unit in runs:
            subject = _subject(words[:start])
            said = " ".join(words[start:end])
            fit = headers.fitted(meaning, unit)
            is_plain = _is_plain(words, start, end, subject or {meaning})
            if meaning in subject:
                if fit or not (unit.kind == "other" or (unit.time and re.search(r"\d", said))):
                    yield fit, is_plain
            elif fit and listed:
                yield fit, is_plain
            elif meaning in headers.DURATIONS and not (is_plain or _ALL.intersection(words)):
                continue  # "Lead times" are other times, though "all test times" may not be.
            elif fit and _tells_its_field(meaning, unit, said, clause, bool(subject)):
                yield fit, is_plain
        named = meaning in _subject(words)
        if named and meaning in headers.DURATIONS and re.search(_IN_WEAR, " ".join(words)):
            yield None, False
        last = headers.meanings_in(words[-2:]) if not runs else set()
        listed = meaning in last or (listed and bool(last))


def _words(clause: str) -> list[str]:
    return units.tokens(re.sub(r"\s[-–—]\s", f" {_DASH} ", clause.replace(":", " = ")))


def _is_plain(words: list[str], start: int, end: int, subject: set[str]) -> bool:
    """Whether nothing but the subject stands around a unit, after any heading that is set off."""
    before = words[:start]
    for at in reversed(range(start)):
        rest = before[at + 1 :]
        if before[at] in _BREAKS and (_subject(rest) or _ALL.intersection(rest)):
            before = rest
            break
    return _NEUTRAL.issuperset(headers.without(subject, before) + words[end:])


def _singles_out(line: str, names: Set[str]) -> bool:
    """Whether a line is about some rows only, as "Pumps and valves: MTBF in years" is."""
    if line[0] in _MARKS and any(line[0] in name for name in names):
        return True
    named = _stems(" ".join(names))
    for piece in _PIECES.split(line.casefold()):
        own = _stems(re.split(r" [ie]n ", piece)[0]) - _NEUTRAL_STEMS
        if own and own <= named:
            return True
    return False


def _stems(text: str) -> set[str]:
    return {word.removesuffix("s") for word in re.findall(r"\w+", text.casefold())}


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
    return (
        meaning in headers.COST_MEANINGS and unit.kind == "money" and not re.search(r"[2-9]", said)
    )


def _units_in(words: list[str]) -> Iterator[tuple[int, int, Unit]]:
    """Yields (start, end, unit) for each longest run of words that is introduced as a unit."""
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
        elif _is_bare_time(words, start):
            yield start, step, units.from_tokens(words[start:]) or PLAIN
        start = step


def _is_bare_time(words: list[str], at: int) -> bool:
    """Whether a clause ends in a unit with no word to bring it in, as "MTBF - years" does."""
    if at != len(words) - 1 or len(words[at]) < 2 or not units.hours(words[at]):
        return False
    return bool(_subject(words[:at]) & {*headers.DURATIONS})


def _is_a_count(words: list[str]) -> bool:
    """A year, a revision or a sum, as in "prices in 2024 EUR", rather than a scale."""
    numbers = [word for word in words if re.fullmatch(r"[\d.,]+", word)]
    return "per" not in words and any(
        not re.fullmatch(r"1[,.]?000[0,.]*", each) for each in numbers
    )
