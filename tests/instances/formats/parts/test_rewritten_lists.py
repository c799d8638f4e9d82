"""A list, rewritten with drawn units, scales, marks and layouts, is never read as another one."""

import csv
import io
import random
import warnings
from decimal import Decimal
from typing import NamedTuple

import openpyxl
import pytest

import instances


class Spelling(NamedTuple):
    """A column's name and unit, and what one of the clean list's units is in that unit."""

    name: str
    unit: str
    factor: str


def spellings(names, units):
    return [Spelling(name, *unit) for name in names for unit in units.items()]


PER_HOUR = {
    "FIT": "1e9",
    "1e-9/h": "1e9",
    "per hour": "1",
    "1/h": "1",
    "h⁻¹": "1",
    "per year": "8760",
    "per day": "24",
    "%/year": "876000",
    "%/1000 h": "1e5",
    "per million hours": "1e6",
    "failures/10^6 h": "1e6",
    "x10-6/h": "1e6",
    "10⁻⁶/h": "1e6",
    "ppm/h": "1e6",
    "per 1000 hours": "1e3",
}
HOURS = {"h": "1", "hours": "1", "kh": "1e-3", "1000 h": "1e-3", "million hours": "1e-6"}
SHARES = {"%": "100", "ppm": "1e6", "‰": "1e3", "x10^-3": "1e3", "1e-6": "1e6"}
CHANCES = {
    "failure rate": spellings(["Failure rate", "λ", "Ausfallrate", "Tasa de fallos"], PER_HOUR),
    "mtbf": spellings(["MTBF", "MTTF", "Mean time to failure", "MTBF @ 40°C"], HOURS),
    "unreliability": spellings(["Unreliability", "Failure probability"], SHARES),
    "reliability": spellings(["Reliability", "Zuverlässigkeit", "Fiabilité"], {"%": "100"}),
}
VALUES = {
    "failure rate": lambda rng: Decimal(rng.randint(1, 2500)).scaleb(-rng.randint(7, 9)),
    "mtbf": lambda rng: Decimal(rng.randint(20, 2500) * 10 ** rng.randint(2, 3)),
    "unreliability": lambda rng: Decimal(rng.randint(1, 1999)).scaleb(-rng.randint(4, 7)),
    "reliability": lambda rng: Decimal(rng.randint(80000, 99999)).scaleb(-5),
}
COSTS = spellings(["Cost", "Unit price", "Preis", "Coût", "Precio"], {"EUR": "1", "€": "1"})
COSTS += spellings(["Cost"], {"per 100": "100"})
NAMES = [["Subsystem", "Component"], ["Baugruppe", "Bauteil"], ["Sous-système", "Composant"]]
ABOVE = ["", '"', "-", "ditto", "〃", "idem", "same", "as above", "dto."]


def clean_rows(rng, chance):
    return [
        [
            subsystem,
            part,
            VALUES[chance](rng),
            Decimal(rng.randint(1, 9999)).scaleb(rng.randint(-2, 1)),
        ]
        for subsystem in rng.sample(["pump", "valve", "drive", "logic"], rng.randint(2, 4))
        for part in rng.sample(["basic", "sealed", "rugged"], rng.randint(1, 3))
    ]


def with_marks(rng, rows):
    """With "as above" for repeated names, and subtotals."""
    above, total, marked = (
        rng.choice([None, *ABOVE]),
        rng.choice([None, None, "Subtotal", "Summe"]),
        [],
    )
    for subsystem in dict.fromkeys(row[0] for row in rows):
        own = [row for row in rows if row[0] == subsystem]
        marked += [
            [subsystem if above is None or row is own[0] else above, *row[1:]] for row in own
        ]
        if total:
            label = rng.choice([[subsystem, total], [f"{subsystem} {total}", ""], [total, ""]])
            marked.append([*label, *(sum(row[place] for row in own) for place in (2, 3))])
    return marked


def rewritten(rng, chance, rows):
    """The rows of a table. A cell is text, a decimal, or a decimal and the unit that it shows."""
    columns = rng.choice(CHANCES[chance]), rng.choice(COSTS)
    factors = [Decimal(each.factor) for each in columns]
    rows = with_marks(rng, [[*row[:2], row[2] * factors[0], row[3] * factors[1]] for row in rows])
    names, units = [each.name for each in columns], [each.unit for each in columns]
    place, shown = rng.choice(["header", "header", "row", "column", "title", "cell"]), ""
    brackets = rng.choice(["{} ({})", "{} [{}]", "{} in {}", "{}, {}", "{}\n{}"])
    head = [*rng.choice(NAMES), *map(brackets.format, names, units)]
    if place != "header":
        head[2] = names[0]
    table = [head, *rows]
    if place == "row":
        table.insert(1, ["", "", units[0], ""])
    elif place == "column":
        table = [[*row[:3], "Unit" if row is head else units[0], row[3]] for row in table]
    elif place == "cell":
        shown = units[0]
    table = [
        [
            (cell, shown) if i == 2 and isinstance(cell, Decimal) else cell
            for i, cell in enumerate(row)
        ]
        for row in table
    ]
    if place != "column" and rng.random() < 0.5:
        order = rng.sample(range(4), 4)
        table = [[row[i] for i in order] for row in table]
    title = f"{names[0]} in {units[0]}" if place == "title" else rng.choice(["Plant 7, rev. 2", ""])
    return [[title], [], *table] if title else table


def as_csv(rng, table):
    point, group = rng.choice([".,", ",.", ". ", ", ", ".'", (".", ""), (",", "")])

    def text(cell):
        number, unit = cell if isinstance(cell, tuple) else (cell, "")
        if isinstance(number, str):
            return number
        digits = format(number.normalize(), ",f").translate({ord("."): point, ord(","): group})
        return f"{digits} {unit}".strip()

    content = io.StringIO()
    # Between commas a point is the decimal mark, so nothing could tell that 1.250 were 1250.
    csv.writer(content, delimiter=rng.choice(";\t|" + "," * (group != "."))).writerows(
        [map(text, row) for row in table]
    )
    try:
        return content.getvalue().encode(
            rng.choice(["utf-8", "utf-16", "cp1252", "mac-roman", "cp850"])
        )
    except UnicodeEncodeError:
        return content.getvalue().encode("utf-8-sig")


def as_workbook(_, table):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for r, row in enumerate(table, 1):
        for c, cell in enumerate(row, 1):
            value, unit = cell if isinstance(cell, tuple) else (cell, "")
            written = book.active.cell(
                r, c, float(value) if isinstance(value, Decimal) else value or None
            )
            if unit:
                written.number_format = f'#,##0.0 "{unit}"'
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(("save", "trials"), [(as_csv, 1000), (as_workbook, 200)])
def test_a_rewritten_list_gives_the_same_instance_or_a_refusal(tmp_path, save, trials):
    def digest(content):
        (tmp_path / "parts").write_bytes(content)
        with warnings.catch_warnings(action="ignore"):
            return instances.load(tmp_path / "parts", target=0.9, mission_time=1000).digest()

    read, misread = 0, []
    for seed in range(trials):
        rng = random.Random(seed)
        chance = rng.choice(list(CHANCES))
        rows = clean_rows(rng, chance)
        lines = [f"{a};{b};{value:e};{cost:e}" for a, b, value, cost in rows]
        expected = digest("\n".join([f"subsystem;component;{chance};cost", *lines]).encode())
        table = rewritten(rng, chance, rows)
        try:
            found = digest(save(rng, table))
        except instances.InputError:
            continue
        read += 1
        misread += [(seed, table)] * (found != expected)
    assert misread == []
    assert read > trials / 2
