"""Fits a table to the page of LaTeX's `article` class, with no package.

A table takes the first of `_SPACINGS` in which it is narrow enough. If it is too wide in all, its
columns are dealt into several tabulars, each of which repeats the labels. So are the rows of a
table that is too long.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from harness.formatting.latex_text import CODE_POINT, ems, escaped, shown

# In points. The text of an article is 345 by 550; the rest of the height is for rules and a title.
_PAGE_WIDTH, _PAGE_HEIGHT = 345, 490
_BOLD = 1.2  # the most by which bold type is wider
_LONGEST_WORD = 15  # ems; a longer word in a note may break anywhere
_RULES = [rf"\providecommand{{\{rule}rule}}{{\hline}}" for rule in ("top", "mid", "bottom")]
_MISSING_CHARACTERS = [
    "% Characters that LaTeX's own fonts lack are printed as [U+XXXX]. To see them, use XeLaTeX or",
    rf'% LuaLaTeX, a font that has them, and \newcommand{{{CODE_POINT}}}[1]{{\symbol{{"#1}}}}.',
    rf"\providecommand{{{CODE_POINT}}}[1]{{{{[}}U+#1{{]}}}}",
]


class _Spacing(NamedTuple):
    """How tightly a table is set. Lengths are in points."""

    size: int
    em: float  # Small sizes of Computer Modern are wider than their name says.
    padding: int  # on each side of a cell
    folds_head: bool = False
    folds_cells: bool = False

    @property
    def line(self) -> float:
        return 1.2 * self.size


_SPACINGS = (
    _Spacing(10, 10, 6),
    _Spacing(8, 8.5, 4),
    _Spacing(8, 8.5, 4, folds_head=True),
    _Spacing(7, 8.2, 3, folds_head=True),
    _Spacing(7, 8.2, 3, folds_head=True, folds_cells=True),
)


class _LatexCell(NamedTuple):
    words: str
    bold: bool

    def width(self, spacing: _Spacing) -> float:
        return ems(self.words) * spacing.em * (_BOLD if self.bold else 1)

    def latex(self) -> str:
        written = escaped(self.words.strip())
        return rf"\textbf{{{written}}}" if self.bold and written else written


def typeset(
    rows: Sequence[Sequence[str]],
    is_text: Sequence[bool],
    labels: int,
    bold: Collection[tuple[int, int]],
    note: str,
) -> str:
    """The LaTeX of a `Table`, whose head is the first of `rows`."""
    head, *body = (
        [_LatexCell(shown(words), (row, column) in bold) for column, words in enumerate(cells)]
        for row, cells in enumerate(rows, -1)
    )
    labels = max(1, labels)
    for spacing in _SPACINGS:
        widths = _widths(head, body, labels, spacing)
        if _total(widths, spacing) <= _PAGE_WIDTH:
            break
    parts: list[str] = []
    height = ems(shown(note)) * spacing.em / _PAGE_WIDTH * spacing.line
    for columns in _column_groups(widths, _repeated(body, widths, labels, spacing), spacing):
        top = _lines(head, columns, widths, spacing, from_below=True)
        folded = [_lines(row, columns, widths, spacing) for row in body]
        alignment = "".join("l" if is_text[column] else "r" for column in columns)
        for page in _pages(folded, max(1, int(_PAGE_HEIGHT / spacing.line) - len(top))):
            if parts:
                parts.append(r"\par\medskip")
            parts += [rf"\noindent\begin{{tabular}}{{{alignment}}}", r"\toprule", *top]
            parts += [r"\midrule", *page, r"\bottomrule", r"\end{tabular}"]
            height += spacing.line * (len(top) + len(page))
    if note:
        parts.append(rf"\par\smallskip{{\raggedright\footnotesize\noindent {_note(note)}\par}}")
    opening = ["% Needs no package. The rules are those of booktabs, if that is loaded."]
    if height > _PAGE_HEIGHT:
        opening.append("% Needs more than a page, so put no float around it.")
    opening += [r"\begingroup", *_RULES]
    if any(CODE_POINT in part for part in parts):
        opening += _MISSING_CHARACTERS
    opening.append(
        rf"\fontsize{{{spacing.size}}}{{{spacing.line:g}}}\selectfont"
        rf"\setlength{{\tabcolsep}}{{{spacing.padding}pt}}"
    )
    return "\n".join([*opening, *parts, r"\par\endgroup", ""])


def _widths(
    head: list[_LatexCell], body: list[list[_LatexCell]], labels: int, spacing: _Spacing
) -> list[float]:
    """The width of each column. With folded cells, the labels and any one other column fit."""
    widths = []
    for column, title in enumerate(head):
        titles = _words(title) if spacing.folds_head else [title]
        widths.append(
            max(cell.width(spacing) for cell in [*titles, *(row[column] for row in body)])
        )
    if not spacing.folds_cells:
        return widths
    # The labels share half the page, or more if they are many. The widest give way first.
    room = _PAGE_WIDTH * (0.5 if labels <= 2 else 0.75)
    most = int(room)
    while most and _total([min(each, most) for each in widths[:labels]], spacing) > room:
        most -= 1
    rest = int(_PAGE_WIDTH - room) - 2 * spacing.padding
    return [min(width, most if column < labels else rest) for column, width in enumerate(widths)]


def _repeated(
    body: list[list[_LatexCell]], widths: list[float], labels: int, spacing: _Spacing
) -> int:
    """How many columns each tabular repeats: the labels, and more if rows need them to differ."""
    for count in range(labels, len(widths)):
        if _total([*widths[:count], max(widths[count:])], spacing) > _PAGE_WIDTH:
            break
        if len({tuple(cell.words for cell in row[:count]) for row in body}) == len(body):
            return count
    return labels


def _total(widths: Sequence[float], spacing: _Spacing) -> float:
    return sum(widths) + 2 * spacing.padding * len(widths)


def _column_groups(widths: list[float], labels: int, spacing: _Spacing) -> Iterator[list[int]]:
    group = list(range(min(labels, len(widths))))
    for column in range(labels, len(widths)):
        if _total([widths[each] for each in (*group, column)], spacing) > _PAGE_WIDTH:
            yield group
            group = group[:labels]
        group.append(column)
    yield group


def _pages(rows: list[list[str]], room: int) -> Iterator[list[str]]:
    """The rows' lines, at most `room` to a page. Only a row longer than a page is divided."""
    page: list[str] = []
    for lines in rows:
        if page and len(page) + len(lines) > room:
            yield page
            page = []
        page += lines
        while len(page) > room:
            yield page[:room]
            page = page[room:]
    yield page


