"""The entry point of `dp`, which chooses a method for the instance.

A network has its own search. A series goes to the knapsack method if that can decide it, and else
to the priced method, which in turn falls back on the general one. docs/algorithms.md explains each.
"""

from functools import cache

from instances import Instance, from_dict, generate
from instances.model.assembly import NETWORK
from solvers.common.stopping import SolveLimits
from solvers.dp.general import dominance
from solvers.dp.general import search as general
from solvers.dp.knapsack import search as knapsack
from solvers.dp.network import search as network
from solvers.dp.priced import search as priced
from solvers.dp.priced import short_fronts
from solvers.protocol import Options, Result


def solve(instance: Instance, options: Options) -> Result:
    return solve_within(instance, SolveLimits(options))


def solve_within(instance: Instance, solve_limits: SolveLimits) -> Result:
    """Solve under limits that are already running, as one step of a larger task."""
    if NETWORK in instance.features:
        return network.solve(
            instance, solve_limits, lambda series: solve_within(series, solve_limits)
        )
    return knapsack.solve(instance, solve_limits) or priced.solve(instance, solve_limits)


def warm_up() -> None:
    """Compile or load the kernels of every method for a series, by solving tiny instances."""
    _warm_knapsack()
    _warm_priced()
    _warm_short_fronts()
    _warm_tables()
    general.solve(_tiny(), SolveLimits(Options()))
    dominance.ranks(_tiny().cost.copy(), 0.1, int)


def warm_up_for(instance: Instance) -> None:
    """Compile or load only the method that this instance is likely to need."""
    if NETWORK in instance.features:
        _warm_network()
    elif knapsack.takes(instance):
        _warm_knapsack()
    else:
        _warm_priced()
        if short_fronts.suits(instance):
            _warm_short_fronts()
    if instance.tabled.any():
        _warm_tables()


@cache
def _warm_tables() -> None:
    spare = {"standby": True, "components": [{"reliability": 0.9, "cost": 1}]}
    solve(from_dict({"subsystems": [spare], "target": 0.99}), Options())


@cache
def _warm_knapsack() -> None:
    knapsack.solve(_tiny(), SolveLimits(Options()))


@cache
def _warm_network() -> None:
    solve(generate(5, family="ladder"), Options())


_warm_priced = cache(priced.warm_up)
_warm_short_fronts = cache(priced.warm_up_short_fronts)


def _tiny() -> Instance:
    return generate(3, family="identical", target=0.999)
