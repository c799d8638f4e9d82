"""Where a design stands against the best that a search has found or proven."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from harness.designs.bill import Bill
from harness.designs.reading.spellings import Labels
from harness.designs.solving.outcome import Outcome
from instances import Instance, evaluate
from instances.evaluation.exact import compare_reliability, flatten
from instances.model.decimals import EXACT
from instances.model.schema import Allocation

RESOLVED = Decimal("1e-40")  # A bill's reliability has 60 digits, of which rounding spoils a few.

Question = Literal["goal", "same reliability", "same cost"]
Verdict = Literal["optimal", "suboptimal", "breaks a constraint", "unknown", "refutes the solver"]


@dataclass(frozen=True)
class Change:
    subsystem: str
    component: str
    has: int
    needs: int


@dataclass(frozen=True)
class Standing:
    question: Question
    verdict: Verdict
    """`suboptimal` needs only a better design; `optimal` needs a proof."""
    outcome: Outcome | None = None
    """None where the question has no answer, for this `reason`."""
    reason: str = ""
    best: Bill | None = None
    """The best valid design that the search gave."""
    allocation: Allocation | None = None
    optimum: Decimal | float | None = None
    """A cost or a reliability, where it is proven."""
    gap: float | None = None
    """Relative to the optimum, and only of a design that breaks no constraint."""
    changes: tuple[Change, ...] = ()


def standing(
    question: Question, outcome: Outcome, own: Allocation, bill: Bill, valid: bool
) -> Standing:
    instance, solved, best = outcome.instance, outcome.best, outcome.bill
    unsettled: Verdict = "unknown" if valid else "breaks a constraint"
    if not (solved and best and solved.allocation):
        denied = valid and any(each.record.status == "infeasible" for each in outcome.solves)
        return Standing(question, "refutes the solver" if denied else unsettled, outcome)
    cheapest = instance.objective == "min-cost"
    proven = solved.record.status == "optimal" and not solved.failed
    ahead = _order(instance, solved.allocation, own, best, bill)
    if valid and ahead < 0:
        return Standing(question, "refutes the solver" if proven else "unknown", outcome)
    tied = valid and not ahead
    # The target was rounded down to a finite number of digits, which a design might slip through.
    if (
        question == "same reliability"
        and not tied
        and _more_reliable(instance, own, solved.allocation) > 0
    ):
        return Standing(question, unsettled, reason="it has more digits than a target is given")
    value = best.totals["cost"] if cheapest else solved.record.reliability
    optimum = value if proven else None
    if tied:
        if proven:
            return Standing(question, "optimal", outcome, "", bill, own, optimum, 0.0)
        return Standing(question, "unknown", outcome)
    return Standing(
        question,
        "suboptimal" if valid else unsettled,
        outcome,
        best=best,
        allocation=solved.allocation,
        optimum=optimum,
        gap=_gap(instance, own, solved.allocation, bill, best) if proven and valid else None,
        changes=_changes(instance, own, solved.allocation),
    )


def _more_reliable(instance: Instance, first: Allocation, second: Allocation) -> int:
    return compare_reliability(instance, flatten(instance, first), flatten(instance, second))


def _order(instance: Instance, found: Allocation, own: Allocation, best: Bill, bill: Bill) -> int:
    """1 if the design that was found is the better, -1 if the given one is, and 0 for a tie."""
    if instance.objective == "min-cost":
        return int(bill.totals["cost"].compare(best.totals["cost"]))
    return _more_reliable(instance, found, own)


def _gap(instance: Instance, own: Allocation, found: Allocation, bill: Bill, best: Bill) -> float:
    """As in a sweep. It is of a design that is worse, so it is never rounded to 0."""
    if instance.objective == "min-cost":
        least = best.totals["cost"]
        return float(EXACT.subtract(bill.totals["cost"], least) / least) if least else math.inf
    loss = EXACT.subtract(best.reliability, bill.reliability)
    if loss > RESOLVED * best.reliability:
        return max(float(loss / best.reliability), math.ulp(0))
    risks = [evaluate(instance, each).unreliability for each in (own, found)]
    return max(risks[0] - risks[1], math.ulp(0))


def _changes(instance: Instance, own: Allocation, wanted: Allocation) -> tuple[Change, ...]:
    labels = Labels(instance)
    return tuple(
        Change(labels.subsystem(i), labels.part(i, j), has, needs)
        for i, rows in enumerate(zip(own, wanted, strict=True))
        for j, (has, needs) in enumerate(zip(*rows, strict=True))
        if has != needs
    )
