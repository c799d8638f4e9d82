"""The solvers of a sweep, from names, files, modules and Python functions."""

import hashlib
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from harness.workers.messages import SolverSpec
from instances import InputError, InputWarning
from instances.model.errors import shown, suggest
from solvers import Solver
from solvers.catalogue import naming, registry
from solvers.catalogue.registry import Adapter

Given = str | Solver


def resolve(solvers: Given | Iterable[Given]) -> list[SolverSpec]:
    """One spec a solver, each under a name of its own."""
    specs: dict[str, SolverSpec] = {}
    for given in [solvers] if isinstance(solvers, str) or callable(solvers) else solvers:
        for spec in _named(given, specs) if isinstance(given, str) else [_of(given)]:
            if specs.setdefault(spec.name, spec) != spec:
                raise InputError(
                    f"two solvers are named {shown(spec.name)}; rename one, as in LABEL=SOLVER"
                )
    if not specs:
        raise InputError("there are no solvers; name at least one")
    return list(specs.values())


def _named(given: str, taken: Mapping[str, SolverSpec]) -> Iterator[SolverSpec]:
    for text in naming.several(given):
        for adapter, params in naming.parse(text):
            spec = SolverSpec(adapter, params=params)
            file, colon, rest = spec.name.partition(".py:")
            if colon and taken.get(spec.name, spec) != spec:  # Files of one name go by their paths.
                file = text.partition(colon)[0]
                spec = replace(spec, adapter=replace(adapter, name=file + colon + rest))
            yield spec


def check_params(specs: Sequence[SolverSpec], shared: Mapping[str, Any]) -> None:
    known = sorted({key for spec in specs for key in spec.adapter.parameters})
    for key in shared if all(spec.adapter.built_in for spec in specs) else ():
        if key not in known:
            cure = suggest(str(key), known) if known else "they take none"
            message = f"none of these solvers has a parameter {shown(key)}; {cure}"
            warnings.warn(message, InputWarning, stacklevel=2)
    for spec in specs:
        naming.check_values(spec.adapter, {**shared, **spec.params})


def built_in(specs: Iterable[SolverSpec]) -> list[SolverSpec]:
    """The built-in solvers among these, once each and under their own names."""
    names = dict.fromkeys(naming.unlabelled(e.adapter) for e in specs if e.adapter.built_in)
    return [SolverSpec(registry.BUILT_IN[name]) for name in names]


def source(spec: SolverSpec) -> str:
    """As `--solver` takes it."""
    return spec.adapter.source if spec.function else naming.text_of(spec.adapter, spec.params)


def _of(function: Solver) -> SolverSpec:
    import cloudpickle

    if not callable(function):
        raise InputError(f"solver {shown(function)} is no name or function; give one of those")
    name = getattr(function, "__name__", type(function).__name__)
    if name in registry.BUILT_IN:
        name = f"{function.__module__}:{name}"
    try:
        return SolverSpec(
            Adapter(name, f"{function.__module__}:{name}"), cloudpickle.dumps(function)
        )
    except Exception as error:
        raise InputError(
            f"solver {name} cannot be sent to a worker ({error}); put it in a file"
        ) from None


def function_hash(spec: SolverSpec) -> dict[str, str]:
    """A function given from Python may have no file, so its pickle stands for one."""
    if spec.function is None:
        return {}
    return {"the function": hashlib.sha256(spec.function).hexdigest()[:16]}
