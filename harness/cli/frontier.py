"""`bench frontier`."""

import gc
from functools import cache
from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli import flags


def frontier(
    file: flags.File,
    limits: flags.LimitFlags,
    low: Annotated[
        str | None, Option("--from", metavar="R", help="Start at this reliability.")
    ] = None,
    high: Annotated[
        str | None, Option("--to", metavar="R", help="End at the first design to reach this.")
    ] = None,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="The most time for the whole list.")
    ] = 60,
    csv: flags.Csv = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also save a plot: .svg, .pdf or .png.")
    ] = None,
) -> None:
    """List the whole trade-off between cost and reliability.

    The list ends at --to, or at --budget. If the points are too many for the time limit,
    you get each nine (0.9, 0.99 and so on) and an even sample.

    \b
    Examples:
      bench frontier examples/pump-station.json
      bench frontier examples/parts.csv --from 0.99 --to 0.9999 --plot cost.svg
    """
    import instances
    from harness.cli.printing import terminal
    from harness.cli.printing.frontier import present
    from harness.workers.messages import Compiling
    from instances.formats import goals
    from instances.model.collector import uncollected
    from solvers.frontiers import frontier_at_once

    flags.check_output(csv, "--csv", [file])
    if plot is not None and plot.suffix.lower() not in (".svg", ".pdf", ".png"):
        raise instances.InputError(f"plot is {plot}; end its name in .svg, .pdf or .png")
    goal = limits.keywords()
    instance = instances.load(file, target=1, **goal)  # The frontier takes no notice of a target.
    terminal.say_how_read(instance)
    announce = cache(lambda: terminal.note(Compiling("dp").notice()))
    with uncollected():
        points = frontier_at_once(instance, low, high, time_limit, announce)
        gc.freeze()  # Keeps later garbage collections from scanning the many points.
    present(instance, points, csv, plot)
    if points and high and points[-1].reliability < float(goals.target(high)):
        terminal.say(f"No design within the bounds and limits reaches {high}.")
