"""Each constraint that a design breaks, by name."""

from collections.abc import Collection, Iterator, Sequence
from types import MappingProxyType

from harness.designs.bill import Bill
from harness.designs.reading.spellings import InstanceLabels
from harness.designs.writing import wording
from harness.formatting import text
from instances import Instance
from instances.evaluation.chosen import Chosen, fixed, range_violations
from instances.evaluation.exact import flatten, meets_target
from instances.model.by_count import ByCount
from instances.model.decimals import EXACT, plain
from instances.model.schema import Allocation

_BY_ROUNDING = (
    "; rounding the reliabilities to their written digits can explain that much, "
    "but as written the design is not feasible"
)


def breaches(
    instance: Instance,
    allocation: Allocation,
    bill: Bill,
    chosen: Chosen = MappingProxyType({}),
    rounded: Collection[str] = (),
) -> list[str]:
    """A sentence for each broken constraint: on counts first, then ranges, limits and the target.

    `rounded` names those that the rounding of the `chosen` reliabilities can explain.
    """
    labels = InstanceLabels(instance)
    found = [
        each
        for i, counts in enumerate(allocation)
        for each in _subsystem_breaches(labels, i, counts)
    ]
    found += range_violations(instance, chosen)
    # A figure that the tables do not give cannot be said to break a limit or miss the target.
    unlisted = past_their_tables(instance, allocation)
    for name, limit in instance.limits.items():
        known = all(table.uses(name) is None for table in unlisted)
        if known and (used := bill.totals[name]) > limit:
            excess = plain(EXACT.subtract(used, limit))
            found.append(f"{name} is {plain(used)}, over the limit of {plain(limit)} by {excess}")
            if name == "cost" and "cost" in rounded:
                found[-1] += _BY_ROUNDING
    if any(table.reliability is not None for table in unlisted):
        return found
    # The bill's reliability is rounded down, so it may be below a target that the design meets.
    flat = flatten(instance, allocation)
    if (target := instance.target) and not meets_target(fixed(instance, flat, chosen), flat):
        reached = wording.reliability(instance, bill.reliability, target)
        found.append(f"{instance.origin.measure} is {reached}, below the target {plain(target)}")
        if "target" in rounded:
            found[-1] += _BY_ROUNDING
    return found


def past_their_tables(instance: Instance, allocation: Allocation) -> list[ByCount]:
    """The tables by count that end before the design's count, and so have no figures for it."""
    counts = flatten(instance, allocation)
    return [table for j, table in instance.by_count.items() if counts[j] > len(table)]


def _past_the_end(table: ByCount, measure: str) -> str:
    stand_ins = []
    if table.cost is not None or table.resources:
        stand_ins.append("the table's last totals")
    if table.reliability is not None:
        stand_ins.append(f"{measure} 0")
    return (
        f"but its by_count ends at {len(table)}; the figures for that count are not known, "
        f"and the bill has {' and '.join(stand_ins)} in their place"
    )


def _subsystem_breaches(labels: InstanceLabels, i: int, counts: Sequence[int]) -> Iterator[str]:
    instance = labels.instance
    where, start = f"subsystem {labels.subsystem(i)}", int(instance.offsets[i])
    for j, count in enumerate(counts, start):
        if not instance.lower[j] <= count <= instance.upper[j]:
            bound = (
                f"below its min of {instance.lower[j]}"
                if count < instance.lower[j]
                else f"above its max of {instance.upper[j]}"
            )
            if j in instance.by_count and count > len(instance.by_count[j]):
                bound = _past_the_end(instance.by_count[j], instance.origin.measure)
            part = labels.part(i, j - start)
            yield f"{where}, component {part} has {text.counted(count, 'unit')}, {bound}"
    units = f"{where} has {text.counted(sum(counts), 'unit')}"
    if sum(counts) < instance.required[i]:
        yield f"{units}, fewer than the {instance.required[i]} required"
    if sum(counts) > instance.max_units[i]:
        yield f"{units}, above its max_units of {instance.max_units[i]}"
    used = [j for j, count in enumerate(counts) if count]
    if len(used) > 1 and (instance.tabled[i] or not instance.mixing):
        rule = "mixing is not allowed"
        if instance.tabled[i]:
            rule = f"{_why_one_type(instance, i)} allows one type; only the best counts here"
        yield f"{where} mixes {' and '.join(labels.part(i, j) for j in used)}, but {rule}"


def _why_one_type(instance: Instance, i: int) -> str:
    if instance.standby[i]:
        return "standby"
    if instance.waiting[instance.offsets[i] : instance.offsets[i + 1]].any():
        return "a choice of strategy"
    return "common cause" if i in instance.common_cause else "a table by count"
