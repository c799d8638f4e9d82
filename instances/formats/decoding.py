"""A user's file as bytes and as text, however it was saved."""

import codecs
import re
from pathlib import Path

from instances.model import size_limits
from instances.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(2**20)
            if len(data) == 2**20:
                data += file.read(size_limits.FILE_BYTES)
    except FileNotFoundError:
        raise InputError("no such file; check the path") from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); give a readable file") from None
    if len(data) > size_limits.FILE_BYTES:
        raise InputError(f"the file is over {size_limits.FILE_BYTES >> 20} MiB; that is the limit")
    return data


def decode(data: bytes) -> str:
    """UTF-16 or UTF-32 where the bytes show it, else UTF-8 with Windows-1252 for what is not."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding, "rapbench-cp1252" if encoding == "utf-8" else "strict")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a")  # Ctrl-Z ends old DOS files
    raise InputError("the file is not text in a known encoding; save it as UTF-8")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error("rapbench-cp1252", _as_cp1252)


def in_doubtful_encoding(data: bytes) -> bool:
    """Whether it is not Unicode, and has words that Western European text would not."""
    if _encodings(data) != ["utf-8"] or data.startswith(b"PK\x03\x04"):
        return False
    return bool(re.search("[\udc80-\udcff]{3}", data.decode(errors="surrogateescape")))


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    head = data[:400]
    if b"\0" not in head:
        return ["utf-8"]
    # Unmarked wide text: mostly ASCII, so its zero bytes show the width and the order.
    order = "le" if head[1::2].count(0) > head[0::2].count(0) else "be"
    return [f"utf-16-{order}", f"utf-32-{order}"]
