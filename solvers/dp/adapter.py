"""`dp`: for a series, the knapsack where it applies and can decide, and else the priced method."""

from functools import cache

from instances import Instance, generate
from instances.model.assembly import NETWORK, STANDBY
from solvers.common import standby
from solvers.common.stopping import SolveLimits
from solvers.dp.general import dominance
from solvers.dp.general import search as general
from solvers.dp.knapsack import search as knapsack
from solvers.dp.network import search as network
from solvers.dp.priced import search
from solvers.protocol import Options, Result


def solve(instance: Instance, options: Options) -> Result:
    return solve_within(instance, SolveLimits(options))


def solve_within(instance: Instance, solve_limits: SolveLimits) -> Result:
    if STANDBY in instance.features:
        return standby.solve(
            instance, solve_limits, lambda active: solve_within(active, solve_limits)
        )
    if NETWORK in instance.features:
        return network.solve(
            instance, solve_limits, lambda series: solve_within(series, solve_limits)
        )
    return knapsack.solve(instance, solve_limits) or search.solve(instance, solve_limits)


def warm_up() -> None:
    _warm_knapsack()
    _warm_priced()
    general.solve(_tiny(), SolveLimits(Options()))
    dominance.ranks(_tiny().cost.copy(), 0.1, int)


def warm_up_for(instance: Instance) -> None:
    """Only the method that this instance is likely to need."""
    if NETWORK in instance.features:
        _warm_network()
    else:
        (_warm_knapsack if knapsack.takes(instance) else _warm_priced)()


@cache
def _warm_knapsack() -> None:
    knapsack.solve(_tiny(), SolveLimits(Options()))


@cache
def _warm_network() -> None:
    solve(generate(5, family="ladder"), Options())


_warm_priced = cache(search.warm_up)


def _tiny() -> Instance:
    return generate(3, family="identical", target=0.999)
