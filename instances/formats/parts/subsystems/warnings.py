"""Notices where a list's rows may mean something other than they were taken for."""

import re
from collections.abc import Sequence

from instances.formats.column_flags import column_flag
from instances.formats.parts.labels import names
from instances.formats.parts.subsystems.alternatives import SubsystemRows
from instances.formats.parts.subsystems.totals import PartFigures
from instances.formats.parts.table.finding import PartsTable, Warn
from instances.formats.parts.values.fields import text_of
from instances.model.errors import shown

# Things that do different jobs. Those on one line may stand in for each other.
_JOBS = """motor engine turbine actuator cylinder moteur
gearbox gear belt chain getriebe reducteur reductor
coupling clutch kupplung accouplement acoplamiento
bearing bushing lager roulement rodamiento
shaft welle arbre eje
seal gasket dichtung joint junta
housing enclosure chassis frame casing gehause boitier carcasa
impeller laufrad
pump compressor fan blower pumpe pompe bomba lufter ventilateur ventilador
valve ventil vanne valvula
filter strainer filtre filtro
pipe hose rohr schlauch tuyau tubo
tank vessel reservoir behalter deposito
brake bremse frein freno
sensor transmitter encoder gauge capteur
plc controller relay contactor switch cpu mcu processor fpga sps relais automate rele
memory ram dram eeprom
cable harness wire wiring kabel
connector terminal stecker connecteur conector
psu supply battery ups generator transformer inverter netzteil batterie bateria
fuse breaker sicherung fusible
display hmi screen
resistor widerstand
capacitor kondensator condensateur condensador
inductor choke
diode transistor mosfet
screw bolt schraube tornillo"""
_JOB = {
    names.singular(word): job
    for job, line in enumerate(_JOBS.splitlines())
    for word in line.split()
}
_ASSEMBLY = re.compile(r"assembly|assy|module|baugruppe|ensemble|conjunto", re.I)
_BILL_HEADER = re.compile(r"(bom )?level|uom|make ?/ ?buy|find (no\.?|number)|footprint", re.I)
_FAR_DEARER = 5  # a ratio of costs; no one lists so dear an alternative if it is no more reliable
_MOST_NAMED = 10  # names in one warning
_SAMPLE = 200  # subsystems, which are enough to tell what kind of list it is


def check_for_a_bill(
    table: PartsTable, groups: list[SubsystemRows], lines: Sequence[PartFigures], warn: Warn
) -> None:
    """Warns if the rows that were read as alternatives look like parts that are all needed."""
    sample = [group for group in groups if len(group.parts) > 1][:_SAMPLE]
    several = [[lines[at] for at in group.parts] for group in sample]
    if not several or table.was_wide:
        return
    odd = [own for own in several if do_different_jobs([line.component for line in own])]
    lopsided = [own for own in several if _offer_no_trade(own)]
    assemblies = _ASSEMBLY.search(table.columns["subsystem"].header)
    if lopsided and (assemblies or len(lopsided) * 2 > len(several)):
        odd += lopsided
    if {"quantity", "references"} & table.columns.keys() or any(
        map(_BILL_HEADER.fullmatch, table.header.cells)
    ):
        odd += several
    if odd:
        first, second = odd[0][:2]
        pair = f"rows {first.number} and {second.number}"
        if first.component != second.component:
            pair = f"{shown(first.component)} and {shown(second.component)}"
        warn(
            f"this looks like a bill of needed parts, but {pair} are "
            f"read as alternatives for {shown(first.subsystem)}; if every row is needed, "
            "give --rows series, and if not, --rows alternatives"
        )


def do_different_jobs(components: Sequence[str]) -> bool:
    """Whether the parts' names belong to different lines of `_JOBS`, as motor and valve do."""
    stems = [set(map(names.singular, names.words(each))) for each in components]
    jobs = [own for each in stems if (own := {_JOB[word] for word in each if word in _JOB})]
    return len(jobs) > 1 and not set.intersection(*jobs)


