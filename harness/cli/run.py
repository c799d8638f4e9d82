"""`bench run`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import harness
from harness.cli import flags

_KEYWORDS = {"files": "sources", "solver": "solvers", "param": "params", "no_referee": "referee"}
"""The keyword of `harness.run` for each flag whose name differs from its keyword."""


def run(
    context: Context,
    files: Annotated[
        list[Path] | None,
        Argument(metavar="FILE", help="Instance files, parts lists or folders, instead of sizes."),
    ] = None,
    *,
    sizes: flags.SizeFlags,
    goal: flags.GoalFlags,
    solving: flags.SolvingFlags,
    repeat: Annotated[int, Option(metavar="COUNT", help="Times to run each solve.")] = 1,
    jobs: flags.Jobs = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: flags.Out = None,
    config: Annotated[
        Path | None,
        Option(metavar="FILE", help="Take settings from a TOML file. Flags override it."),
    ] = None,
    redo: Annotated[
        str | None,
        Option(
            metavar="STATUSES", help="Solve again the stored rows that are, say, error,timeout."
        ),
    ] = None,
    no_referee: Annotated[
        bool, Option("--no-referee", help="Do not prove the optima that no solver proved.")
    ] = False,
) -> None:
    """Sweep instances with several solvers, and cross-validate.

    The solvers are groebner, groebner-bounded, dp and milp, unless --solver names others. Where
    designs choose reliabilities, as in the suite rrap, the default is the solver named continuous.

    \b
    Examples:
      bench run --n 15 --k 3
      bench run --n 100:500:100 --family table3 --solver dp --solver milp
      bench run --n 30 --solver dp --solver examples/tabu.py:solve
      bench run --suite fyffe --out results/runs/fyffe
      bench run --suite rrap --solver de --max-evaluations 2000
      bench run --config results/runs/fyffe/experiment.toml
    """
    from harness.cli.printing import sweep

    keywords = {
        "sources": files,
        **vars(sizes),
        "target": goal.target,
        "solvers": solving.solver,
        **solving.keywords(),
        "repeat": repeat,
        "jobs": jobs,
        "scheduler": scheduler,
        "out": out,
        "config": config,
        "redo": redo,
        "referee": not no_referee,
    }
    # Only the flags that the user typed are passed on, so that no default overrides a config file.
    typed = set()
    for name in context.params:
        source = context.get_parameter_source(name)
        if source and source.name == "COMMANDLINE":
            typed.add(_KEYWORDS.get(name, name))
    given: dict[str, Any] = {key: value for key, value in keywords.items() if key in typed}
    with sweep.metered(out) as meter:
        result = harness.run(**given, goal=goal.keywords(), progress=meter)
    sweep.summarise(result)
    sweep.conclude(result, sweep.redo_hint(result, out))
