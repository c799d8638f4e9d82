"""`bench run`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import harness
from harness.cli import flags


def run(
    files: Annotated[
        list[Path] | None,
        Argument(help="Instance files, parts lists or folders, instead of sizes."),
    ] = None,
    *,
    sizes: flags.Sizes,
    goal: flags.Goal,
    solving: flags.Solving,
    repeat: Annotated[int, Option(help="Times to run each solve.")] = 1,
    jobs: flags.Jobs = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: flags.Out = None,
    redo: Annotated[
        str | None,
        Option(
            metavar="STATUSES", help="Solve again the stored rows that are, say, error,timeout."
        ),
    ] = None,
    no_referee: Annotated[
        bool, Option("--no-referee", help="Do not run dp for the optima that no solver proved.")
    ] = False,
) -> None:
    """Sweep instances with several solvers, and cross-validate.

    The solvers are the four exact ones, unless --solver names others.

    \b
    Examples:
      bench run --n 15 --k 3
      bench run --n 100:500:100 --family table3 --solver dp --solver milp
      bench run --n 30 --solver dp --solver examples/tabu.py:solve
      bench run --suite fyffe --out results/runs/fyffe
    """
    from harness.cli.printing import sweep
    from solvers.registry import DEFAULT

    with sweep.metered(out) as meter:
        result = harness.run(
            files or None,
            **vars(sizes),
            target=goal.target,
            goal=goal.keywords(),
            solvers=solving.solver or DEFAULT,
            **solving.keywords(),
            repeat=repeat,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            redo=() if redo is None else redo,
            referee=not no_referee,
            progress=meter,
        )
    sweep.summarise(result)
    sweep.conclude(result, sweep.redo_hint(result, out))
