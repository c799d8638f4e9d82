"""`bench generate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli import flags


def generate(
    sizes: flags.SizeFlags,
    seed: flags.Seed = 0,
    target: flags.Target = None,
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write in.")] = Path("generated"),
) -> None:
    """Write instance files.

    \b
    Examples:
      bench generate --n 15 --k 3
      bench generate --n 10:20:5 --family table3 --count 3 --out mine
      bench generate --suite rrap --out rrap
    """
    from harness.cli.printing.terminal import say
    from harness.formatting import text
    from harness.planning import cases

    chosen = cases.select(None, **vars(sizes), target=target, seed=seed, goal={}, notify=say)
    cases.write(chosen, out)
    say(f"Wrote {text.counted(len(chosen), 'instance')} to {out}, from {chosen[0].name}.json on.")
