"""Appends to a journal, so that whatever stops the sweep, no finished line is lost."""

import os
from time import monotonic

from harness.judging.records import Record
from harness.storage.journal import InstanceEntry, Journal

# Syncing every line would slow a sweep of short solves. This bounds what a power cut can lose.
_SECONDS_BETWEEN_SYNCS = 1


class Appender:
    """A journal's open file. Opening it cuts off any torn last line of an earlier sweep."""

    def __init__(self, journal: Journal) -> None:
        self.journal, self.synced = journal, monotonic()
        self.file = journal.path.open("ab", buffering=0)
        self.file.truncate(journal.size)

    def add(self, item: InstanceEntry | Record, line: str) -> None:
        self.journal.append(self._write, item, line)

    def _write(self, data: bytes) -> None:
        """Unbuffered, so that a killed process loses nothing. A power cut may lose a second."""
        try:
            while data:
                data = data[self.file.write(data) :]
            if monotonic() - self.synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(self.file.fileno())
                self.synced = monotonic()
        except OSError as error:
            self.file.truncate(self.journal.size)
            raise OSError(error.errno, error.strerror, str(self.journal.path)) from None

    def close(self) -> None:
        self.file.close()
