"""OpenDocument's .ods, streamed, since no library gives its formats without building it whole."""

import re
from decimal import Decimal
from functools import partial
from xml.etree.ElementTree import Element, fromstring, iterparse

from instances.formats.spreadsheets.rows import Stored, tidy
from instances.formats.spreadsheets.workbooks.grid import (
    ENCRYPTED,
    Area,
    Grid,
    Tab,
    formula_error,
    never_calculated,
)
from instances.formats.spreadsheets.workbooks.number_formats import (
    date_cell,
    duration_cell,
    number_cell,
    text_cell,
)
from instances.formats.spreadsheets.workbooks.ods_styles import OFFICE, TABLE, TEXT, OdsStyles
from instances.formats.spreadsheets.workbooks.package import Package
from instances.model.errors import InputError

_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_ROW, _COLUMN, _TABLE = (TABLE + tag for tag in ("table-row", "table-column", "table"))
_STYLE, _DEFAULT_STYLE = TABLE + "style-name", TABLE + "default-cell-style-name"
_REPEATED, _FORMULA = TABLE + "number-columns-repeated", TABLE + "formula"
_ROWS_SPANNED = TABLE + "number-rows-spanned"
_COLUMNS_SPANNED = TABLE + "number-columns-spanned"
_KIND, _VALUE, _CALC_KIND = OFFICE + "value-type", OFFICE + "value", _CALC + "value-type"
_COMMENT = OFFICE + "annotation"
_PARAGRAPH = TEXT + "p"
_STYLE_LISTS = (OFFICE + "styles", OFFICE + "automatic-styles")
_WATCHED = {_ROW, _COLUMN, _TABLE, _CALC + "condition", *_STYLE_LISTS}
_BLANKS = {TEXT + "s": " ", TEXT + "tab": "\t", TEXT + "line-break": "\n"}
_COLUMNS = 2**14  # as many as a sheet can have
_MOST_SPANNED_ROWS = 2**28  # far more than a sheet can have
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def tabs(archive: Package) -> list[Tab]:
    """Every sheet, already read, since one XML file holds them all."""
    styles = OdsStyles()
    manifest = "META-INF/manifest.xml"
    if manifest in archive and b"encryption-data" in archive.read(manifest):
        raise InputError(ENCRYPTED)
    if "styles.xml" in archive:
        for each in fromstring(archive.read("styles.xml")).iterfind(OFFICE + "styles"):
            styles.add(each)
    found, table, spanned = [], _OdsTable(styles), 0
    with archive.open("content.xml") as file:
        for _, element in iterparse(file):
            if (tag := element.tag) not in _WATCHED:
                continue
            if tag == _ROW:
                table.add_row(element)
                element.clear()
            elif tag == _COLUMN:
                table.add_column(element)
            elif tag == _TABLE:
                visible = not styles.of(element.get(_STYLE)).hidden
                found.append(Tab(element.get(TABLE + "name", ""), visible, partial(_grid, table)))
                table.grid.make_room(spanned)  # All the sheets are held at once.
                spanned += sum(map(len, table.grid.cells.values()))
                table = _OdsTable(styles)
            elif tag in _STYLE_LISTS:
                styles.add(element)
            else:  # a conditional format
                applied = styles.of(element.get(_CALC + "apply-style-name"))
                if applied.struck or applied.code != "General":
                    table.grid.doubt_conditional_formats()
    return found


