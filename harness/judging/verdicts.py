"""Cross-validation: judges all the solves of one instance against each other.

A valid design is evidence, because the harness has evaluated it exactly. A claim (optimal,
infeasible, or a bound) is refuted if the best valid design contradicts it, and confirmed only if a
different method proves the same, or it matches a published optimum. Where designs choose
reliabilities, "the same" means within the tolerance of `tolerance.py`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cmp_to_key
from types import MappingProxyType
from typing import Literal

from harness.formatting import text
from harness.judging.records import FLOAT_SLACK, Record
from harness.judging.tolerance import within_tolerance
from instances.model.decimals import EXACT, ONE, as_decimal, plain

Verdict = Literal["confirmed", "unconfirmed", "suboptimal", "refuted", "invalid", "none"]
Tiebreak = Callable[[Record, Record], int]
"""Compares two designs' reliabilities exactly: 1 if the first is the higher."""

OPTIMUM, BEST_FOUND = "optimum", "best found"
REFEREE, CONTINUOUS_REFEREE = "the referee (dp)", "the referee (continuous)"
REFEREES = {REFEREE: "dp", CONTINUOUS_REFEREE: "continuous"}
"""The solver behind each name that a referee's solve is stored under."""


@dataclass(frozen=True)
class Finding:
    """The verdict on one solve, with its gap and, if the solve is at fault, the reason."""

    verdict: Verdict
    gap: float | None = None
    """How far the design is from what `gap_to` names, relative to that."""
    gap_to: str = ""
    reason: str = ""
    witness: Record | None = None
    """The solve whose design refutes this one."""


def judge(
    records: Sequence[Record],
    maximising: bool,
    published: Decimal | None,
    tiebreak: Tiebreak,
    referee: Record | None = None,
    *,
    methods: Mapping[str, str] = MappingProxyType({}),
    measure: str = "reliability",
    published_design: Decimal | None = None,
) -> list[Finding]:
    """A finding for each record. `published` is an optimum, to the digits that were printed.

    `published_design` is the value of a design in a publication. It shows what is possible, and
    not what is best, so it counts against a worse answer and confirms none.

    The referee's design measures gaps and refutes claims like any other, but confirms nothing.
    Nor do two labels or settings of one solver confirm each other: `methods` names the solver
    behind each, where that is not its own name.
    """

    def method(record: Record) -> str:
        return methods.get(record.solver, record.solver)

    ranking = _Ranking(maximising, tiebreak, measure, published_design)
    witnesses = [each.witness for each in records]
    designs = [each for each in (*records, referee, *witnesses) if each and each.valid]
    best = min(designs, key=cmp_to_key(ranking.order), default=None)
    refutations = [_refutation(each, best, ranking, published) for each in records]
    provers = {
        method(each)
        for each, refuted in zip(records, refutations, strict=True)
        if each.valid is not False and not refuted and each.status in ("optimal", "infeasible")
    }
    refereed = referee and referee.valid and referee.status == "optimal"
    proven = provers or (
        referee and refereed and not _refutation(referee, best, ranking, published)
    )

    def gap(record: Record) -> tuple[float | None, str]:
        if not (record.valid and best):
            return None, ""
        if proven:
            return ranking.gap(record, best), OPTIMUM
        if published is not None and ranking.compare_to_published(best, published) == 0:
            return ranking.gap(record, best), OPTIMUM
        if published is not None and ranking.compare_to_published(best, published) == 1:
            return _relative_gap(ranking.value(record), published), OPTIMUM
        if len({each.solver for each in designs}) > 1:
            return ranking.gap(record, best), BEST_FOUND
        return None, ""  # No other solver has a design to compare with.

    findings = []
    for record, refuted in zip(records, refutations, strict=True):
        if record.valid is False:
            findings.append(Finding("invalid", reason=record.message))
        elif refuted:
            findings.append(Finding("refuted", *gap(record), *refuted))
        elif not record.valid and record.status != "infeasible":
            findings.append(Finding("none"))
        elif best and (
            ranking.is_worse(record, best)
            or ranking.compare_to_published(record, published) == 1
            or ranking.worse_than_published_design(record)
        ):
            findings.append(Finding("suboptimal", *gap(record)))
        elif provers - {method(record)} or (
            best and ranking.compare_to_published(record, published) == 0
        ):
            findings.append(Finding("confirmed", *gap(record)))
        else:
            findings.append(Finding("unconfirmed", *gap(record)))
    return findings


