"""The solvers of a sweep, from names, files, modules and Python functions."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace

from harness.workers.messages import SolverSpec
from instances import InputError
from instances.model.errors import shown
from solvers import Solver, registry
from solvers.registry import Adapter

Given = str | Solver


def resolve(solvers: Given | Iterable[Given]) -> list[SolverSpec]:
    """One spec a solver, each under a name of its own."""
    specs: dict[str, SolverSpec] = {}
    for given in [solvers] if isinstance(solvers, str) or callable(solvers) else solvers:
        spec = SolverSpec(registry.find(given)) if isinstance(given, str) else _of(given)
        if specs.get(spec.name, spec) != spec and isinstance(given, str):
            spec = replace(spec, adapter=replace(spec.adapter, name=given))
        if specs.setdefault(spec.name, spec) != spec:
            raise InputError(f"two solvers are named {shown(spec.name)}; rename one")
    if not specs:
        raise InputError("there are no solvers; name at least one")
    return list(specs.values())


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
