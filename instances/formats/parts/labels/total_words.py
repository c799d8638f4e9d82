"""The words that label a row of totals, in English, German, French and Spanish.

Parts lists (`subsystems.totals`) and bills (`harness.designs.reading.counts`) share these words.
A word alone does not decide, since a "Total station" is a part, so each reader also weighs what
else it knows of the row.
"""

import re

# No part is named with one of these.
_CERTAIN = (
    r"(?:sub|sous|grand) ?-?tota(?:ls?|ux|les)|(?:zwischen|gesamt|end|teil)(?:summe|ergebnis)|"
    r"total g[eé]n[eé]ral|suma total|total parcial"
)
# The further words may also occur in the name of a part, as in "Sum amplifier".
_ANY = rf"{_CERTAIN}|tota(?:ls?|ux|les?)|sum|summen?|(?:ins)?gesamt|ergebnis|somme|suma|[σ∑]"

TOTAL_WORD = re.compile(rf"(?<!\w)(?:{_ANY})(?!\w)", re.I)
CERTAIN_TOTAL_WORD = re.compile(rf"(?<!\w)(?:{_CERTAIN})(?!\w)", re.I)
TOTAL_ROOT = re.compile("tota|sum|gesamt|ergebnis|somme|σ|∑")
"""A quick first test of lower-case text. Every word above must contain one of these roots."""
LINKING_WORDS = ("of", "for", "the", "fur", "der", "de", "du", "des", "del", "la", "le")
"""The words that join a total to its subject, as in "Total for the pumps". They have no accents."""

_LINK = "|".join((*LINKING_WORDS, "für"))
_LABEL = re.compile(rf"(?:\w+ )?(?:{_ANY})(?:(?: (?:{_LINK}))* \w+)?:?", re.I)
_BARE_LABEL = re.compile(rf"(?:{_CERTAIN}|totals?):?", re.I)


def may_be_total(label: str) -> bool:
    """Whether a label is a word for a total, with at most one name on each side: "pump total"."""
    return bool(_LABEL.fullmatch(label))


def is_bare_total(label: str) -> bool:
    """Whether a label says "total" or "subtotal" and no more, so is no misspelt name of a part."""
    return bool(_BARE_LABEL.fullmatch(label))
