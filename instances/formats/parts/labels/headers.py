"""What each column of a parts list holds, from its header.

A header is a name with a unit and qualifiers around it. If any word is not understood, the column
is some other column, or else is refused when it is read.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from instances.formats.column_flags import IGNORE, column_flag
from instances.formats.quantities import units, vocabulary
from instances.formats.quantities.units import BRACKETS, PLAIN, Unit
from instances.model.errors import InputError, shown

# Groups of meanings. A meaning is a key of `vocabulary.SPELLINGS`, or a limited resource's name.
TIMED = ("failure rate", "mtbf")  # these need a mission time to give a reliability
AVAILABILITIES = ("availability", "unavailability")
CHANCES = ("reliability", "unreliability", *TIMED, *AVAILABILITIES)
PROBABILITIES = ("reliability", "unreliability", *AVAILABILITIES)
REPAIRS = ("mttr", "repair rate")
RATES = ("failure rate", "repair rate")
DURATIONS = ("mtbf", "mttr")
COST_MEANINGS = ("cost", "line total")
COUNTS = ("min", "max", "required", "max_units", "quantity")
LABELS = ("unit", "currency")  # these hold the unit of another column
TEXTS = ("subsystem", "component", "references", "dnp", *LABELS)

_OPTIONAL_RESOURCES = ("weight", "volume", "power")
# These bound the work on a cell of prose, and are well above what a real header needs.
_LONGEST = 200  # characters in a header
_NAME_WORDS = 8  # words in a column's name
_MEANINGS = {
    spelling.replace(" ", ""): (meaning, rank)
    for meaning, spellings in vocabulary.SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split(", "))
}


@dataclass(frozen=True)
class HeaderColumn:
    """A column whose header was recognised: "MTBF (years)" has the meaning "mtbf" and a unit."""

    index: int
    header: str
    meaning: str
    unit: Unit | None = PLAIN
    """None if the header has words that are not understood, or that do not fit its meaning."""
    is_resource: bool = False
    name: str = ""
    """The spelling in the vocabulary that the header matched."""
    serves: str = ""
    """For a column of units, the meaning that its header names."""
    declared: bool = False
    """Whether the user said what it is. Its `header` is still the file's."""
    unit_is_own: bool = False
    """Whether the user gave it no unit, so that `unit` is what the file's header says."""
    unapplied: tuple[str, ...] = ()
    """The notes and units in a declared column's own header that `unit` does not reflect."""
    second_choice: bool = False
    """Whether it is left unused where a plainer header gives the same field."""


def is_unit(text: str) -> bool:
    """Whether a cell is only a unit, a scale or a currency."""
    if re.fullmatch(r"[\d\s.,'eE+-]*", text):
        return False
    unit = units.parse(text)
    if unit and re.match(r"\W*\d", text):  # "5 kg" is a value, and "1000 h" may be either
        return bool(re.match(r"\W*(10?\s*[/^⁻⁰¹²³⁴-⁹]|10-\d|1[eE][+-]?\d)", text))
    return unit is not None and (
        unit != PLAIN or not vocabulary.COUNTED.isdisjoint(units.tokens(text))
    )


def fitted(meaning: str, unit: Unit) -> Unit | None:
    """The unit as that field takes it, or None if it does not fit or could mean two things."""
    if meaning in COUNTS:
        return unit if unit == PLAIN else None
    if unit.per_other or (unit.per_demand and (unit.time or meaning not in PROBABILITIES)):
        return None
    if meaning in PROBABILITIES:
        timeless = meaning in AVAILABILITIES and unit.time
        return None if unit.kind or unit.scale > 1 or timeless else unit
    if meaning in RATES:
        if unit.kind or unit.scale > 1 or (unit.time > 0 and unit.scale != 1):
            return None
        return replace(unit, time=-abs(unit.time))
    if meaning in DURATIONS:
        return None if unit.kind or unit.scale < 1 or unit.time < 0 else unit
    if meaning in COST_MEANINGS:
        return None if unit.time or unit.share or unit.kind not in ("", "money") else unit
    if meaning in _OPTIONAL_RESOURCES:
        return None if unit.time or unit.share or unit.kind not in ("", meaning) else unit
    return unit


