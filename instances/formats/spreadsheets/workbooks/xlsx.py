"""Excel's .xlsx and .xlsm, in one pass over each sheet.

The XML is streamed here, since openpyxl gives a formula or its value but never both, and
leaves out merged cells and hidden rows unless it builds the whole workbook.
"""

import posixpath
import re
from contextlib import suppress
from functools import cache, lru_cache, partial
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

from instances.formats.spreadsheets.workbooks.grid import (
    Area,
    Grid,
    Tab,
    formula_error,
    never_calculated,
)
from instances.formats.spreadsheets.workbooks.number_formats import (
    EPOCHS,
    date_cell,
    number_cell,
    text_cell,
)
from instances.formats.spreadsheets.workbooks.package import Package

_YES, _NO = ("1", "true"), ("0", "false")
_LOCAL_DATES = (*range(27, 37), *range(50, 59), *range(71, 82))  # built in, in Asian versions
_LOCAL_PERCENTS = (67, 68)
_ACCOUNTING = 44  # the built-in format for money
_CACHED_NUMBERS = 2**12  # Values repeat down a column. A larger cache trades memory for time.
_STALE = "the workbook was saved without being recalculated, so formulas may hold old values"


class _XlsxStyle(NamedTuple):
    code: str = "General"
    struck: bool = False


class _Text(NamedTuple):
    text: str
    struck: bool


def tabs(archive: Package) -> list[Tab]:
    main = next(link.path for link in _links(archive, "").values() if link.kind == "officeDocument")
    root, links = fromstring(archive.read(main)), _links(archive, main)
    book = _XlsxBook(archive, root, {link.kind: link.path for link in links.values()})
    found = []
    for sheet in root.iterfind("{*}sheets/{*}sheet"):
        link = links.get(next((v for key, v in sheet.items() if key.endswith("}id")), ""))
        if link and link.kind == "worksheet":
            visible = sheet.get("state", "visible") == "visible"
            found.append(Tab(sheet.attrib["name"], visible, partial(book.read, link.path)))
    return found


class _Link(NamedTuple):
    kind: str
    path: str


def _links(archive: Package, part: str) -> dict[str, _Link]:
    """A part's relationships to other files in the archive, by id."""
    folder, name = posixpath.split(part)
    return {
        link.attrib["Id"]: _Link(
            posixpath.basename(link.attrib["Type"]),
            _resolved(folder, link.attrib["Target"]),
        )
        for link in fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    }


def _resolved(folder: str, target: str) -> str:
    """The name of the part that a relationship in `folder` points to."""
    return posixpath.normpath(posixpath.join(folder, target.replace("\\", "/"))).lstrip("/")


