"""Carries a solve's improvements out of its worker as they happen, so that a kill loses none.

The file is a row of equal slots. The first few are a ring of the latest improvements; the rest
hold a sample that thins out as their number grows. Nobody reads it until the solve has ended.
"""

import math
import os
import struct
import sys
import tempfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from decimal import ROUND_FLOOR, Decimal
from pathlib import Path

import numpy as np

from instances.model.decimals import rounded_to
from solvers.tracking import Improvement

_HEAD = struct.Struct("<QQ")  # the size of a slot, and of the counts in it
_CHECKSUM = struct.Struct("<I")  # shows a slot that a kill has torn
_STAMP = struct.Struct("<QdQ")  # an improvement's number, time and evaluations
_LATEST = 16  # so that there is a design to fall back on, should the last ones be near-misses
_MOST_SAMPLED = 900  # bounds the file's size, and the exact checks after the solve
_SAMPLE_BITS = 6  # The first 64 are all kept, and then 32 of each doubling.
_SMALL_BITS = 11  # Each doubling past 2,048 components halves the sample, which is checked exactly.
# A continuous search improves far more often, and each part's exact cost takes a logarithm. So it
# keeps half as many, and fewer again from 16 components on.
_CHOSEN_SAMPLE_BITS, _CHOSEN_SMALL_BITS = 5, 4
# A reliability is written as text, since it means a decimal. A slot has room for twice a float's
# digits, with a point, an exponent and a space. Further digits are dropped, which costs no more.
_DIGITS, _RELIABILITY_BYTES = rounded_to(34, ROUND_FLOOR), 44


class TraceFile:
    """The harness's end of the file, which creates and reads it."""

    def __init__(self) -> None:
        handle, self.path = tempfile.mkstemp(prefix="rapbench-trace-")
        self.file = os.fdopen(handle, "r+b", buffering=0)

    def take(self) -> tuple[Improvement, ...]:
        """What the worker has written since the last call, in order."""
        if not os.fstat(self.file.fileno()).st_size:
            return ()
        self.file.seek(0)
        content = memoryview(self.file.readall())
        self.file.truncate(0)
        size, of_counts = _HEAD.unpack_from(content) if len(content) >= _HEAD.size else (0, 0)
        if not size:
            return ()
        found = {}
        for start in range(_HEAD.size, len(content) - size + 1, size):
            body = content[start + _CHECKSUM.size : start + size]
            if _CHECKSUM.unpack_from(content, start)[0] == zlib.crc32(body):
                number, time_s, evaluations = _STAMP.unpack_from(body)
                design = body[_STAMP.size :]
                counts = np.frombuffer(design[:of_counts], np.int64).copy()
                reliabilities = tuple(map(Decimal, str(design[of_counts:], "ascii").split()))
                found[number] = Improvement(time_s, evaluations, counts, reliabilities or None)
        return tuple(found[number] for number in sorted(found))

    def close(self) -> None:
        self.file.close()
        with suppress(OSError):
            Path(self.path).unlink()


class TraceWriter:
    """The worker's end of the file, which writes each improvement at once."""

    def __init__(self, path: str) -> None:
        self.file, self.pid = Path(path).open("r+b", buffering=0), os.getpid()  # noqa: SIM115
        if sys.platform != "win32":  # Nothing is then left behind, even by a killed harness.
            Path(path).unlink()
        self.begin(math.inf)

    def begin(self, time_limit: float) -> None:
        self.time_limit, self.count, self.sampled = time_limit, 0, 0

    def add(self, improvement: Improvement) -> None:
        if improvement.time_s > self.time_limit or os.getpid() != self.pid:
            return  # A forked child has a count and a best design of its own.
        number, counts = self.count, improvement.counts
        self.count += 1
        body = _STAMP.pack(number, improvement.time_s, improvement.evaluations) + counts.tobytes()
        if improvement.reliabilities is not None:
            body += _as_text(improvement.reliabilities)
        slot = _CHECKSUM.pack(zlib.crc32(body)) + body
        if not number:
            self._write(0, _HEAD.pack(len(slot), counts.nbytes))
        self._write(_HEAD.size + len(slot) * (number % _LATEST), slot)
        if self.sampled < _MOST_SAMPLED and _is_sampled(improvement, number):
            self._write(_HEAD.size + len(slot) * (_LATEST + self.sampled), slot)
            self.sampled += 1

    def _write(self, place: int, data: bytes) -> None:
        self.file.seek(place)
        self.file.write(data)


def _as_text(reliabilities: Sequence[float | Decimal]) -> bytes:
    words = (str(_DIGITS.plus(r) if isinstance(r, Decimal) else r) for r in reliabilities)
    return " ".join(words).encode().ljust(_RELIABILITY_BYTES * len(reliabilities))


def _is_sampled(improvement: Improvement, number: int) -> bool:
    """Whether to keep this improvement: all but the leading few bits of its number are 0."""
    most, small = _SAMPLE_BITS, _SMALL_BITS
    if improvement.reliabilities is not None:
        most, small = _CHOSEN_SAMPLE_BITS, _CHOSEN_SMALL_BITS
    bits = max(1, most - max(0, len(improvement.counts).bit_length() - small))
    return number % (1 << max(0, number.bit_length() - bits)) == 0
