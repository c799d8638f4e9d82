"""Checked solves with no run folder, under the limits of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass

from harness.designs.solving.runner import Solo
from harness.judging import records
from harness.judging.records import Record
from harness.judging.verdicts import Finding, judge
from harness.workers.messages import Answer, SolverSpec
from instances import Instance
from instances.evaluation.exact import compare_reliability, flatten
from instances.model.schema import Allocation
from solvers.solving import refusal


@dataclass(frozen=True)
class Solved:
    record: Record
    allocation: Allocation | None
    finding: Finding
    output: str
    uncompiled: bool = False

    @property
    def failed(self) -> bool:
        return self.record.status == "error" or self.finding.verdict in ("refuted", "invalid")


def solve_checked(solo: Solo, instance: Instance, specs: Sequence[SolverSpec]) -> list[Solved]:
    """Every solver's answer, held against the others'."""
    checked, designs, answers = [], {}, []
    for spec in specs:
        refused = refusal(spec.adapter, instance)
        answer = Answer(refused) if refused else solo.solve(spec, instance)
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
