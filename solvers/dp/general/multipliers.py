"""Lagrange multipliers for several constraints. Any that are not negative give a valid bound."""

import math

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.kernels.clock import clock
from solvers.kernels.marks import helper, kernel


@kernel
def best_prices(starts: Ints, objective: Floats, shares: Floats, deadline: float) -> Floats:
    """Prices that make the bound high. `shares` gives each option's part of each limit."""
    size = shares.shape[1]
    prices, excess = np.zeros(size), np.empty(size)
    for column in range(size):
        _bisect(starts, objective, shares, prices, excess, column, deadline)
    bound = _bound(starts, objective, shares, prices, excess)
    for _ in range(8 if size > 1 else 0):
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
    low, high = -690.0, math.log(objective.max() + 1e-300) + 25
    for _ in range(40 if len(prices) == 1 else 12):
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
    """The ellipsoid method, in a ball around `prices`, which it sets to the best point seen."""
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
            for a in range(size if bound > best else 0):
                prices[a] = centre[a]
            best = max(best, bound)
        length = 0.0
        for a in range(size):
            step[a] = 0.0
            for b in range(size):
                step[a] += shape[a, b] * excess[b]
            length += step[a] * excess[a]
        if not length > 0:
            break
        for a in range(size):
            centre[a] += radius * step[a] / math.sqrt(length) / (size + 1)
            for b in range(size):
                shape[a, b] -= 2 / (size + 1) * step[a] * step[b] / length
                shape[a, b] *= size * size / (size * size - 1.0)
    return best
