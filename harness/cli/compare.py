"""`bench compare`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import harness

_FAILURES_SHOWN = 20


def compare(
    old: Annotated[Path, Argument(help="The run to hold against.")],
    new: Annotated[Path, Argument(help="The run to judge.")],
    threshold: Annotated[
        float, Option(metavar="RATIO", help="Fail where time surely grew by more than this factor.")
    ] = 1.5,
) -> None:
    """Judge two runs: changed optima, lost solves, slower solvers.

    \b
    Example:
      bench compare results/runs/old results/runs/new --threshold 1.25
    """
    from harness.cli.printing.terminal import note, paragraph, say, show
    from harness.formatting import text
    from harness.formatting.tables import Table

    result = harness.compare(old, new, threshold=threshold)
    for warning in result.warnings:
        note(f"warning: {warning}")
    rows = [
        [
            row.solver,
            row.size,
            f"{row.pairs:,}",
            text.seconds(row.old_s),
            text.seconds(row.new_s),
            f"{row.ratio:.2f}",
            f"{row.low:.2f}-{row.high:.2f}",
        ]
        for row in result.ratios.itertuples()
    ]
    show(Table(["solver", "size", "pairs", "old", "new", "ratio", "95% range"], rows, labels=2))
    say()
    for failure in result.failures[:_FAILURES_SHOWN]:
        paragraph(f"FAILED: {failure}")
    if len(result.failures) > _FAILURES_SHOWN:
        say(f"... and {len(result.failures) - _FAILURES_SHOWN:,} more")
    if result.ok:
        say(f"No changed optimum, lost solve, or slowdown surely beyond {threshold:g} times.")
    raise typer.Exit(0 if result.ok else 1)