def resource_name(given: str) -> str:
    """The name under which a parts list holds a resource that a limit names."""
    meaning = _MEANINGS.get(_squeezed(given), ("", 0))[0]
    return meaning if meaning in (*_OPTIONAL_RESOURCES, "cost") else given


def recognise(cells: list[str], limited: Iterable[str]) -> list[HeaderColumn]:
    """The columns of a header row that have a meaning, those with the preferred names first.

    `limited` names the resources that the user limits, which are recognised as well.
    """
    limits = tuple(limited)
    ranked = [
        (found[0], replace(found[1], index=index, header=header))
        for index, header in enumerate(cells)
        if header and (found := _column(str(header[:_LONGEST]), limits))
    ]
    return [column for _, column in sorted(ranked, key=lambda pair: pair[0])]


def by_meaning(columns: list[HeaderColumn], among: Sequence[str] = ()) -> dict[str, HeaderColumn]:
    """A column for each meaning. Further chances and units have keys such as `mtbf 2`.

    `among` is the header row, for the flag in a refusal.
    """
    if any(each.meaning in ("quantity", "references") for each in columns):
        columns = [each for each in columns if not is_loose_group(each)]
    columns = _without_second_choices(columns)
    understood = {column.meaning for column in columns if column.unit}
    columns = [each for each in columns if each.unit or each.meaning not in understood]
    chosen: dict[str, HeaderColumn] = {}
    for column in _with_line_total(columns):
        first = chosen.setdefault(column.meaning, column)
        if first is column:
            continue
        twins = units.tokens(first.header) == units.tokens(column.header)
        if column.meaning in LABELS or (column.meaning in TIMED and first.unit != column.unit):
            chosen[f"{column.meaning} {column.index + 1}"] = column
        elif twins or column.meaning not in (*TEXTS, "quantity", "line total"):
            raise InputError(
                f"columns {shown(first.header)} and {shown(column.header)} both give the "
                f"{column.meaning}; keep one, as with "
                + column_flag(IGNORE, column.header, column.index, among)
            )
    return chosen


def is_loose_group(column: HeaderColumn) -> bool:
    """Whether a column is taken for the subsystem by a word that may only sort the parts."""
    return column.name in vocabulary.LOOSE_GROUPS and not column.declared


def meanings_in(words: list[str]) -> set[str]:
    """The fields that a sentence names."""
    return {
        _MEANINGS[name][0]
        for name, _, _ in _names(words, _MEANINGS)
        if name not in vocabulary.VAGUE
    }


def without(meanings: set[str], words: list[str]) -> list[str]:
    """A sentence less the names of these fields."""
    spans = [(a, b) for name, a, b in _names(words, _MEANINGS) if _MEANINGS[name][0] in meanings]
    return [word for at, word in enumerate(words) if not any(a <= at < b for a, b in spans)]


def _without_second_choices(columns: list[HeaderColumn]) -> list[HeaderColumn]:
    """The columns, less each second choice whose field a plainer header gives."""
    plain = [each for each in columns if each.unit and (each.declared or not each.second_choice)]
    given = {each.meaning for each in plain}
    if not given.isdisjoint(("reliability", "unreliability", *TIMED)):
        given.update(TIMED)
    return [
        each
        for each in columns
        if each in plain or not each.second_choice or each.meaning not in given
    ]


def _with_line_total(columns: list[HeaderColumn]) -> list[HeaderColumn]:
    """Beside a unit price and a quantity, a plain cost is the line's. `Cells` checks that."""
    costs = [each for each in columns if each.meaning == "cost"]
    vague = [each for each in costs if not any(stem in each.name for stem in vocabulary.FOR_ONE)]
    meanings = {each.meaning for each in columns}
    if (len(costs), len(vague)) != (2, 1) or "quantity" not in meanings or "line total" in meanings:
        return columns
    return [replace(each, meaning="line total") if each is vague[0] else each for each in columns]


