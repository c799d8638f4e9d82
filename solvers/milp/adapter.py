"""`milp`: which columns the search gets. The priced ones where floats serve, and else all."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from instances import Instance, generate
from instances.model.assembly import NETWORK, STANDBY
from instances.model.errors import InputError, shown
from solvers import standby
from solvers.compiling import refuse_if_timed
from solvers.milp import highs, widening
from solvers.milp.network.search import NetworkSearch
from solvers.milp.pool import BeyondFloats
from solvers.milp.pricing import Pricing
from solvers.milp.search import HIGHS, Search
from solvers.protocol import Options, Result
from solvers.stopping import Stopped, cut_short

_FEW_MIXES = 100  # So few are listed sooner than they are priced.
_working = {HIGHS}


def solve(instance: Instance, options: Options) -> Result:
    if fault := highs.known_fault():
        return Result("error", message=fault)
    check_params(options.params)
    if STANDBY in instance.features:
        return standby.solve_by(solve, instance, options)
    search = (NetworkSearch if NETWORK in instance.features else Search)(instance, options)
    try:
        with search.allowance.enforced():
            if isinstance(search, NetworkSearch):
                search.run()
            elif not _settled_by_prices(search):
                _settle_over_all_mixes(search)
    except Stopped as stop:
        return cut_short(instance, stop, search.best, search.bound, search.nodes)
    return Result(
        "infeasible" if search.best is None else "optimal", search.best, nodes=search.nodes
    )


def check_params(params: Mapping[str, Any]) -> None:
    """Refuse a back end that is unknown or missing."""
    name = params.get("backend", HIGHS)
    if not isinstance(name, str):
        raise InputError(f"backend is {shown(name)}; give a solver's name, such as cbc")
    if name not in _working:
        refuse_if_timed(
            lambda: check_params(params)
        )  # Loading and trying it is no part of a solve.
        from solvers.milp import backends  # It loads all of Pyomo.

        backends.check(name)
        _working.add(name)


def warm_up() -> None:
    solve(generate(3, 2, target=0.999), Options())
    solve(generate(5, family="two-limits"), Options())


def _settled_by_prices(search: Search) -> bool:
    instance = search.instance
    choices = np.log1p(np.maximum(instance.upper - instance.lower, 0))
    mixes = np.exp(np.minimum(np.add.reduceat(choices, instance.offsets[:-1]), 100)).sum()
    if mixes > _FEW_MIXES:
        with suppress(BeyondFloats):
            return widening.settled(search, Pricing(instance, search.columns))
    return False


def _settle_over_all_mixes(search: Search) -> None:
    for negligible in search.negligible_chances():
        fronts = [search.columns.of_subsystem(i, negligible) for i in range(search.instance.n)]
        if not all(fronts) or search.settle(fronts):
            return
