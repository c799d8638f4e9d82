"""Solves an instance with each solver and cross-checks the answers, with no run folder."""

from collections.abc import Sequence
from dataclasses import dataclass

from harness.designs.solving.runner import SolveRunner
from harness.judging import records
from harness.judging.records import Record
from harness.judging.verdicts import Finding, judge
from harness.workers.messages import Answer, SolverSpec
from instances import Instance
from instances.evaluation.chosen import Reliabilities
from instances.evaluation.exact import compare_reliability, flatten
from instances.model.schema import Allocation
from solvers.solving import refusal


@dataclass(frozen=True)
class Solved:
    """One solver's checked answer, the verdict on it, and what the solver printed."""

    record: Record
    allocation: Allocation | None
    finding: Finding
    output: str
    uncompiled: bool = False

    @property
    def reliabilities(self) -> Reliabilities | None:
        return self.record.reliabilities

    @property
    def failed(self) -> bool:
        return self.record.status == "error" or self.finding.verdict in ("refuted", "invalid")


def solve_checked(
    runner: SolveRunner, instance: Instance, specs: Sequence[SolverSpec]
) -> list[Solved]:
    """Run each solver, check its design, and judge its claim against the others' answers."""
    checked, designs, answers = [], {}, []
    for spec in specs:
        refused = refusal(spec.adapter, instance)
        answer = Answer(refused) if refused else runner.solve(spec, instance)
        record, designs[spec.name] = records.check(instance, "", spec.name, 0, answer)
        checked.append(record)
        answers.append(answer)

    def tiebreak(*pair: Record) -> int:
        return compare_reliability(
            instance, *(flatten(instance, each.design or designs[each.solver]) for each in pair)
        )

    maximising = instance.objective == "max-reliability"
    findings = judge(checked, maximising, None, tiebreak, measure=instance.origin.measure)
    return [
        Solved(record, designs[record.solver], finding, answer.output, answer.uncompiled)
        for record, finding, answer in zip(checked, findings, answers, strict=True)
    ]
