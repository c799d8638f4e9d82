"""A solve's designs, evaluated exactly: which of those that it traced are true improvements."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from instances import Evaluation, Instance, evaluate
from instances.evaluation import chosen, reliability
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
    reliabilities: chosen.Reliabilities | None = None
    """Nested like an allocation, where the instance has ranges."""

    @classmethod
    def of(
        cls,
        instance: Instance,
        time_s: float | None,
        evaluations: int | None,
        counts: Ints,
        reliabilities: Any = None,
    ) -> "FoundDesign":
        """Raises an `InputError` if reliabilities that must be chosen are missing or malformed."""
        exact = None
        if instance.ranges:
            exact = chosen.nested(instance, chosen.chosen(instance, counts, reliabilities))
        return cls(time_s, evaluations or None, counts, evaluate(instance, counts, exact), exact)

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
        if not instance.ranges:
            return compare_reliability(instance, self.counts, other.counts) > 0
        if self.evaluation.unreliability != other.evaluation.unreliability:
            return self.evaluation.unreliability < other.evaluation.unreliability
        return reliability.compare(self._system(instance), other._system(instance)) > 0

    def _system(self, instance: Instance) -> reliability.ExactDesign:
        values = chosen.chosen(instance, self.counts, self.reliabilities)
        return reliability.system(chosen.fixed(instance, self.counts, values), self.counts)


def true_improvements(instance: Instance, designs: Iterable[FoundDesign]) -> list[FoundDesign]:
    """The designs that are feasible, and better than every feasible one before them."""
    kept: list[FoundDesign] = []
    for design in designs:
        if design.evaluation.feasible and (not kept or design.beats(kept[-1], instance)):
            kept.append(design)
    return kept
