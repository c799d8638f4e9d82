"""A good design from a pool, by beam search. It proves nothing, but leaves HiGHS a small gap.

The search starts from each subsystem's mix of least priced cost, and changes one subsystem at each
depth. A state is a whole design, held as the sum of its reduced costs and its use above each limit.
A state whose reduced costs reach the incumbent's gap is dropped.
"""

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.common.stopping import SolveLimits
from solvers.milp.pricing.multipliers import PoolProblem
from solvers.milp.pricing.pool import MixPool

# These sizes trade time for the quality of the design. The beam keeps this many states.
_WIDTH = 1500
# Only this many subsystems are changed: those that are cheapest to change.
_SUBSYSTEMS = 80
# This many other mixes are tried in each of them.
_MIXES = 12
# To rank states, use above or below a limit is charged this part of its price.
_MISFIT = 0.3


def improved(
    pool: MixPool, rows: PoolProblem, prices: Floats, design: Ints, solve_limits: SolveLimits
) -> Ints:
    """A better design than this feasible one if the beam finds any, and else the same."""
    reduced = pool.above_least(pool.figures @ prices)
    start, limit_prices = pool.cheapest(reduced), prices[rows.limited]
    change = pool.figures - pool.figures[start[pool.owner]]
    uses, objective = change[:, rows.limited], change[:, rows.objective]
    over = (pool.figures[start][:, rows.limited].sum(axis=0) - rows.limits)[None, :]
    offset = float(
        over[0] @ limit_prices
    )  # A design's objective is `offset` − priced excess + reduced.
    gap = objective[design].sum() - offset
    others = np.flatnonzero((reduced < gap) & change.any(axis=1))
    others = others[np.argsort(reduced[others], kind="stable")]
    owners = pool.owner[others]
    reduced_sums, incumbent = np.zeros(1), None
    trail: list[tuple[Ints, Ints]] = []  # For each depth, each state's parent and the mix it took.
    # Irrational weights hash a state's uses to one number, so that duplicates can be dropped.
    hash_weights = np.sqrt(np.arange(2, len(limit_prices) + 2) + np.pi) / rows.scales
    for i in list(dict.fromkeys(owners.tolist()))[:_SUBSYSTEMS]:
        solve_limits.check()
        mixes = np.append(start[i], others[owners == i][:_MIXES])
        if reduced[mixes[1]] >= gap:
            break
        mix, parent = np.nonzero(np.add.outer(reduced[mixes], reduced_sums) < gap)
        if not len(mix):
            break
        taken = mixes[mix]
        reduced_sums, over = reduced_sums[parent] + reduced[taken], over[parent] + uses[taken]
        value = np.where((over <= 0).all(axis=1), reduced_sums - over @ limit_prices, np.inf)
        if value.min() < gap:
            gap, state = value.min(), value.argmin()
            incumbent = (len(trail), parent[state], taken[state])
        kept = np.argsort(reduced_sums + _MISFIT * (np.abs(over) @ limit_prices))[: 2 * _WIDTH]
        kept = kept[np.sort(np.unique(over[kept] @ hash_weights, return_index=True)[1])[:_WIDTH]]
        reduced_sums, over = reduced_sums[kept], over[kept]
        trail.append((parent[kept], taken[kept]))
    if incumbent is None:
        return design
    depth, state, last = incumbent
    start[pool.owner[last]] = last
    for parent, taken in reversed(trail[:depth]):
        start[pool.owner[taken[state]]] = taken[state]
        state = parent[state]
    return start
