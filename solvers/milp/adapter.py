"""`milp`: which columns the search gets. The priced ones where floats serve, and else all."""

import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from instances import Instance, generate
from instances.model.assembly import STANDBY
from instances.model.decimals import EXACT, ONE, rounded_to
from instances.model.errors import InputError, shown
from solvers import standby
from solvers.compiling import refuse_if_timed
from solvers.milp import highs
from solvers.milp.pool import ERROR, WORST_LOSS, BeyondFloats
from solvers.milp.pricing import Pricing
from solvers.milp.search import HIGHS, Outcome, Search
from solvers.protocol import Options, Result
from solvers.stopping import Stopped, cut_short

_FEW_MIXES = 100  # So few are listed sooner than they are priced.
_FIRST_COLUMNS = 60  # in the first model, beyond each subsystem's best
_WIDENING = 4
_FRUITLESS_ROUNDS = 12
_working = {HIGHS}


def solve(instance: Instance, options: Options) -> Result:
    if fault := highs.known_fault():
        return Result("error", message=fault)
    check_params(options.params)
    if STANDBY in instance.features:
        return standby.solve_by(solve, instance, options)
    search = Search(instance, options)
    try:
        with search.allowance.enforced():
            if not _settled_by_prices(search):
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
            pricing = Pricing(instance, search.columns)
            try:
                for counts in pricing.designs():
                    search.offer(counts)
            finally:
                search.tighten(pricing.floor)
            return pricing.impossible or _widen(search, pricing)
    return False


def _widen(search: Search, pricing: Pricing) -> bool:
    """Solve over more and more columns, until they are all that a better design could use."""
    spare, reach, fruitless = _FIRST_COLUMNS, 0.0, 0
    while (gap := search.to_beat * (1 + ERROR) - pricing.floor) >= 0:
        if search.maximising and pricing.floor > WORST_LOSS:
            return False
        blur = 2 * pricing.error  # Floats tell no finer reach from none.
        furthest = _WIDENING * max(pricing.reach, blur) or gap
        if gap <= max(min(pricing.reach_of(2 * spare), furthest), blur):
            reach = gap
        else:
            reach = min(gap, max(reach, blur, min(pricing.reach_of(spare), furthest)))
        fruitless += search.best is None or gap == math.inf
        if not math.isfinite(reach) or fruitless > _FRUITLESS_ROUNDS:
            return False
        outcome = search.step(pricing.fronts(reach), complete=reach >= gap)
        if outcome is Outcome.SETTLED and reach >= gap:
            break
        if outcome is Outcome.SETTLED:
            search.tighten(pricing.floor + reach * (1 - ERROR))
            if search.to_beat * (1 + ERROR) - pricing.floor <= reach:
                break
        if outcome is not Outcome.REJECTED:
            spare *= _WIDENING
    return True


def _settle_over_all_mixes(search: Search) -> None:
    n, rough = search.instance.n, rounded_to(3)
    allowed = Decimal("1e-6") if search.maximising else EXACT.subtract(ONE, search.goal)
    negligible = rough.divide(allowed or Decimal("1e-6"), 1000 * n)
    while all(fronts := [search.columns.of_subsystem(i, negligible) for i in range(n)]):
        outcome = Outcome.IMPROVED
        while outcome in (Outcome.IMPROVED, Outcome.REJECTED):
            outcome = search.step(fronts, complete=True)
        if outcome is Outcome.SETTLED:
            return
        negligible = rough.multiply(negligible, negligible)
        search.rejected.clear()
