"""Any text as LaTeX that needs no package, and the room that it takes."""

import re
import unicodedata
from functools import cache

from harness.formatting import text

CODE_POINT = r"\codepoint"
"""The command written for a character that LaTeX's own fonts lack. Its argument is hexadecimal."""

_T1 = r"{\fontencoding{T1}\selectfont%s}"  # LaTeX's second encoding, which needs no package


def _pairs(listing: str) -> dict[str, str]:
    """Read words such as `≥geq`: a character, and then what stands for it."""
    return {word[0]: word[1:] for word in listing.split()}


_TEXT_COMMANDS = _pairs(
    "\\textbackslash ~textasciitilde ^textasciicircum <textless >textgreater |textbar "
    "'textquotesingle `textasciigrave µtextmu –textendash —textemdash ‘textquoteleft "
    "’textquoteright “textquotedblleft ”textquotedblright …dots °textdegree §S ¶P †dag ‡ddag "
    "©textcopyright ®textregistered ™texttrademark €texteuro £pounds ¥textyen ¢textcent "
    "‰textperthousand •textbullet ¡textexclamdown ¿textquestiondown ½textonehalf ¼textonequarter "
    "¾textthreequarters ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi"
)
_T1_COMMANDS = _pairs(
    "«guillemotleft »guillemotright ‹guilsinglleft ›guilsinglright „quotedblbase ‚quotesinglbase "
    "ðdh ÐDH þth ÞTH đdj ĐDJ ŋng ŊNG"
)
_MATH_COMMANDS = _pairs(
    "×times ÷div ±pm ·cdot ≥geq ≤leq ≠neq ≈approx ≡equiv ∞infty √surd ∈in →rightarrow ←leftarrow "
    "↔leftrightarrow ∂partial ∑Sigma ∏Pi αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta "
    "ιiota κkappa λlambda μmu νnu ξxi πpi ρrho ςvarsigma σsigma τtau υupsilon φvarphi χchi ψpsi "
    "ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_WRITTEN = (
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {mark: f"{{{mark}}}" for mark in "[]*"}  # After `\\`, these would be read as its options.
    | {'"': r"\texttt{\char34}"}  # LaTeX's default font has no straight double quote.
    | {"−": "$-$", "ο": "$o$"}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))  # Greek capitals of Latin shape
    | {each: f"$^{digit}$" for digit, each in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {each: f"$_{digit}$" for digit, each in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {each: rf"\{name}{{}}" for each, name in _TEXT_COMMANDS.items()}
    | {each: _T1 % f"\\{name}" for each, name in _T1_COMMANDS.items()}
    | {each: rf"$\{name}$" for each, name in _MATH_COMMANDS.items()}
)
_ACCENTS_ABOVE = _pairs(
    "\u0300` \u0301' \u0302^ \u0303~ \u0304= \u0306u \u0307. \u0308\" \u030ar \u030bH \u030cv"
)
_ACCENTS = _ACCENTS_ABOVE | _pairs("\u0323d \u0327c \u0328k \u0331b")

# Upper limits on the widths of characters in Computer Modern, in ems. Any other is `_WIDEST`.
_EMS = {
    character: ems
    for characters, ems in {
        ".,:;!il[]": 0.28,
        " -fj": 0.37,
        "()rstI": 0.4,
        "cez": 0.45,
        "0123456789/*ago": 0.5,
        "bdhknpquvxyJSµ": 0.56,
        "ABCDEFGHKLNOPQRTUVXYZw+−=_": 0.79,
        "m%": 0.84,
        "…": 1.4,
    }.items()
    for character in characters
}
_WIDEST = 1.12
_CODE_POINT_EMS = 6.5  # [U+1F600], with letters for digits


def escaped(words: str) -> str:
    """The text in ASCII, such that pdflatex prints it and obeys none of it."""
    written = "".join(map(_written, shown(words)))
    # TeX would join two hyphens into a dash, and two commas into a quotation mark.
    return re.sub(r"([-,])(?=\1)", r"\1\\/", written)


def shown(words: str) -> str:
    """The characters to be printed: controls are spelt out, and accents joined to letters."""
    return unicodedata.normalize("NFC", text.printable(words))


def ems(words: str) -> float:
    """An upper limit on the printed width of text that `shown` gave, in upright type."""
    return sum(map(_ems, words))


@cache
def _ems(character: str) -> float:
    return _CODE_POINT_EMS if CODE_POINT in _written(character) else _EMS.get(character, _WIDEST)


@cache
def _written(character: str) -> str:
    if character in _WRITTEN or character.isascii():
        return _WRITTEN.get(character, character)
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if accents == ["\u0301"] and _WRITTEN.get(letter, "").startswith("$"):  # Greek
        return rf"$\acute{{{_WRITTEN[letter].strip('$')}}}$"
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        if letter in "ij" and accents[0] in _ACCENTS_ABOVE:
            letter = "\\" + letter  # the form without a dot
        accented = rf"\{_ACCENTS[accents[0]]}{{{letter}}}"
        return _T1 % accented if accented.startswith(r"\k") else accented
    return f"{CODE_POINT}{{{ord(character):04X}}}"
