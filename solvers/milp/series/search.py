"""The optimum of a series system over given fronts, by a back end and exact checks.

The back end proposes a design, exact arithmetic decides, and a cut removes a rejected design. Every
model is a relaxation of "find a design better than the incumbent", so an infeasible model proves
the incumbent optimal. HiGHS's own "optimal" is accepted only for costs in small whole numbers.
Otherwise, and with any other back end, a last model must be infeasible.
"""

import math
from collections.abc import Iterator
from decimal import Decimal
from enum import Enum, auto
from itertools import chain
from time import perf_counter

import numpy as np

from instances import Instance
from instances.evaluation import reliability
from instances.evaluation.exact import meets_target
from instances.model.decimals import EXACT, ONE, ZERO, Ints, Number, rounded_to
from solvers.common.stopping import SolveLimits, Stopped, trivial_bound
from solvers.milp.backends import to_highs
from solvers.milp.backends.model import Model
from solvers.milp.backends.version import HIGHS
from solvers.milp.columns.losses import loss_of
from solvers.milp.columns.mixes import Columns, ExactMix
from solvers.milp.series.formulation import ROW_SCALE, Formulation, product, reaching
from solvers.protocol import Options

# A rough memory need, which is checked against the solve limits before a model is built.
_BYTES_A_COLUMN = 2500
_CUTOFF = ROW_SCALE * (1 + 1e-7)  # clearly above the share of any design that reaches the goal

# The first negligible chance is the permitted chance of failure over (this · subsystems). A larger
# divisor lists longer fronts, and a smaller one has to list them again more often.
_NEGLIGIBLE_DIVISOR = 1000
_ASSUMED_FAILURE = Decimal("1e-6")  # Serves as the permitted chance where no target gives one.
# A part is weak if this many of its units still fail together more often than `_ASSUMED_FAILURE`.
_MANY_UNITS = 100
_CEILINGS = 12  # The most ceilings on cost under which a first design is sought.
_LARGEST_LOSS = 690  # Past this, exp(−loss) nears underflow and loses digits.


class StepOutcome(Enum):
    """What solving one model showed."""

    EXHAUSTED = auto()  # Its columns hold nothing better than the incumbent.
    IMPROVED = auto()  # There is a new incumbent.
    REJECTED = auto()  # The proposal failed the exact check, and is now cut off.
    OPTIMISTIC = auto()  # The answer depends on an optimistic mix.