class _OdsTable:
    """Builds one sheet's grid. `number` is that of the next row, counted from 1."""

    def __init__(self, styles: OdsStyles) -> None:
        self.styles = styles
        self.grid = Grid()
        self.number = 1
        self.column_styles: list[str | None] = []

    def add_column(self, element: Element) -> None:
        count = min(int(element.get(_REPEATED, 1)), _COLUMNS - len(self.column_styles))
        self.column_styles += [element.get(_DEFAULT_STYLE)] * count

    def add_row(self, row: Element) -> None:
        """Add a row element. The file stores a run of equal rows or cells once, with a count."""
        grid, end, filled = self.grid, 0, False
        count = int(row.get(TABLE + "number-rows-repeated", 1))
        numbers = range(self.number, self.number + count)
        for cell in row:
            start, end = end, end + int(cell.get(_REPEATED, 1))
            if _ROWS_SPANNED in cell.attrib or _COLUMNS_SPANNED in cell.attrib:
                grid.merged.append(self._merged_area(cell, start))
            if not (len(cell) or _KIND in cell.attrib or _FORMULA in cell.attrib):
                continue
            if cell.find(_COMMENT) is not None:
                grid.doubt_comments()
            own = cell.get(_STYLE) or row.get(_DEFAULT_STYLE)
            shown = "\n".join([_text(each) for each in cell if each.tag == _PARAGRAPH])
            if count > 1 or end - start > 1:
                grid.make_room(count * (end - start))
            for column in range(start, end):
                inherited = self.column_styles[column] if column < len(self.column_styles) else None
                style = self.styles.of(own or inherited)
                if text := _cell(cell, shown, style.code):
                    filled, struck = True, style.struck or self._struck_in_part(cell)
                    for number in numbers:
                        grid.put(number, column, text, struck)
        if filled and row.get(TABLE + "visibility", "visible") != "visible":
            grid.hidden.update(numbers)
        self.number += count

    def _merged_area(self, cell: Element, left: int) -> Area:
        """The area that a cell of the current row spans, capped in case the file is damaged."""
        height = min(int(cell.get(_ROWS_SPANNED, 1)), _MOST_SPANNED_ROWS)
        width = min(int(cell.get(_COLUMNS_SPANNED, 1)), _COLUMNS)
        return Area(self.number, left, self.number + height - 1, left + width - 1)

    def _struck_in_part(self, cell: Element) -> bool:
        return self.styles.any_struck and any(
            self.styles.of(span.get(TEXT + "style-name")).struck and _text(span).strip()
            for paragraph in cell.findall(_PARAGRAPH)
            for span in paragraph.iter(TEXT + "span")
        )


def _grid(table: _OdsTable) -> Grid:
    return table.grid


def _text(element: Element) -> str:
    text = element.text or ""
    for child in element:
        text += (_BLANKS.get(child.tag) or _text(child)) + (child.tail or "")
    return text


def _cell(cell: Element, shown: str, code: str) -> str:
    """A cell's value as text, given the text that it displays and its number format's code."""
    kind, value = cell.get(_KIND), cell.get(_VALUE)
    if cell.get(_CALC_KIND) == "error":
        return formula_error(shown)
    if (formula := cell.get(_FORMULA)) is not None:
        if re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|Err:\d+", shown):
            return formula_error(shown)
        # A program that calculates also writes what the cell shows, even if that is nothing.
        if cell.find(_PARAGRAPH) is None and not (
            float(value or 0) or any(key.endswith("-value") for key in cell.attrib)
        ):
            return never_calculated(formula.removeprefix("of:"))
    if kind in ("float", "percentage", "currency") and value:
        if code == "General" and shown != value:
            code = _implied_format(kind, cell.get(OFFICE + "currency", ""), shown)
        text = number_cell(int(value) if value.isdigit() else float(value), code)
        if isinstance(text, Stored) and shown and shown != text:
            text.displayed = tidy(shown)
        return text
    if kind == "date":
        return date_cell(cell.get(OFFICE + "date-value", shown))
    if kind == "time" and (match := _DURATION.fullmatch(cell.get(OFFICE + "time-value", ""))):
        days, hours, minutes, seconds = (Decimal(each or 0) for each in match.groups()[1:])
        hours += 24 * days + (60 * minutes + seconds) / 3600
        return duration_cell(-hours if match[1] else hours)
    if kind == "boolean":
        return str(cell.get(OFFICE + "boolean-value") == "true")
    return tidy(shown) or text_cell(cell.get(OFFICE + "string-value", ""), code)


def _implied_format(kind: str, currency: str, shown: str) -> str:
    """For a number with no format of its own: the words that the cell is said to show."""
    words = " ".join(
        re.sub(r'[-−]?\d([\d.,\'\s]*\d)?([eE][+-]?\d+)?|["#]', " ", shown, count=1).split()
    )
    if kind == "percentage":
        return f'General%"{words.replace("%", "", 1)}"'
    return f'General"{words or currency}"' if words or currency else "General"
