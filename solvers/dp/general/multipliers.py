"""Lagrange multipliers for several limits, over a fixed list of options for each subsystem.

Any prices that are not negative give a valid bound, so the tuning here affects only speed.
"""

import math

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.dp.ellipsoid import cut
from solvers.kernels.clock import clock
from solvers.kernels.marks import helper, kernel

_MOST_BALLS = 8  # runs of the ellipsoid method
_LEAST_LOG_PRICE = -690.0  # near the smallest normal float
_LOG_HEADROOM = 25  # The highest price tried is e to this power times the largest objective.
_FINE_HALVINGS, _ROUGH_HALVINGS = 40, 12  # for a lone price; for one that is improved later


@kernel
def best_prices(starts: Ints, objective: Floats, shares: Floats, deadline: float) -> Floats:
    """Prices, each for a whole limit, that make the Lagrangian bound high.

    Subsystem i has the options `starts[i]:starts[i + 1]`. `objective` is (options,), and `shares`
    is (options, limits): each option's use as a share of the limit. Each price is first found
    alone. With several limits, the ellipsoid method then improves them together, and starts again
    in a larger ball while they keep growing.
    """
    size = shares.shape[1]
    prices, excess = np.zeros(size), np.empty(size)
    for column in range(size):
        _bisect(starts, objective, shares, prices, excess, column, deadline)
    bound = _bound(starts, objective, shares, prices, excess)
    if size <= 1:
        return prices
    for _ in range(_MOST_BALLS):
        radius = 4 * prices.max()
        better = _ellipsoid(starts, objective, shares, prices, excess, radius, deadline)
        if better <= bound or prices.max() < radius / 2:
            break
        bound = better
    return prices


@helper
def _bound(
    starts: Ints, objective: Floats, shares: Floats, prices: Floats, excess: Floats
) -> float:
    """The Lagrangian bound. Sets `excess` to its slope: how far each limit is overrun."""
    total = -prices.sum()
    excess.fill(-1.0)
    for i in range(len(starts) - 1):
        least, choice = np.inf, starts[i]
        for option in range(starts[i], starts[i + 1]):
            value = objective[option]
            for column in range(len(prices)):
                value += prices[column] * shares[option, column]
            if value < least:
                least, choice = value, option
        total += least
        for column in range(len(prices)):
            excess[column] += shares[choice, column]
    return total


@helper
def _bisect(
    starts: Ints,
    objective: Floats,
    shares: Floats,
    prices: Floats,
    excess: Floats,
    column: int,
    deadline: float,
) -> None:
    """The best value of one price, found on a scale of logarithms since its size is unknown."""
    _bound(starts, objective, shares, prices, excess)
    if excess[column] <= 0:
        return
    low, high = _LEAST_LOG_PRICE, math.log(objective.max() + 1e-300) + _LOG_HEADROOM
    for _ in range(_FINE_HALVINGS if len(prices) == 1 else _ROUGH_HALVINGS):
        if clock() > deadline:
            break
        middle = (low + high) / 2
        prices[column] = math.exp(middle)
        _bound(starts, objective, shares, prices, excess)
        low, high = (middle, high) if excess[column] > 0 else (low, middle)


@helper
def _ellipsoid(
    starts: Ints,
    objective: Floats,
    shares: Floats,
    prices: Floats,
    excess: Floats,
    radius: float,
    deadline: float,
) -> float:
    """Move `prices` to the best point seen in a ball around them. Returns the bound there."""
    size = len(prices)
    centre, shape, step = prices.copy(), np.eye(size), np.empty(size)
    best = -np.inf
    for _ in range(min(20 * size * size, 1000)):
        if clock() > deadline:
            break
        if centre.min() < 0:
            excess.fill(0.0)
            excess[centre.argmin()] = 1.0
        else:
            bound = _bound(starts, objective, shares, centre, excess)
            if bound > best:
                for a in range(size):
                    prices[a] = centre[a]
            best = max(best, bound)
        if cut(centre, shape, excess, step, radius) == 0:
            break
    return best
