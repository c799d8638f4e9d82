"""What a command prints while a sweep runs, and after it."""

import re
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import typer

from harness.analysis import models, statistics
from harness.analysis.runs import Run
from harness.cli.printing.terminal import Meter, note, paragraph, say, show
from harness.report import overview, standings
from harness.report.cautions import cautions
from harness.report.study import Study, is_about_heuristics

# How much of each list is printed, so that a large sweep does not flood the terminal.
_PROBLEMS_SHOWN, _ROWS_SHOWN, _READINGS_SHOWN, _REASONS_SHOWN = 10, 200, 3, 5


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
    """The current command line, with an `--out` that names the folder it wrote to."""
    words = ["bench", *sys.argv[1:]]
    if out is None:
        words += ["--out", str(folder)]
    return shlex.join(words)


def redo_hint(result: Run, out: Path | None) -> list[str]:
    """Lines that say how to repeat the solves which a passing fault may have stopped."""
    if not (statuses := overview.worth_redoing(result)):
        return []
    command = re.sub(r" --redo[ =][\w,]+", "", _command(out, result.folder))
    return [
        "If a passing fault stopped some solves, do them again with:",
        f"  {command} --redo {statuses}",
    ]


def summarise(result: Run) -> None:
    """Print the summary table, with the notes that are needed to read it."""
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
    for line in models.accounts(result.rows):
        paragraph(line)
    if gaps := overview.gap_note(result.summary):
        paragraph(gaps)
    if measure := overview.measure_note(result):
        paragraph(measure)
    scores = statistics.scored(result.rows, result.manifest)
    study = Study.of(result, scores)
    if study and is_about_heuristics(result, scores):
        say()
        lines = [*standings.headlines(study), standings.friedman_sentence(study)]
        for line in list(filter(None, lines + standings.family_lines(study)))[:_ROWS_SHOWN]:
            paragraph(line)
        say("`bench report` gives each instance's figures, the curves and the tests.")
    for caution in cautions(result, scores, study):
        paragraph(f"Caution: {caution}")


def conclude(result: Run, hint: Sequence[str] = ()) -> None:
    """Print what went unsolved or wrong, then `hint`, and exit: with 1 unless the run is ok."""
    _print_reasons(result)
    _print_problems(result)
    for line in hint:
        say(line)
    say(f"Stored in {result.folder}")
    paragraph(overview.agreement(result))
    raise typer.Exit(0 if result.ok else 1)


def _print_reasons(result: Run) -> None:
    """Print why solves were unsupported, unproven or infeasible."""
    rows = result.rows
    unsupported = rows[rows["status"] == "unsupported"]
    for row in unsupported.drop_duplicates(["solver", "message"]).head(_REASONS_SHOWN).itertuples():
        paragraph(f"Unsupported: {row.solver} {row.message}.")
    exact = ~rows["solver"].isin(statistics.heuristics(rows, result.manifest))
    unproven = rows[exact & rows["status"].isin(["feasible", "memory"])]
    for row in unproven.drop_duplicates(["solver", "message"]).head(_REASONS_SHOWN).itertuples():
        if isinstance(row.message, str) and row.message:
            paragraph(f"Not proven: {row.solver} on {row.instance}: {row.message}.")
    proven = rows[(rows["status"] == "infeasible") & (rows["verdict"] != "refuted")]
    for row in proven.drop_duplicates("file").head(_REASONS_SHOWN).itertuples():
        paragraph(f"Infeasible: {row.instance}: {row.message}.")


def _print_problems(result: Run) -> None:
    """Print each problem that the checks found, with a command that repeats it."""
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
