"""The instances of a sweep: generated, read from files, or from a suite."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import instances
from harness.formatting import layout
from instances import InputError, InputWarning, Instance, feng, generators, rrap, suites
from instances.formats import goals
from instances.formats.load_save import ENDINGS, reopen
from instances.model.assembly import assemble, redraft
from instances.model.decimals import Number
from instances.model.errors import NotAPartsList, shown
from instances.model.schema import Origin
from solvers.catalogue.notation import as_count, number

MOST_SOLVES = 2_000_000
"""A sweep's rows are all held in memory, so a larger sweep must be split."""
_DEFAULT_FAMILY, _DEFAULT_COUNT = "table2", 10

Sizes = int | str | Iterable[int]
Source = Instance | str | os.PathLike[str]


@dataclass(frozen=True, slots=True)
class Case:
    """An instance that is made only when its turn comes, so that a long sweep stays small."""

    name: str
    family: str
    make: Callable[[], Instance]
    digest: str | None = None
    """None for a generated instance, which is identified by its name and the run's target."""
    published: Decimal | None = None
    origin: Origin = field(default_factory=Origin)
    path: Path | None = None
    warnings: tuple[str, ...] = ()
    """The warnings given while `path` was read."""
    published_design: Decimal | None = None
    """The value of a design that a publication prints, which may not be the optimum."""
    has_ranges: bool = False
    """Whether its designs choose reliabilities."""


def select(
    sources: Source | Iterable[Source] | None,
    n: Sizes | None,
    k: Sizes | None,
    family: str | Iterable[str] | None,
    count: int | None,
    suite: str | None,
    data: str | os.PathLike[str] | None,
    target: Number | str | None,
    seed: int,
    goal: Mapping[str, Any],
    notify: Callable[[str], None],
) -> list[Case]:
    """The cases from whichever one of sources, sizes and a suite is given."""
    if data is not None and suite is None:
        raise InputError("--data is for the suite feng; add --suite feng, or leave it out")
    sized = any(each is not None for each in (n, k, family, count))
    if (sources is not None) + (suite is not None) + sized > 1:
        raise InputError("sizes, instance files and --suite exclude each other; give one of them")
    if sources is not None:
        return given(sources, {"target": target, **goal}, notify)
    if goal or (suite is not None and target is not None):
        hint = "; to limit a heuristic's effort, use --max-evaluations" if "budget" in goal else ""
        raise InputError(
            f"that goal ({', '.join(goal) or 'target'}) applies to instance files only; "
            f"give some, or leave it out{hint}"
        )
    if suite == "feng":
        return _feng_cases(data)
    if suite is not None:
        problems = suites.suite(suite, data)
        best_found = rrap.published() if suite == "rrap" else {}
        return [
            replace(
                _case_of(each, suite, suites.PUBLISHED_OPTIMA.get(each.name)),
                published_design=best_found.get(each.name),
            )
            for each in problems
        ]
    if n is None:
        raise InputError("there is no --n; give a size (--n 15 --k 3), instance files, or --suite")
    target = None if target is None else goals.target(target)
    count = _DEFAULT_COUNT if count is None else count
    return generated(n, k, family or _DEFAULT_FAMILY, target, count, seed)


def write(cases: Sequence[Case], folder: Path) -> None:
    """Save each case as NAME.json in the folder, but never over a different instance."""
    folder.mkdir(parents=True, exist_ok=True)
    for case in cases:
        instance, path = case.make(), folder / f"{case.name}.json"
        if not path.exists():
            instances.save(instance, path)
        elif reopen(path) != instance:
            raise InputError(f"{path} holds another instance; remove it, or use another --out")


def sizes(given: Sizes, what: str) -> Sequence[int]:
    """A value, a list `10,15,20`, or a range `10:20:5` with both ends included."""
    if not isinstance(given, str):
        return list(dict.fromkeys(map(as_count, given if isinstance(given, Iterable) else [given])))
    values: dict[int, None] = {}
    for piece in given.split(","):
        numbers = [as_count(number(each)) for each in piece.split(":")]
        whole = all(isinstance(each, int) and abs(each) < 10**18 for each in numbers)
        if not whole or len(numbers) > 3 or any(each < 0 for each in numbers[1:]):
            raise InputError(
                f"{what} is {shown(given)}; write a whole number up to 1000000, "
                "a list 10,15,20 or a range 10:20:5"
            )
        first = numbers[0]
        last = numbers[1] if len(numbers) > 1 else first
        step = numbers[2] if len(numbers) > 2 else 1
        if last < first or step == 0:
            raise InputError(f"{what} is {shown(given)}; write FIRST:LAST:STEP, rising")
        span = range(first, last + 1, step)
        check_sweep_size(len(span) + len(values))
        values.update(dict.fromkeys(span))
    return list(values)