def equally_good(first: Record, second: Record, maximising: bool) -> bool:
    """Whether two designs that choose reliabilities are within the tolerance of each other."""
    if not (first.reliabilities and second.reliabilities):
        return False
    values = [
        float((each.unreliability if maximising else each.cost) or 0) for each in (first, second)
    ]
    return bool(within_tolerance(max(values), min(values)))


def _relative_gap(value: Decimal, reference: Decimal) -> float:
    difference = abs(EXACT.subtract(value, reference))
    if not reference:
        return math.inf if difference else 0.0
    return float(difference / reference)


def _refutation(
    record: Record, best: Record | None, ranking: "_Ranking", published: Decimal | None
) -> tuple[str, Record | None] | None:
    """The reason why a solve's claim is false, and the solve that shows it; or None."""
    if best is not None:
        found = f"{best.solver} found a valid design of {ranking.describe(best)}"
        if record.status == "infeasible":
            return f"claims that there is no design, but {found}", best
        if record.status == "optimal" and record.valid and ranking.is_worse(record, best):
            return f"claims that {ranking.describe(record)} is optimal, but {found}", best
        if record.bound is not None and ranking.beats_bound(best, record):
            return f"claims a bound of {plain(record.bound)}, but {found}", best
    if published is not None and (
        record.status == "infeasible"
        or (
            record.status == "optimal"
            and record.valid
            and ranking.compare_to_published(record, published) == 1
        )
    ):
        return f"claims to be {record.status}, but falls short of the published {published}", None
    if ranking.published_design is not None and (
        record.status == "infeasible"
        or (
            record.status == "optimal"
            and record.valid
            and ranking.worse_than_published_design(record)
        )
    ):
        value = ranking.published_design
        return f"claims to be {record.status}, but a published design reaches {value}", None
    return None


@dataclass(frozen=True)
class _Ranking:
    """Compares valid designs by the objective. A positive result means that the first is worse."""

    maximising: bool
    tiebreak: Tiebreak
    measure: str
    published_design: Decimal | None

    def value(self, record: Record) -> Decimal:
        assert record.cost is not None and record.reliability is not None
        if not self.maximising:
            return record.cost
        return text.from_floats(record.reliability, record.unreliability or 0.0)

    def order(self, first: Record, second: Record) -> int:
        a, b = self.value(first), self.value(second)
        if not self.maximising:
            return (a > b) - (a < b)
        if a == b and first is not second and not first.reliabilities:
            return -self.tiebreak(first, second)
        return (a < b) - (a > b)

    def is_worse(self, record: Record, best: Record) -> bool:
        return self.order(record, best) > 0 and not equally_good(record, best, self.maximising)

    def gap(self, record: Record, best: Record) -> float:
        if equally_good(record, best, self.maximising):
            return 0.0
        gap = _relative_gap(self.value(record), self.value(best))
        if not gap and self.order(record, best) > 0:  # worse by less than the floats can show
            return math.ulp(min(best.reliability or 0.0, best.unreliability or 0.0))
        return gap

    def compare_to_published(self, record: Record, published: Decimal | None) -> int | None:
        """1 if the design is worse, -1 if better, and 0 if it matches the printed digits."""
        if published is None:
            return None
        half = as_decimal(0.5).scaleb(int(published.as_tuple().exponent))
        excess = (self.value(record) - published) * (-1 if self.maximising else 1)
        return (excess > half) - (excess < -half)

    def worse_than_published_design(self, record: Record) -> bool:
        """Whether the design is worse by over a unit of the published value's last digit.

        Half a unit would misjudge a tie that the publication rounded. Designs that choose
        reliabilities have no such ties, so half a unit is allowed there.
        """
        if self.published_design is None:
            return False
        excess = (self.value(record) - self.published_design) * (-1 if self.maximising else 1)
        unit = ONE.scaleb(int(self.published_design.as_tuple().exponent))
        return excess > (unit / 2 if record.reliabilities else unit)

    def beats_bound(self, best: Record, claimant: Record) -> bool:
        """Whether `best` is better than the claimant's bound permits, beyond float error."""
        assert claimant.bound is not None
        excess = EXACT.subtract(claimant.bound, self.value(best))
        slack = FLOAT_SLACK * self.value(best) if claimant.bound_is_float or self.maximising else 0
        if best.reliabilities and self.maximising and not claimant.bound_is_float:
            # Such a bound lies so near its design that a share of R would hide a refutation.
            slack = FLOAT_SLACK * min(self.value(best), EXACT.subtract(ONE, self.value(best)))
        return (-excess if self.maximising else excess) > slack

    def describe(self, record: Record) -> str:
        return f"{self.measure if self.maximising else 'cost'} {plain(self.value(record))}"