def _squeezed(text: str) -> str:
    return "".join(word for word in units.tokens(text) if word.isalnum())


def _names(words: list[str], meanings: Mapping[str, object]) -> list[tuple[str, int, int]]:
    """Each run of words that is a name, with its start and end: the first and longest first."""
    found = []
    for start in range(len(words)):
        for end in range(min(len(words), start + _NAME_WORDS), start, -1):
            name = "".join(words[start:end])
            if name in meanings:
                found.append((name, start, end))
    return found


@lru_cache(maxsize=4096)
def _column(header: str, limited: tuple[str, ...]) -> tuple[int, HeaderColumn] | None:
    """One header's column, with the rank of its spelling (0 is preferred), or None if unknown."""
    meanings = _MEANINGS | {_squeezed(name): (name, 0) for name in limited}
    readings = list(_readings(units.tokens(header), meanings, limited))
    run_together = not readings
    if run_together:  # as in "MtbfHours"
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})", " ", header)
        readings = [e for e in _readings(units.tokens(spaced), meanings, limited) if e.unit]
    best = next((each for each in readings if each.unit), readings[0] if readings else None)
    if best is None:
        return None
    if best.unit and best.unit.time and re.search(r"\bA\b", header):  # a label, and no year
        best = replace(best, unit=None)
    resource = best.meaning in (*_OPTIONAL_RESOURCES, *limited) and best.meaning != "cost"
    second = run_together or best.name in vocabulary.SECOND_CHOICES
    return meanings[best.name][1], replace(best, is_resource=resource, second_choice=second)


def _readings(
    words: list[str], meanings: Mapping[str, tuple[str, int]], limited: tuple[str, ...]
) -> Iterator[HeaderColumn]:
    """The columns that a header's words could describe, likeliest first.

    Each known name among the words is tried, with the other words as its unit. A column whose
    `unit` is None has a known name and an unusable unit, and is refused if it is ever read.
    """
    whole = "".join(word for word in words if word not in (*BRACKETS, "+", "&", "°"))
    if meanings.get(whole, ("",))[0] in (*TEXTS, *COUNTS, *limited):
        yield HeaderColumn(0, "", meanings[whole][0], name=whole)
    for name, start, end in _names(words, meanings):
        meaning, before, after = meanings[name][0], words[:start], words[end:]
        # Whether the name opens the header, and anything after it is marked as a qualifier.
        set_off = not before and (not after or after[0] in (*BRACKETS, "per", "@"))
        if meaning in TEXTS:
            if set_off and _is_plain_text(meaning, name, after):
                yield HeaderColumn(0, "", meaning, name=name)
            continue
        if before and (before[0] in BRACKETS or before[-1] == "per" or meaning in COUNTS):
            continue
        label = _MEANINGS.get("".join(after), ("",))[0]
        if label in LABELS and not before and meaning not in COUNTS:
            yield HeaderColumn(0, "", label, name=name, serves=meaning)
            continue
        rest = _without_synonyms([*before, ")", *after], meaning, name)
        if meaning in COUNTS and set(rest) - vocabulary.OF_A_COUNT - BRACKETS - {""}:
            continue
        if meaning in COST_MEANINGS and set_off and "per" not in rest:  # the year of the prices
            rest = [word for word in rest if not re.fullmatch(r"19[5-9]\d|20(?!00)\d\d", word)]
        unit = units.from_tokens(rest)
        if meaning == "failure rate" and unit and unit.per_demand:
            meaning = "unreliability"
        if unit and not set_off and _is_numbered(before + after):
            continue
        fit = None if _misleads(rest, meaning) else unit and fitted(meaning, unit)
        if fit and meaning not in vocabulary.SPELLINGS and (fit.time or fit.share):
            fit = None
        if fit and (name not in vocabulary.NEED_A_TIME or fit.time):
            yield HeaderColumn(0, "", meaning, fit, name=name)
        elif meaning in limited and meaning not in vocabulary.SPELLINGS and set_off:
            yield HeaderColumn(0, "", meaning, _own_measure(after), name=name)
        elif (set_off or unit) and not _is_another(meaning, name, unit, limited):
            yield HeaderColumn(0, "", meaning, None, name=name)


