"""`milp`: chooses the model that the back end gets, and says in the result which it was.

The parameter `columns` selects the textbook model (`all`), or the columns that our own pricing
leaves (`priced`). `auto` takes the first for the paper's model while that is small.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from instances import Instance, generate
from instances.model.assembly import NETWORK
from instances.model.errors import InputError, shown, suggest
from solvers.common.stopping import Stopped, cut_short
from solvers.kernels.marks import refuse_if_timed
from solvers.milp.backends import highs
from solvers.milp.backends.version import HIGHS
from solvers.milp.columns import textbook
from solvers.milp.network.search import NetworkSearch
from solvers.milp.pricing.column_generation import ColumnGeneration
from solvers.milp.pricing.pool import BeyondFloats
from solvers.milp.series import settling, widening
from solvers.milp.series.search import SeriesSearch
from solvers.protocol import Options, Result, Status

_COLUMN_CHOICES = ("auto", "all", "priced")
# Up to this many combinations of counts, listing them all is quicker than pricing.
_FEW_MIXES = 100
_checked_backends = {HIGHS}  # Those that have solved the trial model in this process.


def solve(instance: Instance, options: Options) -> Result:
    if fault := highs.known_fault():
        return Result("error", message=fault)
    check_params(options.params)
    columns = options.params.get("columns", "auto")
    if NETWORK in instance.features:
        if columns == "all":
            return Result("unsupported", message=f"cannot take {NETWORK} with columns=all")
        model = "network"
    elif columns == "auto":
        model = "all" if textbook.is_small_paper_model(instance) else "priced"
    else:
        model = columns
    return replace(_solve_by(model, instance, options), model=model)


def check_params(params: Mapping[str, Any]) -> None:
    """Refuse an unknown choice of columns, and a back end that is unknown or missing."""
    columns = params.get("columns", "auto")
    if columns not in _COLUMN_CHOICES:
        raise InputError(f"columns is {shown(columns)}; {suggest(str(columns), _COLUMN_CHOICES)}")
    name = params.get("backend", HIGHS)
    if not isinstance(name, str):
        raise InputError(f"backend is {shown(name)}; give a solver's name, such as cbc")
    if name not in _checked_backends:
        # Loading and trying a back end is no part of a solve.
        refuse_if_timed(lambda: check_params(params))
        from solvers.milp.backends import to_others  # It loads all of Pyomo.

        to_others.check(name)
        _checked_backends.add(name)


def warm_up() -> None:
    solve(generate(3, 2, target=0.999), Options())
    solve(generate(5, family="two-limits"), Options())


def _solve_by(model: str, instance: Instance, options: Options) -> Result:
    if model == "network":
        search: SeriesSearch = NetworkSearch(instance, options)
    else:
        search = SeriesSearch(instance, options, textbook=model == "all")
    try:
        with search.solve_limits.enforced():
            if isinstance(search, NetworkSearch):
                search.run()
            elif search.textbook or not _proved_by_prices(search):
                _search_all_mixes(search)
    except Stopped as stop:
        result = cut_short(instance, stop, search.incumbent, search.bound, search.nodes)
    else:
        status: Status = "infeasible" if search.incumbent is None else "optimal"
        result = Result(status, search.incumbent, nodes=search.nodes)
    return replace(result, columns=search.most_columns, backend_calls=search.backend_calls)


def _proved_by_prices(search: SeriesSearch) -> bool:
    """Search the priced columns. False means no proof, so all mixes must be listed."""
    instance = search.instance
    # A subsystem's combinations of counts are multiplied in logarithms, capped against overflow.
    log_choices = np.log1p(np.maximum(instance.upper - instance.lower, 0))
    log_mixes = np.add.reduceat(log_choices, instance.offsets[:-1])
    mixes = np.exp(np.minimum(log_mixes, 100)).sum()
    if mixes <= _FEW_MIXES:
        return False
    columns, negligible = search.columns, next(search.negligible_chances())
    columns.given = {i: columns.of_subsystem(i, negligible) for i in columns.tables.subsystems}
    if not all(columns.given.values()):
        return True
    with suppress(BeyondFloats):
        if widening.prove_optimum(search, ColumnGeneration(instance, columns), fine_only=True):
            return True
    return settling.prove_optimum(search)


def _search_all_mixes(search: SeriesSearch) -> None:
    """Search whole fronts, and lengthen them while the answer depends on an optimistic mix."""
    for negligible in search.negligible_chances():
        if search.textbook:
            fronts = textbook.fronts(search.columns, negligible)
        else:
            fronts = [search.columns.of_subsystem(i, negligible) for i in range(search.instance.n)]
        if not all(fronts) or search.search_fronts(fronts):
            return
