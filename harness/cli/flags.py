"""The flags that several commands share.

A single flag is an annotated type. A group of flags is a dataclass, which a command takes as one
parameter, and which `with_groups` expands for typer.
"""

import inspect
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

from typer import Argument, BadParameter, Option

# Written out, since importing the generators would slow `--help` down.
_FAMILY_NAMES = (
    "table1, table2, table3, cents, many-types, identical, weak, nines, "
    "two-limits, three-limits, two-limits-cents, three-limits-cents, ladder, catalogue, trains, "
    "strategies, nonlinear"
)

File = Annotated[Path, Argument(metavar="FILE", help="An instance file or a parts list.")]
Seed = Annotated[
    int, Option(metavar="SEED", help="Seeds generated instances, and by default the solvers.")
]
Target = Annotated[
    str | None, Option(metavar="R", help="The least reliability, or availability: 0.999 or 99.9%.")
]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="The most time for each solve.")]
Jobs = Annotated[int, Option(metavar="COUNT", help="Solves to run at once.")]
Csv = Annotated[Path | None, Option("--csv", metavar="FILE", help="Also save the table as CSV.")]
Out = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        help="A new folder, or a run to resume. [default: a new one in results/runs]",
    ),
]


@dataclass
class SizeFlags:
    """Which instances to make. The fields are keywords of `harness.run`."""

    n: Annotated[
        str | None,
        Option(
            "--n", metavar="SIZES", help="Subsystems. A value, a list 10,15,20, or a range 10:20:5."
        ),
    ] = None
    k: Annotated[
        str | None,
        Option(
            "--k", metavar="SIZES", help="Types in each subsystem, as --n. [default: the family's]"
        ),
    ] = None
    family: Annotated[
        str | None,
        Option(metavar="NAMES", help=f"One or more of {_FAMILY_NAMES}. [default: table2]"),
    ] = None
    count: Annotated[
        int | None, Option(metavar="COUNT", help="Instances of each size. [default: 10]")
    ] = None
    suite: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Published problems, instead of sizes: fyffe, fyffe-unmixed, feng or rrap.",
        ),
    ] = None
    data: Annotated[
        Path | None, Option(metavar="DIR", help="For feng: your copy of its authors' data folder.")
    ] = None


