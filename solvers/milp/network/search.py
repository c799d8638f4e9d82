"""The search of a network: a master model proposes designs of the blocks, and they are settled.

A design of a block is one more mix of one subsystem in series with the rest. So the search of
series systems settles, exactly, all that can be made of the designs proposed so far. The master
is a relaxation of "find a better design with a new part", and the proof is that it has none.
"""

import math
from bisect import bisect_left
from contextlib import suppress
from decimal import Decimal
from time import perf_counter

import numpy as np

from instances import Instance
from instances.model.decimals import ZERO
from solvers.common import diagrams
from solvers.common.stopping import Stopped
from solvers.milp.backends import to_highs as handover
from solvers.milp.backends.version import HIGHS
from solvers.milp.columns.mixes import Mix
from solvers.milp.network.blocks import Block, Design, log
from solvers.milp.network.master import Lessons, Master
from solvers.milp.network.symmetry import ordered_pairs
from solvers.milp.pricing.column_generation import Pricing
from solvers.milp.pricing.pool import BeyondFloats
from solvers.milp.series import widening
from solvers.milp.series.search import Outcome, Search
from solvers.protocol import Options

_SERIES_COLUMNS = 500  # Past so many, prices stand for the subsystems in series.
_FIRST_PLANES = 12  # of each block
_PRICED_ROWS = 12
_BYTES_A_TERM = 250


class _IdealisedError(Exception):
    """The answer hangs on an idealised mix."""


