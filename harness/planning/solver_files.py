"""Rewrites the paths in a solver's name, so that an experiment still runs after it has moved."""

import filecmp
import os
import re
import shlex
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from instances import InputWarning
from solvers.catalogue import naming
from solvers.plugins import program_command


def moved(text: str, move: Callable[[str], str]) -> str:
    """A solver's name, with `move` applied to each word that may be a path."""
    head, source, brackets = naming.pieces(text)
    place, colon, name = source.rpartition(":")
    if source.startswith("exec:"):
        program, *words = program_command.words_of(source.removeprefix("exec:"), f"solver {source}")
        command = [move(program) if Path(program).name != program else program]
        for word in words:
            flag = "".join(word.partition("=")[:2]) if word.startswith("-") else ""
            command.append(flag + move(word.removeprefix(flag)))
        source = "exec:" + " ".join(map(_quoted, command))
    elif place.endswith(".py"):
        source = move(place) + colon + name
    return head + source + brackets


def located(text: str, folder: Path, originals: Mapping[str, str]) -> str:
    """A solver's name, with full paths for the files that lie in `folder`.

    `originals` maps a run folder's copies of solvers' files to where they came from. While all of a
    solver's files equal their copies, the original runs, since it may need other files beside it.
    Otherwise the copy runs, with a warning if an original was edited.
    """

    def unchanged(copy: str) -> bool:
        with suppress(OSError):
            return filecmp.cmp(folder / copy, originals[copy], shallow=False)
        return False

    def move(word: str) -> str:
        if word in originals:
            home = Path(word).parts[:2]
            changed = [c for c in originals if Path(c).parts[:2] == home and not unchanged(c)]
            if not changed:
                return originals[word]
            if edited := [originals[copy] for copy in changed if Path(originals[copy]).is_file()]:
                message = (
                    f"{edited[0]} has changed since {folder} was made, so the old code runs, from "
                    "the copy there; for the new code, name it with --solver, and use a new --out"
                )
                warnings.warn(message, InputWarning, stacklevel=2)
        there = os.path.isfile(folder / word)  # noqa: PTH113 (any word may be too long for a path)
        return str((folder / word).absolute()) if there else word

    return moved(text, move)


def _quoted(word: str) -> str:
    return word if re.fullmatch(r"[\w{}=./:,+-]+", word) else shlex.quote(word)
