"""`bench report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import harness


def report(folder: Annotated[Path, Argument(metavar="DIR", help="A run's folder.")]) -> None:
    """Write DIR/report.html, with its plots and tables in DIR/report/.

    Plots are saved as SVG and PDF, and tables as CSV, Markdown and LaTeX.
    A runs.csv that a killed sweep left out of date is renewed.

    \b
    Example:
      bench report results/runs/fyffe
    """
    from harness.analysis.renewal import renew_tables
    from harness.cli.printing.terminal import paragraph, say

    run = harness.load_run(folder)
    if renewal := renew_tables(run):
        paragraph(renewal)
    page = harness.write_report(run)
    say(f"Wrote {page}")
    say(f"Plots (SVG, PDF) and tables (CSV, Markdown, LaTeX) are in {page.with_suffix('')}")