def _is_plain_text(meaning: str, name: str, after: list[str]) -> bool:
    """Whether the words after the name of a column of text leave it that column.

    `Group (hazard)` is some other column, but `Part (vendor code)` and `Stage (process)` still
    name parts and subsystems. The units in a column of units are checked cell by cell.
    """
    if meaning in LABELS:
        return "per" not in after
    rest = set(without({meaning}, after)) - BRACKETS - vocabulary.FILLERS
    return name not in vocabulary.ANY_GROUP or rest <= {"name", "id", "no", "s", "per"}


def _without_synonyms(words: list[str], meaning: str, name: str) -> list[str]:
    """The words of the unit alone: `Failure rate λ (FIT)` names its field three times.

    A word is removed by putting ")" in its place, which `units.from_tokens` takes as a separator.
    """
    text = " ".join(words)
    if meaning in CHANCES:  # "R(t)" and "reliability (0 to 1)" name no unit.
        text = re.sub(r"[(\[] (t|0 1|0 to 1) [)\]]", ")", text)
    words = [*text.split(" "), ")"] if " " not in "".join(words) else words
    for other, start, end in _names(words, _MEANINGS):
        if _MEANINGS[other][0] == meaning and other not in (*vocabulary.IMPLIED, *vocabulary.HOURS):
            words = [*words[:start], *[")"] * (end - start), *words[end:]]
    return [*words, ")", vocabulary.IMPLIED[name]] if name in vocabulary.IMPLIED else words


def _misleads(words: list[str], meaning: str) -> bool:
    """Whether words that spell a unit may mean something else, as in `Price @ 1000`."""
    if "min" in words and "per" not in words and meaning != "mttr":
        return True  # minutes, or minimum
    if meaning in COST_MEANINGS and not vocabulary.NOT_OF_A_PRICE.isdisjoint(words):
        return True
    if meaning in PROBABILITIES:
        return "s" in words and "per" not in words
    for at, word in enumerate(words):
        if word[0].isdigit() and "per" not in words[:at]:
            before, after = words[at - 1], words[at + 1 : at + 2]
            if before in ("@", "at", "bei") or not re.fullmatch(r"1[0,.' ]*|1.*[e^*-].*", word):
                return True
            near = {before, *after}
            said = "x" in near or any(
                each in vocabulary.MONEY or each in vocabulary.MEASURES for each in near
            )
            if meaning not in (*RATES, *DURATIONS) and word != "1" and not said:
                return True
    return False


def _is_numbered(words: list[str]) -> bool:
    """`Cost 2` and `R 10` number their columns, and name no scale."""
    return any(word.isdigit() for word in words) and all(
        word.isdigit() or word in BRACKETS for word in words
    )


def _own_measure(words: list[str]) -> Unit:
    """A resource that a limit names is in whatever unit its header says, as the limit is."""
    symbol = " ".join(word for word in words if word not in BRACKETS)
    return Unit(kind="other", symbol=symbol)


def _is_another(meaning: str, name: str, unit: Unit | None, limited: tuple[str, ...]) -> bool:
    """Whether a header whose unit does not fit is some other column, rather than one to refuse."""
    if meaning in _OPTIONAL_RESOURCES:
        return meaning not in limited
    if name in vocabulary.VAGUE:
        return not unit or bool(unit.kind or unit.per_other) or name in vocabulary.NEED_A_TIME
    return meaning in COUNTS
