"""The back end proposes, exact arithmetic decides, and cuts remove what it rejects.

Every model is a relaxation of "find a better design". So "optimal" rests on HiGHS's own word
only for costs in small whole numbers; otherwise, and with any other back end, a last model must
prove that none is better.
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
from solvers.milp.backends import to_highs as handover
from solvers.milp.backends.model import Model
from solvers.milp.backends.version import HIGHS
from solvers.milp.columns.losses import loss_of
from solvers.milp.columns.mixes import Columns, Mix
from solvers.milp.series.formulation import ROW_SCALE, Formulation, product, reaching
from solvers.protocol import Options

_BYTES_A_COLUMN = 2500
_CUTOFF = ROW_SCALE * (1 + 1e-7)  # clearly above the share of any design that reaches the goal


class Outcome(Enum):
    """Of one model."""

    SETTLED = auto()  # Its columns hold nothing better than the best.
    IMPROVED = auto()
    REJECTED = auto()
    IDEALISED = auto()  # The answer hangs on an idealised mix.


class Search:
    """The best design and bound so far, and the step that improves them.

    In a `textbook` search the back end gets every mix as a binary, and makes every design.
    """

    def __init__(self, instance: Instance, options: Options, *, textbook: bool = False) -> None:
        self.textbook = textbook
        self.instance, self.threads, self.solve_limits = (
            instance,
            options.threads,
            SolveLimits(options),
        )
        self.backend: str = options.params.get("backend", HIGHS)
        self.name = "HiGHS" if self.backend == HIGHS else self.backend
        self.maximising = instance.objective == "max-reliability"
        self.columns = Columns(instance, self.solve_limits)
        self.costs = instance.amounts["cost"]
        self.best: Ints | None = None
        self.bound: Number = trivial_bound(instance)
        self.nodes = self.backend_calls = 0
        self.most_columns = 0
        """Of those that choose a mix, in any model that the back end was given."""
        self.goal = instance.target or ZERO
        """The reliability to reach, or to beat once maximising has a design."""
        self.rejected: list[list[Mix]] = []

    @property
    def to_beat(self) -> float:
        """The most that a better design may lose or, in whole units, cost."""
        if self.maximising:
            return loss_of(self.goal)
        if self.best is None:
            return self.columns.limits.get(0, math.inf)
        return self.costs.total(self.best) - 1

    def offer(self, counts: Ints) -> None:
        """Take a design of allowed mixes as the best, if it is feasible and better."""
        rows = self.instance.nest(counts)
        chosen = [self.columns.of_counts(i, [row])[0] for i, row in enumerate(rows)]
        cheap = self.maximising or sum(mix.uses[0] for mix in chosen) <= self.to_beat
        if cheap and self._broken_limit(chosen) is None and self._reaches_goal(chosen):
            self._adopt(chosen)

    def negligible_chances(self) -> Iterator[Decimal]:
        """Ever smaller chances of failure from which on a mix is idealised."""
        rough = rounded_to(3)
        allowed = Decimal("1e-6") if self.maximising else EXACT.subtract(ONE, self.goal)
        negligible = rough.divide(allowed or Decimal("1e-6"), 1000 * self.instance.n)
        while True:
            yield negligible
            negligible = rough.multiply(negligible, negligible)
            self.rejected.clear()

    def settle(self, fronts: list[list[Mix]]) -> bool:
        """Find the best design of complete fronts. False if that hangs on an idealised mix."""
        outcome = Outcome.IMPROVED
        while outcome in (Outcome.IMPROVED, Outcome.REJECTED):
            outcome = self.step(fronts, complete=True)
        return outcome is Outcome.SETTLED

    def step(self, fronts: list[list[Mix]], complete: bool) -> Outcome:
        """Solve one model. The fronts are complete if they have all that a better design needs."""
        if self.maximising and self.best is not None:
            fronts = [[mix for mix in front if mix.failure < 1] for front in fronts]
        usable = reaching(fronts, self.goal) if all(fronts) else None
        if usable is None:
            return Outcome.SETTLED
        cautious = self.backend != HIGHS
        form = Formulation(fronts if self.textbook else usable, self.goal, cautious, self.textbook)
        chosen, finished = self._propose(form, complete)
        accepted = chosen is not None and self._reaches_goal(chosen)
        real = chosen is not None and accepted and self._adopt(chosen)
        if not finished:
            raise Stopped("timeout")
        if chosen is None:
            return Outcome.SETTLED
        if accepted and (not real or (self.maximising and any(m.idealised for m in chosen))):
            return Outcome.IDEALISED
        if not form.groups or (accepted and self._objective_is_exact(form)):
            return Outcome.SETTLED
        if not accepted:
            self.rejected.append(chosen)
        return Outcome.IMPROVED if accepted else Outcome.REJECTED

    def tighten(self, floor: float) -> None:
        """Take a lower bound on the loss, or the cost in units, of designs better than the best."""
        if not floor > 0:
            return
        if self.maximising:
            loss = min(floor, self.to_beat, 690) * (1 - 1e-12)  # Past 690, floats lose digits.
            self.bound = min(self.bound, math.exp(-loss) * (1 + 1e-15))
        else:
            units = int(min(math.ceil(floor), self.to_beat + 1))
            self.bound = max(self.bound, self.costs.value(units))

    def _propose(self, form: Formulation, complete: bool) -> tuple[list[Mix] | None, bool]:
        """The back end's best design, and whether it finished."""
        self.solve_limits.check(_BYTES_A_COLUMN * sum(map(len, form.open)))
        limits = dict(self.columns.limits)
        if self.best is not None and not self.maximising:
            limits[0] = int(self.to_beat)
        if any(form.least(place) > limit for place, limit in limits.items()):
            return None, True
        if not form.groups:
            return form.design([]), True
        if self.maximising and self.goal and form.top > self.goal and not self.textbook:
            finest = [min(front, key=lambda mix: mix.chance) for front in form.fronts]
            if self._broken_limit(finest) is None:
                return finest, True
        cutoff = _CUTOFF if self.maximising and self.goal else math.inf
        if 0 in limits and self._objective_is_exact(form):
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

    def _answer(self, model: Model, cutoff: float, started: float) -> handover.Answer:
        # Handing the model over cannot be interrupted, and takes longer than building it did.
        if self.solve_limits.deadline - perf_counter() < 2 * (perf_counter() - started):
            raise Stopped("timeout")
        self.backend_calls += 1
        self.most_columns = max(self.most_columns, len(model.columns))
        if self.backend == HIGHS:
            answer = handover.solve(model, cutoff, self.solve_limits.deadline, self.threads)
        else:
            from solvers.milp.backends import to_others as backends  # It loads all of Pyomo.

            answer = backends.solve(self.backend, model, self.solve_limits.deadline, self.threads)
        self.nodes += answer.nodes
        return answer

    def _objective_is_exact(self, form: Formulation) -> bool:
        return not (self.maximising or form.cautious) and form.cost_scale() == 1

    def _take_bound(self, form: Formulation, bound: float) -> None:
        """Take HiGHS's bound, less its tolerances."""
        safe = handover.safely(bound)
        if not self.maximising:
            self.tighten(form.least(0) + math.ceil(safe * form.cost_scale()))
        elif self.goal:
            share = min(safe / ROW_SCALE, 1)
            self.tighten((1 - share) * loss_of(form.top) + share * loss_of(self.goal))

    def _broken_limit(self, chosen: list[Mix]) -> str | None:
        for place, limit in self.columns.limits.items():
            if sum(mix.uses[place] for mix in chosen) > limit:
                return self.columns.names[place]
        return None

    def _reaches_goal(self, chosen: list[Mix]) -> bool:
        """Exactly, but for taking idealised mixes at their word."""
        if not self.goal and self.best is None:
            return True
        reached = product([mix.failure for mix in chosen])
        strict = any(mix.idealised for mix in chosen) or (self.maximising and self.best is not None)
        return reached > self.goal or (reached == self.goal and not strict)

    def _adopt(self, chosen: list[Mix]) -> bool:
        """Make a design the best one, if it is as good as its idealised mixes made it seem."""
        counts = np.zeros(len(self.instance.lower), np.int64)
        for j, count in chain.from_iterable(mix.counts for mix in chosen):
            counts[j] = count
        idealised = any(mix.idealised for mix in chosen)
        if idealised and not meets_target(self.instance, counts):
            return False
        if self.maximising:
            if idealised:
                reached = reliability.exactly(reliability.system(self.instance, counts))
            else:
                reached = product([mix.failure for mix in chosen])
            if self.best is not None and reached <= self.goal:
                return False
            # The row is scaled to the new goal, so the cuts start afresh.
            self.goal, self.rejected = reached, [] if idealised else [chosen]
        elif self.costs.total(counts) > self.to_beat:
            raise Stopped("error", f"{self.name} broke the bound on the cost")
        self.best = counts
        return True
