"""The manifest of several runs together, unless their rows do not compare."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from harness.storage import manifest
from harness.storage.manifest import Manifest
from harness.workers.sources import changed_file
from instances import InputError
from instances.model.errors import shown
from solvers.catalogue import naming
from solvers.catalogue.registry import BUILT_IN, Adapter

_LIMITS = ("time_limit", "memory_limit", "threads", "max_evaluations")


def joined(parts: Mapping[Path, Manifest]) -> Manifest:
    """The manifest of a merged run. Raises InputError if the limits or solvers conflict."""
    manifests = list(parts.values())
    settings = _settings(parts)
    machines = machines_of(manifests)
    return {
        "format": max(manifest.FORMAT_WITHOUT_RANGES, *(each["format"] for each in manifests)),
        "settings": settings,
        "solvers": manifest.with_one_method_a_solver(_solvers(parts, settings["params"])),
        "versions": _side_by_side([each["versions"] for each in manifests]),
        "numba_settings": _numba_settings(manifests),
        "numba_fallback": " / ".join(
            sorted({each.get("numba_fallback", "") for each in manifests} - {""})
        ),
        "machine": _side_by_side(machines),
        "machines": machines,
        "readings": manifest.distinct(r for each in manifests for r in each.get("readings", ())),
    }


def machines_of(manifests: list[Manifest]) -> list[dict[str, Any]]:
    every = [machine for each in manifests for machine in each.get("machines", [each["machine"]])]
    return [machine for at, machine in enumerate(every) if machine not in every[:at]]


def _numba_settings(manifests: list[Manifest]) -> dict[str, str]:
    """Each setting that some run changed, with its values in all the runs."""
    tables = [each.get("numba_settings") for each in manifests]
    names = sorted({name for table in tables for name in table or ()})
    return _side_by_side(
        [
            dict.fromkeys(names, "unrecorded" if table is None else "default") | (table or {})
            for table in tables
        ]
    )


def _side_by_side(tables: list[dict[str, Any]]) -> dict[str, Any]:
    """One table from several. Values that differ are joined as text, such as "3.11 / 3.12"."""
    values: dict[str, dict[str, Any]] = {}
    for table in tables:
        for key, value in table.items():
            values.setdefault(key, {})[str(value)] = value
    return {
        key: " / ".join(seen) if len(seen) > 1 else next(iter(seen.values()))
        for key, seen in values.items()
    }


def _settings(parts: Mapping[Path, Manifest]) -> dict[str, Any]:
    settings = {folder: each["settings"] for folder, each in parts.items()}
    (first, ours), *others = settings.items()
    for folder, theirs in others:
        for key in _LIMITS:
            if ours[key] != theirs[key]:
                raise InputError(
                    f"--{key.replace('_', '-')} is {shown(ours[key])} in {first} and "
                    f"{shown(theirs[key])} in {folder}, so their rows do not compare; "
                    "run both with the same"
                )
    every = list(settings.values())
    alike = all(each["params"] == ours["params"] for each in every)
    return (
        _side_by_side(every)
        | {key: ours[key] for key in _LIMITS}
        | {
            "solver_seed": min(each["solver_seed"] for each in every),
            "params": ours["params"] if alike else {},
        }
    )


def _solvers(parts: Mapping[Path, Manifest], shared: dict[str, Any]) -> dict[str, Any]:
    solvers: dict[str, Any] = {}
    homes: dict[str, Path] = {}
    for folder, part in parts.items():
        for name, entry in part["solvers"].items():
            new = _with_params(name, entry, {} if shared else part["settings"]["params"])
            if new["exact"] is not None:
                new.setdefault("code", part["versions"].get("solver code"))
            old, home = solvers.setdefault(name, new), homes.setdefault(name, folder)
            if fault := _difference(old, new):
                raise InputError(
                    f"solver {name} is not the same in {home} and {folder}: {fault}; "
                    "run one under another label"
                )
            old["files"] = old["files"] | new["files"]
    return solvers


def _with_params(name: str, entry: dict[str, Any], shared: dict[str, Any]) -> dict[str, Any]:
    """The solver with its run's `--param` as its own, for runs that differ in that."""
    built_in = {each.source: each for each in BUILT_IN.values()}.get(entry["method"])
    taken = {key: v for key, v in shared.items() if not built_in or key in built_in.parameters}
    if not taken:
        return dict(entry)
    params = taken | entry["params"]
    source = naming.text_of(Adapter(name, naming.pieces(entry["source"])[1]), params)
    return entry | {"params": params, "source": source}


def _difference(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    """How two solvers of one name differ, as a clause, or None if they are the same."""
    for what, was, now in (
        ("it runs", manifest.method(old), manifest.method(new)),
        ("its parameters are", old["params"], new["params"]),
        ("the hashes of its code are", old.get("code"), new.get("code")),
    ):
        if was != now:
            return f"{what} {shown(was)} and {shown(now)}"
    file = changed_file(old["files"], new["files"])
    return file and f"{file} differs"
