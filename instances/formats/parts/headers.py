"""What each column of a parts list holds, from its header."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from instances.model.errors import InputError, shown

CHANCES = ("reliability", "unreliability", "failure rate", "mtbf")
_NAMES = ("subsystem", "component")

# The first spelling of a name is preferred where a list has several.
_SPELLINGS = {
    "subsystem": "subsystem, subsystem name, subsystem id, subsys, stage, block, function, "
    "assembly, module, group, position",
    "component": "component, component name, component type, part, part name, part type, "
    "type, option, alternative, model, item, name, part number, part no, component id, description",
    "reliability": "reliability, rel, r, component reliability, unit reliability, "
    "survival probability, probability of success",
    "unreliability": "unreliability, failure probability, probability of failure",
    "failure rate": "failure rate, rate, lambda, λ, hazard rate, fit, fits, fit rate, fpmh",
    "mtbf": "mtbf, mttf, mean time between failures, mean time to failure",
    "cost": "cost, costs, unit cost, price, unit price, cost each, price each, cost per unit, "
    "price per unit, component cost",
    "min": "min, minimum, min count, min qty, min quantity, minimum count, minimum quantity, "
    "lower bound, at least",
    "max": "max, maximum, max count, max qty, max quantity, maximum count, maximum quantity, "
    "upper bound, at most",
    "required": "required, k, required units, units required, needed, must work, k out of n",
    "max_units": "max units, maximum units, max total, max components, slots",
    "weight": "weight, unit weight, mass, wt",
    "volume": "volume, unit volume",
    "power": "power",
}
_MEANINGS = {
    spelling.replace(" ", ""): (meaning, rank)
    for meaning, spellings in _SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split(", "))
}
_OPTIONAL_RESOURCES = ("weight", "volume", "power")
_BARE_UNITS = (
    r"%|percent|pct|usd|eur|gbp|chf|jpy|[$€£¥]|k?g|lbs?|k?w|l|m3|fits?|fpmh|"
    r"h|hrs?|hours?|days?|y|yrs?|years?"
)
HOURS = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1),
    **dict.fromkeys(("d", "day", "days"), 24),
    **dict.fromkeys(("y", "a", "yr", "yrs", "year", "years"), 8760),
}


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    meaning: str
    unit: str
    is_resource: bool = False

    @property
    def in_percent(self) -> bool:
        return self.unit in ("%", "percent", "pct")

    def hours(self) -> Decimal:
        """The hours in an MTBF's unit, or those that a failure rate counts over."""
        unit = re.sub(r"^(failures|f|1)?(/|per)|[\s,^]", "", self.unit.replace(" ", ""))
        unit = re.sub(r"^h-1$", "h", unit.replace("−", "-"))
        if self.meaning == "failure rate" and unit in ("fit", "fits", "fpmh"):
            return Decimal(10**6 if unit == "fpmh" else 10**9)
        scales = {"": 1, "k": 10**3, "1000": 10**3, "million": 10**6, "1e6": 10**6, "106": 10**6}
        scales |= {"billion": 10**9, "1e9": 10**9, "109": 10**9}
        for prefix, scale in scales.items():
            if unit.startswith(prefix) and (unit or "h").removeprefix(prefix) in HOURS:
                return Decimal(scale * HOURS[(unit or "h").removeprefix(prefix)])
        known = (
            "per hour, per year, per million hours or FIT"
            if self.meaning != "mtbf"
            else "hours, days or years"
        )
        raise InputError(f"the unit of column {shown(self.header)} is unknown; write {known}")


def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def _readings(header: str) -> Iterable[tuple[str, str]]:
    """Ways to split a header into a name and a unit, likeliest first."""
    text = " ".join(
        unicodedata.normalize("NFKC", header[:200]).casefold().replace("_", " ").split()
    )
    for pattern in (
        r"(.+?) ?[(\[] ?(?:in )?(.*?) ?[)\]][*:]?",
        rf"(.+?)[ ,]*(?:\bin )?((?<![a-z])(?:{_BARE_UNITS}))",
        r"(.+?) ?((?:/|\bper ).+)",
    ):
        if match := re.fullmatch(pattern, text):
            yield _squeezed(match[1]), match[2]
    yield _squeezed(text), ""


def resource_name(given: str) -> str:
    """The name under which a parts list holds a resource that a limit names."""
    meaning = _MEANINGS.get(_squeezed(given), ("", 0))[0]
    return meaning if meaning in (*_OPTIONAL_RESOURCES, "cost") else given


def recognise(cells: list[str], limited: Iterable[str]) -> list[Column]:
    """The columns that mean something, those with the preferred names first."""
    meanings = _MEANINGS | {_squeezed(name): (name, 0) for name in limited}
    resources = {*_OPTIONAL_RESOURCES, *limited} - {"cost"}
    ranked = []
    for index, header in enumerate(cells):
        for name, unit in _readings(header):
            if name and name in meanings:
                meaning, rank = meanings[name]
                unit = name[:4].rstrip("sr") if name in ("fit", "fits", "fitrate", "fpmh") else unit
                ranked.append((rank, Column(index, header, meaning, unit, meaning in resources)))
                break
    return [column for _, column in sorted(ranked, key=lambda pair: pair[0])]


def by_meaning(columns: list[Column]) -> dict[str, Column]:
    """One column for each meaning. Two columns of numbers for one meaning are refused."""
    chosen: dict[str, Column] = {}
    for column in columns:
        first = chosen.setdefault(column.meaning, column)
        twins = _squeezed(first.header) == _squeezed(column.header)
        if first is not column and (twins or column.meaning not in _NAMES):
            raise InputError(
                f"columns {shown(first.header)} and {shown(column.header)} both give the "
                f"{column.meaning}; keep one, or rename the other"
            )
    return chosen
