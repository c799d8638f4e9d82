"""The parts of `bench speed`, and their figures as a page."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from harness.storage import manifest
from harness.studies.speed import (
    catalogue_lists,
    contests,
    continuous,
    evaluator,
    feng,
    limits,
    modules,
    networks,
    overhead,
    tabled,
)
from harness.studies.speed.racing import SpeedSection
from harness.workers.sources import installed_versions
from instances import InputError
from instances.model.errors import shown, suggest

PARTS: dict[str, Callable[[], SpeedSection | None]] = {
    "solvers": contests.solvers,
    "limits": limits.measure,
    "catalogue": catalogue_lists.measure,
    "tables": tabled.measure,
    "networks": networks.measure,
    "modules": modules.measure,
    "feng": lambda: None,  # Until the user's files are given.
    "families": contests.families,
    "peer": contests.peer,
    "continuous": continuous.measure,
    "evaluator": evaluator.measure,
    "harness": overhead.measure,
}
_LEFT_OUT = {
    "peer": "RePyability is not installed, and is left out: pip install repyability",
    "feng": "The published networks are left out, since they need --data DIR",
}


def measure(
    parts: Sequence[str], notify: Callable[[str], None], data: Path | None = None
) -> Iterator[SpeedSection]:
    for part in parts:
        if part not in PARTS:
            raise InputError(f"unknown part {shown(part)}; {suggest(part, PARTS)}")
    measures = dict(PARTS)
    if data is not None:
        if "feng" not in parts:
            raise InputError("--data is for the part feng; add --only feng, or leave it out")
        measures["feng"] = partial(feng.measure, feng.published(data))
    for part in parts:
        notify(f"Measuring: {part}")
        if section := measures[part]():
            yield section
        else:
            notify(_LEFT_OUT[part])


def as_markdown(sections: Sequence[SpeedSection], earlier: str = "") -> str:
    """The page of speeds.

    The other sections of an `earlier` page are kept, if its machine and libraries are the same.
    """
    machine = manifest.machine()
    versions = installed_versions(["numba", "pyomo", "highspy", "repyability"])
    libraries = ", ".join(f"{name} {version}" for name, version in versions.items())
    head = (
        f"# Speed\n\nMade by `bench speed --out results/speed.md` on {machine['processor']} "
        f"({machine['cores']} cores, {machine['system']}), with {libraries}.\n"
    )
    kept = re.split(r"\n(?=## )", earlier)[1:] if earlier.startswith(head) else []
    bodies = {body.partition("\n")[0]: body for body in kept}
    for each in sections:
        bodies[f"## {each.title}"] = f"## {each.title}\n\n{each.table.markdown()}\n{each.method}\n"
    return "\n".join([head, *bodies.values()])
