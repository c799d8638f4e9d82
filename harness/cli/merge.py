"""`bench merge`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import harness


def merge(
    folders: Annotated[
        list[Path], Argument(metavar="DIR", help="Run folders, which stay as they are.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="A new folder.")],
) -> None:
    """Join runs, and judge all their rows again.

    They may differ in solvers, instances, seeds and machines, but not in their limits.

    \b
    Example:
      bench merge laptop server --out both
    """
    from harness.cli.printing import sweep

    result = harness.merge(folders, out)
    sweep.summarise(result)
    hint = []
    if result.missing:
        hint.append(f"The runs are unfinished, with up to {result.missing:,} solves still to do.")
    sweep.conclude(result, hint)
