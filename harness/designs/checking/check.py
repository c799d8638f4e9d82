"""`harness.check`: evaluates a given design exactly, and compares it with the optimum."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from harness.designs.bill import Bill, bill_of
from harness.designs.checking.as_listed import as_listed
from harness.designs.checking.breaches import breaches, past_their_tables
from harness.designs.checking.rounding import explained_by_rounding
from harness.designs.checking.standing import Change, Question, Standing, standing
from harness.designs.checking.stated import differences
from harness.designs.reading.columns import of_the_parts
from harness.designs.reading.files import counts_of, read_design
from harness.designs.reading.given import GivenDesign
from harness.designs.solving.outcome import solve_each
from harness.formatting import downtime
from harness.planning import cases, solve_options, solver_specs
from harness.progress import Progress
from harness.workers.messages import SolverSpec
from instances import InputError, InputWarning, Instance, evaluate
from instances.evaluation import chosen
from instances.formats.column_flags import column_pairs, folded
from instances.model.assembly import Draft, assemble, never_enough, redraft
from instances.model.decimals import EXACT, Number
from instances.model.errors import NoGoal
from instances.model.schema import Allocation
from solvers import Options, Result
from solvers.solving import UNNAMED


@dataclass(frozen=True)
class Check:
    """What a design achieves, and how far it is from the best.

    Attributes:
        instance: The instance, with the goal applied.
        allocation: The design, as a list of counts for each subsystem.
        bill: The design as a bill of materials.
        cost: The exact cost.
        reliability: The chance that the system works.
        unreliability: The chance that it fails, which keeps its digits near reliability 1.
        resources: The use of each other resource, by name.
        violations: A sentence for each broken constraint.
        standings: Comparisons with the best design: one for the goal, or, with no goal, one for
            the same reliability and one for the same cost. A bill as it stands, with no goal, has
            none.
        warnings: The warnings given while the files were read.
        as_listed: Whether no design was given, so that the source was taken as it stands.
        reliabilities: Where the instance has ranges, the design's, nested like `allocation`.
        within_rounding: Those of "cost" and "target" that the design breaks by no more than the
            rounding of its reliabilities to their written digits can explain.

    The properties `feasible`, `slack`, `optimum`, `gap` and `changes` sum these up.
    """

    instance: Instance
    allocation: Allocation
    bill: Bill
    cost: Decimal
    reliability: float
    unreliability: float
    resources: Mapping[str, Decimal]
    violations: tuple[str, ...]
    standings: tuple[Standing, ...]
    warnings: tuple[str, ...]
    as_listed: bool = False
    reliabilities: chosen.Reliabilities | None = None
    within_rounding: tuple[str, ...] = ()

    @property
    def downtime_hours_per_year(self) -> float | None:
        """The mean hours a year that the system is down. None unless figures are availabilities."""
        if self.instance.origin.measure != "availability":
            return None
        return downtime.hours(self.unreliability)

    @property
    def feasible(self) -> bool:
        """Whether the design keeps every constraint."""
        return not self.violations

    @property
    def slack(self) -> dict[str, Decimal]:
        """What the design leaves of each limit. An excess is negative.

        It is empty if a count is past the end of its table, since the totals are then not known.
        """
        if self.bill.has_stand_ins:
            return {}
        limits = self.instance.limits.items()
        return {name: EXACT.subtract(most, self.bill.totals[name]) for name, most in limits}

    @property
    def optimum(self) -> Decimal | float | None:
        """The goal's least cost or highest reliability, where that is proven."""
        return self._for_goal.optimum

    @property
    def gap(self) -> float | None:
        """The gap relative to the optimum. None if none is proven, or the design is infeasible."""
        return self._for_goal.gap

    @property
    def changes(self) -> tuple[Change, ...]:
        """The changes of counts that turn this design into the best one found for the goal."""
        return self._for_goal.changes

    @property
    def _for_goal(self) -> Standing:
        for_goal = (each for each in self.standings if each.question == "goal")
        return next(for_goal, Standing("goal", "unknown"))


