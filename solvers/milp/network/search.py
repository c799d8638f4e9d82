"""The optimum of a network, by outer approximation: a master model proposes designs of the blocks.

A design of a block is one more mix of one subsystem in series with the rest. So the series search
finds, exactly, the best that can be made of the designs proposed so far. The master is a relaxation
of "find a better design in which some block's design is new", and the incumbent is optimal once the
master is infeasible.
"""

import math
from bisect import bisect_left
from contextlib import suppress
from decimal import Decimal
from time import perf_counter

import numpy as np

from instances import Instance
from instances.model.decimals import ZERO, Floats
from solvers.common import diagrams
from solvers.common.stopping import Stopped
from solvers.milp.backends import to_highs
from solvers.milp.columns.losses import log
from solvers.milp.columns.mixes import ExactMix
from solvers.milp.network import ties, trimming
from solvers.milp.network.blocks import BlockDesign, BlockFronts
from solvers.milp.network.master import Cuts, Master
from solvers.milp.network.symmetry import ordered_pairs
from solvers.milp.pricing.column_generation import ColumnGeneration
from solvers.milp.pricing.pool import BeyondFloats
from solvers.milp.series import widening
from solvers.milp.series.search import SeriesSearch, StepOutcome
from solvers.protocol import Options

_SERIES_COLUMNS = 500  # Past so many, prices stand for the subsystems in series.
# Each block starts with about this many planes. More make fewer but larger master models.
_FIRST_PLANES = 12
# Only this many of the latest priced rows are kept. To drop one only relaxes the master.
_PRICED_ROWS = 12
# A rough memory need, which is checked against the solve limits before a master is built.
_BYTES_A_TERM = 250
# The blocks start again from trimmed fronts only if at most this part of their mixes is left.
_WORTH_TRIMMING = 0.8


class _OptimisticMixError(Exception):
    """The answer depends on an optimistic mix."""


