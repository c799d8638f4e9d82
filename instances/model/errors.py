"""The error for bad input, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input or usage. The message names the place, the value and the cure."""


class NotAPartsList(InputError):
    """A table that names no subsystems, and cannot be read as a bill of parts either."""


class NoGoal(InputError):
    """An instance with neither a target nor a limit to make the most of."""


class InputWarning(UserWarning):
    """Something in a file was left unused, which its author may not have meant."""


def shown(value: object) -> str:
    """A value as a message quotes it: short, and on one line."""
    text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= 60 else f"{text[:40]}...{text[-12:]}"


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for an unknown word: the nearest choice, or else all of them."""
    choices = list(choices)
    nearest = get_close_matches(word[:100].strip().lower(), choices, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
