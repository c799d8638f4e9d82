"""`bench compare`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import harness
from harness.cli import flags

_FAILURES_SHOWN = 20


def compare(
    old: Annotated[Path, Argument(help="The run to hold against.")],
    new: Annotated[Path, Argument(help="The run to judge.")],
    threshold: Annotated[
        float, Option(metavar="RATIO", help="Fail where time surely grew by more than this factor.")
    ] = 1.5,
    max_gap_increase: Annotated[
        float | None,
        Option(
            metavar="PERCENT",
            parser=flags.percent,
            help="Also fail where a heuristic's gap grew by more than this many percentage points.",
        ),
    ] = None,
) -> None:
    """Judge two runs: changed optima, lost solves, slower solvers, worse designs.

    \b
    Example:
      bench compare results/runs/old results/runs/new --threshold 1.25
    """
    from harness.cli.printing.terminal import note, paragraph, say, show
    from harness.formatting import text
    from harness.formatting.tables import Table

    result = harness.compare(old, new, threshold=threshold, max_gap_increase=max_gap_increase)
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
    if rows:
        show(Table(["solver", "size", "pairs", "old", "new", "ratio", "95% range"], rows, labels=2))
        say()
    for failure in result.failures[:_FAILURES_SHOWN]:
        paragraph(f"FAILED: {failure}")
    if len(result.failures) > _FAILURES_SHOWN:
        say(f"... and {len(result.failures) - _FAILURES_SHOWN:,} more")
    if result.ok:
        paragraph(f"Passed. {result.checked}")
    raise typer.Exit(0 if result.ok else 1)
