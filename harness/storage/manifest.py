"""A run's settings, versions and machine, and whether new rows may join its old ones."""

import json
import platform
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from harness.planning import solver_files, solver_specs
from harness.planning.cases import Case
from harness.workers.messages import SolverSpec
from harness.workers.sources import BACKEND, changed_file, solver_code
from instances import InputError
from instances.formats.writing import write_whole
from instances.model.errors import shown
from instances.model.schema import Origin
from solvers.catalogue import naming
from solvers.catalogue.registry import BUILT_IN
from solvers.common.machine import usable_cores, usable_memory
from solvers.kernels import numba_settings
from solvers.milp.backends.version import HIGHS

FORMAT = 3
"""Each format only adds keys, which an older reader would ignore, and so must refuse.

Format 2 adds traced designs. Format 3 adds chosen reliabilities, and is written only with those.
"""
FORMAT_WITHOUT_RANGES = 2
NAME = "manifest.json"
Manifest = dict[str, Any]

# Rows are comparable only where these are the same.
_FIXED_SETTINGS = {
    "time_limit": "--time-limit",
    "memory_limit": "--memory-limit",
    "threads": "--threads",
    "seed": "--seed",
    "solver_seed": "--solver-seed",
    "max_evaluations": "--max-evaluations",
    "params": "--param",
    "target": "--target",
}


def create(
    settings: Mapping[str, Any],
    cases: Sequence[Case],
    specs: Iterable[SolverSpec],
    files: Mapping[str, dict[str, str]],
    versions: Callable[[Iterable[str]], dict[str, str]],
    numba: dict[str, str],
) -> Manifest:
    """The manifest of a new run.

    `versions` looks up the versions of Python and of libraries on the machine where the solves run.
    `numba` holds that machine's numba settings that are not the defaults.
    """
    libraries = {
        "rapbench",
        "numpy",
        *(name for each in specs for name in each.adapter.libraries),
        *_backends(specs, settings["params"]),
    }
    return {
        "format": FORMAT if any(case.has_ranges for case in cases) else FORMAT_WITHOUT_RANGES,
        "settings": json.loads(json.dumps(settings, default=repr)),
        "solvers": {
            each.name: {
                "source": solver_specs.source(each),
                "method": _method_of(each),
                "params": dict(each.params),
                "exact": each.adapter.exact,
                "files": files[each.name],
            }
            for each in specs
        },
        "versions": {"solver code": solver_code()} | versions(sorted(libraries)),
        "numba_settings": numba,
        "numba_fallback": "",  # The first worker that falls back says why.
        "machine": machine(),
        "readings": distinct(
            {
                "instance": case.name,
                "digest": case.digest,
                "measure": case.origin.measure,
                "account": list(case.origin.account),
                "warnings": list(case.warnings),
            }
            for case in cases
            if case.origin != Origin() or case.warnings
        ),
    }


def _backends(specs: Iterable[SolverSpec], shared: Mapping[str, Any]) -> set[str]:
    chosen = {
        {**shared, **each.params}.get("backend", HIGHS)
        for each in specs
        if "backend" in each.adapter.parameters
    }
    return {BACKEND + name for name in chosen - {HIGHS}}


def _method_of(spec: SolverSpec) -> str:
    """What identifies the solver apart from its settings. For a program, that is its name."""
    return f"exec:{spec.adapter.program.name}" if spec.adapter.program else spec.adapter.source


def distinct(readings: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """The last reading of each instance."""
    return list({(each["instance"], each["digest"]): each for each in readings}.values())


def machine() -> dict[str, Any]:
    processor = platform.machine()
    with suppress(OSError, TypeError):
        processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]  # type: ignore[index]
    return {
        "host": platform.node(),
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor,
        "cores": usable_cores(),
        "memory_gib": round(usable_memory() / 2**30),
    }


def read(folder: Path) -> Manifest:
    """The folder's manifest. Raises InputError if it is missing, damaged or of a newer format."""
    path = folder / NAME
    try:
        manifest = json.loads(path.read_bytes())
        newer = manifest["format"] > FORMAT
        whole = newer or all(
            manifest[key].keys() for key in ("settings", "solvers", "versions", "machine")
        )
        if whole and not newer:
            manifest.get("numba_settings", {}).keys()  # Raises unless it is a table.
            return _with_defaults(manifest)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder} is not a run folder: it has no {NAME}; check the path"
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        whole = False
    if not whole:
        raise InputError(f"{path} is damaged, or not rapbench's; restore it or use another folder")
    raise InputError(
        f"{path}: format is {manifest['format']}, newer than this rapbench reads ({FORMAT}); "
        "upgrade rapbench"
    )


