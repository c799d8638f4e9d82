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
from solvers.solving import default_solver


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
        best = self.best
        return bill_of(self.instance, best.allocation or [], best.reliabilities) if best else None


def solve_each(
    cases: Sequence[Case],
    named: Sequence[SolverSpec] | None,
    options: Options,
    notify: Callable[[str], None],
) -> Iterator[InstanceOutcome]:
    """Solve the cases in turn. Where limits rule out a target, also find the shortfall.

    Where no solvers are `named`, each case gets the exact solver for its kind.
    """
    specs = named or list({(own := _exact(case.make())).name: own for case in cases}.values())
    solver_specs.check_params(specs, options.params)
    alone = not named or len(named) == 1
    if not alone and cases:
        from harness.workers.precompiling import precompile

        precompile(solver_specs.built_in(specs), cases[0].make, notify)
    with closing(SolveRunner(options, notify, alone)) as runner:
        for spec in specs:
            runner.prepare(spec)
        for case in cases:
            instance = case.make()
            solves = solve_checked(runner, instance, named or [_exact(instance)])
            outcome = InstanceOutcome(instance, solves, case.warnings)
            infeasible = any(each.record.status == "infeasible" for each in outcome.solves)
            if infeasible and not outcome.best and instance.target and instance.limits:
                outcome = _with_shortfall(outcome, runner)
            yield outcome
        runner.reads.warn(specs, options.params)


def _exact(instance: Instance) -> SolverSpec:
    (spec,) = solver_specs.resolve(default_solver(instance))
    return spec


def _with_shortfall(outcome: InstanceOutcome, runner: SolveRunner) -> InstanceOutcome:
    """Add the shortfall to an outcome that claims infeasibility.

    `dp` or `continuous` does the further solves, since they take every goal. If a solve gives a
    design that is feasible after all, the claim is marked as refuted instead.
    """
    instance, exact = outcome.instance, _exact(outcome.instance)
    found = shortfall_of(instance, lambda changed: solve_checked(runner, changed, [exact])[0])
    designs = [each for each in (found.needed, found.affordable) if each and each.record.valid]
    if not any(evaluate(instance, e.allocation, e.reliabilities).feasible for e in designs):
        return replace(outcome, shortfall=found)
    reason = f"claims that there is no design, but {exact.name} found a valid one"
    refuted = Finding("refuted", reason=reason)
    solves = [
        replace(each, finding=refuted) if each.record.status == "infeasible" else each
        for each in outcome.solves
    ]
    return replace(outcome, solves=solves)
