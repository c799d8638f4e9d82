"""What a command prints while a sweep runs, and after it."""

import re
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import typer

from harness.analysis import models, statistics
from harness.analysis.comparison import machine_note
from harness.analysis.runs import Run
from harness.cli.printing.terminal import Meter, note, paragraph, say, show
from harness.report import overview
from harness.report.study import Study, is_about_heuristics
from harness.storage import manifest

_PROBLEMS_SHOWN, _ROWS_SHOWN, _READINGS_SHOWN = 10, 200, 3


@contextmanager
def metered(out: Path | None) -> Iterator[Meter]:
    """Shows progress, and says how to go on if the sweep is cut short."""

    meter = Meter()
    try:
        with closing(meter):
            yield meter
    except BaseException:
        if meter.folder is not None:
            note(f"Stopped with {meter.done:,} of {meter.total:,} solves stored. To resume:")
            note(f"  {_command(out, meter.folder)}")
        raise


def _command(out: Path | None, folder: Path) -> str:
    """The present command, for the folder that it wrote to."""
    return shlex.join(["bench", *sys.argv[1:], *(["--out", str(folder)] * (out is None))])


def redo_hint(result: Run, out: Path | None) -> list[str]:
    if not (statuses := overview.worth_redoing(result)):
        return []
    command = re.sub(r" --redo[ =][\w,]+", "", _command(out, result.folder))
    return [
        "If a passing fault stopped some solves, do them again with:",
        f"  {command} --redo {statuses}",
    ]


def summarise(result: Run) -> None:
    readings = overview.readings(result)
    for reading in readings[:_READINGS_SHOWN]:
        paragraph(reading)
    if len(readings) > _READINGS_SHOWN:
        say(f"... and {len(readings) - _READINGS_SHOWN:,} more, which `bench report` lists")
    if readings:
        say()
    show(overview.summary_table(result.summary.head(_ROWS_SHOWN), full=False))
    if len(result.summary) > _ROWS_SHOWN:
        say(f"... and {len(result.summary) - _ROWS_SHOWN:,} more rows in summary.csv")
    say()
    say("Nodes are means. Times are medians, with the limit charged where unsolved.")
    for line in models.accounts(result.rows) + models.cautions(result.rows):
        paragraph(line)
    if gaps := overview.gap_note(result.summary):
        paragraph(gaps)
    if measure := overview.measure_note(result):
        paragraph(measure)
    if machines := machine_note(result):
        paragraph(f"Note that {machines}.")
    for caution in manifest.numba_cautions(result.manifest):
        paragraph(f"Note that {caution}.")
    scores = statistics.scored(result.rows, result.manifest)
    if is_about_heuristics(result, scores):
        say()
        for line in Study(result, scores).headlines()[:_ROWS_SHOWN]:
            paragraph(line)
        say("`bench report` gives each instance's figures, the curves and the tests.")


def conclude(result: Run, hint: Sequence[str] = ()) -> None:

    rows = result.rows
    for row in (
        rows[rows["status"] == "unsupported"]
        .drop_duplicates(["solver", "message"])
        .head(5)
        .itertuples()
    ):
        paragraph(f"Unsupported: {row.solver} {row.message}.")
    exact = ~rows["solver"].isin(statistics.heuristics(rows, result.manifest))
    unproven = rows[exact & rows["status"].isin(["feasible", "memory"])]
    for row in unproven.drop_duplicates(["solver", "message"]).head(5).itertuples():
        if isinstance(row.message, str) and row.message:
            paragraph(f"Not proven: {row.solver} on {row.instance}: {row.message}.")
    proven = rows[(rows["status"] == "infeasible") & (rows["verdict"] != "refuted")]
    for row in proven.drop_duplicates("file").head(5).itertuples():
        paragraph(f"Infeasible: {row.instance}: {row.message}.")
    for problem in result.problems[:_PROBLEMS_SHOWN]:
        culprit = problem.solves[0]
        say()
        paragraph(
            f"{problem.kind.upper()}: {culprit.solver} on {problem.instance}: {problem.reason}"
        )
        say(f"  file:   {problem.path}")
        if culprit.log:
            say(f"  log:    {result.folder / culprit.log}")
        say(f"  repeat: {problem.command}")
    if len(result.problems) > _PROBLEMS_SHOWN:
        say(f"... and {len(result.problems) - _PROBLEMS_SHOWN:,} more, which `bench report` lists")
    for line in hint:
        say(line)
    say(f"Stored in {result.folder}")
    paragraph(overview.agreement(result))
    raise typer.Exit(0 if result.ok else 1)
