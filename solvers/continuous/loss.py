"""The system's loss, −ln R, and planes below it that are sums over the subsystems.

A subsystem in series adds −ln p. A block that fails with chance F adds g(ln F), where
g(y) = −ln(1 − e^y) is convex and rises. F is a sum over the disjoint paths of the block's diagram,
of products of p's and q's. So ln F is convex in the logs of those, taken as free variables, and so
is the block's loss. It therefore lies above each of its tangent planes.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.model.decimals import Floats
from solvers.common.diagrams.levels import ROOT
from solvers.common.diagrams.splitting import Block, Layout
from solvers.continuous.curves import ROUNDING, TINY

_STEEPEST = 1e10  # The largest slope of g that is used. There R is below the solver's tolerance.
# A chance that comes back from its log, which may be as low as −700, has lost more digits.
_BLOCK_ROUNDING = 20 * ROUNDING


class TangentPlane(NamedTuple):
    """Every design's loss is at least `constant` + Σ (`fails`·ln q + `works`·ln p)."""

    fails: Floats
    works: Floats
    constant: float


def loss(layout: Layout, log_q: Floats, log_p: Floats, *, at_least: bool = False) -> Floats:
    """The loss of a design, or of one in each row. With `at_least`, rounding never raises it."""
    safe = 1 - _BLOCK_ROUNDING if at_least else 1
    total = -safe * log_p[..., list(layout.series)].sum(axis=-1)
    for block in layout.blocks:
        fails = _failures(block, np.exp(log_q), np.exp(log_p))[0][..., ROOT]
        total = total - np.log1p(-np.minimum(safe * fails, 1 - 1 / _STEEPEST))
    return total


def tangent(layout: Layout, log_q: Floats, log_p: Floats) -> TangentPlane:
    """The plane that touches the loss at this design. Its constant allows for rounding."""
    fails, works = np.zeros((2, len(log_q)))
    works[list(layout.series)] = -1
    constant = 0.0
    for block in layout.blocks:
        chance, on_fails, on_works = _shares(block, np.exp(log_q), np.exp(log_p))
        slope = chance / max(1 - chance, 1 / _STEEPEST)
        fails += slope * on_fails
        works += slope * on_works
        # For any slope k, g(y) ≥ k·y + ln(1 + k) + k·ln(1 + 1/k).
        terms = [math.log1p(slope), slope * math.log1p(1 / slope), slope * math.log(chance)]
        terms += [-slope * float(on_fails @ log_q), -slope * float(on_works @ log_p)]
        constant += sum(terms) - ROUNDING * (slope + sum(map(abs, terms)))
    return TangentPlane(fails, works, constant)


def _failures(block: Block, q: Floats, p: Floats) -> list[Floats]:
    """For each level, and one past the last, each node's chance of leading to failure."""
    levels = [np.broadcast_to([1.0, 0.0], (*q.shape[:-1], 2))]
    for i, high, low in zip(block.order[::-1], block.high[::-1], block.low[::-1], strict=True):
        below = levels[-1]
        levels.append(p[..., i, None] * below[..., high] + q[..., i, None] * below[..., low])
    return levels[::-1]


def _shares(block: Block, q: Floats, p: Floats) -> tuple[float, Floats, Floats]:
    """A block's F, and by subsystem the shares of F on the paths where it fails, and works."""
    failures = _failures(block, q, p)
    chance = max(float(failures[0][ROOT]), TINY)
    on_fails, on_works = np.zeros((2, len(q)))
    reach: NDArray[Any] = np.zeros(len(failures[0]))
    reach[ROOT] = 1 / chance
    for i, high, low, below in zip(block.order, block.high, block.low, failures[1:], strict=True):
        # A path that has reached an end, or that skips this level, holds neither p nor q.
        asks = reach * (high != low)
        on_fails[i], on_works[i] = q[i] * asks @ below[low], p[i] * asks @ below[high]
        size = len(below)
        reach = np.bincount(high, reach * p[i], size) + np.bincount(low, reach * q[i], size)
    return chance, on_fails, on_works
