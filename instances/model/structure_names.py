"""The words by which a structure calls its subsystems."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from heapq import nlargest
from unicodedata import normalize

from instances.model.errors import shown

QUOTES = ('"', "'")
WORD = r"""[^\s&|(),"'][^\s&|(),]*"""
"""A name that needs no quotes."""

_COMPARED = 200  # The nearest name is sought among this many, since each comparison is slow.
_LISTED = 8  # names that a message lists, where none is near


class NoSuchSubsystem(Exception):
    """A word names no subsystem, or several. The message gives the cure."""


def written(name: str) -> str:
    """A name as it is written in a structure, in quotes if it needs them."""
    return name if re.fullmatch(WORD, name) else '"' + name.replace('"', '""') + '"'


class SubsystemNames:
    """Finds a subsystem by its name, or by its position from 1 if it has no name."""

    def __init__(self, n: int, names: Mapping[int, str]) -> None:
        self.n, self.names = n, names
        self.found: dict[str, int] = {}
        # An accented letter has two spellings in Unicode, which look the same.
        self.owners: dict[str, list[int]] = {}
        for i, name in names.items():
            self.owners.setdefault(normalize("NFC", name), []).append(i)

    def find(self, word: str) -> int:
        """The subsystem that a word stands for, in quotes or not."""
        if word not in self.found:
            self.found[word] = self._look_up(word)
        return self.found[word]

    def _look_up(self, word: str) -> int:
        quoted = word[0] in QUOTES
        name = word[1:-1].replace(word[0] * 2, word[0]) if quoted else word
        owners = self.owners.get(normalize("NFC", name), [])
        position = int(name) - 1 if re.fullmatch("[1-9][0-9]{0,8}", name) else self.n
        unnamed = position < self.n and position not in self.names
        if len(owners) > 1:
            raise NoSuchSubsystem(
                f"subsystems {owners[0] + 1} and {owners[1] + 1} are both named {shown(name)}; "
                "rename one"
            )
        if owners and unnamed and not quoted:
            raise NoSuchSubsystem(
                f"{name} is the name of subsystem {owners[0] + 1} and the position of another; "
                f'write "{name}" for the first, and give the other a name'
            )
        if owners or unnamed:
            return owners[0] if owners else position
        if position < self.n:
            cure = f"subsystem {name} goes by its name, {shown(written(self.names[position]))}"
        else:
            cure = self._nearest(name)
        raise NoSuchSubsystem(f"no subsystem is named {shown(name)}; {cure}")

    def _nearest(self, name: str) -> str:
        if not self.names:
            return f"the subsystems have no names, so write positions from 1 to {self.n:,}"
        sought = name[:100].casefold()
        pairs = {sought[at : at + 2] for at in range(min(len(sought), 20))}
        known = {each[:100].casefold(): each for each in self.names.values()}
        likely = nlargest(_COMPARED, known, key=lambda each: sum(map(each.__contains__, pairs)))
        begun = [each for each in likely if each.startswith(f"{sought} ")]
        if nearest := begun or get_close_matches(sought, likely, n=1):
            return f"did you mean {shown(written(known[nearest[0]]))}?"
        listed = [self.names.get(i, str(i + 1)) for i in range(min(self.n, _LISTED))]
        more = ", ..." if self.n > _LISTED else ""
        return f"choose from {', '.join(shown(written(each)) for each in listed)}{more}"
