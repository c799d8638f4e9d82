"""`bench check`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from harness.cli import flags


def check(
    file: flags.File,
    goal: flags.GoalFlags,
    solving: flags.SolvingFlags,
    design: Annotated[
        Path | None,
        Argument(
            metavar="DESIGN",
            help="A bill (CSV or a workbook), or a JSON file that holds an allocation.",
        ),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print a JSON object instead.")] = False,
) -> None:
    """Say how good a given design is, and what to change.

    It gives the exact cost and reliability, each broken constraint, and the gap to the proven
    optimum. With no goal, it says what the same reliability would cost at best, and what the same
    money could buy. Only the design's counts are used, and its reliabilities where it chooses them.
    The exit status is 1 if the design breaks a constraint.

    With no design, FILE must be a bill of needed parts, which is evaluated as it stands.

    \b
    Examples:
      bench check examples/parts.csv examples/designs/built.csv --target 0.999
      bench check examples/parts.csv examples/designs/built.csv
      bench check examples/skid.csv --availability
    """
    import harness
    from harness.cli.printing import bill, terminal
    from harness.cli.printing.check import print_check, print_json
    from solvers.solving import UNNAMED

    found = harness.check(
        file,
        design,
        target=goal.target,
        goal=goal.keywords(),
        solvers=solving.solver or UNNAMED,
        progress=terminal.Meter(),
        **solving.keywords(),
    )
    if as_json:
        print_json(found)
    else:
        print_check(found)
    for standing in found.standings:
        if standing.outcome:
            bill.report_faults(standing.outcome)
    raise typer.Exit(0 if found.feasible else 1)
