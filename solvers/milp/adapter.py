"""`milp`: HiGHS proposes, exact arithmetic decides, and cuts remove what it rejects.

Every model is a relaxation of "find a better design". So "optimal" rests on HiGHS's own word
only for costs in small whole numbers; otherwise a last model must prove that none is better.
"""

import math
from decimal import Decimal
from itertools import chain

import numpy as np

from instances import Instance, generate
from instances.evaluation import reliability
from instances.evaluation.exact import meets_target
from instances.model.decimals import EXACT, ONE, ZERO, Ints, Number, rounded_to
from solvers.milp.losses import FLOAT_BITS, whole_shares
from solvers.milp.mixes import Columns, Mix
from solvers.milp.model import SAFE_WHOLE, Model
from solvers.protocol import Options, Result
from solvers.stopping import Allowance, Stopped, cut_short, floor_bound

_ROW_SCALE = 2.0**13  # The reliability row's right side, so that a tolerance of 1e-6 is nothing.
_BYTES_A_COLUMN = 2500


def solve(instance: Instance, options: Options) -> Result:
    search = Search(instance, options)
    try:
        with search.allowance.enforced():
            search.run()
    except Stopped as stop:
        return cut_short(instance, stop, search.best, search.bound, search.nodes)
    return Result(
        "infeasible" if search.best is None else "optimal", search.best, nodes=search.nodes
    )


def warm_up() -> None:
    solve(generate(3, target=0.999), Options())


