"""The zip archive that holds the parts of an .xlsx or .ods file."""

import io
from typing import IO
from zipfile import ZipFile, ZipInfo

from instances.model.errors import InputError, shown

_UNPACKED_BYTES = 2**27  # Bounds the memory and time that a small, highly packed file can take.


class Package:
    """Finds a part by name, whatever the name's case, and with slashes or backslashes.

    The Open Packaging Conventions ignore case, and some zip tools on Windows write backslashes.
    """

    def __init__(self, data: bytes) -> None:
        self._archive = ZipFile(io.BytesIO(data))
        members = self._archive.infolist()
        if sum(member.file_size for member in members) > _UNPACKED_BYTES:
            raise InputError(f"it unpacks to over {_UNPACKED_BYTES >> 20} MiB; save it as CSV")
        self._members: dict[str, dict[str, ZipInfo]] = {}
        for member in members:
            self._members.setdefault(_key(member.filename), {})[member.filename] = member

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._members

    def open(self, name: str) -> IO[bytes]:
        """The part as a file. Raises KeyError if there is none."""
        spellings = self._members[_key(name)]
        if name in spellings:
            return self._archive.open(spellings[name])
        first, *others = spellings.values()
        if others:
            raise InputError(
                f"the workbook holds both {shown(first.filename)} and "
                f"{shown(others[0].filename)}, and either could be meant; save it again as .xlsx"
            )
        return self._archive.open(first)

    def read(self, name: str) -> bytes:
        with self.open(name) as file:
            return file.read()


def _key(name: str) -> str:
    return name.replace("\\", "/").removeprefix("./").lstrip("/").lower()
