"""A user's file as bytes and as text, however it was saved."""

import codecs
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from instances.formats.code_pages import Decoded, guess_code_page
from instances.model import size_limits
from instances.model.errors import InputError

_FIRST_READ = 2**20  # A read allocates all that it asks for, so small files get a small read.
_SNIFFED_BYTES = 400  # The start of a file, in which zero bytes are taken to show wide text.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(_FIRST_READ)
            if len(data) == _FIRST_READ:
                data += file.read(size_limits.FILE_BYTES)
    except FileNotFoundError:
        raise InputError("no such file; check the path") from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); give a readable file") from None
    if len(data) > size_limits.FILE_BYTES:
        raise InputError(f"the file is over {size_limits.FILE_BYTES >> 20} MiB; that is the limit")
    return data


def decode(data: bytes, warn: Callable[[str], None] | None = None) -> str:
    """Unicode where the bytes show it. Any other encoding is a guess, which is told to `warn`."""
    text, guess = _decoded(data)
    if guess and warn:
        warn(
            f"the encoding is a guess: it is read as {guess}; "
            "if names or units look wrong, save it as UTF-8"
        )
    return text.lstrip("\ufeff").rstrip("\x1a")  # Ctrl-Z ends old DOS files


def _decoded(data: bytes) -> Decoded:
    for encoding in _encodings(data):
        with suppress(UnicodeDecodeError):
            text = data.decode(encoding)
            if "\0" not in text:
                order_is_guessed = encoding.endswith(("le", "be"))
                return Decoded(text, encoding.upper() if order_is_guessed else None)
    if b"\0" not in data and (guessed := guess_code_page(data)):
        return guessed
    raise InputError("the file is not text in a known encoding; save it as UTF-8")


def _encodings(data: bytes) -> list[str]:
    """The Unicode encodings to try, in order. A byte order mark leaves only one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    head = data[:_SNIFFED_BYTES]
    if b"\0" not in head:
        return ["utf-8"]
    # Unmarked wide text: mostly ASCII, so its zero bytes show the width and the order.
    order = "le" if head[1::2].count(0) > head[0::2].count(0) else "be"
    return [f"utf-16-{order}", f"utf-32-{order}"]
