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
from instances import InputError, InputWarning, Instance, feng, generators, suites
from instances.formats import goals
from instances.formats.load_save import ENDINGS
from instances.model.assembly import assemble, redraft
from instances.model.decimals import Number
from instances.model.errors import NotAPartsList, shown
from instances.model.schema import Origin
from solvers.catalogue.notation import as_count, number

MOST_SOLVES = 2_000_000

Sizes = int | str | Iterable[int]
Source = Instance | str | os.PathLike[str]


@dataclass(frozen=True, slots=True)
class Case:
    """An instance that is made only when its turn comes, so that a long sweep stays small."""

    name: str
    family: str
    make: Callable[[], Instance]
    digest: str | None = None
    """None for a generated one, which its name and the run's target identify."""
    published: Decimal | None = None
    origin: Origin = field(default_factory=Origin)
    path: Path | None = None
    warnings: tuple[str, ...] = ()
    """Those given while `path` was read."""
    published_design: Decimal | None = None
    """The value of a design that a publication prints, which may not be the optimum."""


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
        hint = "; to limit a heuristic's effort, use --max-evaluations" * ("budget" in goal)
        raise InputError(
            f"that goal ({', '.join(goal) or 'target'}) applies to instance files only; "
            f"give some, or leave it out{hint}"
        )
    if suite == "feng":
        return _of_feng(data)
    if suite is not None:
        problems = suites.suite(suite, data)
        return [_ready(each, suite, suites.PUBLISHED.get(each.name)) for each in problems]
    if n is None:
        raise InputError("there is no --n; give a size (--n 15 --k 3), instance files, or --suite")
    target = None if target is None else goals.target(target)
    return generated(n, k, family or "table2", target, 10 if count is None else count, seed)


def write(cases: Sequence[Case], folder: Path) -> None:
    """Save each as NAME.json, but never over a different instance."""
    folder.mkdir(parents=True, exist_ok=True)
    for case in cases:
        instance, path = case.make(), folder / f"{case.name}.json"
        if not path.exists():
            instances.save(instance, path)
        elif instances.load(path) != instance:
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
        first, last, step = [*numbers, 0, 0][:3]
        marks = piece.count(":")
        if (marks and last < first) or (marks == 2 and not step):
            raise InputError(f"{what} is {shown(given)}; write FIRST:LAST:STEP, rising")
        span = range(first, (last if marks else first) + 1, step or 1)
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
    """Instances, files and folders. `goal` holds the keywords of `instances.load`."""
    cases = []
    for source in [sources] if isinstance(sources, Instance | str | os.PathLike) else sources:
        if isinstance(source, Instance):
            if goal.get("availability") and source.origin.measure != "availability":
                raise InputError(
                    f"{source.name} holds reliabilities; give its parts list for --availability"
                )
            if any(value is not None for value in goal.values()):
                source = assemble(goals.Goal(**goal).apply(redraft(source)))
            cases.append(_ready(source, "files"))
        elif Path(source).is_dir():
            cases += _in_folder(Path(source), goal, notify)
        else:
            cases.append(_read(Path(source), goal))
    return cases


@contextmanager
def _told() -> Iterator[list[str]]:
    """The input warnings of a block, once it has ended. They are passed on too."""
    told: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            yield told
    finally:
        for each in caught:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    told += [str(each.message) for each in caught if each.category is InputWarning]


def _read(path: Path, goal: Mapping[str, Any]) -> Case:
    with _told() as told:
        instance = instances.load(path, **goal)
    return replace(_ready(instance, "files"), path=path, warnings=tuple(told))


def _of_feng(data: str | os.PathLike[str] | None) -> list[Case]:
    """The first case keeps the warnings about the folder, so that the report has them once."""
    with _told() as told:
        problems = feng.problems(data)
    first, *others = (
        replace(
            _ready(each.instance, "feng"),
            path=each.path,
            published_design=each.known.design if each.known else None,
        )
        for each in problems
    )
    return [replace(first, warnings=tuple(told)), *others]


def _in_folder(
    folder: Path, goal: Mapping[str, Any], notify: Callable[[str], None]
) -> Iterator[Case]:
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


def _ready(instance: Instance, family: str, published: Decimal | None = None) -> Case:
    origin = instance.origin
    if family == "files":
        origin = replace(origin, account=tuple(layout.account(instance)))
    return Case(instance.name, family, lambda: instance, instance.digest(), published, origin)
