"""The parts of `bench speed`, and their figures as a page."""

from collections.abc import Callable, Iterator, Sequence

from harness.storage import manifest
from harness.studies.speed import contests, overhead
from harness.studies.speed.racing import Section
from harness.workers.sources import installed_versions
from instances import InputError
from instances.model.errors import shown, suggest

PARTS: dict[str, Callable[[], Section | None]] = {
    "solvers": contests.solvers,
    "families": contests.families,
    "peer": contests.peer,
    "harness": overhead.measure,
}


def measure(parts: Sequence[str], notify: Callable[[str], None]) -> Iterator[Section]:
    for part in set(parts) - set(PARTS):
        raise InputError(f"unknown part {shown(part)}; {suggest(part, PARTS)}")
    for part in parts:
        notify(f"Measuring: {part}")
        if section := PARTS[part]():
            yield section
        else:
            notify("RePyability is not installed, and is left out: pip install repyability")


def as_markdown(sections: Sequence[Section]) -> str:
    machine = manifest.machine()
    versions = installed_versions(["numba", "pyomo", "highspy", "repyability"])
    libraries = ", ".join(f"{name} {version}" for name, version in versions.items())
    head = (
        f"# Speed\n\nMade by `bench speed --out results/speed.md` on {machine['processor']} "
        f"({machine['cores']} cores, {machine['system']}), with {libraries}.\n"
    )
    return "\n".join(
        [head, *(f"## {e.title}\n\n{e.table.markdown()}\n{e.method}\n" for e in sections)]
    )
