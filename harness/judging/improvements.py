"""A solve's designs, evaluated exactly: which of those that it traced are true improvements."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from instances import Evaluation, Instance, evaluate
from instances.evaluation.exact import compare_reliability
from instances.model.decimals import Ints


class Point(NamedTuple):
    """A step of a trace, as it is stored."""

    time_s: float | None
    evaluations: int | None
    cost: Decimal
    reliability: float
    unreliability: float


class Design(NamedTuple):
    """With when it was found."""

    time_s: float | None
    evaluations: int | None
    counts: Ints
    found: Evaluation

    @classmethod
    def of(
        cls, instance: Instance, time_s: float | None, evaluations: int | None, counts: Ints
    ) -> "Design":
        return cls(time_s, evaluations or None, counts, evaluate(instance, counts))

    @property
    def point(self) -> Point:
        found = self.found
        return Point(
            self.time_s, self.evaluations, found.cost, found.reliability, found.unreliability
        )

    def beats(self, other: "Design", instance: Instance) -> bool:
        if instance.objective == "min-cost":
            return self.found.cost < other.found.cost
        return compare_reliability(instance, self.counts, other.counts) > 0


def true_improvements(instance: Instance, designs: Iterable[Design]) -> list[Design]:
    """Those that are feasible, and better than all before them."""
    kept: list[Design] = []
    for design in designs:
        if design.found.feasible and (not kept or design.beats(kept[-1], instance)):
            kept.append(design)
    return kept