def _offer_no_trade(lines: list[PartFigures]) -> bool:
    """Whether the names are unrelated words, and one part is far cheaper and also the best."""
    words = [{word for word in names.words(line.component) if len(word) > 2} for line in lines]
    if not all(words) or set.intersection(*words):
        return False
    cheapest = min(lines, key=lambda line: line.cost)
    return all(line.reliability <= cheapest.reliability for line in lines) and any(
        line.cost > _FAR_DEARER * cheapest.cost for line in lines
    )


def check_for_groups(table: PartsTable, used: set[int], warn: Warn) -> None:
    """Warns if a list with no subsystem column seems to have one under an unknown name."""
    if 0 in used or len(table.rows) < 2:
        return
    cells = [row.cells[0] for row in table.rows]
    if cells[0] and len(set(filter(None, cells))) < len(cells):
        warn(
            "no column is known to give the subsystem, so every row is read as a needed part; if "
            f"{shown(table.header.cells[0])} groups alternatives, name that column 'subsystem', "
            f"or give {column_flag('subsystem', table.header.cells[0], 0, table.header.cells)}"
        )


def check_for_alternatives(table: PartsTable, lines: Sequence[PartFigures], warn: Warn) -> None:
    """Warns if rows that were put in series repeat a name with different figures."""
    column = table.columns.get("component") or table.columns.get("references")
    references = table.columns.get("references")
    tags = {row.number: text_of(row, references) for row in table.rows} if references else {}
    first: dict[tuple[str, ...], PartFigures] = {}
    repeated: dict[str, None] = {}
    for line in lines:
        # Rows with different designators, or in different sections, are different parts.
        name, tag = names.key(line.component), tags.get(line.number, "")
        twin = first.setdefault((line.subsystem, name, tag), line)
        if (name or tag) and (twin.cost, twin.reliability) != (line.cost, line.reliability):
            repeated[shown(str(twin.component or tag))] = None
    if repeated and column:
        more = f" and {len(repeated) - _MOST_NAMED:,} more" if len(repeated) > _MOST_NAMED else ""
        named = ", ".join(list(repeated)[:_MOST_NAMED])
        warn(
            f"names repeat with different figures ({named}{more}), "
            "yet every row is read as a needed part; if that is right, give --rows series, and if "
            "rows of one name are alternatives, "
            f"{column_flag('subsystem', column.header, column.index, table.header.cells)}"
        )


def check_quantity(table: PartsTable, in_series: bool, warn: Warn) -> None:
    """Says what a quantity could mean, where the user has not."""
    column = table.columns.get("quantity")
    if not column or (column.declared and in_series):
        return
    if all(text_of(row, column) in ("", "1") for row in table.rows):
        return
    taken = "is read as units that are all needed" if in_series else "is not used"
    warn(
        f"column {shown(column.header)} {taken}; if every unit is needed, give --rows series; "
        "if it is how many must work, name it 'required'; if it is the fewest or the most to buy, "
        "name it 'min' or 'max', as with "
        f"{column_flag('required', column.header, column.index, table.header.cells)}"
    )


def check_minimums(table: PartsTable, groups: list[SubsystemRows], warn: Warn) -> None:
    """Warns where every alternative has one `min`, which may be meant for the whole subsystem."""
    column = table.columns.get("min")
    if not column or column.declared:
        return
    for group in groups:
        texts = {text_of(row, column) for row in group.rows}
        if len(group.parts) > 1 and len(texts) == 1 and texts.pop().lstrip("0").isdecimal():
            flag = column_flag("required", column.header, column.index, table.header.cells)
            warn(
                f"{shown(column.header)} is the least to buy of each type, so every alternative "
                f"for {shown(group.name)} is bought, and likewise wherever all rows have one; "
                f"if it is how many must work, give {flag}"
            )
            return