def check(
    source: cases.Source,
    design: Any = None,
    *,
    reliabilities: Any = None,
    target: Number | str | None = None,
    goal: Mapping[str, Any] | None = None,
    solvers: str | Iterable[str] = UNNAMED,
    time_limit: float = 60,
    memory_limit: int | str | None = None,
    seed: int = 0,
    solver_seed: int | None = None,
    max_evaluations: int | None = None,
    threads: int = 1,
    params: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Check:
    """Evaluate a design exactly, and solve the instance to see how good the design is.

    Args:
        source: An instance, or the path of an instance file or a parts list.
        design: An allocation, a `Result`, or the path of a bill or of a JSON file. With none,
            the source must be a bill of needed parts, which is evaluated as it stands.
        reliabilities: Those that an allocation chooses, nested like it or flat. A `Decimal` keeps
            its trailing zeros, which tell how it was rounded. A file or a `Result` has its own.
        target: The least reliability, such as 0.999 or "99.9%". It replaces the instance's.
        goal: Further keywords of `instances.load`, such as `budget`. Among its `columns`, the pair
            ("count", header) names the design's column of counts.
        solvers: The solvers that seek the optimum, named as for `run`. By default `dp`, or
            `continuous` where the design chooses reliabilities.
        time_limit: Seconds for each solve.
        memory_limit: Memory for each solve, in bytes or as text such as "2G".
        seed: The solvers' seed, unless `solver_seed` is given.
        solver_seed: Takes the place of `seed`.
        max_evaluations: Ends a solve after this many designs given to `options.evaluate`.
        threads: The threads that a solver's libraries may use.
        params: Passed to the solvers in `options.params`.
        progress: Receives notices, such as that a solver is being compiled.

    Returns:
        A `Check`. A design that breaks a constraint is no error: see its `violations`.

    Raises:
        InputError: A file cannot be read, the design does not fit the instance, a setting is
            invalid, or there is no design and the source offers alternatives.

    Warns:
        InputWarning: The design's file leaves something in doubt, or states figures or a goal
            that differ from the instance's.
    """
    notify = (progress or Progress()).notice
    options = solve_options.options(
        time_limit, memory_limit, seed, threads, params, solver_seed, max_evaluations
    )
    specs = None if solvers is UNNAMED else solver_specs.resolve(solvers)
    goal = {"target": target, **(goal or {})}
    if pairs := column_pairs(goal.get("columns") or ()):
        goal["columns"] = of_the_parts(pairs) or None
        if design is None:  # The source is its own design, so its counts are its quantities.
            goal["columns"] = [("quantity" if folded(a) == "count" else a, b) for a, b in pairs]
    instance, warned = _load_instance(source, goal, notify)

    def warn(message: str) -> None:
        warned.append(f"{design}: {message}")
        warnings.warn(warned[-1], InputWarning, stacklevel=2)

    if isinstance(design, str | os.PathLike):
        if reliabilities is not None:
            raise InputError(f"reliabilities are given beside the file {design}; put them in it")
        given = read_design(Path(design), instance, warn, pairs)
    else:
        given = _in_memory(instance, design, reliabilities)
    allocation = instance.nest(given.counts)
    reliabilities = chosen.nested(instance, given.chosen) if instance.ranges else None
    try:
        found = evaluate(instance, given.counts, reliabilities)
    except InputError:  # Far above its range, a reliability costs more than an amount may.
        if outside := chosen.range_violations(instance, given.chosen):
            raise InputError(f"{'; '.join(outside)}; give values within the ranges") from None
        raise
    bill = bill_of(instance, allocation, reliabilities)
    rounded = explained_by_rounding(instance, given.counts, given.chosen)
    for message in differences(instance, given, bill):
        warn(message)
    # `evaluate` decides feasibility, in case it knows a constraint that `breaches` does not.
    broken = breaches(instance, allocation, bill, given.chosen, rounded)
    violations = tuple(broken) or found.violations
    unranked = Check(
        instance, allocation, bill, found.cost, found.reliability, found.unreliability,
        found.resources, violations, (), tuple(warned), design is None, reliabilities, rounded,
    )  # fmt: skip
    return replace(unranked, standings=_standings(unranked, specs, options, notify))


def _in_memory(instance: Instance, design: Any, reliabilities: Any) -> GivenDesign:
    """The design in an allocation or a `Result`, or with neither, the instance as it stands."""
    if design is None:
        design = as_listed(instance)
    elif isinstance(design, Result):
        reliabilities = design.reliabilities if reliabilities is None else reliabilities
        design = design.allocation
    counts = counts_of(instance, design)
    return GivenDesign(counts, chosen=dict(chosen.chosen(instance, counts, reliabilities)))


def _load_instance(
    source: cases.Source, goal: Mapping[str, Any], notify: Callable[[str], None]
) -> tuple[Instance, list[str]]:
    """The instance, and the warnings given while it was read.

    If there is no goal, the instance minimises cost with no target. That serves to evaluate a
    design, but must never be passed to a solver.
    """
    if not isinstance(source, Instance) and Path(source).is_dir():
        raise InputError(f"{source} is a folder; give one instance file or parts list")
    try:
        (case,) = cases.given(source, goal, notify)
        return case.make(), list(case.warnings)
    except NoGoal:
        with warnings.catch_warnings(record=True):  # The first attempt gave the same warnings.
            (case,) = cases.given(source, {**goal, "target": 1}, notify)
        return replace(case.make(), target=None), list(case.warnings)


def _standings(
    checked: Check,
    specs: Sequence[SolverSpec] | None,
    options: Options,
    notify: Callable[[str], None],
) -> tuple[Standing, ...]:
    """Solve an instance for each question, and compare the checked design with its answer."""
    instance = checked.instance
    asked: dict[Question, Instance | str] = {"goal": instance}
    if instance.target is None and instance.objective == "min-cost":
        if checked.as_listed:  # The list was only to be evaluated, as it stands.
            return ()
        asked = {"same reliability": _same_reliability(checked), "same cost": _same_cost(checked)}
        if past_their_tables(instance, checked.allocation):
            asked = dict.fromkeys(asked, "a count is past the end of its table")
    problems = [each for each in asked.values() if isinstance(each, Instance)]
    outcomes = list(solve_each(cases.given(problems, {}, notify), specs, options, notify))
    standings = []
    for question, problem in asked.items():
        if isinstance(problem, Instance):
            outcome = outcomes.pop(0)
            found = standing(
                question,
                outcome,
                checked.allocation,
                checked.bill,
                checked.feasible,
                checked.reliabilities,
            )
        elif checked.feasible:
            found = Standing(question, "unknown", reason=problem)
        else:
            found = Standing(question, "breaks a constraint", reason=problem)
        standings.append(found)
    return tuple(standings)


def _same_reliability(checked: Check) -> Instance | str:
    """The instance whose target is this design's reliability, or why there is none."""
    if not checked.bill.reliability:
        return "this design never works"
    draft = redraft(checked.instance)
    draft.target = checked.bill.reliability
    return _assembled(draft)


def _same_cost(checked: Check) -> Instance | str:
    """The instance that maximises reliability at this design's cost, or why there is none."""
    draft = redraft(checked.instance)
    draft.objective = "max-reliability"
    draft.limits["cost"] = min(checked.cost, draft.limits.get("cost", checked.cost))
    if never_enough(draft).any():
        return "some part is free, and can be added without end"
    return _assembled(draft)


def _assembled(draft: Draft) -> Instance | str:
    """The instance, or why there is none."""
    try:
        return assemble(draft)
    except InputError:
        return "this design's figure is beyond the range that a goal may have"
