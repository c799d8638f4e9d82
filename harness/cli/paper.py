"""`bench paper`."""

from typing import Annotated

from typer import Option

import harness
from harness.cli import flags


def paper(
    table: Annotated[
        list[int] | None,
        Option(metavar="NUMBER", help="The table to rerun: 1, 2 or 3. Repeatable. [default: all]"),
    ] = None,
    time_limit: flags.TimeLimit = 60,
    jobs: flags.Jobs = 1,
    out: flags.Out = None,
) -> None:
    """Rerun the paper's tables, beside its published figures.

    \b
    Examples:
      bench paper
      bench paper --table 3 --out results/runs/table3
    """
    from harness.cli.printing import sweep, terminal
    from harness.studies.paper import CAVEAT, side_by_side

    with sweep.metered(out) as meter:
        result = harness.rerun_paper(
            table or (1, 2, 3), time_limit=time_limit, jobs=jobs, out=out, progress=meter
        )
    for title, content in side_by_side(result).items():
        terminal.say(title)
        terminal.show(content)
        terminal.say()
    terminal.paragraph(CAVEAT)
    sweep.conclude(result)
