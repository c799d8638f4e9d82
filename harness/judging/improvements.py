"""A solve's designs, evaluated exactly: which of those that it traced are true improvements."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from instances import Evaluation, Instance, evaluate
from instances.evaluation.exact import compare_reliability
from instances.model.decimals import Ints


class TracePoint(NamedTuple):
    """A step of a trace, as it is stored."""

    time_s: float | None
    evaluations: int | None
    cost: Decimal
    reliability: float
    unreliability: float


class FoundDesign(NamedTuple):
    """A design with its exact evaluation, and the time and effort at which the solver found it."""

    time_s: float | None
    evaluations: int | None
    counts: Ints
    evaluation: Evaluation

    @classmethod
    def of(
        cls, instance: Instance, time_s: float | None, evaluations: int | None, counts: Ints
    ) -> "FoundDesign":
        return cls(time_s, evaluations or None, counts, evaluate(instance, counts))

    @property
    def point(self) -> TracePoint:
        evaluation = self.evaluation
        return TracePoint(
            self.time_s,
            self.evaluations,
            evaluation.cost,
            evaluation.reliability,
            evaluation.unreliability,
        )

    def beats(self, other: "FoundDesign", instance: Instance) -> bool:
        if instance.objective == "min-cost":
            return self.evaluation.cost < other.evaluation.cost
        return compare_reliability(instance, self.counts, other.counts) > 0


def true_improvements(instance: Instance, designs: Iterable[FoundDesign]) -> list[FoundDesign]:
    """The designs that are feasible, and better than every feasible one before them."""
    kept: list[FoundDesign] = []
    for design in designs:
        if design.evaluation.feasible and (not kept or design.beats(kept[-1], instance)):
            kept.append(design)
    return kept
