"""`bench export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli import flags


def export(
    file: flags.File,
    out: Annotated[Path, Option(metavar="FILE", help="The model: a name ending in .lp or .mps.")],
    *,
    goal: flags.GoalFlags,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="The most time for building the model.")
    ] = 60,
) -> None:
    """Write milp's model for another solver, with a map from its columns to mixes.

    \b
    Examples:
      bench export examples/pump-station.json --out pumps.lp
      bench export parts.csv --target 0.999 --out parts.mps
    """
    import instances
    from harness.cli.printing import terminal
    from harness.formatting.text import counted
    from solvers import exporting

    for path in (out, exporting.map_path(out)):
        flags.check_output(path, "--out", [file])
    instance = instances.load(file, target=goal.target, **goal.keywords())
    terminal.say_how_read(instance)
    done = exporting.export(instance, out, time_limit=time_limit)
    terminal.say(f"Wrote {done.model}, and the map of its {counted(done.columns, 'column')}:")
    terminal.say(f"  {done.map}")
    terminal.paragraph(" ".join(done.notes))