def _lines(
    row: list[_LatexCell],
    columns: list[int],
    widths: list[float],
    spacing: _Spacing,
    from_below: bool = False,
) -> list[str]:
    """These columns of a row, in as many lines of the tabular as the most folded cell needs."""
    cells = [_folded(row[column], widths[column], spacing) for column in columns]
    count = max(map(len, cells))
    for lines in cells:
        at = 0 if from_below else len(lines)
        lines[at:at] = [""] * (count - len(lines))
    return [" & ".join(line) + r" \\" for line in zip(*cells, strict=True)]


def _words(cell: _LatexCell) -> list[_LatexCell]:
    """The pieces between which a cell folds best."""
    return [cell._replace(words=word) for word in re.split(r"(?<=[ _/-])", cell.words)]


def _folded(cell: _LatexCell, width: float, spacing: _Spacing) -> list[str]:
    if cell.width(spacing) <= width:
        return [cell.latex()]
    lines = [cell._replace(words="")]
    for word in _words(cell):
        for piece in [word.words] if word.width(spacing) <= width else word.words:
            longer = cell._replace(words=lines[-1].words + piece)
            if longer.width(spacing) <= width:
                lines[-1] = longer
            else:
                lines.append(cell._replace(words=piece))
    return [line.latex() for line in lines]


def _note(note: str) -> str:
    return " ".join(
        escaped(word) if ems(word) <= _LONGEST_WORD else r"\allowbreak{}".join(map(escaped, word))
        for word in shown(note).split(" ")
    )
