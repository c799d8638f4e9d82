"""How a caller follows a sweep."""

from pathlib import Path


class Progress:
    """Receives news of a sweep. Pass an instance of a subclass to `run` as `progress`.

    The methods here do nothing; override those that you need.
    """

    def notice(self, text: str) -> None:
        """Called with a sentence for the user, such as that kernels are being compiled."""

    def started(self, folder: Path, total: int, stored: int) -> None:
        """Called once, before the first solve.

        Args:
            folder: The run folder.
            total: How many solves the sweep has.
            stored: How many of them the folder already holds, and will not be done again.
        """

    def advanced(self) -> None:
        """Called each time that one more solve is stored."""
