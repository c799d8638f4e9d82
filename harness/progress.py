"""How a caller follows a sweep."""

from pathlib import Path


class Progress:
    """Told how a sweep is going. This one shows nothing; override what you need."""

    def notice(self, text: str) -> None:
        """Something for the user to know, such as that kernels are being compiled."""

    def started(self, folder: Path, total: int, stored: int) -> None:
        """The sweep has `total` solves, of which the folder holds `stored` already."""

    def advanced(self) -> None:
        """One more solve is stored."""