class _XlsxBook:
    """What all sheets share: strings, styles, the date system and calculation settings."""

    def __init__(self, archive: Package, root: Element, parts: dict[str, str]) -> None:
        self.archive = archive
        self.namespace = space = root.tag.removesuffix("workbook")
        self.value_tag, self.formula_tag = space + "v", space + "f"
        self.text_tag, self.inline_tag = space + "t", space + "is"
        settings = {
            key: value
            for tag in ("calcPr", "workbookPr")
            for each in root.iterfind(space + tag)
            for key, value in each.items()
        }
        self.epoch = EPOCHS[settings.get("date1904") in _YES]
        # Programs that cannot calculate store 0 for a formula, and ask for this instead.
        self.zero_is_unknown = settings.get("fullCalcOnLoad") in _YES
        self.stale = settings.get("calcCompleted") in _NO or (
            settings.get("calcMode") == "manual" and settings.get("calcOnSave") in _NO
        )
        styles, strings = (
            fromstring(archive.read(parts[kind])) if kind in parts else Element("none")
            for kind in ("styles", "sharedStrings")
        )
        self.strings = [self._text(each) for each in strings.iterfind(space + "si")]
        self.styles = _styles(styles)
        self.number = lru_cache(maxsize=_CACHED_NUMBERS)(self._number)
        # Conditional formats that strike a cell out or change its number format.
        self.meaningful_rules = {
            str(index)
            for index, rule in enumerate(styles.iterfind("{*}dxfs/{*}dxf"))
            if _strikes(rule) or rule.find("{*}numFmt") is not None
        }

    def read(self, path: str) -> Grid:
        grid, number = Grid(), 0
        row, merge, rule = (self.namespace + tag for tag in ("row", "mergeCell", "cfRule"))
        arrays: dict[tuple[int, int], str] = {}
        with self.archive.open(path) as file:
            for _, element in iterparse(file):
                tag = element.tag
                if tag == row:
                    number = int(float(element.get("r", number + 1)))
                    self._read_row(element, number, grid, arrays)
                    element.clear()
                elif tag == merge:
                    grid.merged.append(_area(element.attrib["ref"]))
                elif tag == rule and element.get("dxfId") in self.meaningful_rules:
                    grid.doubt_conditional_formats()
        for (number, column), cell in arrays.items():
            grid.put(number, column, cell)
        with suppress(KeyError):  # Most sheets link to nothing.
            if any(link.kind == "comments" for link in _links(self.archive, path).values()):
                grid.doubt_comments()
        return grid

    def _read_row(
        self, row: Element, number: int, grid: Grid, arrays: dict[tuple[int, int], str]
    ) -> None:
        """Put a row's cells in the grid, and those of uncalculated array formulas in `arrays`.

        A cell's type is n (number), s (index of a shared string), inlineStr, str (a formula's
        text), e (error), d (ISO date) or b (boolean).
        """
        if row.get("hidden") in _YES or row.get("ht") == "0":
            grid.hidden.add(number)
        column = -1
        for cell in row:
            place = cell.get("r")
            column = _column(place.rstrip("0123456789")) if place else column + 1
            if not len(cell):
                continue
            code, struck = self.styles.get(cell.get("s", "0")) or _XlsxStyle()
            kind, value, formula = (
                cell.get("t", "n"),
                cell.findtext(self.value_tag),
                cell.find(self.formula_tag),
            )
            if formula is not None and self.stale:
                grid.doubts["stale"] = _STALE
            if formula is not None and self._lacks_value(kind, value, formula):
                text: str = never_calculated(f"={formula.text or ''}")
                if formula.get("t") == "array":  # Its other cells hold no formula, just a 0.
                    _mark_array(_area(formula.attrib["ref"]), text, grid, arrays)
            elif kind == "inlineStr" and (inline := cell.find(self.inline_tag)) is not None:
                text, in_part = self._text(inline)
                text, struck = text_cell(text, code), struck or in_part
            elif not value:
                continue
            elif kind == "n":
                text = self.number(value, code)
            elif kind == "s":
                text, in_part = self.strings[int(value)]
                text, struck = text_cell(text, code), struck or in_part
            elif kind == "e":
                text = formula_error(value)
            elif kind == "d":
                text = date_cell(value)
            else:
                text = str(value in _YES) if kind == "b" else text_cell(value, code)
            grid.put(number, column, text, struck)

    def _number(self, value: str, code: str) -> str:
        return number_cell(int(value) if value.isdigit() else float(value), code, self.epoch)

    def _lacks_value(self, kind: str, value: str | None, formula: Element) -> bool:
        """Whether a formula has no stored result. Empty text counts as a result."""
        if not value:
            return kind != "inlineStr" and (value is None or kind != "str")
        return self.zero_is_unknown and value in ("0", "0.0") and formula.text != "0"

    def _text(self, element: Element) -> _Text:
        """A plain or rich string, and whether any visible part is struck out."""
        if len(element) == 1 and element[0].tag == self.text_tag:
            text, struck = element[0].text or "", False
        else:
            runs = element.findall(self.namespace + "r")
            text = "".join(each.findtext(self.text_tag, "") for each in (element, *runs))
            struck = any(_strikes(run) and run.findtext(self.text_tag, "").strip() for run in runs)
        if "_x00" in text:  # how line breaks and underscores are escaped
            text = re.sub("_x(000[9AD]|005F)_", lambda match: chr(int(match[1], 16)), text)
        return _Text(text, struck)


def _mark_array(area: Area, text: str, grid: Grid, arrays: dict[tuple[int, int], str]) -> None:
    """Record `text` for every cell of an array formula that was never calculated."""
    top, left, bottom, right = area
    grid.make_room(len(arrays) + (bottom - top + 1) * (right - left + 1))
    for row in range(top, bottom + 1):
        for column in range(left, right + 1):
            arrays[row, column] = text


def _styles(root: Element) -> dict[str, _XlsxStyle]:
    codes = {
        int(each.attrib["numFmtId"]): each.get("formatCode", "General")
        for each in root.iterfind("{*}numFmts/{*}numFmt")
    }
    struck = {i for i, font in enumerate(root.iterfind("{*}fonts/{*}font")) if _strikes(font)}
    styles = {}
    for index, each in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        key = int(each.get("numFmtId", 0))
        code = codes.get(key) or built_in_format(key)
        styles[str(index)] = _XlsxStyle(code, int(each.get("fontId", 0)) in struck)
    return styles


def built_in_format(key: int) -> str:
    """The format code that Excel means by a number which the file does not define."""
    if not key:
        return "General"
    if key in _LOCAL_DATES or key in _LOCAL_PERCENTS:
        return "0.00%" if key in _LOCAL_PERCENTS else "yyyy-mm-dd"
    if key == _ACCOUNTING:  # openpyxl's lacks its semicolons
        return '"$"#,##0.00'
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    return BUILTIN_FORMATS.get(key, "General")


def _strikes(element: Element) -> bool:
    return any(each.get("val") not in _NO for each in element.iterfind(".//{*}strike"))


@cache
def _column(letters: str) -> int:
    """A column's index from its letters: A is 0, and AA is 26."""
    letters = letters.strip("$").upper()
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(letters)
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _area(reference: str) -> Area:
    corners = re.findall(r"([A-Za-z]+)\$?(\d+)", reference)
    (left, top), (right, bottom) = corners[0], corners[-1]
    return Area(int(top), _column(left), int(bottom), _column(right))
