"""The network problems of Feng, Chen, Che and Chu (2025), from a user's copy of their files.

A problem is a file of parts and limits, under one of the systems with that many subsystems.
`data/README.md` describes the two tables that list them.
"""

import csv
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from instances.formats.decoding import decode, read_bytes
from instances.model import checks, size_limits
from instances.model.assembly import Draft, assemble
from instances.model.decimals import Column
from instances.model.errors import InputError, InputWarning, shown
from instances.model.schema import UNBOUNDED, Instance

SOURCE = "the data folder of https://github.com/INFORMSJoC/2024.0842"
_NO_RESULTS = re.compile(r"H_5_6_Gamma_0_1\.0/rrap_ns12_nh[56]_m2_g1\.0_seed[1-4]\.txt")
"""The authors' files for which no results are published, and which are no part of the suite."""
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_COUNTS = {
    "resources": size_limits.RESOURCES,
    "subsystems": size_limits.SUBSYSTEMS,
    "types": size_limits.TYPES,
}


@dataclass(frozen=True)
class Known:
    """What is known of a published problem. Reliabilities are rounded to 12 decimals."""

    design: Decimal
    """The reliability of the best feasible design that the authors print. It proves no optimum."""
    seconds: float
    """The least time of their methods that finished, on their machine."""
    optimum: Decimal
    """As `dp` proved it here. So it is no evidence for or against `dp` in a run."""


@dataclass(frozen=True)
class FengProblem:
    """A published problem: its instance, the number of the authors' system, and its file."""

    instance: Instance
    system: int
    path: Path
    known: Known | None
    """None where the file's numbers are not the published ones."""


def table(name: str) -> list[dict[str, str]]:
    """The rows of `problems` or of `systems`."""
    path = Path(__file__).with_name("data") / f"feng-{name}.csv"
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def problems(data: str | os.PathLike[str] | None) -> list[FengProblem]:
    """The problems whose files are in `data`. An `InputWarning` tells of any missing or changed."""
    rows = table("problems")
    files = list(dict.fromkeys(row["file"] for row in rows))
    folder = _checked_folder(data, files)
    systems = {each["system"]: each for each in table("systems")}
    drafts = {file: _read(folder / file) for file in files if os.path.lexists(folder / file)}
    digests = {file: _assembled(draft, folder / file).digest() for file, draft in drafts.items()}
    found = []
    for row in rows:
        if row["file"] not in drafts:
            continue
        draft, path, system = drafts[row["file"]], folder / row["file"], systems[row["system"]]
        if len(draft.required) != int(system["subsystems"]):
            raise InputError(
                f"{path} has {len(draft.required)} subsystems, where the published file has "
                f"{system['subsystems']}; copy it again from {SOURCE}"
            )
        instance = assemble(replace(draft, name=row["name"], structure=system["structure"]))
        known = Known(
            Decimal(row["published_design"]), float(row["published_s"]), Decimal(row["optimum"])
        )
        same = digests[row["file"]] == row["digest"]
        found.append(FengProblem(instance, int(row["system"]), path, known if same else None))

    def tell(names: Sequence[str], what: str) -> None:
        if names:
            which = names[0]
            if len(names) > 1:
                which += f" and {len(names) - 1} more"
            warnings.warn(f"{folder}: {what}: {which}", InputWarning, stacklevel=3)

    tell(
        [file for file in files if file not in drafts],
        f"this gives only {len(found)} of the {len(rows)} problems, since files are missing",
    )
    tell(
        sorted({each.path.relative_to(folder).as_posix() for each in found if not each.known}),
        "no published result applies to files whose numbers are not the published ones",
    )
    held = sorted(path.relative_to(folder).as_posix() for path in folder.glob("H_*/[!.]*.txt"))
    tell(
        [shown(file) for file in held if file not in drafts and not _NO_RESULTS.fullmatch(file)],
        "files that the suite does not list are left out",
    )
    return found


def _checked_folder(data: str | os.PathLike[str] | None, files: Sequence[str]) -> Path:
    if data is None:
        raise InputError(f"the suite feng needs --data DIR; give your copy of {SOURCE}")
    folder = Path(data)

    def holds_some(place: Path) -> bool:
        return any(os.path.lexists(place / file) for file in files)

    if not os.path.isdir(folder):  # noqa: PTH112 (it takes a name of any length)
        raise InputError(f"--data: {folder} is not a folder; give your copy of {SOURCE}")
    if not holds_some(folder):
        near = next(filter(holds_some, (folder / "data", folder.resolve().parent)), None)
        raise InputError(
            f"--data: {folder} holds none of the suite's files, such as {files[0]}; "
            f"give {near or f'your copy of {SOURCE}'}"
        )
    return folder


def _assembled(draft: Draft, path: Path) -> Instance:
    try:
        return assemble(draft)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read(path: Path) -> Draft:
    """A file's parts and limits, in series."""
    try:
        return _draft(_numbers(decode(read_bytes(path), lambda _: None)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _numbers(text: str) -> list[Decimal]:
    numbers = []
    for line, words in enumerate(text.splitlines(), 1):
        for word in words.split():
            if not _NUMBER.fullmatch(word):
                raise InputError(
                    f"line {line} holds {shown(word)}, which is no number; "
                    f"copy the file again from {SOURCE}"
                )
            numbers.append(Decimal(word))
    return numbers


def _draft(numbers: list[Decimal]) -> Draft:
    """Three counts; each resource's limit; the reliabilities; then each resource's amounts."""
    if len(numbers) < len(_COUNTS):
        raise InputError(f"it ends before its three counts; copy it again from {SOURCE}")
    resources, n, k = (
        int(checks.checked(number, checks.whole(1, most), f"the count of {what}"))
        for number, (what, most) in zip(numbers, _COUNTS.items(), strict=False)
    )
    start, size = len(_COUNTS) + resources, n * k
    if len(numbers) != (needed := start + size * (1 + resources)):
        raise InputError(
            f"it holds {len(numbers):,} numbers, where its counts ({resources}, {n}, {k}) call "
            f"for {needed:,}; copy it again from {SOURCE}"
        )
    names = ["cost", "weight", *(f"resource{i + 1}" for i in range(2, resources))][:resources]
    reliability, *uses = (Column.of(numbers[at : at + size]) for at in range(start, needed, size))
    return Draft(
        name="feng",
        objective="max-reliability",
        target=None,
        limits=dict(zip(names, numbers[len(_COUNTS) : start], strict=True)),
        offsets=np.arange(n + 1) * k,
        reliability=reliability,
        uses=dict(zip(names, uses, strict=True)),
        lower=np.zeros(size, np.int64),
        upper=np.full(size, UNBOUNDED),
        required=np.ones(n, np.int64),
        max_units=np.full(n, UNBOUNDED),
    )
