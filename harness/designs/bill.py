"""A design as a bill of materials."""

from dataclasses import dataclass
from decimal import Decimal
from heapq import nlargest

from instances import Instance
from instances.evaluation import reliability
from instances.evaluation.exact import flatten
from instances.evaluation.importance import criticality
from instances.model.decimals import EXACT, ONE, rounded_to
from instances.model.schema import Allocation


@dataclass(frozen=True)
class Line:
    subsystem: str
    component: str
    count: int
    unit_cost: Decimal
    uses: dict[str, Decimal]
    """Of all its units: the cost, then each other resource."""
    subsystem_reliability: Decimal
    first: bool
    """Whether it is its subsystem's first line."""


@dataclass(frozen=True)
class Bill:
    lines: list[Line]
    totals: dict[str, Decimal]
    reliability: Decimal
    """Exact, or a lower bound that is on the same side of the target."""
    importance: list[tuple[str, float]] | None = None
    """In a network: each subsystem, and the share of the risk that goes if it never fails."""

    def weakest(self, count: int = 3) -> list[tuple[str, float]]:
        """In a network, the most important subsystems.

        In a series, those likeliest to fail, each with its share of the sum of those chances.
        """
        if self.importance is not None:
            leading = nlargest(count, self.importance, key=lambda pair: pair[1])
            return [(name, share) for name, share in leading if share]
        chances = [
            (EXACT.subtract(ONE, e.subsystem_reliability), e.subsystem)
            for e in self.lines
            if e.first
        ]
        total = sum(chance for chance, _ in chances)
        ranked = sorted(chances, key=lambda pair: pair[0], reverse=True)[:count]
        return [(name, float(chance / total)) for chance, name in ranked if chance]


def bill_of(instance: Instance, allocation: Allocation) -> Bill:
    counts = flatten(instance, allocation)
    design, lines = reliability.mixes(instance, counts), []
    for subsystem, own, mix in zip(instance.subsystems, allocation, design, strict=True):
        works = EXACT.subtract(ONE, reliability.failure(mix, rounded_to(60)))
        used = [pair for pair in zip(subsystem.components, own, strict=True) if pair[1]]
        for place, (part, count) in enumerate(used):
            each = {"cost": part.cost, **part.resources}
            uses = {name: EXACT.multiply(amount, count) for name, amount in each.items()}
            lines.append(Line(subsystem.name, part.name, count, part.cost, uses, works, not place))
    target, whole = instance.target or 0, reliability.system(instance, counts)
    low = next(low for low, high in reliability.enclosures(whole) if not low < target < high)
    totals = {name: each.value(each.total(counts)) for name, each in instance.amounts.items()}
    if instance.exact_diagram is None:
        return Bill(lines, totals, low)
    names = (instance.subsystem_names.get(i, str(i + 1)) for i in range(instance.n))
    shares = criticality(design, instance.exact_diagram)
    return Bill(lines, totals, low, list(zip(names, shares, strict=True)))


def in_brief(instance: Instance, allocation: Allocation) -> list[str]:
    """Each subsystem's mix, as `pump: 2×basic + 1×sealed`. An unnamed part goes by its number."""
    names = instance.component_names
    return [
        f"{instance.subsystem_names.get(i, i + 1)}: "
        + " + ".join(
            f"{count}×{names.get(start + j, f'#{j + 1}')}" for j, count in enumerate(own) if count
        )
        for i, (own, (start, _)) in enumerate(zip(allocation, instance.spans(), strict=True))
    ]
