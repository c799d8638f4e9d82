"""Writing a file so that a failure leaves no half of one."""

from pathlib import Path


def write_whole(path: Path, text: str) -> None:
    """Write a file completely, or leave what was there."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(text.encode(errors="backslashreplace"))
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(path)) from None
