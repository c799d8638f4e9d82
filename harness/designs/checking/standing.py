"""Where a design stands against the best that a search has found or proven."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from harness.designs.bill import Bill
from harness.designs.reading.spellings import InstanceLabels
from harness.designs.solving.outcome import InstanceOutcome
from instances import Instance, evaluate
from instances.evaluation.chosen import OPTIMALITY_TOLERANCE, Reliabilities
from instances.evaluation.exact import compare_reliability, flatten
from instances.model.decimals import EXACT, ONE, as_decimal
from instances.model.schema import Allocation

BILL_RESOLUTION = Decimal("1e-40")
"""A smaller difference between bills' reliabilities may be only the rounding of their 60 digits."""

Question = Literal["goal", "same reliability", "same cost"]
DesignVerdict = Literal[
    "optimal", "suboptimal", "breaks a constraint", "unknown", "refutes the solver"
]


@dataclass(frozen=True)
class Change:
    """One count to change: the design `has` so many units, and the best design `needs` so many."""

    subsystem: str
    component: str
    has: int
    needs: int


@dataclass(frozen=True)
class Standing:
    """How a design compares with the best one for one question."""

    question: Question
    verdict: DesignVerdict
    """`suboptimal` needs only a better design; `optimal` needs a proof."""
    outcome: InstanceOutcome | None = None
    """None where the question has no answer. `reason` then says why."""
    reason: str = ""
    best: Bill | None = None
    """The best valid design that the search gave."""
    allocation: Allocation | None = None
    optimum: Decimal | float | None = None
    """A cost or a reliability, where it is proven."""
    gap: float | None = None
    """Relative to the optimum. Only a design that breaks no constraint has one."""
    changes: tuple[Change, ...] = ()
    reliabilities: Reliabilities | None = None
    """Those of `allocation`, where the instance has ranges."""


def standing(
    question: Question,
    outcome: InstanceOutcome,
    given: Allocation,
    bill: Bill,
    valid: bool,
    reliabilities: Reliabilities | None = None,
) -> Standing:
    """Compare the `given` design, whose bill is `bill`, with the outcome of a search.

    `valid` says whether the given design keeps every constraint. A valid design refutes a solver
    that claims infeasibility, or that claims a worse design to be optimal.
    """
    instance, solved, best = outcome.instance, outcome.best, outcome.bill
    undecided: DesignVerdict = "unknown" if valid else "breaks a constraint"
    if not (solved and best and solved.allocation):
        claims_infeasible = any(each.record.status == "infeasible" for each in outcome.solves)
        if valid and claims_infeasible:
            return Standing(question, "refutes the solver", outcome)
        return Standing(question, undecided, outcome)
    minimising = instance.objective == "min-cost"
    proven = solved.record.status == "optimal" and not solved.failed
    if instance.ranges:
        order = _compare_within_tolerance(instance, best, bill, solved.record.bound)
    else:
        order = _compare_objective(instance, solved.allocation, given, best, bill)
    if valid and order < 0:
        return Standing(question, "refutes the solver" if proven else "unknown", outcome)
    tied = valid and order == 0
    # The target is the given design's reliability rounded down, so the design that was found may
    # meet the target and still be the less reliable one. It then does not answer the question.
    if (
        question == "same reliability"
        and not (tied or instance.ranges)
        and _compare_reliability(instance, given, solved.allocation) > 0
    ):
        return Standing(question, undecided, reason="it has more digits than a target is given")
    value = best.totals["cost"] if minimising else solved.record.reliability
    optimum = value if proven else None
    if tied:
        if proven:
            return Standing(
                question, "optimal", outcome, "", bill, given, optimum, 0.0, (), reliabilities
            )
        return Standing(question, "unknown", outcome)
    return Standing(
        question,
        "suboptimal" if valid else undecided,
        outcome,
        best=best,
        allocation=solved.allocation,
        optimum=optimum,
        gap=_gap(instance, given, solved.allocation, bill, best) if proven and valid else None,
        changes=_changes(instance, given, solved.allocation),
        reliabilities=solved.reliabilities,
    )


def _compare_reliability(instance: Instance, first: Allocation, second: Allocation) -> int:
    return compare_reliability(instance, flatten(instance, first), flatten(instance, second))


def _compare_objective(
    instance: Instance, found: Allocation, given: Allocation, best: Bill, bill: Bill
) -> int:
    """1 if the design that was found is the better, -1 if the given one is, and 0 for a tie."""
    if instance.objective == "min-cost":
        return int(bill.totals["cost"].compare(best.totals["cost"]))
    return _compare_reliability(instance, found, given)


def merit(instance: Instance, bill: Bill) -> Decimal:
    """The cost or the unreliability: whichever the objective makes least."""
    if instance.objective == "min-cost":
        return bill.totals["cost"]
    return EXACT.subtract(ONE, bill.reliability)


def _compare_within_tolerance(
    instance: Instance, best: Bill, bill: Bill, bound: Decimal | None
) -> int:
    """As `_compare_objective`, where reliabilities are chosen, so that a proof has a tolerance.

    The given design is the better only if it is beyond the solver's bound, or the tolerance.
    """
    found, given = merit(instance, best), merit(instance, bill)
    allowance = as_decimal(OPTIMALITY_TOLERANCE) * found
    if given > found:
        return int(given - found > allowance)
    if bound is not None and instance.objective != "min-cost":
        bound = EXACT.subtract(ONE, bound)
    beyond_bound = bound is not None and bound - given > BILL_RESOLUTION
    return -1 if beyond_bound or found - given > allowance else 0


def _gap(instance: Instance, given: Allocation, found: Allocation, bill: Bill, best: Bill) -> float:
    """The relative gap of a design that is worse than the optimum, defined as in a sweep.

    The result is never 0. Where the bills cannot resolve the difference, it is taken from the
    unreliabilities, and is at least the smallest float.
    """
    if instance.objective == "min-cost":
        least = best.totals["cost"]
        return float(EXACT.subtract(bill.totals["cost"], least) / least) if least else math.inf
    loss = EXACT.subtract(best.reliability, bill.reliability)
    if instance.ranges or loss > BILL_RESOLUTION * best.reliability:
        return max(float(loss / best.reliability), math.ulp(0))
    risks = [evaluate(instance, each).unreliability for each in (given, found)]
    return max(risks[0] - risks[1], math.ulp(0))


def _changes(instance: Instance, given: Allocation, wanted: Allocation) -> tuple[Change, ...]:
    labels = InstanceLabels(instance)
    return tuple(
        Change(labels.subsystem(i), labels.part(i, j), has, needs)
        for i, rows in enumerate(zip(given, wanted, strict=True))
        for j, (has, needs) in enumerate(zip(*rows, strict=True))
        if has != needs
    )
