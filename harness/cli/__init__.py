"""The command `bench`: its list of commands, and how errors become messages and exit statuses.

Each command has a file of its own, and its docstring is its help page. A command imports what it
needs inside its function, so that `bench --help` loads no heavy library.
"""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Annotated, NoReturn

import typer

from harness.cli import (
    basis,
    check,
    compare,
    export,
    flags,
    frontier,
    generate,
    headings,
    merge,
    paper,
    report,
    run,
    solve,
    solvers,
    speed,
    streams,
)

_GC_THRESHOLD = 50_000
"""New objects between garbage collections. More makes imports faster, but keeps garbage longer."""
_BAD_INPUT_STATUS = 2
_INTERRUPTED_STATUS = 128 + signal.SIGINT  # as shells report Ctrl-C

app = typer.Typer(
    cls=headings.HeadedGroup,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _with_input_warnings(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that it shows every `InputWarning`, whatever Python's filters say."""

    @wraps(command)
    def warning(**given: object) -> None:
        from instances import InputWarning

        warnings.simplefilter("always", InputWarning)
        command(**given)

    return warning


_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Design a system": [solve.solve, check.check, frontier.frontier, export.export],
    "Benchmark methods": [
        run.run,
        report.report,
        compare.compare,
        merge.merge,
        generate.generate,
        solvers.solvers,
    ],
    "Reproduce published results": [paper.paper, basis.basis, speed.speed],
}
for _heading, _commands in _COMMANDS.items():
    for _command in _commands:
        _register = app.command(cls=headings.HeadedCommand, rich_help_panel=_heading)
        _register(flags.with_groups(_with_input_warnings(_command)))


@app.callback(invoke_without_command=True)
def _bench(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Solve redundancy allocation problems exactly, and benchmark methods for them.

    \b
    Examples:
      bench run --n 15 --k 3
      bench solve parts.csv --target 0.999
    """
    if version:
        from importlib import metadata

        print("rapbench", metadata.version("rapbench"))
    elif context.invoked_subcommand is None:
        print(context.get_help())


def main() -> NoReturn:
    """Run the command line, and exit. Bad input gets one line; a bug keeps its traceback."""
    streams.protect()
    # A short command is mostly imports, which leave no garbage and need no pool of threads.
    gc.set_threshold(_GC_THRESHOLD)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Workers are given their own number.
    # Both signals raise KeyboardInterrupt, even in a background job, which inherits SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    warnings.showwarning = lambda message, *_, **__: _print_to_stderr(f"warning: {message}")
    try:
        status = _run()
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = _INTERRUPTED_STATUS
    except Exception as error:
        message = _error_message(error)
        if message is None:
            raise
        _print_to_stderr(f"error: {message}")
        status = _BAD_INPUT_STATUS
    gc.freeze()  # Python would search every object for cycles on its way out.
    sys.exit(status or 0)


def _run() -> int | None:
    """Run the chosen command, and return its exit status."""
    try:
        return app(prog_name="bench", standalone_mode=False)
    except (typer.Abort, SystemExit) as ending:
        # typer takes any EOFError for an abort, and any broken pipe for exit status 1.
        if isinstance(ending.__context__, EOFError | BrokenPipeError):
            raise ending.__context__ from None
        raise


def _error_message(error: Exception) -> str | None:
    """One line for an error in the input or the environment, or None for a bug in rapbench."""
    from instances import InputError

    if hasattr(error, "format_message"):  # a usage error, whichever typer raised it
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "bench"
        return f"{' '.join(error.format_message().split())} See `{command} --help`."
    if isinstance(error, OSError):
        place = error.filename or "output"
        return f"{place}: {error.strerror or error}; mend that, and run this again"
    return str(error) if isinstance(error, InputError) else None


def _print_to_stderr(message: str) -> None:
    from harness.formatting.text import printable

    print(printable(message), file=sys.stderr)