class NetworkSearch(SeriesSearch):
    """A series search whose fronts for the blocks grow with the master's proposals."""

    def __init__(self, instance: Instance, options: Options) -> None:
        super().__init__(instance, options)
        self.blocks: list[BlockFronts] = []
        self.cuts = Cuts([], [])
        self.unlisted: list[int] = []
        """The subsystems in series for which prices stand."""
        self.series: dict[int, list[ExactMix]] = {}
        """The fronts of the others, and of those that do not matter, as if they never failed."""
        self.negligible = ZERO
        self.rooms: list[dict[int, int]] = []
        """What the limits leave to each subsystem."""

    def run(self) -> None:
        """Search to the optimum. The best design under a ceiling on cost is the best of all."""
        limits = self.columns.limits
        own = dict(limits)
        for ceiling in self.cost_ceilings():
            limits[0] = ceiling
            self._search()
            limits.clear()
            limits.update(own)
            if self.incumbent is not None:
                return
        self._search()

    def _search(self) -> None:
        layout, self.rooms = diagrams.of(self.instance), trimming.rooms(self.columns)
        for negligible in self.negligible_chances():
            with suppress(_OptimisticMixError):
                if self._list_fronts(layout, negligible):
                    self._start()
                    self._search_masters()
                return

    def _search_masters(self) -> None:
        """Solve masters until one is infeasible. Each new incumbent trims the fronts further."""
        prices = [plane.prices for plane in self.cuts.planes]
        trimmed_for = None
        while self.blocks:
            if trimmed_for != (self.goal, self.to_beat):
                trimmed_for = self.goal, self.to_beat
                self._trim(prices)
            elif not self._solve_master():
                return

    def step(self, fronts: list[list[ExactMix]], complete: bool) -> StepOutcome:
        if (outcome := super().step(fronts, complete)) is StepOutcome.OPTIMISTIC:
            raise _OptimisticMixError
        return outcome

    def tighten(self, lower_bound: float) -> None:
        """A bound on the designs proposed so far holds for all only where there are no blocks."""
        if not self.blocks:
            super().tighten(lower_bound)

    def _list_fronts(self, layout: diagrams.Layout, negligible: Decimal) -> bool:
        """List the fronts. False if a subsystem has no mix."""
        self.negligible, self.blocks, self.series = negligible, [], {}
        for diagram in layout.blocks:
            if not all(fronts := [self._front(i) for i in diagram.order]):
                return False
            self.blocks.append(BlockFronts(diagram, fronts))
        self.unlisted, columns = [], 0
        for i in layout.series:
            self.series[i] = self._front(i)
            columns += len(self.series[i])
            if columns > _SERIES_COLUMNS:
                self.unlisted, self.series = list(layout.series), {}
                break
        tables = self.columns.tables.subsystems.intersection(self.unlisted)
        self.columns.given = {i: self._front(i) for i in tables}
        for i in layout.irrelevant:
            mixes = [mix._replace(failure=ZERO, optimistic=False) for mix in self._front(i)]
            self.series[i] = self.columns.given[i] = self.columns.undominated(mixes)
        return all(self.series.values()) and all(self.columns.given.values())

    def _front(self, i: int) -> list[ExactMix]:
        return self.columns.of_subsystem(i, self.negligible, self.rooms[i])

    def _trim(self, prices: list[Floats]) -> None:
        """Trim the fronts to the goal, and start again if the blocks have become much smaller."""
        in_blocks = self._block_fronts()
        fronts = trimming.trimmed(
            self.columns, in_blocks, self.series, self._limits(), self.goal, self.negligible, prices
        )
        if fronts is None:
            self.blocks = []  # There is no better design, so nothing is left to propose.
            return
        in_series = {i: front for i, front in fronts.items() if i not in in_blocks}
        if len(fronts) == self.instance.n and sum(map(len, in_series.values())) <= _SERIES_COLUMNS:
            self.series, self.unlisted, self.cuts.planes = in_series, [], []
        else:
            self.series = {i: fronts[i] for i in self.series}
        left = sum(len(fronts[i]) for i in in_blocks)
        if left <= _WORTH_TRIMMING * sum(map(len, in_blocks.values())):
            self.blocks = [
                BlockFronts(block.diagram, [fronts[i] for i in block.diagram.order])
                for block in self.blocks
            ]
            self._start()

    def _block_fronts(self) -> trimming.Fronts:
        return {
            i: front
            for block in self.blocks
            for i, front in zip(block.diagram.order, block.fronts, strict=True)
        }

    def _limits(self) -> dict[int, int]:
        """The limits on a better design."""
        limits = dict(self.columns.limits)
        if self.incumbent is not None and not self.maximising:
            limits[0] = int(self.to_beat)
        return limits

    def _start(self) -> None:
        """Search the greedy designs of each block, and lay the first planes there."""
        limits, places = self.columns.limits, range(len(self.columns.uses[0]))
        prices = np.array([1 / max(limits.get(k, math.inf), 1) for k in places])
        prices[0] = prices[0] or 1.0
        self.cuts, kinds = Cuts([], []), {}
        for block in self.blocks:
            designs = [block.most_reliable]
            for design in block.climb(prices, log(self.negligible)):
                designs.append(design)
                if self._broken_limit([block.merged(design)]):
                    break
            self.cuts.searched.append(dict.fromkeys(designs))
            stride = 1 + len(designs) // _FIRST_PLANES
            self.cuts.tangent_points.append(dict.fromkeys(designs[::-stride]))
            for i, front in zip(block.diagram.order, block.fronts, strict=True):
                kinds[i] = tuple((mix.uses, mix.chance) for mix in front)
        self._search_proposed()
        assert self.instance.structure is not None
        self.cuts.ordered = ordered_pairs(self.instance.structure, self.instance.n, kinds)
        fronts = self._block_fronts()
        self.cuts.parallel = [
            {i: [ties.factors(self.columns, i, mix) for mix in fronts[i]] for i in group}
            for group in ties.parallel_groups(self.instance)
            if fronts.keys() >= set(group)
        ]

    def _solve_master(self) -> bool:
        """Solve the master, and cut off its answer. False once it has none."""
        cuts, limits, started = self.cuts, self._limits(), perf_counter()
        terms = sum(
            (len(designs) + _FIRST_PLANES) * sum(map(len, block.fronts))
            for block, designs in zip(self.blocks, cuts.tangent_points, strict=True)
        )
        self.solve_limits.check(_BYTES_A_TERM * terms)
        master = Master(self.blocks, list(self.series.values()), self.goal, self.cautious)
        objective = master.build(cuts, limits, self.maximising)
        if objective is None:
            return False
        answer = self._answer(master, math.inf, started)
        if math.isfinite(answer.bound):
            super().tighten(
                objective.base + objective.unit * to_highs.less_tolerances(answer.bound)
            )
        if answer.levels is not None:
            self._cut_off(master.designs(answer.levels), master.admits(answer.levels))
        if not answer.finished:
            raise Stopped("timeout")
        return answer.levels is not None

    def _cut_off(self, designs: list[BlockDesign], admitted: bool) -> None:
        """Keep the master from proposing these designs again.

        New planes suffice where the true losses break its rows. Otherwise the designs are decided
        exactly: they cannot reach the goal, or they join the series search. When maximising, they
        join it in any case if they may improve the incumbent.
        """
        cuts = self.cuts
        has_new_plane = _added(designs, cuts.tangent_points)
        if not has_new_plane or admitted:
            if self._misses_goal(designs):
                lifted = self._lifted(designs)
                if lifted in cuts.below_goal:
                    raise Stopped("error", f"{self.name} gave a design that had been cut off")
                cuts.below_goal.append(lifted)
                if cuts.parallel:
                    cuts.tied.append(designs)
            elif _added(designs, cuts.searched):
                self._search_proposed()
            else:
                raise Stopped("error", f"{self.name} gave a design that had been cut off")
        elif self.maximising and not self._misses_goal(designs) and _added(designs, cuts.searched):
            self._search_proposed()

    def _misses_goal(self, designs: list[BlockDesign]) -> bool:
        """Whether they miss the goal even beside the best mixes in series, exactly."""
        own = [block.merged(design) for block, design in zip(self.blocks, designs, strict=True)]
        most_reliable = [min(front, key=lambda mix: mix.chance) for front in self.series.values()]
        return not self._reaches_goal(own + most_reliable)

    def _lifted(self, designs: list[BlockDesign]) -> list[BlockDesign]:
        """Strengthen a cut: make each subsystem as reliable as still leaves the goal missed."""
        for b, block in enumerate(self.blocks):
            for level, front in enumerate(block.fronts):
                now = designs[b]
                trials = [
                    [*designs[:b], (*now[:level], at, *now[level + 1 :]), *designs[b + 1 :]]
                    for at in range(now[level], len(front))
                ]
                first = bisect_left(trials, True, 1, key=lambda each: not self._misses_goal(each))
                designs = trials[first - 1]
        return designs

    def _search_proposed(self) -> None:
        """Search all combinations of the blocks' designs so far, as a series system.

        A block's first subsystem stands for the block, and its others are free and never fail.
        """
        given, nothing = self.columns.given, (0,) * len(self.columns.uses[0])
        for block, designs in zip(self.blocks, self.cuts.searched, strict=True):
            first, *others = block.diagram.order
            given[first] = self.columns.undominated(list(map(block.merged, designs)))
            given |= {i: [ExactMix(nothing, ZERO, False, 0, (), ())] for i in others}
        del self.rejected[1:]  # The first may be the incumbent, which would be proposed again.
        if self.unlisted:
            with suppress(BeyondFloats):
                pricing = ColumnGeneration(self.instance, self.columns)
                if widening.prove_optimum(self, pricing):
                    planes = [*self.cuts.planes, *pricing.planes]
                    self.cuts.planes = planes[-_PRICED_ROWS:]
                    return
            self.series |= {i: self._front(i) for i in self.unlisted}
            self.unlisted, self.cuts.planes = [], []
            if not all(self.series.values()):
                self.blocks = []  # There is no design, so nothing is left to propose.
                return
        fronts = self.series | given
        self.search_fronts([fronts[i] for i in range(self.instance.n)])


def _added(designs: list[BlockDesign], known: list[dict[BlockDesign, None]]) -> bool:
    """Add each block's design to those known of it, and say whether any is new."""
    new = any(design not in own for design, own in zip(designs, known, strict=True))
    for design, own in zip(designs, known, strict=True):
        own[design] = None
    return new
