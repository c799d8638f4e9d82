"""`harness.check`: a given design, evaluated exactly and held against the best there is."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from harness.designs.bill import Bill, bill_of
from harness.designs.checking.breaches import breaches
from harness.designs.checking.standing import Change, Question, Standing, standing
from harness.designs.checking.stated import differences
from harness.designs.reading.files import counts_of, read_design
from harness.designs.reading.given import Given
from harness.designs.solving.outcome import solve_each
from harness.planning import cases, solve_options, solver_specs
from harness.progress import Progress
from harness.workers.messages import SolverSpec
from instances import InputError, InputWarning, Instance, evaluate
from instances.model.assembly import Draft, assemble, never_enough, redraft
from instances.model.decimals import Number
from instances.model.errors import NoGoal
from instances.model.schema import Allocation
from solvers import Options, Result


@dataclass(frozen=True)
class Check:
    """What a design achieves, and how far it is from the best."""

    instance: Instance
    allocation: Allocation
    bill: Bill
    cost: Decimal
    reliability: float
    unreliability: float
    resources: Mapping[str, Decimal]
    violations: tuple[str, ...]
    standings: tuple[Standing, ...]
    """One for the goal; with no goal, one for the same reliability and one for the same cost."""
    warnings: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def optimum(self) -> Decimal | float | None:
        """The goal's least cost or highest reliability, where that is proven."""
        return self._for_goal.optimum

    @property
    def gap(self) -> float | None:
        """Relative to the optimum. None without one, and for a design that breaks a constraint."""
        return self._for_goal.gap

    @property
    def changes(self) -> tuple[Change, ...]:
        """What makes it the best design found for the goal."""
        return self._for_goal.changes

    @property
    def _for_goal(self) -> Standing:
        first = self.standings[0]
        return first if first.question == "goal" else Standing("goal", "unknown")


def check(
    source: cases.Source,
    design: Any,
    *,
    target: Number | str | None = None,
    goal: Mapping[str, Any] | None = None,
    solvers: str | Iterable[str] = "dp",
    time_limit: float = 60,
    memory_limit: int | str | None = None,
    seed: int = 0,
    solver_seed: int | None = None,
    max_evaluations: int | None = None,
    threads: int = 1,
    params: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Check:
    """Judge a design: an allocation, a `Result`, or the path of a bill or of a JSON file.

    `source` is an instance or its file, and `goal` holds further keywords of `instances.load`.
    What the design's file leaves in doubt is told in an `InputWarning`.
    """
    notify = (progress or Progress()).notice
    options = solve_options.options(
        time_limit, memory_limit, seed, threads, params, solver_seed, max_evaluations
    )
    specs = solver_specs.resolve(solvers)
    instance, told = _instance(source, {"target": target, **(goal or {})}, notify)

    def warn(message: str) -> None:
        told.append(f"{design}: {message}")
        warnings.warn(told[-1], InputWarning, stacklevel=2)

    if isinstance(design, str | os.PathLike):
        given = read_design(Path(design), instance, warn)
    else:
        given = Given(
            counts_of(instance, design.allocation if isinstance(design, Result) else design)
        )
    allocation, found = instance.nest(given.counts), evaluate(instance, given.counts)
    bill = bill_of(instance, allocation)
    for message in differences(instance, given, bill):
        warn(message)
    # The evaluation has the last word, should it know a rule that has no wording here.
    violations = tuple(breaches(instance, allocation, bill)) or found.violations
    unranked = Check(
        instance, allocation, bill, found.cost, found.reliability, found.unreliability,
        found.resources, violations, (), tuple(told),
    )  # fmt: skip
    return replace(unranked, standings=_standings(unranked, specs, options, notify))


def _instance(
    source: cases.Source, goal: Mapping[str, Any], notify: Callable[[str], None]
) -> tuple[Instance, list[str]]:
    """With no goal, it seeks the least cost and has no target, which no solver may be given."""
    if not isinstance(source, Instance) and Path(source).is_dir():
        raise InputError(f"{source} is a folder; give one instance file or parts list")
    try:
        (case,) = cases.given(source, goal, notify)
        return case.make(), list(case.warnings)
    except NoGoal:
        with warnings.catch_warnings(record=True):  # They have just been given.
            (case,) = cases.given(source, {**goal, "target": 1}, notify)
        return replace(case.make(), target=None), list(case.warnings)


def _standings(
    own: Check, specs: Sequence[SolverSpec], options: Options, notify: Callable[[str], None]
) -> tuple[Standing, ...]:
    instance = own.instance
    asked: dict[Question, Instance | str] = {"goal": instance}
    if instance.target is None and instance.objective == "min-cost":
        asked = {"same reliability": _same_reliability(own), "same cost": _same_cost(own)}
    problems = [each for each in asked.values() if isinstance(each, Instance)]
    outcomes = list(solve_each(cases.given(problems, {}, notify), specs, options, notify))
    return tuple(
        standing(question, outcomes.pop(0), own.allocation, own.bill, own.feasible)
        if isinstance(problem, Instance)
        else Standing(
            question, "unknown" if own.feasible else "breaks a constraint", reason=problem
        )
        for question, problem in asked.items()
    )


def _same_reliability(own: Check) -> Instance | str:
    if not own.bill.reliability:
        return "this design never works"
    draft = redraft(own.instance)
    draft.target = own.bill.reliability
    return _assembled(draft)


def _same_cost(own: Check) -> Instance | str:
    draft = redraft(own.instance)
    draft.objective = "max-reliability"
    draft.limits["cost"] = min(own.cost, draft.limits.get("cost", own.cost))
    if never_enough(draft).any():
        return "some part is free, and can be added without end"
    return _assembled(draft)


def _assembled(draft: Draft) -> Instance | str:
    """The instance, or why there is none."""
    try:
        return assemble(draft)
    except InputError:
        return "this design's figure is beyond the range that a goal may have"
