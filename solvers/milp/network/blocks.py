"""A block's chance of failure, exactly and in logarithms, and the planes that lie below it.

The chance F is a sum, over the diagram's paths to failure, of products of the subsystems' q and
r = 1 − q. So log F is a log-sum-exp of the log q and log r, which is convex, and any tangent plane
lies below it. A plane is linear in the binaries that choose mixes, and keeps its digits however
many nines there are.
"""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from functools import cache
from heapq import nlargest
from itertools import chain
from typing import NamedTuple

import numpy as np

from instances.evaluation.checkpoints import checkpoint
from instances.model.decimals import EXACT, ONE, ZERO, Floats, rounded_to
from solvers.common import diagrams
from solvers.common.diagrams import ROOT
from solvers.milp.columns.mixes import Mix

Design = tuple[int, ...]
"""For each level of a block, the place of a mix in its front."""

_ENDS = (ONE, ZERO)  # the chance of failure at each of the diagram's last nodes
_HALF = Decimal("0.5")
_TINY = 1e-300
_LEVELS_A_MOVE = 12  # A long block climbs in several places at once.


class Tangent(NamedTuple):
    """log F is at least `log_failure` plus the rise of each level's mix, which is 0 at `design`."""

    log_failure: float
    rises: list[Floats]


def failure(diagram: diagrams.Block, failures: Sequence[Decimal]) -> Decimal:
    """Exactly, from that of each level's subsystem."""
    below: Sequence[Decimal] = _ENDS
    with localcontext(EXACT):
        for q, high, low in zip(failures[::-1], diagram.high[::-1], diagram.low[::-1], strict=True):
            checkpoint()
            pairs = zip(high.tolist(), low.tolist(), strict=True)
            below = [below[up] + q * (below[down] - below[up]) for up, down in pairs]
    return below[ROOT]


def log(chance: Decimal) -> float:
    """Also of a chance too small for a float."""
    if (near := float(chance)) > _TINY:
        return math.log(near)
    context = rounded_to(20)
    return float(context.ln(context.plus(chance)))


class Block:
    """Each level's front runs from the least reliable mix to the most."""

    def __init__(self, diagram: diagrams.Block, fronts: Sequence[list[Mix]]) -> None:
        self.diagram = diagram
        self.fronts = [sorted(front, key=lambda mix: mix.chance, reverse=True) for front in fronts]
        self.finest = tuple(len(front) - 1 for front in fronts)
        self.merged = cache(self._merged)
        self.tangent = cache(self._tangent)
        self._log_q = [np.array([log(mix.failure) for mix in front]) for front in self.fronts]
        self._log_r = [
            np.array([log(EXACT.subtract(ONE, mix.failure)) for mix in front])
            for front in self.fronts
        ]

    def _merged(self, design: Design) -> Mix:
        """The design as one mix of one subsystem."""
        mixes = [front[place] for front, place in zip(self.fronts, design, strict=True)]
        fails = failure(self.diagram, [mix.failure for mix in mixes])
        # Whether the idealised mixes matter is the same at any chance between 0 and 1.
        idealised = any(mix.idealised for mix in mixes) and fails < failure(
            self.diagram, [_HALF if mix.idealised else mix.failure for mix in mixes]
        )
        uses = tuple(map(sum, zip(*(mix.uses for mix in mixes), strict=True)))
        counts = tuple(chain.from_iterable(mix.counts for mix in mixes))
        return Mix(uses, fails, idealised, 0, (), counts)

    def _tangent(self, design: Design, floor: float) -> Tangent:
        """With each log chance raised to the floor, which adds some 2·exp(floor) a level to F."""
        log_q, log_r = self._floored(floor)
        log_failure, branches = self._branches(design, log_q, log_r)
        rises = [
            math.exp(down + q[at] - log_failure) * (q - q[at])
            + math.exp(up + r[at] - log_failure) * (r - r[at])
            for at, q, r, (down, up, _) in zip(design, log_q, log_r, branches, strict=True)
        ]
        return Tangent(log_failure, rises)

    def climb(self, prices: Floats, floor: float) -> Iterator[Design]:
        """From the cheapest design up, by the change that most lowers log F for its price."""
        log_q, log_r = self._floored(floor)
        priced = [np.array([mix.uses for mix in front], float) @ prices for front in self.fronts]
        design = [int(each.argmin()) for each in priced]
        while True:
            yield tuple(design)
            now, branches = self._branches(design, log_q, log_r)
            moves = []
            for level, (down, up, past) in enumerate(branches):
                if better := len(priced[level][(start := design[level] + 1) :]):
                    after = np.logaddexp(down + log_q[level], up + log_r[level])[start:]
                    dearer = priced[level][start:] - priced[level][design[level]]
                    gains = (now - np.logaddexp(after, past)) / np.maximum(dearer, 1e-12)
                    moves.append((gains.max(), level, len(priced[level]) - better + gains.argmax()))
            if not moves or now < floor:
                return
            for _, level, place in nlargest(1 + len(design) // _LEVELS_A_MOVE, moves):
                design[level] = int(place)

    def _floored(self, floor: float) -> tuple[list[Floats], list[Floats]]:
        return (
            [np.maximum(each, floor) for each in self._log_q],
            [np.maximum(each, floor) for each in self._log_r],
        )

    def _branches(
        self, design: Sequence[int], log_q: list[Floats], log_r: list[Floats]
    ) -> tuple[float, list[tuple[float, float, float]]]:
        """log F, and for each level the logs of D, U and P in F = q·D + r·U + P."""
        levels = [
            (q[at], r[at], high, low, high != low)
            for at, q, r, high, low in zip(
                design, log_q, log_r, self.diagram.high, self.diagram.low, strict=True
            )
        ]
        fails = [np.array([log(each) for each in _ENDS])]
        for q, r, high, low, asks in reversed(levels):
            checkpoint()
            down, up = fails[-1][low], fails[-1][high]
            fails.append(np.where(asks, np.logaddexp(q + down, r + up), up))
        log_failure, branches = float(fails.pop()[ROOT]), []
        reached = np.where(np.arange(ROOT + 1) == ROOT, 0, -np.inf)
        total = np.logaddexp.reduce
        for (q, r, high, low, asks), below in zip(levels, reversed(fails), strict=True):
            checkpoint()
            down, up = reached + below[low], reached + below[high]
            branches.append((total(down[asks]), total(up[asks]), total(up[~asks])))
            after = np.full(len(below), -np.inf)
            np.logaddexp.at(after, high, reached + r * asks)
            np.logaddexp.at(after, low[asks], reached[asks] + q)
            reached = after
        return log_failure, branches