def _with_defaults(manifest: Manifest) -> Manifest:
    """Fills in the keys that not every writer of this format gives."""
    settings = manifest["settings"]
    settings.setdefault("solver_seed", settings.get("seed"))
    settings.setdefault("max_evaluations", None)
    for solver in manifest["solvers"].values():
        source = solver["source"]
        solver.setdefault("method", BUILT_IN[source].source if source in BUILT_IN else source)
        solver.setdefault("params", {})
    return manifest


def method(solver: Mapping[str, Any]) -> str:
    """What a solver runs, without the folders, which differ between machines."""
    whole = solver.get("method", solver["source"])
    if whole.startswith("exec:"):
        whole = naming.pieces(solver["source"])[1]
    return solver_files.moved(whole, lambda word: Path(word).name)


def with_one_method_a_solver(solvers: dict[str, Any]) -> dict[str, Any]:
    """Copies of one solver in two places are one method, and must not confirm each other."""
    first: dict[str, str] = {}
    for each in solvers.values():
        each["method"] = first.setdefault(
            f"{method(each)} {sorted(each['files'].items())}", each["method"]
        )
    return solvers


def numba_cautions(manifest: Manifest) -> list[str]:
    """Clauses on why the run's kernels may not have had their usual speed."""
    cautions = []
    if settings := manifest.get("numba_settings"):
        cautions.append(
            f"numba's settings are not the defaults ({numba_settings.described(settings)}), "
            "so the times of solvers that use numba may not compare"
        )
    if cause := manifest.get("numba_fallback"):
        cautions.append(
            f"kernels were compiled with plain njit, as {cause}, so they may have been slower"
        )
    return cautions


def write(folder: Path, manifest: Manifest) -> None:
    write_whole(folder / NAME, json.dumps(manifest, indent=1) + "\n")


def merged(old: Manifest, new: Manifest, folder: Path) -> Manifest:
    """The manifest of a resumed run. Raises InputError if new rows would not compare with old."""

    def refuse(what: str, before: object, now: object) -> None:
        if before != now:
            raise InputError(
                f"{folder} was run with {what} {shown(before)}, not {shown(now)}; "
                "go back to that, or use another --out"
            )

    if "machines" in old:
        raise InputError(f"{folder} is a merged run; use another --out, and merge that with it")
    for key, flag in _FIXED_SETTINGS.items():
        refuse(flag, old["settings"].get(key), new["settings"][key])
    for name, now in new["versions"].items():
        refuse(f"{name} version", old["versions"].get(name, now), now)
    if (before := old.get("numba_settings", {})) != new["numba_settings"]:
        raise InputError(
            f"{folder} was run with numba set to {numba_settings.described(before)}, not "
            f"{numba_settings.described(new['numba_settings'])}; "
            "go back to that, or use another --out"
        )
    if not old["settings"].get("scheduler") and not new["settings"]["scheduler"]:
        refuse("the processor", old["machine"]["processor"], new["machine"]["processor"])
    solvers = old["solvers"] | new["solvers"]
    for name in old["solvers"].keys() & new["solvers"].keys():
        was, entry = old["solvers"][name], new["solvers"][name]
        refuse(f"solver {name} as", method(was), method(entry))
        refuse(f"solver {name}'s parameters", was["params"], entry["params"])
        before, now = old["solvers"][name]["files"], new["solvers"][name]["files"]
        if file := changed_file(before, now):
            raise InputError(
                f"{file} has changed since solver {name} ran in {folder}; "
                "use another --out, or another name for the new version"
            )
        solvers[name]["files"] = before | now
    repeat = max(old["settings"]["repeat"], new["settings"]["repeat"])
    return new | {
        "format": max(old["format"], new["format"]),
        "settings": new["settings"] | {"repeat": repeat},
        "solvers": with_one_method_a_solver(solvers),
        "versions": old["versions"] | new["versions"],
        "numba_fallback": old.get("numba_fallback", ""),
        "readings": distinct([*old.get("readings", ()), *new["readings"]]),
    }