class NetworkSearch(Search):
    def __init__(self, instance: Instance, options: Options) -> None:
        super().__init__(instance, options)
        self.blocks: list[Block] = []
        self.lessons = Lessons([], [])
        self.unlisted: list[int] = []
        """The subsystems in series for which prices stand."""
        self.series: dict[int, list[Mix]] = {}
        """The fronts of the others, and of those that do not matter, as if they never failed."""
        self.negligible = ZERO

    def run(self) -> None:
        layout = diagrams.of(self.instance)
        for negligible in self.negligible_chances():
            with suppress(_IdealisedError):
                if self._listed(layout, negligible):
                    self._start()
                    while self.blocks and self._learn():
                        pass
                return

    def step(self, fronts: list[list[Mix]], complete: bool) -> Outcome:
        if (outcome := super().step(fronts, complete)) is Outcome.IDEALISED:
            raise _IdealisedError
        return outcome

    def tighten(self, floor: float) -> None:
        """A bound on the designs proposed so far holds for all only where there are no blocks."""
        if not self.blocks:
            super().tighten(floor)

    def _listed(self, layout: diagrams.Layout, negligible: Decimal) -> bool:
        """List the fronts. False if a subsystem has no mix."""
        self.negligible, self.blocks, self.series = negligible, [], {}
        for diagram in layout.blocks:
            if not all(fronts := [self._front(i) for i in diagram.order]):
                return False
            self.blocks.append(Block(diagram, fronts))
        self.unlisted, columns = [], 0
        for i in layout.series:
            self.series[i] = self._front(i)
            if (columns := columns + len(self.series[i])) > _SERIES_COLUMNS:
                self.unlisted, self.series = list(layout.series), {}
                break
        self.columns.given = {}
        for i in layout.irrelevant:
            mixes = [mix._replace(failure=ZERO, idealised=False) for mix in self._front(i)]
            self.series[i] = self.columns.given[i] = self.columns.undominated(mixes)
        return all(self.series.values())

    def _front(self, i: int) -> list[Mix]:
        return self.columns.of_subsystem(i, self.negligible)

    def _start(self) -> None:
        """Settle some plain designs of each block, and lay the first planes there."""
        limits, places = self.columns.limits, range(len(self.columns.uses[0]))
        prices = np.array([1 / max(limits.get(k, math.inf), 1) for k in places])
        prices[0] = prices[0] or 1.0
        self.lessons, kinds = Lessons([], []), {}
        for block in self.blocks:
            designs = [block.finest]
            for design in block.climb(prices, log(self.negligible)):
                designs.append(design)
                if self._broken_limit([block.merged(design)]):
                    break
            self.lessons.settled.append(dict.fromkeys(designs))
            self.lessons.touched.append(
                dict.fromkeys(designs[:: -1 - len(designs) // _FIRST_PLANES])
            )
            for i, front in zip(block.diagram.order, block.fronts, strict=True):
                kinds[i] = tuple((mix.uses, mix.chance) for mix in front)
        self._settle_proposed()
        assert self.instance.structure is not None
        self.lessons.ordered = ordered_pairs(self.instance.structure, self.instance.n, kinds)

    def _learn(self) -> bool:
        """Solve the master, and cut off its answer. False once it has none."""
        lessons, limits, started = self.lessons, dict(self.columns.limits), perf_counter()
        if self.best is not None and not self.maximising:
            limits[0] = int(self.to_beat)
        terms = sum(
            (len(designs) + _FIRST_PLANES) * sum(map(len, block.fronts))
            for block, designs in zip(self.blocks, lessons.touched, strict=True)
        )
        self.solve_limits.check(_BYTES_A_TERM * terms)
        master = Master(self.blocks, list(self.series.values()), self.goal, self.backend != HIGHS)
        if (objective := master.build(lessons, limits, self.maximising)) is None:
            return False
        answer = self._answer(master, math.inf, started)
        if math.isfinite(answer.bound):
            super().tighten(objective.base + objective.unit * handover.safely(answer.bound))
        if answer.levels is not None:
            self._cut_off(master.designs(answer.levels), master.admits(answer.levels))
        if not answer.finished:
            raise Stopped("timeout")
        return answer.levels is not None

    def _cut_off(self, designs: list[Design], admitted: bool) -> None:
        """By new planes if they will do that, and else by an exact decision."""
        lessons = self.lessons
        if not _added(designs, lessons.touched) or admitted:
            if self._hopeless(designs):
                if (lifted := self._lifted(designs)) in lessons.hopeless:
                    raise Stopped("error", f"{self.name} gave a design that had been cut off")
                lessons.hopeless.append(lifted)
            elif _added(designs, lessons.settled):
                self._settle_proposed()
            else:
                raise Stopped("error", f"{self.name} gave a design that had been cut off")
        elif self.maximising and not self._hopeless(designs) and _added(designs, lessons.settled):
            self._settle_proposed()

    def _hopeless(self, designs: list[Design]) -> bool:
        """Whether they miss the goal even beside the best mixes in series, exactly."""
        own = [block.merged(design) for block, design in zip(self.blocks, designs, strict=True)]
        finest = [min(front, key=lambda mix: mix.chance) for front in self.series.values()]
        return not self._reaches_goal(own + finest)

    def _lifted(self, designs: list[Design]) -> list[Design]:
        """Hopeless designs, with each subsystem in turn as reliable as leaves them so."""
        for b, block in enumerate(self.blocks):
            for level, front in enumerate(block.fronts):
                now = designs[b]
                trials = [
                    [*designs[:b], (*now[:level], at, *now[level + 1 :]), *designs[b + 1 :]]
                    for at in range(now[level], len(front))
                ]
                first = bisect_left(trials, True, 1, key=lambda each: not self._hopeless(each))
                designs = trials[first - 1]
        return designs

    def _settle_proposed(self) -> None:
        """A block's first subsystem stands for it, and its others are free and never fail."""
        given, nothing = self.columns.given, (0,) * len(self.columns.uses[0])
        for block, designs in zip(self.blocks, self.lessons.settled, strict=True):
            first, *others = block.diagram.order
            given[first] = self.columns.undominated(list(map(block.merged, designs)))
            given |= {i: [Mix(nothing, ZERO, False, 0, (), ())] for i in others}
        del self.rejected[1:]  # The first may be the best design itself, which would come again.
        if self.unlisted:
            with suppress(BeyondFloats):
                pricing = Pricing(self.instance, self.columns)
                if widening.settled(self, pricing):
                    planes = [*self.lessons.planes, *pricing.planes]
                    self.lessons.planes = planes[-_PRICED_ROWS:]
                    return
            self.series |= {i: self._front(i) for i in self.unlisted}
            self.unlisted, self.lessons.planes = [], []
            if not all(self.series.values()):
                self.blocks = []  # There is no design, so nothing is left to propose.
                return
        fronts = self.series | given
        self.settle([fronts[i] for i in range(self.instance.n)])


def _added(designs: list[Design], known: list[dict[Design, None]]) -> bool:
    """Add each block's design to those known of it, and say whether any is new."""
    new = any(design not in own for design, own in zip(designs, known, strict=True))
    for design, own in zip(designs, known, strict=True):
        own[design] = None
    return new