class Search:
    def __init__(self, instance: Instance, options: Options) -> None:
        self.instance, self.threads, self.allowance = instance, options.threads, Allowance(options)
        self.maximising = instance.objective == "max-reliability"
        self.columns = Columns(instance, self.allowance)
        self.best: Ints | None = None
        self.bound: Number = floor_bound(instance)
        self.nodes = 0
        self.goal = instance.target or ZERO
        """The reliability to reach, or to beat once maximising has a design."""

    @property
    def _must_beat(self) -> bool:
        return self.maximising and self.best is not None

    def run(self) -> None:
        allowed = Decimal("1e-6") if self.maximising else EXACT.subtract(ONE, self.goal)
        rough = rounded_to(3)
        negligible = rough.divide(allowed or Decimal("1e-6"), 1000 * self.instance.n)
        while not self._settle(
            [self.columns.of_subsystem(i, negligible) for i in range(self.instance.n)]
        ):
            negligible = rough.multiply(negligible, negligible)

    def _settle(self, fronts: list[list[Mix]]) -> bool:
        """Search these mixes to the end. False if the answer hangs on an idealised one."""
        rejected: list[list[Mix]] = []
        while usable := self._usable(fronts):
            chosen, finished = self._propose(usable, rejected)
            accepted = chosen is not None and self._reaches_goal(chosen)
            real = chosen is not None and accepted and self._adopt(chosen)
            if not finished:
                raise Stopped("timeout")
            if chosen is None:
                break
            if accepted and (not real or (self.maximising and any(m.idealised for m in chosen))):
                return False
            if accepted and not self.maximising and _cost_range(usable) <= SAFE_WHOLE:
                break
            if not accepted or self.maximising:
                rejected.append(chosen)
        return True

    def _usable(self, fronts: list[list[Mix]]) -> list[list[Mix]] | None:
        """The mixes that can reach the goal on their own, unless a subsystem has none."""
        too_bad = EXACT.subtract(ONE, self.goal), not self._must_beat
        usable = [[mix for mix in front if mix.chance < too_bad] for front in fronts]
        return usable if all(usable) else None

    def _propose(
        self, fronts: list[list[Mix]], rejected: list[list[Mix]]
    ) -> tuple[list[Mix] | None, bool]:
        """HiGHS's best design, and whether it finished."""
        mixes = list(chain.from_iterable(fronts))
        self.allowance.check(_BYTES_A_COLUMN * len(mixes))
        model = Model([len(front) for front in fronts])
        shares = self._add_reliability_row(model, fronts, len(rejected))
        limits = dict(self.columns.limits)
        costs = self.instance.amounts["cost"]
        if self.best is not None and not self.maximising:
            limits[0] = costs.total(self.best) - 1
        for place, limit in limits.items():
            self.allowance.check()
            extra, least = _above_least(fronts, place)
            if least > limit:
                return None, True
            model.at_most_exactly(extra, limit - least)
        kinds, column_of = [mix.chance for mix in mixes], {}
        for column, kind in enumerate(kinds):
            self.allowance.check()  # A long decimal is slow to hash.
            column_of[kind] = column
        for design in rejected:
            self.allowance.check()
            if all(mix.chance in column_of for mix in design):
                model.forbid([column_of[mix.chance] for mix in design], kinds)
        extra, least = _above_least(fronts, 0)
        scale = max(1, max(extra) // SAFE_WHOLE)
        model.minimise(shares if self.maximising else [each / scale for each in extra])
        answer = model.solve(self.allowance.deadline, self.threads)
        self.nodes += answer.nodes
        if self.maximising and self.goal and answer.bound > _ROW_SCALE * (1 + 1e-7):
            return None, True  # Even the best that is left falls clearly short of the goal.
        if math.isfinite(answer.bound):
            self._tighten(answer.bound, least, scale)
        return [mixes[column] for column in answer.chosen or ()] or None, answer.finished

    def _add_reliability_row(self, model: Model, fronts: list[list[Mix]], cuts: int) -> list[float]:
        """Add the scaled row, and give its coefficients. Cuts that pile up call for more digits."""
        failures = [mix.failure for front in fronts for mix in front]
        if not self.goal:  # There is no row yet: weigh the mixes against the worst that works.
            worst = max((each for each in failures if each < 1), default=ZERO)
            shares = whole_shares([min(each, worst) for each in failures], worst, FLOAT_BITS)
            return [
                share * _ROW_SCALE / 2**FLOAT_BITS if failure < 1 else 2 * _ROW_SCALE
                for share, failure in zip(shares, failures, strict=True)
            ]
        allowed = EXACT.subtract(ONE, self.goal)
        shares = whole_shares(failures, allowed, FLOAT_BITS)
        scaled = [share * _ROW_SCALE / 2**FLOAT_BITS for share in shares]
        if not self.maximising:  # As the objective it needs no row, which only slows HiGHS down.
            model.at_most(scaled, _ROW_SCALE * (1 + 1e-8))
        if cuts >= 4:
            bits = min(10 * cuts, 1000)
            model.at_most_exactly(whole_shares(failures, allowed, bits), 2**bits)
        return scaled

    def _tighten(self, bound: float, least_cost: int, scale: int) -> None:
        """Take HiGHS's bound, less its tolerances. It holds for designs better than the best."""
        safe = bound * (1 - 1e-6) - 1e-3
        costs = self.instance.amounts["cost"]
        if not self.maximising:
            units = least_cost + max(0, math.ceil(safe * scale))
            units = units if self.best is None else min(units, costs.total(self.best))
            self.bound = max(self.bound, costs.value(units))
        elif self.goal and safe > 0:
            ceiling = float(self.goal) ** (min(safe, _ROW_SCALE) / _ROW_SCALE) * (1 + 1e-15)
            self.bound = min(self.bound, ceiling) if float(self.goal) > 1e-300 else self.bound

    def _reaches_goal(self, chosen: list[Mix]) -> bool:
        """Exactly, but for taking idealised mixes at their word."""
        if not self.goal and self.best is None:
            return True
        design = [(1, ((EXACT.subtract(ONE, mix.failure), 1),)) for mix in chosen]
        sign = reliability.compare(design, [(1, ((self.goal, 1),))])
        strict = any(mix.idealised for mix in chosen) or self._must_beat
        return sign > 0 or (sign == 0 and not strict)

    def _adopt(self, chosen: list[Mix]) -> bool:
        """Make a design the best one, if it is as good as its idealised mixes made it seem."""
        counts = np.zeros(len(self.instance.lower), np.int64)
        for j, count in chain.from_iterable(mix.counts for mix in chosen):
            counts[j] = count
        for place, limit in self.columns.limits.items():
            if sum(mix.uses[place] for mix in chosen) > limit:
                raise Stopped("error", f"HiGHS broke the limit on {self.columns.names[place]}")
        if any(mix.idealised for mix in chosen) and not meets_target(self.instance, counts):
            return False
        costs = self.instance.amounts["cost"]
        if self.maximising:
            reached = reliability.exactly(reliability.mixes(self.instance, counts))
            if self._must_beat and reached <= self.goal:
                return False
            self.goal = reached
        elif self.best is not None and costs.total(counts) >= costs.total(self.best):
            raise Stopped("error", "HiGHS broke the bound on the cost")
        self.best = counts
        return True


def _above_least(fronts: list[list[Mix]], place: int) -> tuple[list[int], int]:
    """Each mix's use of a resource above its subsystem's least, and the sum of the least."""
    least = [min(mix.uses[place] for mix in front) for front in fronts]
    pairs = zip(fronts, least, strict=True)
    return [mix.uses[place] - own for front, own in pairs for mix in front], sum(least)


def _cost_range(fronts: list[list[Mix]]) -> int:
    return max(_above_least(fronts, 0)[0])
