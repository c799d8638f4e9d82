"""A good design from a pool, by beam search. It proves nothing, but leaves HiGHS a small gap."""

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits
from solvers.milp.pricing.multipliers import Rows
from solvers.milp.pricing.pool import Pool

_WIDTH = 1500
_SUBSYSTEMS = 80  # those that are cheapest to change
_MIXES = 12  # of each
_MISFIT = 0.3  # the part of its price that is charged for use above or below a limit


def improved(
    pool: Pool, rows: Rows, prices: Floats, design: Ints, solve_limits: SolveLimits
) -> Ints:
    """A better design than this feasible one if the beam finds any, and else the same."""
    reduced = pool.above_least(pool.figures @ prices)
    start, own = pool.cheapest(reduced), prices[rows.limited]
    change = pool.figures - pool.figures[start[pool.owner]]
    uses, objective = change[:, rows.limited], change[:, rows.objective]
    over = (pool.figures[start][:, rows.limited].sum(axis=0) - rows.limits)[None, :]
    offset = float(over[0] @ own)  # A design's objective is `offset` − priced excess + reduced.
    gap = objective[design].sum() - offset
    others = np.flatnonzero((reduced < gap) & change.any(axis=1))
    others = others[np.argsort(reduced[others], kind="stable")]
    owners = pool.owner[others]
    spent, best = np.zeros(1), None
    trail: list[tuple[Ints, Ints]] = []
    mixer = np.sqrt(np.arange(2, len(own) + 2) + np.pi) / rows.scales  # tells uses apart
    for i in list(dict.fromkeys(owners.tolist()))[:_SUBSYSTEMS]:
        solve_limits.check()
        mixes = np.append(start[i], others[owners == i][:_MIXES])
        if reduced[mixes[1]] >= gap:
            break
        mix, parent = np.nonzero(np.add.outer(reduced[mixes], spent) < gap)
        if not len(mix):
            break
        taken = mixes[mix]
        spent, over = spent[parent] + reduced[taken], over[parent] + uses[taken]
        value = np.where((over <= 0).all(axis=1), spent - over @ own, np.inf)
        if value.min() < gap:
            gap, state = value.min(), value.argmin()
            best = (len(trail), parent[state], taken[state])
        kept = np.argsort(spent + _MISFIT * (np.abs(over) @ own))[: 2 * _WIDTH]
        kept = kept[np.sort(np.unique(over[kept] @ mixer, return_index=True)[1])[:_WIDTH]]
        spent, over = spent[kept], over[kept]
        trail.append((parent[kept], taken[kept]))
    if best is None:
        return design
    depth, state, last = best
    start[pool.owner[last]] = last
    for parent, taken in reversed(trail[:depth]):
        start[pool.owner[taken[state]]] = taken[state]
        state = parent[state]
    return start
