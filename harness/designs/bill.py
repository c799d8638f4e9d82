"""A design as a bill of materials."""

from dataclasses import dataclass
from decimal import Decimal
from heapq import nlargest

from harness.designs import strategies
from instances import Instance
from instances.evaluation import chosen, reliability
from instances.evaluation.exact import flatten
from instances.evaluation.importance import criticality
from instances.model.decimals import EXACT, ONE, plain, rounded_to
from instances.model.schema import Allocation

_SUBSYSTEM_DIGITS = 60  # of a subsystem's chance of failure: far more than a float would keep


@dataclass(frozen=True)
class BillLine:
    """The units of one type in one subsystem."""

    subsystem: str
    component: str
    count: int
    unit_cost: Decimal | None
    """None where a table by count gives the cost, so that units have no one price."""
    uses: dict[str, Decimal]
    """What the line's units use together: the cost, then each other resource."""
    subsystem_reliability: Decimal
    first: bool
    """Whether this is its subsystem's first line."""
    strategy: str | None = None
    """Whether the spares run or wait. None unless `strategies.are_reported`."""
    chosen_reliability: Decimal | None = None
    """That of each unit, where the part has a range."""


@dataclass(frozen=True)
class Bill:
    """A design's lines, its total use of each resource, and its reliability."""

    lines: list[BillLine]
    totals: dict[str, Decimal]
    reliability: Decimal
    """Exact, or a lower bound that is on the same side of the target."""
    importance: list[tuple[str, float]] | None = None
    """In a network: each subsystem, and the share of the risk that goes if it never fails."""
    has_stand_ins: bool = False
    """Whether some count is past the end of its table, so that the figures are not true."""

    def weakest(self, count: int = 3) -> list[tuple[str, float]]:
        """The `count` subsystems that add most to the risk of failure, each with its share.

        In a network the share is the `importance`. In a series it is the subsystem's chance of
        failure over the sum of all subsystems' chances.
        """
        if self.importance is not None:
            leading = nlargest(count, self.importance, key=lambda pair: pair[1])
            return [(name, share) for name, share in leading if share]
        chances = [
            (EXACT.subtract(ONE, line.subsystem_reliability), line.subsystem)
            for line in self.lines
            if line.first
        ]
        total = sum(chance for chance, _ in chances)
        ranked = sorted(chances, key=lambda pair: pair[0], reverse=True)[:count]
        return [(name, float(chance / total)) for chance, name in ranked if chance]


def use_of(instance: Instance, name: str, j: int, count: int) -> Decimal:
    """What so many units of flat component j use of a resource, which may be "cost"."""
    amounts = instance.amounts[name]
    if j in amounts.tables or j in amounts.caps:
        return Decimal(plain(amounts.value(amounts.of_count(j, int(count)))))
    return EXACT.multiply(amounts.column[j], count)  # This keeps the price's decimal places.


def bill_of(
    instance: Instance, allocation: Allocation, reliabilities: chosen.Reliabilities | None = None
) -> Bill:
    """The bill of a design, with a line for each type that the design uses."""
    counts = flatten(instance, allocation)
    stand_ins = any(counts[j] > len(table) for j, table in instance.by_count.items())
    values = chosen.chosen(instance, counts, reliabilities)
    instance = chosen.fixed(instance, counts, values)
    design, lines = reliability.mixes(instance, counts), []
    with_strategies = strategies.are_reported(instance)
    for i, (subsystem, mix) in enumerate(zip(instance.subsystems, design, strict=True)):
        subsystem_reliability = EXACT.subtract(
            ONE, reliability.failure(mix, rounded_to(_SUBSYSTEM_DIGITS))
        )
        start = instance.offsets.item(i)
        used = [(j, count) for j, count in enumerate(allocation[i], start) if count]
        for place, (j, count) in enumerate(used):
            part = subsystem.components[j - start]
            uses = {name: use_of(instance, name, j, count) for name in instance.amounts}
            lines.append(
                BillLine(
                    subsystem.name,
                    part.name,
                    count,
                    None if j in instance.amounts["cost"].tables else part.cost,
                    uses,
                    subsystem_reliability,
                    place == 0,
                    strategies.strategy(instance, i, j) if with_strategies else None,
                    values.get(j),
                )
            )
    target, whole = instance.target or 0, reliability.system(instance, counts)
    # The enclosures narrow. Take the first that decides which side of the target the design is on.
    low = next(low for low, high in reliability.enclosures(whole) if not low < target < high)
    totals = {name: each.value(each.total(counts)) for name, each in instance.amounts.items()}
    if instance.exact_diagram is None:
        return Bill(lines, totals, low, None, stand_ins)
    names = (instance.subsystem_names.get(i, str(i + 1)) for i in range(instance.n))
    shares = criticality(design, instance.exact_diagram)
    return Bill(lines, totals, low, list(zip(names, shares, strict=True)), stand_ins)


def in_brief(instance: Instance, allocation: Allocation) -> list[str]:
    """Each subsystem's mix, as `pump: 2×basic + 1×sealed`. An unnamed part goes by its number."""
    names = instance.component_names
    return [
        f"{instance.subsystem_names.get(i, i + 1)}: "
        + " + ".join(
            strategies.with_strategy(
                instance, i, start + j, f"{count}×{names.get(start + j, f'#{j + 1}')}"
            )
            for j, count in enumerate(mix_counts)
            if count
        )
        for i, (mix_counts, (start, _)) in enumerate(zip(allocation, instance.spans(), strict=True))
    ]
