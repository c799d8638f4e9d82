"""`bench solve`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from harness.cli import flags


def solve(
    files: Annotated[list[Path], Argument(help="Instance files or parts lists (.csv, .xlsx).")],
    goal: flags.Goal,
    solving: flags.Solving,
    as_json: Annotated[bool, Option("--json", help="Print a JSON object a line instead.")] = False,
    csv: flags.Csv = None,
) -> None:
    """Find the best design, and print it as a bill of materials.

    The solver is dp, unless --solver names others; several are cross-validated.

    \b
    Examples:
      bench solve examples/pump-station.json
      bench solve examples/parts.csv --target 0.999 --csv design.csv
      bench solve examples/parts.csv --budget 9000 --limit weight=150
    """
    from harness.cli.printing import bill, terminal
    from harness.designs.checked import Solved, solve_each
    from harness.planning import cases, solve_options, solver_specs
    from instances import Instance

    flags.check_csv(csv, files)
    options = solve_options.options(**solving.keywords())
    chosen = solver_specs.resolve(solving.names() or "dp")
    wanted = goal.keywords() | {"target": goal.target}
    problems = [case.make() for case in cases.given(files, wanted, terminal.note)]
    everything: list[tuple[Instance, list[Solved]]] = []
    for solves, instance in zip(
        solve_each(problems, chosen, options, terminal.note), problems, strict=True
    ):
        if everything and not as_json:
            terminal.say()
        (bill.print_json if as_json else bill.print_bill)(instance, solves)
        bill.report_faults(instance, solves)
        everything.append((instance, solves))
    if csv is not None:
        bill.save_bills(everything, csv)
    raise typer.Exit(int(any(each.failed for _, solves in everything for each in solves)))
