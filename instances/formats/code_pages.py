"""Guesses the encoding of text that is not Unicode.

A few short names are too little for any guesser, so Windows-1252 is kept wherever it gives
ordinary Western text, and chardet chooses otherwise.
"""

import codecs
import re
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

_WESTERN = "cp1252"
_NAMES = {
    "cp1252": "Windows-1252", "cp1250": "Windows-1250", "cp1251": "Windows-1251",
    "cp1253": "Windows-1253", "cp1254": "Windows-1254", "cp1255": "Windows-1255",
    "cp1256": "Windows-1256", "cp1257": "Windows-1257", "cp874": "Windows-874",
    "mac-roman": "Mac Roman", "cp850": "DOS 850", "cp866": "DOS 866", "koi8-r": "KOI8-R",
    "cp932": "Shift-JIS", "gb18030": "GBK", "cp949": "Korean 949", "big5hkscs": "Big5",
}  # fmt: skip
# The letters beyond ASCII of French, German, Spanish, Portuguese, Italian, the Nordic languages,
# Icelandic and Catalan.
_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúüñ¿¡", "áàâãçéêíóôõú", "àèéìòóù", "åäöæøé",
    "áðéíóúýþæö", "àçèéíïòóúü",
)  # fmt: skip
_SIGNS = "µ€°‰£¥¢±×÷²³¼½¾©®™·–—‘’“”„«»…•ºªØø\xa0\xad"
# Signs of a wrong code page, such as three accented letters in a row, or a symbol within a word.
_ODD = re.compile(
    r"[À-ÿ]{3}|(?<!\d)[²³¼½¾£¥¢][^\W\d]{2}|[a-z][³¼½¾£¥][a-z]|(?<!\d)[µ°±×÷·²³][À-Ö]"
    r"|[a-z][À-ÖÙ-Þ]"
)
_CLEARLY = 1.5  # times the confidence in Windows-1252, to overrule a plausible reading
_SAMPLE_BYTES = 20_000


class Decoded(NamedTuple):
    text: str
    guess: str | None
    """The encoding's name, if it was guessed."""


def guess_code_page(data: bytes) -> Decoded | None:
    """The text in its likeliest code page, or None if none fits.

    Windows-1252 wins outright if its letters fit one Western language. If they fit only a mixture
    of them, another code page must score clearly higher. Otherwise the best score wins.
    """
    western, margin = None, 1.0
    with suppress(UnicodeDecodeError):  # Rows may have been pasted into a file in UTF-8.
        western = Decoded(data.decode("utf-8", "rapbench-cp1252"), _NAMES[_WESTERN])
    if western:
        letters = _western_letters(data)
        if letters <= set("".join(_ALPHABETS)) and not _ODD.search(western.text):
            if any(letters <= set(alphabet) for alphabet in _ALPHABETS):
                return western
            margin = _CLEARLY
    scores = _scores(data)
    for encoding in sorted(scores, key=scores.__getitem__, reverse=True):
        if western and scores[encoding] <= margin * scores.get(_WESTERN, 0):
            break
        with suppress(UnicodeDecodeError):
            if _keeps_cells(data, text := data.decode(encoding)):
                return Decoded(text, _NAMES[encoding])
    return western


def _western_letters(data: bytes) -> set[str]:
    """The bytes that are not UTF-8, read as Windows-1252, in lower case and without usual signs."""
    escaped = data.decode(errors="surrogateescape")  # Each invalid byte becomes a surrogate.
    strays = "".join(set(re.findall("[\udc80-\udcff]", escaped)))
    marks = set(strays.encode(errors="surrogateescape").decode(_WESTERN)) - set(_SIGNS)
    return {mark if mark == "Ÿ" else mark.lower() for mark in marks}


def _scores(data: bytes) -> dict[str, float]:
    """chardet's confidence from whole lines, plus that from the cells that are not ASCII."""
    import chardet

    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    cells = b" ".join(cell for cell in re.split(b"[,;\t\n]", lines) if not cell.isascii())
    if len(lines) == _SAMPLE_BYTES:  # It may end within a character.
        lines, cells = lines.rpartition(b"\n")[0] or lines, cells.rpartition(b" ")[0] or cells
    scores: dict[str, float] = {}
    for sample in (lines, cells):
        for each in chardet.detect_all(
            sample, ignore_threshold=True, include_encodings=_NAMES, compat_names=False
        ):
            if each["encoding"] and (name := codecs.lookup(each["encoding"]).name) in _NAMES:
                scores[name] = scores.get(name, 0) + each["confidence"]
    return scores


def _keeps_cells(data: bytes, text: str) -> bool:
    """Whether no digit or delimiter is taken for the second half of a character."""
    if any(text.count(digit) != data.count(digit.encode()) for digit in "0123456789"):
        return False
    bars = Counter(line.count(b"|") for line in data.splitlines() if line)
    return len(bars) > 1 or text.count("|") == data.count(b"|")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(_WESTERN), error.end


codecs.register_error("rapbench-cp1252", _as_cp1252)
