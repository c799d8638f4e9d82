"""`bench solve`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from harness.cli import flags


def solve(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE", help="Instance files or parts lists (CSV or workbooks)."),
    ],
    goal: flags.GoalFlags,
    solving: flags.SolvingFlags,
    as_json: Annotated[bool, Option("--json", help="Print a JSON object a line instead.")] = False,
    csv: flags.Csv = None,
    xlsx: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also save the bill as a workbook, with what it rests on."),
    ] = None,
) -> None:
    """Find the best design, and print it as a bill of materials.

    The solver is dp, or continuous where the design chooses reliabilities, unless --solver names
    others; several are cross-validated. Where the limits rule out the target, it says what the
    target would cost, and what the limits allow.

    \b
    Examples:
      bench solve examples/pump-station.json
      bench solve examples/parts.csv --target 0.999 --xlsx design.xlsx
      bench solve examples/parts.csv --budget 9000 --limit weight=150
    """
    from harness.cli.printing import bill, terminal
    from harness.designs.solving.outcome import InstanceOutcome, solve_each
    from harness.planning import cases, solve_options, solver_specs

    flags.check_output(csv, "--csv", files)
    flags.check_output(xlsx, "--xlsx", files)
    options = solve_options.options(**solving.keywords())
    chosen = solver_specs.resolve(solving.solver) if solving.solver else None
    problems = cases.given(files, goal.keywords() | {"target": goal.target}, terminal.note)
    read = [case.path for case in problems if case.path]  # A folder's files are known only now.
    flags.check_output(csv, "--csv", read)
    flags.check_output(xlsx, "--xlsx", read)
    outcomes: list[InstanceOutcome] = []
    for outcome in solve_each(problems, chosen, options, terminal.note):
        if outcomes and not as_json:
            terminal.say()
        if as_json:
            bill.print_json(outcome)
        else:
            bill.print_bill(outcome)
        bill.report_faults(outcome)
        outcomes.append(outcome)
    if csv or xlsx:
        from harness.designs.writing import saving

        for path, write in ((csv, saving.save_csv), (xlsx, saving.save_workbook)):
            if path:
                bill.save(outcomes, path, write)
    failed = any(each.failed for outcome in outcomes for each in outcome.solves)
    raise typer.Exit(1 if failed else 0)
