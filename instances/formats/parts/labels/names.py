"""What a name in a parts list stands for, and which names are nearly the same."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from instances.formats.parts.labels.headers import HeaderColumn
from instances.formats.spreadsheets.rows import FORMULA_ERROR
from instances.formats.spreadsheets.sheets import Faulty, Row, Stored
from instances.model.errors import InputError, shown

# Marks and words, in several languages, for "the same as in the row above".
DITTO = re.compile(
    r"""[-–— ]*(["“”„″〃»«'’‘´`]+|,,|\^+|↑|//|\|\||-(do|ii)-)[-–— ]*|do\.|id\.|s\. ?o\.|同上|"""
    r"\(?(ditto|dito|dto|ditt?o mark|[ií]dem|ibid|same|(same as|as|see) (above|before|previous)|"
    r"above|cont(inued|'?d)|(wie|siehe) (oben|vor)|desgl|dgl|ebenso|même|(comme |voir )?ci-dessus|"
    r"igual|(lo )?mismo)\.?\)?",
    re.I,
)
DASH = re.compile(r"[-‐‑‒–—―−_.…~= ]+")
_TOKEN = re.compile(r"[^\W\d_]+|\d+(?:[\W_]\d+)*|[+']")
_SHORTEST_PLURAL = 4  # In a shorter word, such as "bus", a last s is seldom a plural.
_TYPO_LENGTHS = range(5, 30)  # shorter words differ by a letter too often
_LONG_WORD = 8  # from here on, even a changed letter is more likely a slip than another word


def name_in(row: Row, column: HeaderColumn | None, delimiter: str | None = None) -> str:
    """The name in a cell, as the sheet shows it. A formula's error is refused."""
    if column is None or column.index >= len(row.cells):
        return ""
    text = row.cells[column.index]
    if isinstance(text, Stored):
        return text.displayed or str(text)
    if isinstance(text, Faulty):
        cure = text.cause
    elif text[:1] in "#E" and FORMULA_ERROR.fullmatch(text):
        cure = "that is a formula's error; mend the formula, or type the name"
    elif delimiter and text[:1] == delimiter and ("\n" in text or "\r" in text):
        cure = 'a lone " has run several rows together; write the name in its place'
    else:
        return text
    value = shown(str(text)) if text else "empty"
    raise InputError(f"row {row.number}: {column.meaning} is {value}; {cure}")


def key(name: str) -> str:
    """Spellings that differ in case, spacing, Unicode form or a last full stop are one name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".:").split())


def words(name: str) -> list[str]:
    """A name's words and numbers, in lower case and with no accents."""
    text = name.casefold()
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        text = unicodedata.normalize("NFC", text)
    return _TOKEN.findall(text)


def singular(word: str) -> str:
    """A stem that a word shares with its plural."""
    if len(word) < _SHORTEST_PLURAL:
        return word
    return word[:-3] + "y" if word.endswith("ies") else word.removesuffix("s").removesuffix("e")


def near_pairs(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Names that differ only by punctuation, accents, a plural or a slip in one word."""
    split = {name: words(name) for name in names}
    spelling = _spellings(dict.fromkeys(word for each in split.values() for word in each))
    seen: dict[str, str] = {}
    for name, own in split.items():
        # Two names are near if they share either form. `seen` keeps the first with each.
        forms = (singular("".join(own)), " ".join([spelling[word] for word in own]))
        twins = [seen.setdefault(form, name) for form in forms if form]
        if twin := next((each for each in twins if each != name), None):
            yield twin, name


def _spellings(vocabulary: dict[str, None]) -> dict[str, str]:
    """One spelling for all words that are a slip apart, found by lookup and not pair by pair.

    The first and last letters are taken as meant: motor is no rotor, and pumpA no pumpB.
    """
    spelling = {word: singular(word) if word.isalpha() else word for word in vocabulary}
    first_by_pattern: dict[str, str] = {}
    for word in vocabulary:
        if len(word) not in _TYPO_LENGTHS or not word.isalpha():
            continue
        for at in range(1, len(word) - 1):
            head, tail = word[:at], word[at + 1 :]
            dropped = head + tail
            transposed = head + tail[0] + word[at] + tail[1:]
            slips = [dropped, transposed]
            if len(word) >= _LONG_WORD:
                # Words that differ in just this letter share a key, and so find the first.
                slips.append(first_by_pattern.setdefault(f"{head}?{tail}", word))
            for slip in slips:
                if slip != word and slip in spelling:
                    spelling[word] = spelling[slip]
    return spelling
