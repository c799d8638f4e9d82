"""Tells a workbook's format, and picks its sheets."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from instances.formats.spreadsheets.rows import Row, Sheet
from instances.formats.spreadsheets.workbooks import ods, xls, xlsx
from instances.formats.spreadsheets.workbooks.grid import Tab
from instances.formats.spreadsheets.workbooks.package import Package
from instances.model.errors import InputError, shown

_LISTED_SHEETS = 30  # The most titles in an error message.
_COMPARED_CHARACTERS = 100  # of a misspelt title, since fuzzy matching is slow on long text


def workbook_sheets(data: bytes, wanted: str | None, warn: Callable[[str], None]) -> list[Sheet]:
    """The sheet titled `wanted`, or else all visible sheets. Rows are produced on demand."""
    with _refusing_damage():
        tabs = _tabs(data)
    chosen = [tab for tab in tabs if tab.visible] if wanted is None else [_named(tabs, wanted)]
    return [Sheet(_rows(tab, warn), tab.title) for tab in chosen]


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception:  # Damage shows as nearly any error, from the zip, the XML or a value.
        raise InputError(
            "the workbook is damaged or not .xlsx, .ods or .xls; save it again as .xlsx"
        ) from None


def _tabs(data: bytes) -> list[Tab]:
    if not data.startswith(b"PK"):  # .xlsx and .ods are zip archives, which start so.
        return xls.tabs(data)
    archive = Package(data)
    is_open_document = "content.xml" in archive or "encrypted-package" in archive
    return ods.tabs(archive) if is_open_document else xlsx.tabs(archive)


def _named(tabs: list[Tab], wanted: str) -> Tab:
    """The sheet with this exact title, or else one that differs in case or outer spaces."""
    folded = {tab.title.strip().casefold(): tab for tab in tabs}
    key = wanted.strip().casefold()
    for tab in tabs:
        if tab.title == wanted:
            return tab
    if key in folded:
        return folded[key]
    cure = f"choose from {', '.join(shown(tab.title) for tab in tabs[:_LISTED_SHEETS])}"
    if near := get_close_matches(key[:_COMPARED_CHARACTERS], folded, 1):
        cure = f"did you mean {shown(folded[near[0]].title)}? Or {cure}"
    raise InputError(f"no sheet is named {shown(wanted)}; {cure}")


def _rows(tab: Tab, warn: Callable[[str], None]) -> Iterator[Row]:
    with _refusing_damage():
        grid = tab.read()
    for doubt in grid.doubts.values():
        warn(f"sheet {shown(tab.title)}: {doubt}")
    yield from grid.rows()