def check_sweep_size(solves: int) -> None:
    if solves > MOST_SOLVES:
        raise InputError(
            f"the sweep has {solves:,} solves or more; the limit is {MOST_SOLVES:,}, so split it"
        )


def generated(
    n: Sizes,
    k: Sizes | None,
    family: str | Iterable[str],
    target: Number | None,
    count: int,
    seed: int,
) -> list[Case]:
    """`count` cases for each family, n and k. None is generated until its `make` is called."""
    families = family.split(",") if isinstance(family, str) else list(family)
    ns, ks = sizes(n, "n"), [None] if k is None else sizes(k, "k")
    if not isinstance(count, int) or count < 1:
        raise InputError(f"count is {shown(count)}; write a whole number from 1")
    check_sweep_size(len(families) * len(ns) * len(ks) * count)
    cases = []
    for name, size, types in product(dict.fromkeys(families), ns, ks):
        types = generators.checked_size(name, size, types)
        for index in range(count):
            make = partial(
                instances.generate, size, types, family=name, seed=seed, index=index, target=target
            )
            cases.append(Case(generators.name_of(name, size, types, seed, index), name, make))
    return cases


def given(
    sources: Source | Iterable[Source], goal: Mapping[str, Any], notify: Callable[[str], None]
) -> list[Case]:
    """The cases for instances, files and folders. `goal` holds keywords of `instances.load`."""
    cases = []
    for source in [sources] if isinstance(sources, Instance | str | os.PathLike) else sources:
        if isinstance(source, Instance):
            if goal.get("availability") and source.origin.measure != "availability":
                raise InputError(
                    f"{source.name} holds reliabilities; give its parts list for --availability"
                )
            if any(value is not None for value in goal.values()):
                source = assemble(goals.Goal(**goal).apply(redraft(source)))
            cases.append(_case_of(source, "files"))
        elif Path(source).is_dir():
            cases += _in_folder(Path(source), goal, notify)
        else:
            cases.append(_read(Path(source), goal))
    return cases


@contextmanager
def _recording_warnings() -> Iterator[list[str]]:
    """Yield a list that holds the block's input warnings once the block has ended.

    All warnings are still passed on to the caller.
    """
    warned: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            yield warned
    finally:
        for each in caught:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    warned += [str(each.message) for each in caught if each.category is InputWarning]


def _read(path: Path, goal: Mapping[str, Any]) -> Case:
    with _recording_warnings() as warned:
        instance = instances.load(path, **goal)
    return replace(_case_of(instance, "files"), path=path, warnings=tuple(warned))


def _feng_cases(data: str | os.PathLike[str] | None) -> list[Case]:
    """The first case keeps the warnings about the folder, so that the report has them once."""
    with _recording_warnings() as warned:
        problems = feng.problems(data)
    first, *others = (
        replace(
            _case_of(each.instance, "feng"),
            path=each.path,
            published_design=each.known.design if each.known else None,
        )
        for each in problems
    )
    return [replace(first, warnings=tuple(warned)), *others]


def _in_folder(
    folder: Path, goal: Mapping[str, Any], notify: Callable[[str], None]
) -> Iterator[Case]:
    """The cases for a folder's files. For a run's folder, they are the run's instances."""
    if (folder / "manifest.json").is_file() and (folder / "instances").is_dir():
        folder /= "instances"
    empty = True
    for path in sorted(folder.iterdir()):
        hidden = path.name.startswith((".", "~$"))  # Excel's lock files start with ~$.
        if path.suffix.lower() in ENDINGS and not hidden and path.is_file():
            try:
                yield _read(path, goal)
                empty = False
            except NotAPartsList as error:
                notify(f"Skipped a file that does not read as a parts list: {error}")
    if empty:
        raise InputError(f"{folder} holds no instance files; give {', '.join(ENDINGS)} files")


def _case_of(instance: Instance, family: str, published: Decimal | None = None) -> Case:
    """The case for an instance that is already in memory."""
    origin = instance.origin
    if family == "files":
        origin = replace(origin, account=tuple(layout.account(instance)))
    return Case(
        instance.name,
        family,
        lambda: instance,
        instance.digest(),
        published,
        origin,
        has_ranges=bool(instance.ranges),
    )
