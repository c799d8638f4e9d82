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

SolverChoice = str | Solver


def resolve(solvers: SolverChoice | Iterable[SolverChoice]) -> list[SolverSpec]:
    """A spec for each distinct solver. Two different solvers may not share a name."""
    specs: dict[str, SolverSpec] = {}
    for given in [solvers] if isinstance(solvers, str) or callable(solvers) else solvers:
        # `_specs_of_text` is lazy, so each of its specs is named in view of those before it.
        new = _specs_of_text(given, specs) if isinstance(given, str) else [_spec_of_function(given)]
        for spec in new:
            if specs.setdefault(spec.name, spec) != spec:
                raise InputError(
                    f"two solvers are named {shown(spec.name)}; rename one, as in LABEL=SOLVER"
                )
    if not specs:
        raise InputError("there are no solvers; name at least one")
    return list(specs.values())


def _specs_of_text(given: str, taken: Mapping[str, SolverSpec]) -> Iterator[SolverSpec]:
    for text in naming.several(given):
        for adapter, params in naming.parse(text):
            spec = SolverSpec(adapter, params=params)
            file, colon, rest = spec.name.partition(".py:")
            if colon and taken.get(spec.name, spec) != spec:  # Tell like-named files apart by path.
                file = text.partition(colon)[0]
                spec = replace(spec, adapter=replace(adapter, name=file + colon + rest))
            yield spec


def check_params(specs: Sequence[SolverSpec], shared: Mapping[str, Any]) -> None:
    """Refuse bad values of parameters, and warn of a `shared` one that no solver has.

    The warning needs all solvers to be built in, since a plugin does not declare its parameters.
    """
    known = sorted({key for spec in specs for key in spec.adapter.parameters})
    all_built_in = all(spec.adapter.built_in for spec in specs)
    for key in shared:
        if all_built_in and key not in known:
            cure = suggest(str(key), known) if known else "they take none"
            message = f"none of these solvers has a parameter {shown(key)}; {cure}"
            warnings.warn(message, InputWarning, stacklevel=2)
    for spec in specs:
        naming.check_values(spec.adapter, {**shared, **spec.params})


def built_in(specs: Iterable[SolverSpec]) -> list[SolverSpec]:
    """The built-in solvers among these, once each and under their own names."""
    names = dict.fromkeys(
        naming.unlabelled(spec.adapter) for spec in specs if spec.adapter.built_in
    )
    return [SolverSpec(registry.BUILT_IN[name]) for name in names]


def source(spec: SolverSpec) -> str:
    """The solver's name as `--solver` takes it."""
    return spec.adapter.source if spec.function else naming.text_of(spec.adapter, spec.params)


def _spec_of_function(function: Solver) -> SolverSpec:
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