class SeriesSearch:
    """The incumbent and the bound so far, and the step that improves them.

    In a `textbook` search the back end proposes every design, and its first model has every mix as
    a binary. Later models only decide near ties. There identical subsystems share their columns,
    or the back end would have to refute a near tie in each of its permutations.
    """

    def __init__(self, instance: Instance, options: Options, *, textbook: bool = False) -> None:
        self.textbook = textbook
        self.instance = instance
        self.threads = options.threads
        self.solve_limits = SolveLimits(options)
        self.backend: str = options.params.get("backend", HIGHS)
        self.name = "HiGHS" if self.backend == HIGHS else self.backend
        self.cautious = self.backend != HIGHS
        self.maximising = instance.objective == "max-reliability"
        self.columns = Columns(instance, self.solve_limits)
        self.costs = instance.amounts["cost"]
        self.incumbent: Ints | None = None
        self.bound: Number = trivial_bound(instance)
        self.nodes = self.backend_calls = 0
        self.most_columns = 0
        """The most columns for mixes in any model that the back end was given."""
        self.goal = instance.target or ZERO
        """The reliability to reach, or to beat once maximising has a design."""
        self.rejected: list[list[ExactMix]] = []

    @property
    def to_beat(self) -> float:
        """The most that a better design may lose or, in whole units, cost."""
        if self.maximising:
            return loss_of(self.goal)
        if self.incumbent is None:
            return self.columns.limits.get(0, math.inf)
        return self.costs.total(self.incumbent) - 1

    def offer(self, counts: Ints) -> None:
        """Take a design of allowed mixes as the incumbent, if it is feasible and better."""
        rows = self.instance.nest(counts)
        self.offer_mixes([self.columns.of_counts(i, [row])[0] for i, row in enumerate(rows)])

    def offer_mixes(self, chosen: list[ExactMix]) -> bool:
        """`offer` for exact mixes. Return whether they seem better, if optimistic ones hold."""
        cheap = self.maximising or sum(mix.uses[0] for mix in chosen) <= self.to_beat
        if cheap and self._broken_limit(chosen) is None and self._reaches_goal(chosen):
            self._adopt(chosen)
            return True
        return False

    def negligible_chances(self) -> Iterator[Decimal]:
        """Ever smaller chances of failure that make a mix optimistic. Each resets the cuts."""
        rough = rounded_to(3)
        allowed = _ASSUMED_FAILURE if self.maximising else EXACT.subtract(ONE, self.goal)
        negligible = rough.divide(
            allowed or _ASSUMED_FAILURE, _NEGLIGIBLE_DIVISOR * self.instance.n
        )
        while True:
            yield negligible
            negligible = rough.multiply(negligible, negligible)
            self.rejected.clear()

    def cost_ceilings(self) -> Iterator[int]:
        """Doubling ceilings on cost, in whole units, for as long as they help to a first design.

        A weak part may need millions of units to become negligible, but a ceiling caps their count.
        """
        instance = self.instance
        weak = instance.unreliability**_MANY_UNITS > float(_ASSUMED_FAILURE)
        if self.maximising or not (weak & (instance.upper > _MANY_UNITS)).any():
            return
        ceiling = max(self.costs.total(instance.lower), *(uses[0] for uses in self.columns.uses))
        for _ in range(_CEILINGS):
            ceiling *= 2
            if self.incumbent is not None or ceiling >= self.to_beat:
                return
            yield ceiling

    def search_fronts(self, fronts: list[list[ExactMix]]) -> bool:
        """Search complete fronts to the optimum. False if it depends on an optimistic mix."""
        outcome = StepOutcome.IMPROVED
        while outcome in (StepOutcome.IMPROVED, StepOutcome.REJECTED):
            outcome = self.step(fronts, complete=True)
        return outcome is StepOutcome.EXHAUSTED

    def step(self, fronts: list[list[ExactMix]], complete: bool) -> StepOutcome:
        """Solve one model. The fronts are complete if they have all that a better design needs."""
        if self.maximising and self.incumbent is not None:
            fronts = [[mix for mix in front if mix.failure < 1] for front in fronts]
        usable = reaching(fronts, self.goal) if all(fronts) else None
        if usable is None:
            return StepOutcome.EXHAUSTED
        whole = self.textbook and not self.backend_calls
        form = Formulation(fronts if whole else usable, self.goal, self.cautious, whole)
        chosen, finished = self.propose(form, complete)
        accepted = chosen is not None and self._reaches_goal(chosen)
        adopted = chosen is not None and accepted and self._adopt(chosen)
        if not finished:
            raise Stopped("timeout")
        if chosen is None:
            return StepOutcome.EXHAUSTED
        if accepted and (not adopted or (self.maximising and any(m.optimistic for m in chosen))):
            return StepOutcome.OPTIMISTIC
        if not form.groups or (accepted and self._objective_is_exact(form)):
            return StepOutcome.EXHAUSTED
        if not accepted:
            self.rejected.append(chosen)
        return StepOutcome.IMPROVED if accepted else StepOutcome.REJECTED

    def tighten(self, lower_bound: float) -> None:
        """Improve `bound` by a lower bound that holds for all designs better than the incumbent.

        `lower_bound` is a loss when maximising, and otherwise a cost in whole units.
        """
        if not lower_bound > 0:
            return
        if self.maximising:
            # The two factors cover rounding, so that the bound on reliability errs upwards.
            loss = min(lower_bound, self.to_beat, _LARGEST_LOSS) * (1 - 1e-12)
            self.bound = min(self.bound, math.exp(-loss) * (1 + 1e-15))
        else:
            units = int(min(math.ceil(lower_bound), self.to_beat + 1))
            self.bound = max(self.bound, self.costs.value(units))

    def propose(self, form: Formulation, complete: bool) -> tuple[list[ExactMix] | None, bool]:
        """The back end's best design, and whether it finished."""
        self.solve_limits.check(_BYTES_A_COLUMN * sum(map(len, form.group_fronts)))
        limits = dict(self.columns.limits)
        if self.incumbent is not None and not self.maximising:
            limits[0] = int(self.to_beat)
        if any(form.least(place) > limit for place, limit in limits.items()):
            return None, True
        if form.is_searched():
            return None, True
        if not form.groups:
            return form.design([]), True
        uncut = not (self.textbook or form.searched)
        if self.maximising and self.goal and form.top > self.goal and uncut:
            most_reliable = [min(front, key=lambda mix: mix.chance) for front in form.fronts]
            if self._broken_limit(most_reliable) is None:
                return most_reliable, True
        cutoff = _CUTOFF if self.maximising and form.goal else math.inf
        if 0 in limits and self._objective_is_exact(form):
            # The limit on cost becomes a cutoff, halfway between two whole costs.
            cutoff = limits.pop(0) - form.least(0) + 0.5
        started = perf_counter()
        model = form.build(limits, self.maximising, self.rejected)
        answer = self._answer(model, cutoff, started)
        if complete and math.isfinite(answer.bound):
            self._take_bound(form, answer.bound)
        if answer.levels is None:
            return None, answer.finished
        chosen = form.design(answer.levels)
        if name := self._broken_limit(chosen):
            raise Stopped("error", f"{self.name} broke the limit on {name}")
        if form.cautious and chosen in self.rejected:
            raise Stopped("error", f"{self.name} gave a design that had been cut off")
        return chosen, answer.finished

    def _answer(self, model: Model, cutoff: float, started: float) -> to_highs.BackendAnswer:
        # Handing the model over cannot be interrupted, and takes longer than building it did.
        if self.solve_limits.deadline - perf_counter() < 2 * (perf_counter() - started):
            raise Stopped("timeout")
        self.backend_calls += 1
        self.most_columns = max(self.most_columns, len(model.columns))
        if self.backend == HIGHS:
            answer = to_highs.solve(model, cutoff, self.solve_limits.deadline, self.threads)
        else:
            from solvers.milp.backends import to_others  # It loads all of Pyomo.

            answer = to_others.solve(self.backend, model, self.solve_limits.deadline, self.threads)
        self.nodes += answer.nodes
        return answer

    def _objective_is_exact(self, form: Formulation) -> bool:
        """Whether HiGHS minimises small whole costs, so that its "optimal" is a proof."""
        return not (self.maximising or form.cautious) and form.cost_scale() == 1

    def _take_bound(self, form: Formulation, bound: float) -> None:
        """Take HiGHS's bound, less its tolerances."""
        safe = to_highs.less_tolerances(bound)
        if not self.maximising:
            self.tighten(form.least(0) + math.ceil(safe * form.cost_scale()))
        elif self.goal:
            share = min(safe / ROW_SCALE, 1)
            self.tighten((1 - share) * loss_of(form.top) + share * loss_of(self.goal))

    def _broken_limit(self, chosen: list[ExactMix]) -> str | None:
        """The name of a resource whose limit these mixes pass, if there is one."""
        for place, limit in self.columns.limits.items():
            if sum(mix.uses[place] for mix in chosen) > limit:
                return self.columns.names[place]
        return None

    def _reaches_goal(self, chosen: list[ExactMix]) -> bool:
        """Whether the mixes reach the goal exactly, with optimistic ones as all but perfect.

        A tie suffices for a target, unless a mix is optimistic. It never beats an incumbent.
        """
        if not self.goal and self.incumbent is None:
            return True
        reached = product([mix.failure for mix in chosen])
        strict = any(mix.optimistic for mix in chosen) or (
            self.maximising and self.incumbent is not None
        )
        return reached > self.goal or (reached == self.goal and not strict)

    def _adopt(self, chosen: list[ExactMix]) -> bool:
        """Make a design the incumbent. False if it only seemed good through optimistic mixes."""
        counts = np.zeros(len(self.instance.lower), np.int64)
        for j, count in chain.from_iterable(mix.counts for mix in chosen):
            counts[j] = count
        optimistic = any(mix.optimistic for mix in chosen)
        if optimistic and not meets_target(self.instance, counts):
            return False
        if self.maximising:
            if optimistic:
                reached = reliability.exactly(reliability.system(self.instance, counts))
            else:
                reached = product([mix.failure for mix in chosen])
            if self.incumbent is not None and reached <= self.goal:
                return False
            # The row is scaled to the new goal, so the cuts start afresh.
            self.goal = reached
            self.rejected = [] if optimistic else [chosen]
        elif self.costs.total(counts) > self.to_beat:
            raise Stopped("error", f"{self.name} broke the bound on the cost")
        self.incumbent = counts
        return True
