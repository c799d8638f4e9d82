"""The command of an `exec:` solver: its words, its files, and what is filled in."""

import hashlib
import json
import os
import platform
import re
import shlex
import shutil
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from instances.model.errors import InputError, shown, suggest
from solvers.plugins.declared_files import CheckedFile, digest_of, free_name

_PLACEHOLDER = re.compile(r"\{([\w.-]+)\}")
# A name, unlike a regular expression's {3}, and not a shell's ${HOME}.
_LIKE_A_PLACEHOLDER = re.compile(r"(?<!\$)\{( *[^\W\d][\w.-]* *)\}")
_ALWAYS_FILLED = ("instance", "seed", "time_limit", "max_evaluations")


@dataclass(frozen=True)
class Program:
    """A parsed `exec:` command."""

    words: tuple[str, ...]
    """The command line. The first word is the program's absolute path."""
    folder: str
    """The folder in which the program is started."""
    files: tuple[CheckedFile, ...]
    """The program, and the files that its command names."""
    digest: str
    """A hash of the command without its files' folders, so that moving the files keeps it."""

    @property
    def name(self) -> str:
        return " ".join(Path(file.path).name for file in self.files[:2])

    @property
    def parameters(self) -> set[str]:
        """The names under which a parameter would reach the program."""
        names = {name for word in self.words[1:] for name in _PLACEHOLDER.findall(word)}
        return names.difference(_ALWAYS_FILLED)

    def unfilled(self, params: Collection[str]) -> list[str]:
        """A warning for each word in braces that looks like a placeholder, and has no value."""
        known = [*_ALWAYS_FILLED, *map(str, params)]
        names = (name for word in self.words[1:] for name in _LIKE_A_PLACEHOLDER.findall(word))
        return [
            f"solver exec:{self.name}: {{{name}}} is no placeholder or parameter, "
            f"so the program gets it as it stands; {suggest(name, known)}"
            for name in dict.fromkeys(names)
            if name not in known
        ]

    def filled(self, values: Mapping[str, object]) -> list[str]:
        """The words, with each `{NAME}` that has a value replaced by it."""

        def text(match: re.Match[str]) -> str:
            value = values.get(match[1], match[0])
            as_json = isinstance(value, bool | list | tuple | dict | None)
            return json.dumps(value, default=str) if as_json else str(value)

        return [self.words[0], *(_PLACEHOLDER.sub(text, word) for word in self.words[1:])]

    def check(self) -> None:
        """Refuse to run anything but what the run has recorded, here or on another machine."""
        for file in self.files:
            if not Path(file.path).is_file() or digest_of(Path(file.path)) != file.digest:
                raise InputError(
                    f"{file.path} on {platform.node()} is missing, or not the file that the run "
                    "began with; put that file there"
                )
        if not Path(self.folder).is_dir():
            raise InputError(
                f"{self.name} starts in {self.folder}, which {platform.node()} lacks; "
                "run from a folder that all machines share"
            )


def parse(command: str) -> Program:
    """Split a command into words, and find and hash the program and each file that it names."""
    place = f"solver {shown('exec:' + command)}"
    words = words_of(command, place)
    paths = [_executable(words[0], place)]
    portable = [paths[0].name]
    for at, word in enumerate(words[1:], 1):
        flag = "".join(word.partition("=")[:2]) if word.startswith("-") else ""
        path = os.path.expanduser(word.removeprefix(flag))  # noqa: PTH111
        if os.path.isfile(path):  # noqa: PTH113 (any word may be too long for a path)
            paths.append(Path(path).absolute())
            words[at], word = flag + path, flag + paths[-1].name
        portable.append(word)
    files: dict[str, CheckedFile] = {}
    for each in dict.fromkeys(paths):
        name = free_name(each.name, files)
        files[name] = CheckedFile(name, str(each), digest_of(each))
    digest = hashlib.sha256(json.dumps(portable).encode()).hexdigest()[:16]
    return Program((str(paths[0]), *words[1:]), str(Path.cwd()), tuple(files.values()), digest)


def words_of(command: str, place: str) -> list[str]:
    """Split a command as a shell would, but keep `#`, and on Windows keep backslashes."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if os.sep == "\\":
        lexer.escape = ""
    try:
        words = list(lexer)
    except ValueError as error:
        raise InputError(f"{place}: {str(error).lower()}; check its quotes") from None
    if not words or "\0" in command:
        raise InputError(f"{place} names no program; write exec:PROGRAM {{instance}}")
    return words


def _executable(word: str, place: str) -> Path:
    """The program's path. Links stay: a virtual environment's Python is known by its link."""
    word = os.path.expanduser(word)  # noqa: PTH111
    if found := shutil.which(word):
        return Path(found).absolute()
    if not os.path.isfile(word):  # noqa: PTH113
        cure = "check the path, and quote one that has spaces"
        raise InputError(f"{place}: there is no program {shown(word)}; {cure}")
    if os.access(word, os.X_OK):
        raise InputError(f"{place}: {shown(word)} is not on the PATH; write ./{word}")
    cure = "use chmod +x, or put its interpreter before it"
    raise InputError(f"{place}: {shown(word)} is not executable; {cure}")
