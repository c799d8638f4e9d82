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
from instances.model.decimals import EXACT, ONE, ZERO, Floats
from solvers.common import diagrams
from solvers.common.diagrams import ROOT
from solvers.milp.columns.losses import log
from solvers.milp.columns.mixes import ExactMix

BlockDesign = tuple[int, ...]
"""For each level of a block, the place of a mix in its front."""

_ENDS = (ONE, ZERO)  # the chance of failure at each of the diagram's last nodes
_HALF = Decimal("0.5")
_LEVELS_A_MOVE = 12  # A long block climbs in several places at once.


class Tangent(NamedTuple):
    """log F is at least `log_failure` plus the rise of each level's mix, which is 0 at `design`."""

    log_failure: float
    rises: list[Floats]


def failure(diagram: diagrams.Block, failures: Sequence[Decimal]) -> Decimal:
    """A block's exact chance of failure, from that of each level's subsystem."""
    below: Sequence[Decimal] = _ENDS
    with localcontext(EXACT):
        for q, high, low in zip(failures[::-1], diagram.high[::-1], diagram.low[::-1], strict=True):
            checkpoint()
            pairs = zip(high.tolist(), low.tolist(), strict=True)
            below = [below[up] + q * (below[down] - below[up]) for up, down in pairs]
    return below[ROOT]


class BlockFronts:
    """A block's diagram with the front of each level's subsystem, least reliable mix first.

    `merged` and `tangent` are cached, since the search asks for the same designs again and again.
    """

    def __init__(self, diagram: diagrams.Block, fronts: Sequence[list[ExactMix]]) -> None:
        self.diagram = diagram
        self.fronts = [sorted(front, key=lambda mix: mix.chance, reverse=True) for front in fronts]
        self.most_reliable = tuple(len(front) - 1 for front in fronts)
        self.merged = cache(self._merged)
        self.tangent = cache(self._tangent)
        self._log_q = [np.array([log(mix.failure) for mix in front]) for front in self.fronts]
        self._log_r = [
            np.array([log(EXACT.subtract(ONE, mix.failure)) for mix in front])
            for front in self.fronts
        ]

    def _merged(self, design: BlockDesign) -> ExactMix:
        """The design as one mix of one subsystem."""
        mixes = [front[place] for front, place in zip(self.fronts, design, strict=True)]
        fails = failure(self.diagram, [mix.failure for mix in mixes])
        # Whether the optimistic mixes matter is the same at any chance between 0 and 1.
        optimistic = any(mix.optimistic for mix in mixes) and fails < failure(
            self.diagram, [_HALF if mix.optimistic else mix.failure for mix in mixes]
        )
        uses = tuple(map(sum, zip(*(mix.uses for mix in mixes), strict=True)))
        counts = tuple(chain.from_iterable(mix.counts for mix in mixes))
        return ExactMix(uses, fails, optimistic, 0, (), counts)

    def _tangent(self, design: BlockDesign, least_log: float) -> Tangent:
        """The tangent plane of log F at a design.

        Each log chance is first raised to `least_log`, which keeps it finite. That adds about
        2·exp(least_log) a level to F, and the master's margin must cover it.
        """
        log_q, log_r = self._clamped_logs(least_log)
        log_failure, branches = self._branches(design, log_q, log_r)
        rises = [
            math.exp(down + q[at] - log_failure) * (q - q[at])
            + math.exp(up + r[at] - log_failure) * (r - r[at])
            for at, q, r, (down, up, _) in zip(design, log_q, log_r, branches, strict=True)
        ]
        return Tangent(log_failure, rises)

    def climb(self, prices: Floats, least_log: float) -> Iterator[BlockDesign]:
        """From the cheapest design up, by the change that most lowers log F for its price."""
        log_q, log_r = self._clamped_logs(least_log)
        priced = [np.array([mix.uses for mix in front], float) @ prices for front in self.fronts]
        design = [int(each.argmin()) for each in priced]
        while True:
            yield tuple(design)
            now, branches = self._branches(design, log_q, log_r)
            moves = []
            for level, (down, up, past) in enumerate(branches):
                start = design[level] + 1  # the first more reliable mix
                if start < len(priced[level]):
                    after = np.logaddexp(down + log_q[level], up + log_r[level])[start:]
                    dearer = priced[level][start:] - priced[level][design[level]]
                    gains = (now - np.logaddexp(after, past)) / np.maximum(dearer, 1e-12)
                    moves.append((gains.max(), level, start + gains.argmax()))
            if not moves or now < least_log:
                return
            for _, level, place in nlargest(1 + len(design) // _LEVELS_A_MOVE, moves):
                design[level] = int(place)

    def _clamped_logs(self, least_log: float) -> tuple[list[Floats], list[Floats]]:
        return (
            [np.maximum(each, least_log) for each in self._log_q],
            [np.maximum(each, least_log) for each in self._log_r],
        )

    def _branches(
        self, design: Sequence[int], log_q: list[Floats], log_r: list[Floats]
    ) -> tuple[float, list[tuple[float, float, float]]]:
        """log F, and for each level the logs of D, U and P in F = q·D + r·U + P.

        D and U belong to the paths to failure on which the level's subsystem fails or works, and P
        to those that do not ask. A pass up the diagram gives each node's chance of leading to
        failure, and a pass down its chance of being reached.
        """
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
            np.logaddexp.at(after, high, reached + np.where(asks, r, 0.0))
            np.logaddexp.at(after, low[asks], reached[asks] + q)
            reached = after
        return log_failure, branches