@dataclass
class ReadingFlags:
    """How to read a file."""

    mission_time: Annotated[
        str | None, Option(metavar="HOURS", help="For failure rates and MTBFs: 8760, 90d or 5y.")
    ] = None
    rows: Annotated[
        str | None,
        Option(
            metavar="MEANING",
            help="series: every row is a needed part, Qty times over. "
            "[default: the rows of a subsystem are alternatives]",
        ),
    ] = None
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The sheet of a workbook to read.")
    ] = None
    column: Annotated[
        list[str] | None,
        Option(
            metavar="OURS=THEIRS",
            help="Say what a column is, by its header or letter: 'MTBF (years)=C', cost=Prijs or "
            "ignore=Min. Repeatable.",
        ),
    ] = None
    availability: Annotated[
        bool,
        Option("--availability", help="For repairable parts: each counts as MTBF / (MTBF + MTTR)."),
    ] = False
    structure: Annotated[
        str | None,
        Option(
            metavar="EXPRESSION",
            help="When the system works: 'a & (b | c) & 2 of (d, e, f)'. "
            "[default: the file's, or while all subsystems do]",
        ),
    ] = None
    running: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="What waiting spares do not use: power. Repeatable."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The keywords of `instances.load` for the flags that were given, except the target."""
        return _without_none(
            mission_time=self.mission_time,
            rows=self.rows,
            sheet=self.sheet,
            columns=self.column or None,
            availability=self.availability or None,
            structure=self.structure,
            running=self.running or None,
        )


@dataclass
class LimitFlags(ReadingFlags):
    """The flags for reading a file, and the limits that a design may not exceed."""

    budget: Annotated[
        str | None,
        Option(
            metavar="COST", help="The most cost. With no target, the most reliable design wins."
        ),
    ] = None
    limit: Annotated[
        list[str] | None,
        Option(metavar="NAME=MOST", help="Limit a resource: weight=191. Repeatable."),
    ] = None
    no_mixing: Annotated[bool, Option("--no-mixing", help="Allow one type in each subsystem.")] = (
        False
    )

    def keywords(self) -> dict[str, Any]:
        return super().keywords() | _without_none(
            budget=self.budget,
            limits=_parse_pairs(self.limit, "--limit", "weight=191") or None,
            mixing=False if self.no_mixing else None,
        )


@dataclass
class GoalFlags(LimitFlags):
    """The flags for reading and for limits, and the target and objective."""

    target: Target = None
    maximise: Annotated[
        bool, Option("--maximise", help="Seek the most reliable design, though there is a target.")
    ] = False

    def keywords(self) -> dict[str, Any]:
        return super().keywords() | _without_none(maximise=self.maximise or None)


@dataclass
class SolvingFlags:
    """The solvers, and the limits and parameters of each solve."""

    solver: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="A name from `bench solvers`, FILE.py:NAME, MODULE:NAME or exec:COMMAND. "
            "With a label and parameters: quick=mine.py:solve[steps=10]. "
            "A list, [steps=[10,100]], is a grid. Repeatable.",
        ),
    ] = None
    time_limit: TimeLimit = 60
    memory_limit: Annotated[
        str | None, Option(metavar="SIZE", help="The most memory for each solve: 500M or 2G.")
    ] = None
    seed: Seed = 0
    solver_seed: Annotated[
        int | None, Option(metavar="SEED", help="Seeds the solvers alone. [default: --seed]")
    ] = None
    max_evaluations: Annotated[
        int | None,
        Option(
            metavar="COUNT", help="End a solve after this many designs given to options.evaluate."
        ),
    ] = None
    threads: Annotated[
        int, Option(metavar="COUNT", help="Threads that a solver's libraries may use.")
    ] = 1
    param: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Passed to solvers in options.params. Repeatable."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The keywords of `harness.run` for these flags, except `solvers`."""
        from solvers.catalogue.naming import value_of

        params = _parse_pairs(self.param, "--param", "steps=500")
        return {
            "time_limit": self.time_limit,
            "memory_limit": self.memory_limit,
            "seed": self.seed,
            "solver_seed": self.solver_seed,
            "max_evaluations": self.max_evaluations,
            "threads": self.threads,
            "params": {key: value_of(text) for key, text in params.items()},
        }


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command for typer, which knows only single flags.

    In the wrapper's signature, each dataclass parameter is replaced by its fields. The wrapper
    gathers their values into the dataclass again before it calls the command.
    """
    groups: dict[str, Any] = {}
    single_flags: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            single_flags += inspect.signature(groups[parameter.name]).parameters.values()
        else:
            single_flags.append(parameter)

    @wraps(command)
    def wrapper(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    parameters = [
        flag.replace(kind=flag.KEYWORD_ONLY, annotation=_with_count_parser(flag.annotation))
        for flag in single_flags
    ]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def _with_count_parser(annotation: Any) -> Any:
    """Make a flag for a whole number accept 1e5 too. Other annotations are returned unchanged."""
    if get_origin(annotation) is not Annotated:
        return annotation
    kind, option = get_args(annotation)
    if kind not in (int, int | None):
        return annotation
    option = copy(option)
    option.parser = _parse_count
    return Annotated[kind, option]


def _parse_count(given: str | int) -> int:
    from solvers.catalogue.notation import as_count, number

    count = as_count(number(str(given)))
    if not isinstance(count, int):
        raise BadParameter(f"{given!r} is not a whole number; write one such as 20 or 1e5.")
    return count


def percent(given: str) -> float:
    """Parse a percentage, written as `2%` or `2`."""
    try:
        return float(given.strip().removesuffix("%"))
    except ValueError:
        raise BadParameter(f"{given!r} is not a percentage; write one such as 2%.") from None


def check_output(path: Path | None, flag: str, inputs: list[Path]) -> None:
    """Refuse an output path that would overwrite an input, or could fail only after the work."""
    if path is None:
        return
    ending = path.suffix.lower()
    if path.is_dir():
        fault = f"{path} is a folder; give a file's name."
    elif path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        fault = f"{path} is an input; choose another name."
    elif flag == "--csv" and ending in (".xlsx", ".xls", ".ods"):
        fault = f"{path} would hold CSV; end its name in .csv."
    elif flag == "--xlsx" and ending != ".xlsx":
        fault = f"{path} would hold a workbook; end its name in .xlsx."
    elif not path.parent.is_dir():
        fault = f"there is no folder {path.parent}; make it."
    else:
        return
    raise BadParameter(fault, param_hint=flag)


def _without_none(**keywords: Any) -> dict[str, Any]:
    return {key: value for key, value in keywords.items() if value is not None}


def _parse_pairs(given: list[str] | None, flag: str, example: str) -> dict[str, str]:
    """Parse the NAME=VALUE items of a repeatable flag."""
    pairs = {}
    for item in given or ():
        key, equals, value = item.partition("=")
        if not (equals and key.strip()) or key.strip() in pairs:
            raise BadParameter(f"{item!r}; give each name once, as in {example}.", param_hint=flag)
        pairs[key.strip()] = value
    return pairs
