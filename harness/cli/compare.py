"""`bench compare`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import harness
from harness.cli import flags

_FAILURES_SHOWN = 20


def compare(
    old: Annotated[
        Path, Argument(metavar="OLD", help="The folder of the run that is the baseline.")
    ],
    new: Annotated[Path, Argument(metavar="NEW", help="The folder of the run to judge.")],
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
    max_unreliability_ratio: Annotated[
        float | None,
        Option(
            metavar="RATIO",
            help="When maximising, also fail where a heuristic's designs fail over this many "
            "times as often.",
        ),
    ] = None,
    strict: Annotated[
        bool,
        Option("--strict", help="Also fail where a solver or solve of the old run has no partner."),
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object instead.")] = False,
    markdown: Annotated[
        Path | None, Option(metavar="FILE", help="Append a summary in Markdown to this file.")
    ] = None,
) -> None:
    """Judge two runs: changed optima, lost solves, slower solvers, worse designs.

    The exit status is 1 if the new run fails.

    \b
    Example:
      bench compare results/runs/old results/runs/new --threshold 1.25
    """
    result = harness.compare(
        old,
        new,
        threshold=threshold,
        max_gap_increase=max_gap_increase,
        max_unreliability_ratio=max_unreliability_ratio,
        strict=strict,
    )
    if markdown is not None:
        _append(markdown, result.to_markdown())
    if as_json:
        print(result.to_json())
    else:
        _print(result)
    raise typer.Exit(0 if result.ok else 1)


def _append(path: Path, summary: str) -> None:
    from instances import InputError  # Imported here so that --help loads no NumPy.

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Two line ends close whatever block the file ends in, even if its last line is open.
        separator = "\n\n" if path.is_file() and path.stat().st_size else ""
        with path.open("a", encoding="utf-8") as file:
            file.write(separator + summary)
    except OSError as error:
        raise InputError(
            f"--markdown {path}: {error.strerror}; give a file that can be written"
        ) from None


def _print(result: "harness.Comparison") -> None:
    from harness.analysis.comparison_output import ratio_table
    from harness.cli.printing.terminal import note, paragraph, say, show

    for warning in result.warnings:
        note(f"warning: {warning}")
    if not result.ratios.empty:
        show(ratio_table(result.ratios))
        say()
    for failure in result.failures[:_FAILURES_SHOWN]:
        paragraph(f"FAILED: {failure}")
    if len(result.failures) > _FAILURES_SHOWN:
        say(f"... and {len(result.failures) - _FAILURES_SHOWN:,} more")
    if result.ok:
        paragraph(f"Passed. {result.checked}")
