"""All that `bench solve` finds out about an instance."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property

from harness.designs.bill import Bill, bill_of
from harness.designs.solving.cross_check import Solved, solve_checked
from harness.designs.solving.runner import SolveRunner
from harness.designs.solving.shortfall import Shortfall, shortfall_of
from harness.judging.verdicts import Finding
from harness.planning import solver_specs
from harness.planning.cases import Case
from harness.workers.messages import SolverSpec
from instances import Instance, evaluate
from solvers import Options


@dataclass(frozen=True)
class InstanceOutcome:
    instance: Instance
    solves: Sequence[Solved]
    warnings: Sequence[str] = ()
    """The warnings given while the instance's file was read."""
    shortfall: Shortfall | None = None

    @property
    def best(self) -> Solved | None:
        """The solve with the best valid design. Ties prefer a passed check, then a proof."""
        return min(
            (each for each in self.solves if each.record.valid),
            key=lambda each: (each.finding.gap or 0, each.failed, each.record.status != "optimal"),
            default=None,
        )

    @cached_property
    def bill(self) -> Bill | None:
        return bill_of(self.instance, self.best.allocation or []) if self.best else None


def solve_each(
    cases: Sequence[Case],
    specs: Sequence[SolverSpec],
    options: Options,
    notify: Callable[[str], None],
) -> Iterator[InstanceOutcome]:
    """Solve the cases in turn. Where limits rule out a target, also find the shortfall."""
    solver_specs.check_params(specs, options.params)
    if len(specs) > 1 and cases:
        from harness.workers.precompiling import precompile

        precompile(solver_specs.built_in(specs), cases[0].make, notify)
    with closing(SolveRunner(options, notify, alone=len(specs) == 1)) as runner:
        for spec in specs:
            runner.prepare(spec)
        for case in cases:
            instance = case.make()
            outcome = InstanceOutcome(
                instance, solve_checked(runner, instance, specs), case.warnings
            )
            infeasible = any(each.record.status == "infeasible" for each in outcome.solves)
            if infeasible and not outcome.best and instance.target and instance.limits:
                outcome = _with_shortfall(outcome, runner)
            yield outcome
        runner.reads.warn(specs, options.params)


def _with_shortfall(outcome: InstanceOutcome, runner: SolveRunner) -> InstanceOutcome:
    """Add the shortfall to an outcome that claims infeasibility.

    `dp` does the further solves, since it takes every goal. If one of them gives a design that is
    feasible after all, the claim is marked as refuted instead.
    """
    instance, (dp,) = outcome.instance, solver_specs.resolve("dp")
    found = shortfall_of(instance, lambda changed: solve_checked(runner, changed, [dp])[0])
    designs = [each.allocation for each in (found.needed, found.affordable) if each]
    if not any(design and evaluate(instance, design).feasible for design in designs):
        return replace(outcome, shortfall=found)
    refuted = Finding("refuted", reason="claims that there is no design, but dp found a valid one")
    solves = [
        replace(each, finding=refuted) if each.record.status == "infeasible" else each
        for each in outcome.solves
    ]
    return replace(outcome, solves=solves)
