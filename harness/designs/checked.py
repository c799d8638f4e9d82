"""Checked solves with no run folder, under the limits of a sweep."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass

from harness.judging import records
from harness.judging.records import Record
from harness.judging.verdicts import Finding, judge
from harness.workers.messages import Answer, SolverSpec
from harness.workers.supervisor import Supervisor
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

    @property
    def failed(self) -> bool:
        return self.record.status == "error" or self.finding.verdict in ("refuted", "invalid")


def solve_checked(
    supervisor: Supervisor, instance: Instance, specs: Sequence[SolverSpec]
) -> list[Solved]:
    """Every solver's answer, held against the others'."""
    pickled, checked, designs, outputs = pickle.dumps(instance), [], {}, {}
    for spec in specs:
        refused = refusal(spec.adapter, instance)
        answer = Answer(refused) if refused else supervisor.solve(spec, pickled, 0)
        record, designs[spec.name] = records.check(instance, "", spec.name, 0, answer)
        checked.append(record)
        outputs[spec.name] = answer.output

    def tiebreak(*pair: Record) -> int:
        return compare_reliability(
            instance, *(flatten(instance, designs[each.solver]) for each in pair)
        )

    findings = judge(checked, instance.objective == "max-reliability", None, tiebreak)
    return [
        Solved(record, designs[record.solver], finding, outputs[record.solver])
        for record, finding in zip(checked, findings, strict=True)
    ]
